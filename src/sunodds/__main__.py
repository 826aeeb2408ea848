from sunodds._cli.app import main

main()
