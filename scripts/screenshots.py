"""Remake the pictures in docs/images from the plugin's and scikit-image's samples.

It opens a napari window; on Linux without a screen, run it under
``xvfb-run -a -s "-screen 0 1600x1000x24"``.
"""

import time
from pathlib import Path
from typing import Any

import napari
from PIL import Image
from qtpy.QtWidgets import QApplication
from skimage import data

from napari_spheremeans._controls.jobs import Runner
from napari_spheremeans._widgets import settings

FOLDER = Path(__file__).parents[1] / "docs" / "images"
PLUGIN = "napari-spheremeans"
WINDOW = (1366, 768)


def start(viewer: napari.Viewer, sample: str, name: str, theme: str) -> Any:
    viewer.window.remove_dock_widget("all")
    settings.kept.clear()
    viewer.layers.clear()
    viewer.theme, viewer.dims.ndisplay = theme, 2
    viewer.open_sample(PLUGIN, sample)
    widget = viewer.window.add_plugin_dock_widget(PLUGIN, name)[1]
    settle(widget)
    viewer.reset_view()
    return widget


def settle(widget: Any) -> None:
    """Wait until the widget has been idle long enough for napari to draw."""
    idle_since = time.monotonic()
    while time.monotonic() - idle_since < 0.5:
        QApplication.processEvents()
        time.sleep(0.01)
        if (
            any(r.busy for r in widget.window().findChildren(Runner))
            or widget.live.pending
        ):
            idle_since = time.monotonic()


def run(widget: Any) -> None:
    widget.run_button.native.click()
    settle(widget)
    if not widget.status.value.startswith("Done"):
        raise SystemExit(widget.status.value)


def save(widget: Any, name: str) -> None:
    widget.tell("")  # A run's duration would differ from one remake to the next.
    settle(widget)
    picture = Image.fromarray(widget.viewer.window.screenshot(flash=False))
    picture.convert("RGB").save(FOLDER / f"{name}.png", optimize=True)


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    viewer = napari.Viewer()
    viewer.window.resize(*WINDOW)

    widget = start(viewer, "nuclei", "Surface curvature", "dark")
    viewer.layers["nuclei"].visible = False
    run(widget)
    viewer.scene.camera.zoom *= 1.1
    save(widget, "curvature")

    widget = start(viewer, "flat_cells", "Surface curvature", "dark")
    run(widget)
    table = widget.explorer.columns
    widget.explorer.table.choose([row := table["concave_fraction"].argmax()])
    centre = table["centroid_0"][row] - 10, table["centroid_1"][row]
    viewer.scene.camera.center, viewer.scene.camera.zoom = centre, 7
    save(widget, "outlines")

    widget = start(viewer, "droplet", "Surface curvature", "dark")
    run(widget)
    widget.explorer.plotted.value = "bending_energy"
    viewer.dims.set_current_step(0, 5)
    save(widget, "droplet")

    widget = start(viewer, "membrane", "Surface curvature", "dark")
    widget.controls["intensity_image"].value = viewer.layers["protein"]
    viewer.layers["protein"].visible = False
    run(widget)
    widget.measure.value = "intensity"
    save(widget, "intensity")

    widget = start(viewer, "tissue", "Surface curvature", "dark")
    widget.controls["contacts"].value = True
    run(widget)
    widget.explorer.rows_are.value = "contacts"
    widget.explorer.table.choose([0])
    save(widget, "contacts")

    widget = start(viewer, "crawling_cell", "Surface curvature", "dark")
    widget.controls["sigma"].value = 0.3
    run(widget)
    widget.explorer.table.choose([0])
    widget.explorer.plotted.value = "kymograph: speed"
    settle(widget)
    widget.explorer.plot.picked.emit(20, 30)
    viewer.reset_view()
    save(widget, "kymograph")

    widget = start(viewer, "nuclei", "Surface curvature", "dark")
    viewer.layers.remove("nuclei labels")
    widget.controls["sigma"].value, widget.controls["split"].value = 0.5, True
    run(widget)
    viewer.layers["nuclei curvature"].visible, viewer.dims.ndisplay = False, 2
    viewer.layers["nuclei"].visible = viewer.layers["nuclei objects"].visible = True
    settle(widget)
    viewer.reset_view()
    save(widget, "objects")

    widget = start(viewer, "nuclei", "Perona-Malik denoising", "dark")
    viewer.layers.remove("nuclei labels")
    viewer.layers.selection.active = viewer.layers["nuclei"]
    widget.preview.value = True
    settle(widget)
    viewer.canvas.grid.enabled = True
    viewer.reset_view()
    viewer.scene.camera.zoom *= 1.6
    save(widget, "denoising")
    viewer.canvas.grid.enabled = False

    widget = start(viewer, "fibers", "Orientation", "dark")
    widget.controls["labels"].value = viewer.layers["regions"]
    run(widget)
    viewer.reset_view()
    save(widget, "orientation")

    widget = start(viewer, "cell", "Ridges", "dark")
    viewer.layers.clear()
    viewer.add_image(data.retina()[450:950, 350:950, 1], name="retina")
    for name, value in {"min_width": 4, "max_width": 14, "black_ridges": True}.items():
        widget.controls[name].value = value
    run(widget)
    viewer.canvas.grid.enabled = True
    viewer.reset_view()
    save(widget, "ridges")
    viewer.canvas.grid.enabled = False

    widget = start(viewer, "cell", "Gradient", "light")
    (
        widget.result.value,
        widget.controls["sigma"].value,
        widget.controls["gap"].value,
    ) = "arrows", 0.3, 1
    widget.fold.expand()
    run(widget)
    viewer.scene.camera.center, viewer.scene.camera.zoom = (40, 46), 26
    save(widget, "gradient")
    viewer.close()


if __name__ == "__main__":
    main()
