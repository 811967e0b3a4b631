site_name: pnml-tools
theme: {name: readthedocs, highlightjs: false}
hooks: [docs/hooks.py]
exclude_docs: "*.py"
markdown_extensions: [pymdownx.superfences, pymdownx.highlight]
extra_css: [manual.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
validation:
  omitted_files: warn
  anchors: warn
nav:
  - index.md
  - Tutorial:
      - first-net.md
  - Guides:
      - converting.md
      - editors.md
      - checking.md
      - Production lines: tutorial-workbook.md
      - A flow shop from the literature: tutorial.md
      - dataflow.md
      - timetables.md
      - control.md
  - Reference:
      - glossary.md
      - commands.md
      - api.md
      - python.md
      - formats.md
      - colours.md
      - editing.md
      - git.md
      - assumptions.md
      - behaviour.md
      - queries.md
      - figures.md
      - equations.md
      - throughput.md
      - optimizing.md
      - what-if.md
      - shops.md
      - shop-answers.md
      - pictures.md
      - notes.md
      - annotations.md
      - scripting.md
      - diagnostics.md
      - limits.md
      - benchmarks.md
