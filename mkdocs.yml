site_name: bayestag
site_description: Bayesian tag-recovery models for fisheries and wildlife
use_directory_urls: false
theme:
  name: material
  font: false  # the site asks no host for anything
  icon:
    logo: material/fish
  palette:
    primary: blue grey
    accent: deep orange
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs
    - search.highlight
    - toc.follow
extra:
  # The offline plugin fetches a script from a CDN unless one with this name is listed.
  polyfills: [assets/iframe-worker.js]
extra_css: [assets/manual.css]
extra_javascript: [assets/tables.js]
hooks: [tools/gallery.py, tools/table_pipes.py]
markdown_extensions:
  - attr_list
  - md_in_html
  - pymdownx.highlight:
      pygments_lang_class: true
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Overview: index.md
  - Learning:
      - Installation: installation.md
      - A first analysis: first-analysis.md
      - Choosing a model and a prior: choosing.md
      - From MARK and fishmethods: migrating.md
      - Glossary: glossary.md
  - Gallery: notebooks/index.md  # tools/gallery.py adds the notebooks
  - How-to:
      - Data formats: data.md
      - The whole analysis and the report: report.md
      - Fitting and saving: fitting.md
      - Diagnostics: diagnostics.md
      - Comparing and averaging: comparison.md
      - From a fit to advice: advice.md
      - Simulation: simulation.md
      - Figures: plots.md
      - PyMC, ArviZ and your own models: extending.md
  - Reference:
      - Models: models.md
      - Fleets, short steps, tag loss and lengths: studies.md
      - Movement and live captures: states.md
      - Priors and formulas: priors.md
      - Validation: validation.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
      - Functions and classes: reference.md
plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
