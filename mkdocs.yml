site_name: drofolio
site_description: Exact, fast backtests of portfolio strategies
site_dir: build/site
use_directory_urls: false # So that the pages open straight from the disk.
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy, search.highlight]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences, toc]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            inherited_members: true
            unwrap_annotated: true
            members_order: __all__
            extensions: [unpack_typeddict, docs/site.py]
hooks: [docs/site.py]
exclude_docs: |
  *.py
  __pycache__/
nav:
  - Tutorial: index.md
  - Guide:
      - walkthrough.md
      - strategies.md
      - own-strategy.md
      - books.md
      - costs.md
      - accounts.md
      - saver-and-fund.md
      - limits.md
      - risk.md
      - data.md
      - side-files.md
      - report.md
      - sweeps.md
      - python.md
      - newsvendor.md
  - Method and evidence:
      - method.md
      - self-tuning.md
      - significance.md
      - evidence.md
      - reproduction.md
      - performance.md
  - Reference:
      - commands.md
      - outputs.md
      - reference/drofolio.md
      - reference/strategies.md
      - reference/engine.md
      - reference/reports.md
      - architecture.md
