site_name: sdu-opt
site_dir: out/site
strict: true
use_directory_urls: false  # so that the built site also opens from a folder
exclude_docs: tools/
not_in_nav: results/
hooks: [docs/tools/site_hooks.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # which would load from another site
  features: [content.code.copy, navigation.sections, navigation.footer]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 2
            merge_init_into_class: true
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start: index.md
  - Compare solvers:
      - Worked example: comparing.md
      - own-solver.md
      - studies.md
      - measures.md
  - Study optimality:
      - Worked example: optimality.md
      - certificates.md
      - sdu.md
      - findings.md
  - Test against known optima:
      - Worked example: testing.md
      - corpus.md
  - Plan a network:
      - Worked example: planning.md
      - input.md
      - report.md
      - evidence.md
  - Look up:
      - python.md
      - reference.md
      - api.md
      - formats.md
      - glossary.md
      - methods.md
      - benchmarks.md
      - data.md
  - The project:
      - CHANGELOG.md
      - CONTRIBUTING.md
      - architecture.md
