site_name: fbm-harness
strict: true
use_directory_urls: false
exclude_docs: "*.py"
hooks: [docs/site_hooks.py]
theme: {name: material, font: false}
extra_css: [site.css]
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options: {show_root_heading: true, show_root_full_path: false, show_source: false, show_bases: false, merge_init_into_class: true, docstring_style: null}
nav:
  - Home: index.md
  - Learn: [tutorial.md, matlab.md]
  - Use: [cases.md, schemes.md, simulators.md, general.md, memory.md, bias.md, large.md, space.md, section.md, history.md, programs.md, samplers.md, results.md]
  - Evidence: [verdicts.md, experiments.md, trial.md, paper.md, error-limit.md, literature.md, scoreboard.md, mathematics.md]
  - Look-up: [api.md, reference.md, formats.md, limits.md, changelog.md]
  - Develop: [benchmarks.md, code.md]
