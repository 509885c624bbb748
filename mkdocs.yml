site_name: bayestag
use_directory_urls: false
exclude_docs: templates/
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Overview: index.md
  - Data formats: data.md
  - Models: models.md
  - Fleets, short steps, tag loss and lengths: studies.md
  - Movement and live captures: states.md
  - Priors and formulas: priors.md
  - Fitting and saving: fitting.md
  - Diagnostics: diagnostics.md
  - Comparing and averaging: comparison.md
  - Simulation: simulation.md
  - Figures: plots.md
  - The whole analysis and the report: report.md
  - PyMC, ArviZ and your own models: extending.md
  - From MARK and fishmethods: migrating.md
  - Validation: validation.md
  - Benchmarks: benchmarks.md
  - Architecture: architecture.md
  - Reference: reference.md
plugins:
  - search
  - mkdocstrings:
      custom_templates: docs/templates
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
