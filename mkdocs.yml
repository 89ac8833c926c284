site_name: net2crn
site_description: Turn a spreading process on a contact network into a small chemical reaction network
use_directory_urls: false  # so that the pages open from a folder, with no server
hooks: [docs/_site/links.py, docs/_site/notebooks.py]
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
  - Export a model:
      - Export and check: export.md
      - COPASI and other tools: tools.md
  - Study an outbreak:
      - Tutorial: tutorial.md
      - Will it spread, and how far?: outbreaks.md
      - How many are ill, day by day?: solvers.md
      - Which policy works best?: scenarios.md
      - Estimate and forecast: likelihood.md
      - Fit by least squares: fitting.md
  - Bring your own:
      - Network: networks.md
      - Population: populations.md
      - Contact times: time.md
      - Model: models.md
      - Case data: data.md
  - Notebooks:
      - From a network to SBML: 1-from-network-to-sbml.md
      - The paper's experiment: 2-the-papers-experiment.md
      - Which approximation: 3-which-approximation.md
      - Communities: 4-communities.md
      - Closing a school: 5-scenarios.md
      - The boarding school of 1978: 6-boarding-school.md
      - A model in other tools: 7-a-model-in-other-tools.md
      - Your own model: 8-your-own-model.md
      - Policies in a town: 9-a-town.md
  - Evidence:
      - Accuracy: accuracy.md
      - Performance: performance.md
      - The method: method.md
  - Reference:
      - Commands: commands.md
      - What works with what: features.md
      - Python at a glance: python.md
      - Python reference: reference.md
      - Glossary: glossary.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight: { pygments_lang_class: true }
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
            show_overloads: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
