site_name: picosim
site_description: Simulation and analysis of gamma-ray burst picolensing
use_directory_urls: false  # The site then opens from a folder, with no server.
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 3
exclude_docs: |
  *.py
  __pycache__/
hooks:
  - docs/site_hooks.py
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            # The signature has the types, and a docstring lists only what needs words.
            docstring_options: {warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_", "!^model_config$"]
            heading_level: 3
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: false
            show_source: false
nav:
  - index.md
  - Tutorials:
      - tutorials/design-a-mission.md
      - tutorials/validate-a-limit.md
      - tutorials/search-real-data.md
  - Using it:
      - mock-datasets.md
      - limits.md
      - calibration.md
      - fitting.md
      - real-search.md
      - matching.md
      - measuring.md
      - populations.md
      - fleets.md
      - orbits.md
      - ready-missions.md
      - extended-lenses.md
      - notebooks.md
  - Methods:
      - model.md
      - likelihood.md
      - overlapping-lenses.md
      - validation.md
      - benchmarks.md
  - Reference:
      - mission-file.md
      - file-formats.md
      - reference.md
      - commands.md
      - api.md
      - upgrading.md
      - data/README.md
      - architecture.md
