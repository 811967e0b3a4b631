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
  - Learn:
      - first-net.md
      - glossary.md
  - Exchange nets:
      - converting.md
      - editors.md
      - formats.md
      - colours.md
  - Check a net:
      - checking.md
      - behaviour.md
      - queries.md
  - Find how fast it runs:
      - editing.md
      - figures.md
      - throughput.md
      - assumptions.md
  - Make it faster:
      - what-if.md
      - optimizing.md
  - Plan a production line:
      - tutorial-workbook.md
      - tutorial.md
      - shops.md
      - shop-answers.md
  - Design circuits, controllers and timetables:
      - dataflow.md
      - control.md
      - equations.md
      - timetables.md
  - Show a result:
      - pictures.md
      - report.md
      - notes.md
  - Compare and keep models:
      - git.md
      - annotations.md
  - Automate:
      - python.md
      - api.md
      - scripting.md
  - Reference:
      - commands.md
      - diagnostics.md
      - limits.md
      - benchmarks.md
