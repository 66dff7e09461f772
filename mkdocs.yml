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
  - Guides:
      - Go from price files to orders: walkthrough.md
      - Choose a strategy: strategies.md
      - Write your own strategy: own-strategy.md
      - Read the report: report.md
      - Compare many settings: sweeps.md
      - Use cash, shorts, universes and your own weights: books.md
      - Set limits on a portfolio: limits.md
      - Charge trading costs and fees: costs.md
      - Keep to a risk budget: risk.md
      - Simulate an account in shares and cash: accounts.md
      - Model a savings plan or a fund's capacity: saver-and-fund.md
      - Read your broker's files: side-files.md
      - Work in Python and notebooks: python.md
      - Solve newsvendor and other problems: newsvendor.md
  - Explanations:
      - The method: method.md
      - How self-tuning works: self-tuning.md
      - How significance is tested: significance.md
      - How the strategies performed: evidence.md
      - How the paper is reproduced: reproduction.md
      - Speed and memory: performance.md
      - How the code is organised: architecture.md
  - Reference:
      - Commands and flags: commands.md
      - Data sets and file formats: data.md
      - The results folder: outputs.md
      - reference/drofolio.md
      - reference/strategies.md
      - reference/engine.md
      - reference/reports.md
