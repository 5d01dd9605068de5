# The manual's site. `make docs` builds it. It loads nothing from any other host.
site_name: swellmark
site_description: Calibrated ocean-wave data, kept current
use_directory_urls: false  # so that the built pages also open from a disk

theme:
  name: material
  font: false  # the default fonts come from another host
  icon:
    logo: material/waves
  features:
    - content.code.copy
    - navigation.footer
    - navigation.tabs
    - search.highlight
    - toc.follow
extra:
  generator: false
extra_css:
  - site.css
hooks:
  - scripts/site_hooks.py

markdown_extensions:
  - tables
  - toc:
      permalink: true
  - pymdownx.arithmatex:
      generic: true
  - pymdownx.highlight
  - pymdownx.superfences

validation:
  absolute_links: warn
  anchors: warn
  unrecognized_links: warn
  omitted_files: info

nav:
  - Start:
      - index.md
      - install.md
      - Engineer's guide: how-to/engineer.md
      - Analyst's guide: how-to/analyst.md
      - Operator's guide: how-to/operator.md
  - Tutorials:
      - tutorials/first-release.md
      - tutorials/design-values.md
      - tutorials/harbour.md
      - tutorials/map-and-box.md
  - How to:
      - how-to/command-line.md
      - Bring data in:
          - how-to/inputs.md
          - how-to/sources.md
      - Work on a site:
          - how-to/corrections.md
          - how-to/site-statistics.md
          - how-to/spatial.md
          - how-to/downscaling.md
      - Get data out:
          - how-to/python-client.md
          - how-to/sql.md
          - how-to/portal.md
      - Operate:
          - how-to/operations.md
          - how-to/reliability.md
          - how-to/upgrade.md
  - Concepts:
      - concepts/data-lifecycle.md
      - concepts/releases.md
      - concepts/glossary.md
  - Methods:
      - methods/quality-control.md
      - methods/altimeter-calibration.md
      - methods/altimeter-climate.md
      - methods/pairing.md
      - methods/bias-correction.md
      - methods/spatial-calibration.md
      - methods/downscaling.md
      - methods/return-levels.md
  - Validation:
      - validation/results.md
      - validation/limitations.md
      - validation/performance.md
      - validation/data-credits.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/settings.md
      - reference/study-file.md
      - reference/schema.md
      - reference/routes.md
      - reference/dags.md
      - reference/files.md
      - reference/input-formats.md
  - Development:
      - development/architecture.md
      - development/extending.md
      - development/testing.md
