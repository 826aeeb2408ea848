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

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-study.md
      - tutorials/pv-assessment.md
      - tutorials/csp-plant.md
      - tutorials/own-model.md
  - How-to guides:
      - Read data:
          - how-to/weather.md
          - how-to/long-term.md
          - how-to/representative-days.md
          - how-to/series.md
          - how-to/tables.md
      - Model a plant:
          - how-to/pv.md
          - how-to/sam.md
          - how-to/energy-file.md
          - how-to/portfolios.md
      - Use your own model:
          - how-to/own-models.md
          - how-to/excel.md
          - how-to/fmu.md
      - Add cost and finance:
          - how-to/availability-and-cost.md
          - how-to/finance.md
      - Model a hybrid system:
          - how-to/hybrid-systems.md
          - how-to/dispatch.md
          - how-to/outages.md
          - how-to/hybrid-costs.md
      - Assess risks:
          - how-to/rare-events.md
          - how-to/markov-and-fault-trees.md
          - how-to/networks.md
      - Use measurements:
          - how-to/model-error.md
          - how-to/measurements.md
          - how-to/calibration.md
      - Decide:
          - how-to/decisions.md
          - how-to/value-of-information.md
          - how-to/sizing.md
      - Save time on slow models:
          - how-to/adaptive.md
          - how-to/clusters.md
      - Report and program:
          - how-to/report.md
          - how-to/python.md
          - how-to/plugins.md
  - Explanations:
      - explanation/which-analysis.md
      - explanation/comparison.md
      - explanation/statistics.md
      - explanation/drivers.md
      - explanation/sampling.md
      - explanation/sensitivity.md
      - explanation/surrogate.md
      - explanation/weather-record.md
      - explanation/intervals.md
      - explanation/limits.md
      - explanation/validation.md
      - explanation/benchmarks.md
      - architecture.md
  - Reference:
      - reference/glossary.md
      - reference/study-file.md
      - reference/study.md
      - reference/units.md
      - reference/distributions.md
      - reference/samplers.md
      - reference/models.md
      - reference/analyzers.md
      - reference/sam.md
      - reference/weather-files.md
      - reference/table-files.md
      - reference/stored-files.md
      - reference/command-line.md
      - Python API:
          - reference/api/index.md
          - reference/api/studies.md
          - reference/api/methods.md
          - reference/api/weather.md
          - reference/api/series.md
          - reference/api/stats.md
          - reference/api/money.md
          - reference/api/plots.md
          - reference/api/plugins.md
          - reference/api/testing.md
