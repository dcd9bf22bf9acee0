site_name: jaxpred
site_description: Predict the failures that a life test did not wait for, and judge the methods by simulation
strict: true
use_directory_urls: false # so that the site also opens from the disk
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
watch: [README.md, CONTRIBUTING.md, jaxpred]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # Anchors are those of a git host, so one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: { returns_multiple_items: false }
            docstring_section_style: list
            heading_level: 3
            line_length: 90
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - tutorial.md
  - Predicting:
      - command-line.md
      - field-data.md
      - data.md
      - models.md
      - choosing.md
      - python.md
      - reports.md
  - Simulating:
      - study-files.md
      - optimizing.md
      - own-methods.md
      - own-schemes.md
      - reference-code.md
      - scaling.md
  - API reference:
      - reference/index.md
      - reference/data.md
      - reference/sweeps.md
      - reference/plots.md
      - reference/extending.md
      - reference/families.md
      - reference/samples.md
      - reference/inference.md
      - reference/prediction.md
  - Background:
      - methods.md
      - papers.md
      - benchmarks.md
      - architecture.md
      - CONTRIBUTING.md
