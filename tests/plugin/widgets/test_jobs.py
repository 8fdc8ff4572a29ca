"""Progress, Cancel, errors, and what may happen in the middle of a run."""

import gc
import threading
import weakref

import numba
import numpy as np
import pytest
from qtpy.QtCore import QCoreApplication, QEvent
from support.widgets import (
    CURVATURE,
    DENOISING,
    GRADIENT,
    LAPLACIAN,
    Store,
    ball,
    choose,
    dock,
    no_job_runs,
    noisy_blobs,
    preview,
    refusal,
    run,
    settle,
    wait_until,
)

from napari_spheremeans._widgets.tool import COMPILING


def start_endless_run(viewer):
    viewer.add_image(noisy_blobs(300, 300))
    widget = dock(viewer, DENOISING)
    choose(widget, kappa=20, num_iter=10**6)
    widget.run_button.native.click()
    wait_until(lambda: widget.runner.fraction and widget.bar.maximum())
    return widget


def test_cancel_stops_the_thread_and_the_widget_works_again(viewer):
    widget = start_endless_run(viewer)
    assert not widget.run_button.enabled and widget.cancel_button.enabled
    widget.cancel_button.native.click()
    assert widget.run_button.enabled and widget.status.value == "Cancelled."
    wait_until(no_job_runs)
    settle(widget)
    assert len(viewer.layers) == 1
    assert run(widget, num_iter=2) is not viewer.layers[0]


@pytest.mark.parametrize("eager", [False, True])
def test_a_cancelled_run_reads_no_further_and_keeps_the_last_result(
    viewer, monkeypatch, eager
):
    monkeypatch.setattr("spheremeans_core.workflow.blocks.BLOCK_BYTES", 4 * 20 * 24)
    store = Store(noisy_blobs(200, 20, 24), (1, 20, 24))
    viewer.add_image(store, contrast_limits=(0, 255), axis_labels=tuple("tyx"))
    widget = dock(viewer, LAPLACIAN)
    result = run(widget, eager=True)
    before, store.pixels_read = result.data, 0
    store.open.clear()
    choose(widget, eager=eager, sigma=2)
    widget.run_button.native.click()
    wait_until(store.waiting.is_set)
    widget.cancel_button.native.click()
    store.open.set()
    wait_until(no_job_runs)
    settle(widget)
    assert result.data is before
    assert not eager or store.pixels_read < store.size / 10


@pytest.mark.parametrize("event", ["layer removed", "dock closed", "widget deleted"])
def test_a_run_ends_with_its_layer_or_widget(viewer, event):
    widget = start_endless_run(viewer)
    if event == "layer removed":
        viewer.layers.pop()
        assert "Open an image" in refusal(widget)
    elif event == "dock closed":
        viewer.window.remove_dock_widget(widget)
    else:
        widget.deleteLater()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    wait_until(no_job_runs)
    viewer.layers.clear()
    viewer.add_image(noisy_blobs(8, 20, 24)).scale = (2, 1, 1)
    viewer.dims.set_current_step(0, 1)
    assert len(viewer.layers) == 1


def test_a_deleted_widget_ignores_the_viewer(viewer):
    layer = viewer.add_labels(ball(4))
    widget = dock(viewer, CURVATURE)
    shown = preview(widget)
    widget.deleteLater()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    layer.scale, shown.contrast_limits = (2, 1, 1), (0, 1)
    viewer.dims.ndisplay, viewer.dims.axis_labels = 2, tuple("zyx")
    viewer.layers.remove(shown)
    assert no_job_runs() and list(viewer.layers) == [layer]


def test_a_run_ends_with_the_viewer(own_viewer):
    viewer = own_viewer
    start_endless_run(viewer)
    viewer.close()
    wait_until(no_job_runs)
    assert not viewer.layers


def test_a_result_goes_to_its_own_source_if_another_is_chosen_meanwhile(viewer):
    other = viewer.add_image(np.zeros((8, 8)))
    store = Store(noisy_blobs(20, 24), (20, 24))
    viewer.add_image(store, name="slow", contrast_limits=(0, 255))
    widget = dock(viewer, DENOISING)
    store.open.clear()
    widget.run_button.native.click()
    widget.picker.layer.value = other
    store.open.set()
    settle(widget)
    assert (
        viewer.layers[-1].name == "slow denoised"
        and widget.controls["kappa"].box.value == ""
    )


@pytest.mark.parametrize("error", [OSError("The disk is gone"), RuntimeError("gone")])
def test_errors_are_notified_and_the_widget_works_again(viewer, notifications, error):
    store = Store(noisy_blobs(20, 24), (20, 24))
    viewer.add_image(store, contrast_limits=(0, 255))
    widget, store.error = dock(viewer, GRADIENT), error
    widget.run_button.native.click()
    settle(widget)
    assert "gone" in notifications.pop() and "gone" in widget.status.value
    store.error = None
    assert run(widget).data.shape == store.shape


def test_compiling_is_announced(viewer):
    viewer.add_image(np.zeros((8, 8)))
    widget, seen = dock(viewer, GRADIENT), threading.Event()

    def slow_to_compile():
        pass

    @numba.extending.overload(slow_to_compile)
    def _():
        assert seen.wait(120)
        return lambda: None

    widget.runner.start(lambda _: numba.njit(lambda: slow_to_compile())(), id)
    wait_until(lambda: widget.status.value == COMPILING)
    seen.set()
    settle(widget)
    assert widget.status.value == ""


def test_removed_layers_are_let_go(viewer):
    image = weakref.ref(viewer.add_image(noisy_blobs(20, 24)).data)
    widget = dock(viewer, DENOISING)
    result = weakref.ref(run(widget, preview=True).data)
    viewer.layers.clear()
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    assert image() is None and result() is None


def test_an_old_napari_gets_a_plain_message(viewer, monkeypatch):
    monkeypatch.setattr("napari.__version__", "0.6.5")
    with pytest.raises(RuntimeError, match="needs napari 0.6.6 or later"):
        dock(viewer, GRADIENT)
