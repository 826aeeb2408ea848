site_name: sunodds
site_description: P50 and P90 of a solar project's yield, cost and reliability, and what drives them

theme:
  name: material
  font: false  # so that reading the manual loads nothing from elsewhere
  palette:
    primary: blue grey
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight]

hooks: [tests/docs/site_hooks.py]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src, plugins]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
