PVObject_=pvModule
  Version=7.2

  PVObject_Commercial=pvCommercial
    Comment=A made-up module, with only the lines that sunodds reads
    Manufacturer=Made-up
    Model=550 W
    Width=1.134
    Height=2.278
  End of PVObject pvCommercial

  Technol=mtSiMono
  NCelS=72
  FrontSurface=fsARCoating
  PNom=550.0
  BifacialityFactor=0.700
  Isc=14.000
  Voc=49.80
  Vmp=41.70
  muISC=6.50
  muPmpReq=-0.335
  RShunt=450
  Rp_0=1800
  Rp_Exp=5.50
  RSerie=0.200
  Gamma=1.000
  muGamma=-0.0004
End of PVObject pvModule
