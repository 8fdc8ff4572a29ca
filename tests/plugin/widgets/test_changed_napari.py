"""A napari that has renamed something private costs one warning, and no result."""

import weakref
from types import SimpleNamespace

import dask.array as da
import pytest
from napari.components import ViewerModel
from numpy.testing import assert_allclose
from support.widgets import LAPLACIAN, dock, noisy_blobs, run

import spheremeans_core as sm
from napari_spheremeans._napari import changes, gui_thread, opengl, slicing, versions


@pytest.fixture(autouse=True)
def nothing_said_yet(monkeypatch):
    monkeypatch.setattr(changes, "_losses", set())


def warnings_of(recorded):
    return [str(w.message) for w in recorded if "changed inside" in str(w.message)]


def test_today_s_napari_has_all_that_we_use(viewer, recwarn):
    viewer.add_image(da.from_array(noisy_blobs(2, 30, 30)), axis_labels=tuple("tyx"))
    assert dock(viewer, LAPLACIAN).viewer is viewer
    assert gui_thread.is_guarded(viewer)
    slicing.slices_in_background(viewer)
    assert versions.resize_events(viewer) and min(versions.canvas_size(viewer)) > 0
    assert not warnings_of(recwarn)


def test_without_the_guard_a_lazy_result_is_sliced_on_the_gui_thread(
    viewer, monkeypatch, recwarn
):
    monkeypatch.setattr(gui_thread, "_guarded", weakref.WeakSet())
    manager = SimpleNamespace(notification_ready=lambda: None)  # It has no hook.
    monkeypatch.setattr(gui_thread, "notification_manager", manager)
    movie = noisy_blobs(6, 30, 30)
    viewer.add_image(da.from_array(movie, (1, 30, 30)), axis_labels=tuple("tyx"))
    result = run(dock(viewer, LAPLACIAN))
    gui_thread.guard_threads(viewer)
    assert_allclose(result.data, sm.laplace(movie, axes=(1, 2)), atol=1e-5)
    assert viewer._layer_slicer._force_sync
    (warning,) = warnings_of(recwarn)
    assert "_invoke_callback" in warning and "deadlock" in warning


@pytest.mark.parametrize("name", ["_layer_slicer", "_executor", "_force_sync"])
def test_a_renamed_part_of_the_slicer(name, qtbot, recwarn):
    viewer = ViewerModel()
    delattr(viewer if name == "_layer_slicer" else viewer._layer_slicer, name)
    for _ in range(2):
        gui_thread.guard_threads(viewer)
        slicing.slice_in_background(viewer, [])
        assert not slicing.slices_in_background(viewer)
    (warning,) = warnings_of(recwarn)
    assert name in warning and "waits for each slice" in warning


class OldViewer:
    """One of napari 0.6, without any private name."""

    window = SimpleNamespace()


def test_a_canvas_that_cannot_be_reached(recwarn):
    viewer = OldViewer()
    assert min(versions.canvas_size(viewer)) > 0
    assert versions.resize_events(viewer) == []
    opengl.guard_removals(viewer)
    size, removal = warnings_of(recwarn)
    assert "size of the canvas" in size and "may crash" in removal


def test_a_proxy_that_hides_its_viewer(viewer, monkeypatch, recwarn):
    monkeypatch.setattr("napari.current_viewer", lambda: viewer)
    assert versions.without_proxy(SimpleNamespace()) is viewer
    assert len(warnings_of(recwarn)) == 1
