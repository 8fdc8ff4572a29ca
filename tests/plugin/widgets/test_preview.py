import numpy as np
import pytest
from qtpy.QtGui import QOpenGLContext
from support.widgets import (
    DENOISING,
    GRADIENT,
    LAPLACIAN,
    Store,
    choose,
    dock,
    noisy_blobs,
    preview,
    run,
    settle,
    to_world,
    wait_until,
)

import spheremeans_core as sm
from napari_spheremeans._napari.versions import camera_of


def covered(shown, layer):
    """Return the pixels of `layer` that lie under the preview `shown`."""
    start = layer.world_to_data(shown.data_to_world(np.zeros(shown.ndim)))
    np.testing.assert_allclose(start, np.round(start), atol=1e-6)
    pairs = zip(np.round(start).astype(int), shown.data.shape, strict=False)
    return tuple(slice(at, at + length) for at, length in pairs)


@pytest.mark.parametrize(
    "placement", [{}, {"scale": (3, -0.5, 1), "rotate": 25, "translate": (6, 7, 8)}]
)
def test_it_equals_the_full_run_wherever_the_user_looks(viewer, placement):
    layer = viewer.add_image(noisy_blobs(9, 90, 100), **placement)
    widget = dock(viewer, DENOISING)
    full = run(widget, kappa=25, num_iter=4).data
    extent = viewer.dims.range
    shown = preview(widget)
    assert shown.data.shape == (1, 90, 100)
    camera_of(viewer).zoom *= 8
    for voxel in [(0, 2, 3), (5, 50, 40), (8, 89, 99)]:
        (position,) = to_world(layer, [voxel])
        viewer.dims.set_point(0, position[0])
        camera_of(viewer).center = position[1:]
        settle(widget)
        assert widget.live.layers == [shown] and shown.data.size < 90 * 100 / 2
        np.testing.assert_array_equal(shown.data, full[covered(shown, layer)])
        assert shown.get_value(position, world=True) == full[voxel]
    np.testing.assert_allclose(viewer.dims.range, extent)


def test_stepping_through_depth_denoises_many_planes_at_once(viewer):
    layer = viewer.add_image(noisy_blobs(60, 20, 24))
    widget = dock(viewer, DENOISING)
    full = sm.perona_malik(layer.data, 25, num_iter=4)
    shown, computed = preview(widget, kappa=25, num_iter=4), []
    widget.live.shown.connect(lambda *_: computed.append(shown.data.shape))
    for plane in range(30, 60):
        viewer.dims.set_current_step(0, plane)
        settle(widget)
        assert shown.get_value((plane, 5, 6), world=True) == full[plane, 5, 6]
    assert len(computed) <= 3
    np.testing.assert_array_equal(shown.data, full[covered(shown, layer)])
    assert len(preview(widget, kappa=30).data) == 1


def test_it_follows_side_views_thick_slices_and_3d(viewer):
    layer = viewer.add_image(noisy_blobs(9, 20, 24))
    widget, full = dock(viewer, LAPLACIAN), sm.laplace(layer.data)
    shown = preview(widget)
    for name, value, shape in [
        ("thickness", (2, 0, 0), (3, 20, 24)),
        ("order", (2, 0, 1), (9, 20, 1)),
        ("ndisplay", 3, (9, 20, 24)),
    ]:
        setattr(viewer.dims, name, value)
        viewer.reset_view()
        settle(widget)
        assert shown.data.shape == shape
        np.testing.assert_array_equal(shown.data, full[covered(shown, layer)])


def test_it_fills_the_canvas_beside_a_layer_in_other_units(own_viewer):
    viewer = own_viewer
    viewer.add_image(np.zeros((3, 9, 9)), units=("nm",) * 3, contrast_limits=(0, 1))
    y, x = np.indices((200, 300))
    viewer.add_image(y + x, units=("um", "um"), colormap="red")
    viewer.reset_view()
    camera_of(viewer).zoom *= 6
    widget = dock(viewer, GRADIENT)
    wait_until(lambda: widget.isVisible())
    assert preview(widget).data.size < y.size / 4
    assert (viewer.screenshot(flash=False)[..., :3] > 250).all()


def test_an_old_result_never_replaces_a_newer_one(viewer):
    store = Store(noisy_blobs(40, 48), (40, 48))
    viewer.add_image(store, contrast_limits=(0, 255))
    widget = dock(viewer, LAPLACIAN)
    shown = preview(widget)
    seen = []
    widget.live.shown.connect(lambda _, got: seen.append(got.call.options["sigma"]))
    store.open.clear()
    choose(widget, sigma=1)
    wait_until(store.waiting.is_set)
    for sigma in (2, 3, 4):
        choose(widget, sigma=sigma)
        wait_until(lambda: widget.runner.slow)
    store.open.set()
    settle(widget)
    assert seen in ([4], [1, 4])
    np.testing.assert_array_equal(shown.data, sm.laplace(store[:], sigma=4))


def test_contrast_holds_between_slices_and_follows_settings(viewer):
    viewer.add_image(noisy_blobs(5, 20, 24) * np.arange(1, 6)[:, None, None])
    widget = dock(viewer, GRADIENT)
    limits = preview(widget).contrast_limits
    viewer.dims.set_current_step(0, 4)
    assert preview(widget).contrast_limits == limits
    assert preview(widget, sigma=3).contrast_limits != limits


def test_it_leaves_nothing_behind(viewer):
    layer = viewer.add_image(noisy_blobs(20, 24), name="a")
    other = viewer.add_image(noisy_blobs(20, 24), name="b")
    widget = dock(viewer, GRADIENT)
    assert preview(widget).name == "b gradient magnitude preview"
    assert len(widget.picker.layer) == 2 and viewer.layers.selection.active is other
    widget.picker.layer.value = layer
    preview(widget, result="components")
    assert [each.name[0] for each in viewer.layers] == list("abaa")
    viewer.layers.remove(widget.live.layers[0])
    settle(widget)
    assert not widget.preview.value and list(viewer.layers) == [layer, other]
    preview(widget, result="arrows")
    choose(widget, preview=False)
    settle(widget)
    assert list(viewer.layers) == [layer, other]
    preview(widget, result="magnitude")
    result = run(widget)
    assert not widget.preview.value and list(viewer.layers) == [layer, other, result]
    preview(widget)
    viewer.window.remove_dock_widget(widget)
    assert list(viewer.layers) == [layer, other, result]


@pytest.mark.parametrize("how", ["clear", "delete selected", "source"])
def test_layers_can_be_removed_under_it(viewer, how):
    layer = viewer.add_image(noisy_blobs(20, 24))
    widget = dock(viewer, GRADIENT)
    preview(widget, result="components")
    if how == "clear":
        viewer.layers.clear()
    elif how == "source":
        viewer.layers.remove(layer)
    else:
        viewer.layers.select_all()
        viewer.layers.remove_selected()
    wait_until(lambda: not viewer.layers)


def test_a_failing_preview_is_removed_and_reported_once(viewer, notifications):
    viewer.add_image(noisy_blobs(20, 24))
    widget = dock(viewer, DENOISING)
    preview(widget, kappa=20, num_iter=2)
    for step in (5, 6):
        choose(widget, step=step)
        settle(widget)
    assert len(viewer.layers) == 1 and "stable" in widget.status.value
    assert "stable" in notifications.pop()
    preview(widget, step=None)
    assert widget.status.value == ""


def test_napari_removes_previews_in_the_canvas_s_own_opengl_context(own_viewer):
    own_viewer.add_image(noisy_blobs(20, 24))
    widget = dock(own_viewer, GRADIENT)
    preview(widget, result="components")
    canvas, current = own_viewer.window._qt_viewer.canvas.native, []
    wait_until(canvas.isValid)
    canvas.doneCurrent()
    own_viewer.layers.events.removed.connect(
        lambda: current.append(QOpenGLContext.currentContext())
    )
    widget.live.clear()
    assert current == [canvas.context()] * 2


def test_a_slow_3d_preview_shows_its_middle_first(viewer, monkeypatch):
    monkeypatch.setattr("napari_spheremeans._plans.lookahead._FIRST_UPDATES", 10**5)
    layer = viewer.add_image(noisy_blobs(20, 150, 160))
    widget, seen = dock(viewer, DENOISING), []
    full = sm.perona_malik(layer.data, 25, num_iter=4)

    def check(*_):
        (shown,) = widget.live.layers
        seen.append(shown.data.shape)
        np.testing.assert_array_equal(shown.data, full[covered(shown, layer)])

    widget.live.shown.connect(check)
    preview(widget, kappa=25, num_iter=4)
    assert seen == [(1, 96, 96), (1, 150, 160)]
