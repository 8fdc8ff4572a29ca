import numpy as np
import pytest
from support.widgets import (
    POINTS,
    dock,
    pasted,
    preview,
    refusal,
    run,
    settle,
    to_world,
)

CLOUD = np.random.default_rng(0).random((120, 2)) * 10


def test_derivatives_are_right_in_the_world(viewer):
    layer = viewer.add_points(CLOUD, scale=(2, -1), rotate=30, shear=(0.4,), size=0.3)
    y, x = to_world(layer, CLOUD).T
    layer.features = {"name": "a", "it's": y**2 + 3 * x}
    widget = dock(viewer, POINTS)
    result = run(widget, result="laplacian")
    np.testing.assert_allclose(result.features["laplacian"], 2)
    np.testing.assert_array_equal(pasted(widget)[:, 0], result.features["laplacian"])
    np.testing.assert_allclose(to_world(result, result.data), np.column_stack([y, x]))

    result = run(widget, result="magnitude", neighbors=20)
    np.testing.assert_allclose(result.features["gradient_y"], 2 * y, atol=1e-8)
    sizes = np.hypot(2 * y, 3)
    colors = result.face_colormap.map(sizes / result.face_contrast_limits[1])
    np.testing.assert_allclose(result.face_color, colors, atol=0.02)

    arrows = run(widget, result="arrows")
    drawn = to_world(arrows, arrows.data.sum(axis=1)) - to_world(
        arrows, arrows.data[:, 0]
    )
    np.testing.assert_allclose(drawn[:, 0] / drawn[:, 1], 2 * y / 3, atol=1e-8)


def test_running_again_recolours_other_points(viewer):
    layer = viewer.add_points(CLOUD, features={"a": CLOUD[:, 0] ** 2})
    widget = dock(viewer, POINTS)
    first = run(widget)
    for count in (50, 120):
        layer.data = CLOUD[:count]
        layer.features = {"a": count * CLOUD[:count, 1] ** 2}
        assert run(widget) is first
        shares = 2 * count * CLOUD[:count, 1] / first.face_contrast_limits[1]
        colors = first.face_colormap.map(shares)
        np.testing.assert_allclose(first.face_color, colors, atol=0.02)
        assert shares.max() == pytest.approx(1, abs=0.2)


def test_frames_are_apart_and_gaps_are_counted(viewer):
    frames = [np.insert(CLOUD, 0, 0, 1), np.insert(CLOUD, 0, 1, 1), [[2, 5, 5]]]
    t, y, _ = (points := np.vstack(frames)).T
    values = (1 + t) * y**2
    values[0] = np.nan
    viewer.add_points(points, features={"a": values}, axis_labels=tuple("tyx"))
    widget = dock(viewer, POINTS)
    found = run(widget, result="laplacian").features["laplacian"].to_numpy()
    np.testing.assert_allclose(found[1:-1], 2 + 2 * t[1:-1])
    assert np.isnan(found[[0, -1]]).all() and "(NaN): 2." in widget.status.value
    viewer.dims.set_current_step(0, 1)
    shown = preview(widget).features["laplacian"]
    np.testing.assert_array_equal(shown[t == 1], found[t == 1])


def test_unsuitable_points_are_explained(viewer, notifications):
    layer = viewer.add_points(ndim=2)
    widget = dock(viewer, POINTS)
    assert "no points" in refusal(widget)
    layer.data = CLOUD[:3]
    assert "numeric feature" in refusal(widget)
    layer.features = {"a": [1, 2, 3]}
    widget.run_button.native.click()
    settle(widget)
    assert "points" in notifications.pop() and len(viewer.layers) == 1
