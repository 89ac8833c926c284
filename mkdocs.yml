site_name: net2crn
site_description: Turn a spreading process on a contact network into a small chemical reaction network
use_directory_urls: false  # so that the pages open from a folder, with no server
hooks: [docs/_site/links.py]
exclude_docs: |
  _site/*.py
  __pycache__/
extra_css: [_site/style.css]
watch: [net2crn]

theme:
  name: material
  font: false  # nothing comes from another host
  features: [content.code.copy, navigation.footer, navigation.sections]

nav:
  - Overview: index.md
  - Tutorial: tutorial.md
  - How to:
      - Read a network: networks.md
      - Write a model: models.md
      - Find the threshold: threshold.md
      - Calibrate the rates: calibration.md
      - Measure the error: accuracy.md
      - Choose a solver: solvers.md
      - Run ensembles and sweeps: ensembles.md
      - Ask about an outbreak: outbreaks.md
      - Compare scenarios: scenarios.md
      - Read case data: data.md
      - Fit to data: fitting.md
      - Use other tools: tools.md
  - The method:
      - Partitions and countings: method.md
      - The exact solver: exact.md
  - Reference:
      - Python at a glance: python.md
      - Python reference: reference.md
      - Performance: performance.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/_site/docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            line_length: 320  # the style sheet wraps a signature
            separate_signature: true
            members_order: source
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
