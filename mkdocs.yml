site_name: winratio
site_description: Win statistics with exact moments
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
exclude_docs: make_images.py
nav:
  - Start: index.md
  - Analysis:
      - endpoints.md
      - data.md
      - methods.md
      - designs.md
      - small-trials.md
      - figures.md
      - planning.md
  - Evidence:
      - from-r.md
      - validation.md
      - calibration.md
      - performance.md
      - limits.md
  - reference.md
  - contributing.md
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight
  - toc: { permalink: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            inherited_members: true
            filters: ["!^_"]
            members_order: source
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
