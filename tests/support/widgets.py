"""Driving the plugin's widgets as a user would."""

import threading
import time

import numpy as np
from qtpy.QtWidgets import QApplication

PLUGIN = "napari-spheremeans"
_OTHERS = DENOISING, GRADIENT, LAPLACIAN, RIDGES, INPAINTING, CURVATURE, POINTS = (
    "Perona-Malik denoising",
    "Gradient",
    "Laplacian",
    "Ridges",
    "Inpainting",
    "Surface curvature",
    "Point derivatives",
)
ORIENTATION = "Orientation"
WIDGETS = (*_OTHERS, ORIENTATION)


def dock(viewer, name):
    return viewer.window.add_plugin_dock_widget(PLUGIN, name)[1]


def wait_until(condition):
    deadline = time.monotonic() + 180  # A first call compiles.
    QApplication.processEvents()
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)
        QApplication.processEvents()


def settle(widget):
    wait_until(lambda: not widget.runner.busy and not widget.live.pending)


def no_job_runs():
    return all(thread.name != "spheremeans-job" for thread in threading.enumerate())


def choose(widget, **values):
    for name, value in values.items():
        controls = widget.controls
        (controls[name] if name in controls else getattr(widget, name)).value = value


def run(widget, **values):
    """Set controls, press Run, and return the top layer."""
    choose(widget, **values)
    assert widget.run_button.enabled, widget.status.value
    widget.run_button.native.click()
    settle(widget)
    assert widget.status.value.startswith("Done"), widget.status.value
    return widget.viewer.layers[-1]


def preview(widget, **values):
    """Set controls with Preview on, and return the preview's layer."""
    choose(widget, **values, preview=True)
    settle(widget)
    assert widget.live.layers, widget.status.value
    return widget.live.layers[-1]


def refusal(widget):
    """Return the hint that stands beside a disabled Run button."""
    assert not widget.run_button.enabled
    return widget.status.value


def pasted(widget):
    """Press Copy as Python, run the clipboard, and return its `result`."""
    widget.copy_button.native.click()
    namespace = {"viewer": widget.viewer}
    exec(QApplication.clipboard().text(), namespace)
    return namespace["result"]


def to_world(layer, points):
    return np.array([layer.data_to_world(point) for point in points])


def world_grid(layer):
    """Return the world coordinates of every pixel, one array per axis."""
    shape = layer.data.shape[: layer.ndim]
    origin, *ends = to_world(layer, [np.zeros(layer.ndim), *np.eye(layer.ndim)])
    offsets = np.moveaxis(np.indices(shape), 0, -1) @ (ends - origin)
    return np.moveaxis(origin + offsets, -1, 0)


def noisy_blobs(*shape):
    """Return squares of 8 pixels, in noise."""
    squares = (np.indices(shape)[-2:] // 8).sum(axis=0) % 2
    noise = np.random.default_rng(0).normal(0, 8, shape)
    return (60 + 100 * squares + noise).astype(np.uint16)


def ball(radius, spacing=(1, 1, 1), margin=3):
    """Return a label image of a ball, in the units of `spacing`."""
    half = np.ceil((radius + margin) / np.array(spacing)).astype(int)
    axes = [np.arange(-n, n + 1) * step for n, step in zip(half, spacing, strict=True)]
    return (sum(axis**2 for axis in np.ix_(*axes)) < radius**2).astype(np.uint8)


class Store:
    """A chunked array that counts the pixels read, and can be made to wait or fail."""

    def __init__(self, array, chunks):
        self._array, self.chunks = array, chunks
        self.shape, self.dtype = array.shape, array.dtype
        self.ndim, self.size = array.ndim, array.size
        self.pixels_read, self.error = 0, None
        self.open, self.waiting = threading.Event(), threading.Event()
        self.open.set()

    def __getitem__(self, index):
        if threading.current_thread() is not threading.main_thread():
            if not self.open.is_set():
                self.waiting.set()
                assert self.open.wait(120)
            if self.error is not None:
                raise self.error
            self.pixels_read += self._array[index].size
        return self._array[index]
