"""Open napari with a sample stack and the curvature widget."""

import argparse
from typing import Any

PLUGIN = "napari-spheremeans"


def open_viewer() -> Any:
    """Return a new viewer that shows the sample, with the widget docked."""
    try:
        import napari
    except ImportError as error:
        raise SystemExit(
            f"napari is not installed; install the `napari` extra of {PLUGIN}."
        ) from error
    viewer = napari.Viewer()
    viewer.open_sample(PLUGIN, "nuclei")
    viewer.window.add_plugin_dock_widget(PLUGIN, "Surface curvature")
    return viewer


def main() -> None:
    """Run napari until its window closes."""
    argparse.ArgumentParser(
        "python -m napari_spheremeans", description=__doc__
    ).parse_args()
    _viewer = open_viewer()  # Held, or the window may be collected.
    import napari

    napari.run()


if __name__ == "__main__":
    main()
