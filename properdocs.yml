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
  - Plan: planning.md
  - Prepare:
      - data.md
      - records.md
      - missing.md
  - Analyse:
      - endpoints.md
      - designs.md
      - methods.md
      - small-trials.md
      - adjustment.md
      - censoring.md
      - regression.md
  - Monitor:
      - monitoring.md
      - multiplicity.md
  - Report:
      - results.md
      - report.md
      - figures.md
  - Check:
      - checking.md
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
