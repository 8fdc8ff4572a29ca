"""How quickly the widgets answer: live preview, and Cancel.

It opens a napari window; on Linux without a screen, run it under ``xvfb-run -a``.
"""

import threading
import time
from collections.abc import Callable
from typing import Any

import napari
import numpy as np
from qtpy.QtCore import QEventLoop, QTimer
from skimage import data
from timing import print_table

import spheremeans_core as sm

SIDE, STEPS, REPEATS = 1024, 20, 11
DENOISING = "Perona-Malik denoising"


def wait_until(condition: Callable[[], object]) -> None:
    loop, timer = QEventLoop(), QTimer()
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start(1)
    loop.exec()
    timer.stop()


def pause(seconds: float) -> None:
    end = time.perf_counter() + seconds
    wait_until(lambda: time.perf_counter() > end)


def noisy(*shape: int) -> np.ndarray:
    cell = data.cell()
    padding = [(0, n - m) for n, m in zip(shape[-2:], cell.shape, strict=True)]
    noise = np.random.default_rng(0).integers(40, size=shape, dtype=np.uint16)
    return noise + np.pad(cell, padding, "reflect")


def open_widget(viewer: napari.Viewer, name: str, **settings: Any) -> Any:
    viewer.window.remove_dock_widget("all")
    widget = viewer.window.add_plugin_dock_widget("napari-spheremeans", name)[1]
    for control, value in settings.items():
        widget.controls[control].value = value
    return widget


def time_preview(widget: Any, gesture: Callable[[int], object]) -> list[object]:
    """Time from a gesture until the preview layer holds the new result."""
    arrivals: list[float] = []
    widget.live.shown.connect(lambda *_: arrivals.append(time.perf_counter()))
    widget.preview.value = True
    wait_until(lambda: not widget.live.pending)
    times, firsts = [], []
    for index in range(1, REPEATS + 1):
        pause(0.3)  # napari draws the last one.
        start = time.perf_counter()
        gesture(index)
        wait_until(lambda: not widget.live.pending)
        # A plane that was computed ahead brings no new result.
        new = [at for at in arrivals if at > start] or [time.perf_counter()]
        firsts.append(new[0] - start)
        times.append(new[-1] - start)

    shown, source = widget.live.layers[0], widget.picker.layer.value
    record = shown.metadata["spheremeans"]
    assert record["parameters"]["sigma"] == widget.controls["sigma"].value
    if "kappa" in widget.controls:
        assert record["parameters"]["kappa"] == widget.controls["kappa"].value
    centre = (*widget.viewer.dims.point[:-2], *widget.viewer.scene.camera.center[-2:])
    assert shown.get_value(centre, world=True) is not None, "the preview lags"
    full = getattr(sm, record["function"])(source.data, **record["parameters"])
    starts = np.round(shown.translate / shown.scale).astype(int)
    region = tuple(map(slice, starts, starts + shown.data.shape))
    np.testing.assert_array_equal(shown.data, full[region])
    pixels = " × ".join(map(str, shown.data.shape[-2:]))
    figures = np.median(firsts), np.median(times), max(times)
    return [pixels, *(f"{1e3 * seconds:.0f}" for seconds in figures)]


def previews(viewer: napari.Viewer) -> None:
    def start(name: str, image: np.ndarray, **keywords: Any) -> Any:
        viewer.window.remove_dock_widget("all")
        viewer.layers.clear()
        viewer.add_image(image, **keywords)
        settings = {"kappa": 10, "num_iter": STEPS} if name == DENOISING else {}
        widget = open_widget(viewer, name, **settings)
        pause(0.3)
        viewer.reset_view()
        return widget

    def drag(slider: Any) -> Callable[[int], object]:
        return lambda _: setattr(slider, "value", slider.value + 4)

    def step(index: int) -> None:
        viewer.dims.set_current_step(0, index)

    def pan(index: int) -> None:
        viewer.scene.camera.center = (1000 + 100 * index, 2000)

    rows = []
    widget = start(DENOISING, noisy(SIDE, SIDE))
    rows.append(
        [
            "denoise, drag a slider",
            *time_preview(widget, drag(widget.controls["kappa"].slider)),
        ]
    )
    widget = start(DENOISING, noisy(24, SIDE, SIDE), axis_labels=tuple("tyx"))
    rows.append(["denoise, step through time", *time_preview(widget, step)])
    widget = start(DENOISING, noisy(4 * SIDE, 4 * SIDE))
    viewer.scene.camera.zoom = np.sqrt(np.prod(viewer.canvas.size)) / SIDE
    rows.append([f"denoise, pan over {4 * SIDE}²", *time_preview(widget, pan)])
    widget = start(DENOISING, noisy(24, SIDE, SIDE), scale=(3, 1, 1))
    rows.append(
        [
            "denoise in 3D, step through 24 planes (most are computed ahead)",
            *time_preview(widget, step),
        ]
    )
    widget = start(DENOISING, noisy(24, SIDE, SIDE), scale=(3, 1, 1))
    slider = widget.controls["kappa"].slider
    rows.append(["denoise in 3D, drag a slider", *time_preview(widget, drag(slider))])
    widget = start("Gradient", noisy(SIDE, SIDE))
    rows.append(
        [
            "gradient, drag a slider",
            *time_preview(widget, drag(widget.controls["sigma"].slider)),
        ]
    )
    print_table(
        [
            f"Preview ({STEPS} steps)",
            "Pixels",
            "First picture, ms",
            "All of it, ms",
            "Worst, ms",
        ],
        rows,
    )


def time_cancel(widget: Any) -> list[str]:
    """Return a run's length, and the longest that its thread outlived a Cancel."""

    def stopped() -> bool:
        return all(thread.name != "spheremeans-job" for thread in threading.enumerate())

    widget.run_button.native.click()  # It compiles; the next run gives the length.
    wait_until(lambda: not widget.runner.busy)
    start = time.perf_counter()
    widget.run_button.native.click()
    wait_until(lambda: not widget.runner.busy)
    length, times = time.perf_counter() - start, []
    widget.viewer.layers.pop()
    for share in (0.1, 0.25, 0.4):
        widget.run_button.native.click()
        pause(share * length)
        start = time.perf_counter()
        widget.cancel_button.native.click()
        wait_until(stopped)
        times.append(time.perf_counter() - start)
    assert len(widget.viewer.layers) == 1, "a cancelled run left a result"
    return [f"{length:.1f}", f"{1e3 * max(times):.0f}"]


def cancels(viewer: napari.Viewer) -> None:
    viewer.layers.clear()
    viewer.add_image(noisy(64, SIDE, SIDE))
    rows = [
        ["denoise, 64 × 1024²", *time_cancel(open_widget(viewer, DENOISING))],
        ["gradient, sigma 8", *time_cancel(open_widget(viewer, "Gradient", sigma=8))],
    ]
    viewer.layers.clear()
    nuclei = viewer.open_sample("napari-spheremeans", "nuclei")[1].data
    viewer.layers.clear()
    viewer.add_labels(
        np.hstack([nuclei + (nuclei > 0) * 9 * k for k in range(5)]), scale=(3, 1, 1)
    )
    rows.append(
        ["curvature, 45 labels", *time_cancel(open_widget(viewer, "Surface curvature"))]
    )
    print_table(["Cancel", "Whole run, s", "Stops within, ms"], rows)


def main() -> None:
    viewer = napari.Viewer()
    viewer.window.resize(1280, 800)
    previews(viewer)
    cancels(viewer)
    viewer.close()


if __name__ == "__main__":
    main()
