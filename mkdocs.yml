site_name: napari-spheremeans
theme:
  name: readthedocs
nav:
  - index.md
  - tutorial.md
  - widgets.md
  - filters.md
  - orientation.md
  - diffusion.md
  - curvature.md
  - motion.md
  - intensity.md
  - means.md
  - large-data.md
  - command.md
  - files.md
  - upgrading.md
  - scikit-image.md
  - mathematics.md
  - benchmarks.md
  - architecture.md
  - api.md
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions:
  - toc: { permalink: true }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            # The filters' docstrings get their shared options on import.
            force_inspection: true
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
