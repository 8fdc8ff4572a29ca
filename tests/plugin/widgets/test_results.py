"""Running again updates the last result."""

import napari
import numpy as np
import pytest
from support.widgets import GRADIENT, LAPLACIAN, dock, noisy_blobs, run, wait_until


def test_the_same_layer_gets_new_data_limits_and_place(viewer):
    layer = viewer.add_image(noisy_blobs(20, 24), units="um")
    first = run(widget := dock(viewer, GRADIENT))
    first.name, first.colormap, first.visible = "mine", "magma", False
    limits = first.contrast_limits
    layer.data = noisy_blobs(30, 24) / 1000
    assert run(widget) is first and first.visible
    assert first.contrast_limits[1] == pytest.approx(limits[1] / 1000, rel=0.2)
    np.testing.assert_array_equal(first.extent.world, layer.extent.world)
    layer.scale, layer.units = (2, 2), ("nm", "nm")
    viewer.window.remove_dock_widget(widget)
    widget = dock(viewer, GRADIENT)
    widget.picker.layer.value = layer
    assert run(widget) is first and len(viewer.layers) == 2
    assert (first.name, first.colormap.name) == ("mine", "magma")
    assert first.units == layer.units and first.scale.tolist() == [2, 2]


def test_an_updated_result_is_not_left_under_a_later_one(viewer):
    viewer.add_image(noisy_blobs(20, 24))
    widget = dock(viewer, GRADIENT)
    magnitude, angles = run(widget), run(widget, result="orientation")
    drawing = viewer.add_points([(1, 1)])
    run(widget, result="magnitude")
    assert list(viewer.layers)[1:] == [angles, magnitude, drawing]


@pytest.mark.skipif(
    napari.__version__.startswith("0.7."), reason="Its layers cannot gain an axis."
)
def test_a_deleted_result_or_one_with_other_axes_is_made_anew(viewer):
    layer = viewer.add_image(noisy_blobs(20, 24))
    widget = dock(viewer, LAPLACIAN)
    viewer.layers.remove(run(widget))
    assert run(widget).ndim == 2
    layer.data = noisy_blobs(6, 20, 24)
    assert run(widget).ndim == 3 and len(viewer.layers) == 2


@pytest.mark.parametrize("name", [GRADIENT, LAPLACIAN])
def test_limits_are_distinct_and_resist_outliers(viewer, name):
    layer = viewer.add_image(np.ones((300, 300)))
    widget = dock(viewer, name)
    low, high = run(widget).contrast_limits
    assert np.isfinite([low, high]).all() and low < high
    hot = noisy_blobs(300, 300).astype(float)
    hot[50, 50] = 1e9
    layer.data = hot
    assert 10 < run(widget).contrast_limits[1] < 1000


def test_results_shrink_safely_while_napari_slices_in_the_background(
    viewer, settings, monkeypatch
):
    monkeypatch.setattr(settings.experimental, "async_", True)
    viewer.add_image(noisy_blobs(5, 40, 48))
    widget = dock(viewer, GRADIENT)
    for gap in (2, 8):
        arrows = run(widget, result="arrows", gap=gap)
    wait_until(lambda: all(layer.loaded for layer in viewer.layers))
    assert len(viewer.layers) == 2 and len(arrows.data) == 5 * 5 * 6
