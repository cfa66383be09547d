site_name: winratio
site_description: Win statistics with exact moments
theme:
  name: materialx
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
exclude_docs: |
  *.py
  __pycache__
extra_css: [extra.css]
hooks: [docs/hooks.py]
nav:
  - Start: index.md
  - Tutorials:
      - A first analysis: tutorials/01_first_analysis.md
      - Testing our choices: tutorials/02_heart_failure.md
      - Exact moments: tutorials/03_exact_moments.md
      - Observational data: tutorials/04_observational_data.md
      - A sample size: tutorials/05_planning.md
      - A whole trial: tutorials/06_whole_trial.md
  - A trial, step by step:
      - choosing.md
      - planning.md
      - data.md
      - endpoints.md
      - missing.md
      - monitoring.md
      - results.md
      - report.md
      - recipes.md
      - from-r.md
  - The statistics:
      - how-it-works.md
      - censoring.md
      - adjustment.md
  - Reference:
      - Functions and classes: reference.md
      - bibliography.md
      - limits.md
      - changelog.md
  - For those who audit:
      - validation.md
      - calibration.md
      - performance.md
      - qualification.md
      - contributing.md
not_in_nav: /reference/*
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warnings: false }
            extensions: [dataclasses, docs/arguments.py]
            filters: ["!^_"]
            heading_level: 1
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
markdown_extensions:
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.superfences
  - pymdownx.highlight
  - toc: { permalink: true, toc_depth: 3 }
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
