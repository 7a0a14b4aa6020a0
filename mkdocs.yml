site_name: voter_theory
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
use_directory_urls: false
strict: true
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
exclude_docs: |
  __pycache__/
extra_css: [manual.css]
hooks: [docs/scripts/mathml.py]
markdown_extensions:
  - tables
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/scripts/model_arguments.py]
            heading_level: 3
            members_order: source
            filters: ["!^_"]
            show_root_heading: true
            show_source: false
            show_bases: false
nav:
  - index.md
  - install.md
  - words.md
  - Tasks:
      - predict.md
      - course.md
      - fit.md
      - latex.md
      - gradients.md
      - simulate.md
      - networks.md
      - populations.md
      - lives.md
      - cluster.md
  - Studies:
      - studies/ageing.md
      - studies/do.md
      - studies/slowest.md
      - studies/miserables.md
  - Theory:
      - theory/derivation.md
      - theory/diffusion.md
      - theory/share.md
      - theory/fitting.md
      - theory/finite-size.md
      - theory/phases.md
      - theory/networks.md
      - theory/lineages.md
      - theory/simulators.md
  - reproduction.md
  - Reference:
      - accuracy.md
      - benchmarks.md
      - formats.md
      - results-file.md
      - api.md
      - architecture.md
