site_name: winratio
site_description: Win statistics with exact moments
theme:
  name: materialx
  font: false
  features: [content.code.copy, navigation.sections]
exclude_docs: "*.py"
nav:
  - Start: index.md
  - Recipes:
      - recipes.md
      - recipes-records.md
      - recipes-analyses.md
  - Describe the trial:
      - data.md
      - records.md
      - endpoints.md
      - designs.md
  - Analyse it:
      - methods.md
      - small-trials.md
      - adjustment.md
      - censoring.md
      - missing.md
      - regression.md
  - Monitor it: monitoring.md
  - Report it:
      - results.md
      - figures.md
  - Plan the next: planning.md
  - Check the numbers:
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
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
