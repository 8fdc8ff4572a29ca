"""Each setting reaches the core, and Copy as Python gives the same numbers."""

import json
import math

import numpy as np
import pytest
from support.widgets import (
    DENOISING,
    GRADIENT,
    LAPLACIAN,
    choose,
    dock,
    noisy_blobs,
    pasted,
    preview,
    refusal,
    run,
)

import spheremeans_core as sm

IMAGE, SPACING = noisy_blobs(40, 48), (0.5, 0.25)


@pytest.fixture
def layer(viewer):
    return viewer.add_image(IMAGE, name="cells", scale=SPACING, units=("um", "um"))


def check(widget, expected, **values):
    run(widget, **values)
    result = widget.viewer.layers[-1]
    np.testing.assert_array_equal(result.data, expected)
    np.testing.assert_array_equal(pasted(widget), expected)
    return result


def test_gradient(viewer, layer):
    widget = dock(viewer, GRADIENT)
    for method in ("explicit", "corrected", "implicit"):
        expected = sm.gradient_magnitude(IMAGE, spacing=SPACING, method=method)
        check(widget, expected, method=method)
    options = {"sigma": 0.7, "mode": "wrap", "w": math.inf, "method": "explicit"}
    check(widget, sm.gradient_magnitude(IMAGE, spacing=SPACING, **options), **options)

    angles = sm.gradient_orientation(IMAGE, spacing=SPACING, **options)
    result = check(widget, angles, result="orientation")
    assert result.contrast_limits == [-math.pi, math.pi]
    np.testing.assert_allclose(*result.colormap.map([0, 1]), atol=0.01)

    expected = sm.gradient(IMAGE, spacing=SPACING, **options)
    np.testing.assert_allclose(
        run(widget, result="slope", angle=30).data,
        expected[0] / 2 + expected[1] * 3**0.5 / 2,
        atol=1e-4,
    )
    run(widget, result="components")
    for name, component in zip("yx", expected, strict=True):
        result = viewer.layers[f"cells gradient along {name}"]
        np.testing.assert_array_equal(result.data, component)
        assert sum(result.contrast_limits) == 0


def test_arrows_are_samples_of_the_gradient(viewer, layer):
    widget = dock(viewer, GRADIENT)
    arrows = run(widget, result="arrows", gap=2)
    expected = sm.gradient(IMAGE, spacing=SPACING)[:, 2::4, 4::8]
    np.testing.assert_array_equal(pasted(widget), expected)
    np.testing.assert_array_equal(arrows.data[:2, 0], [(2, 4), (2, 12)])
    np.testing.assert_array_equal(arrows.features["gradient_y"], expected[0].ravel())
    assert len(run(widget, gap=None).data) > expected[0].size
    assert len(np.unique(arrows.edge_color, axis=0)) == 1
    assert float(widget.controls["gap"].box.value) > 0
    layer.data = np.zeros_like(IMAGE)
    assert len(run(widget).data) == 0
    choose(widget, gap=-1)
    assert "above 0" in refusal(widget)


def test_laplacians(viewer, layer):
    weights = viewer.add_image(IMAGE[::-1] / 100, scale=SPACING, units=("um", "um"))
    widget = dock(viewer, LAPLACIAN)
    widget.picker.layer.value = layer
    check(widget, sm.laplace(IMAGE, spacing=SPACING))
    check(widget, sm.laplace(IMAGE, spacing=SPACING, order=4), order=4)
    check(widget, sm.bilaplace(IMAGE, spacing=SPACING), result="bilaplacian")
    choose(widget, result="quasi")
    assert "conductivity" in refusal(widget)
    expected = sm.quasi_laplace(IMAGE, weights.data, spacing=SPACING)
    check(widget, expected, conductivity=weights)


def test_denoising_shows_and_records_what_it_chose(viewer, layer):
    layer.colormap, layer.contrast_limits = "green", (50, 170)
    widget = dock(viewer, DENOISING)
    result = check(widget, sm.perona_malik(IMAGE, spacing=SPACING))
    assert (result.colormap.name, result.contrast_limits) == ("green", [50, 170])
    chosen = sm.estimate_diffusion(IMAGE, spacing=SPACING)
    record = json.loads(json.dumps(result.metadata["spheremeans"]))
    assert (record["version"], record["unit"]) == (sm.__version__, "µm")
    for name in ("kappa", "num_iter", "step"):
        assert record["parameters"][name] == getattr(chosen, name)
        shown = float(widget.controls[name].box.value)
        assert shown == pytest.approx(getattr(chosen, name), rel=1e-4)
    widget.controls["kappa"].auto.native.click()
    assert widget.controls["kappa"].value == chosen.kappa


def test_denoising_by_hand(viewer, layer):
    inside = viewer.add_labels(3 * (IMAGE > 100), scale=SPACING, units=("um", "um"))
    widget = dock(viewer, DENOISING)
    options = {"kappa": 90, "num_iter": 4, "step": 0.01, "conductance": "tukey"}
    options |= {"sigma": 0.3, "mode": "wrap", "w": 10 / 3}
    expected = sm.perona_malik(IMAGE, spacing=SPACING, mask=IMAGE > 100, **options)
    check(widget, expected, mask=inside, **options)


def test_dragging_one_automatic_value_holds_the_other(viewer, layer):
    widget = dock(viewer, DENOISING)
    preview(widget)
    steps = int(widget.controls["num_iter"].box.value)
    widget.controls["kappa"].slider.value = 10
    assert (
        widget.controls["num_iter"].value == steps
        and widget.controls["kappa"].value is not None
    )


def test_automatic_values_follow_new_data(viewer, layer):
    widget = dock(viewer, DENOISING)
    preview(widget)
    kappa = float(widget.controls["kappa"].box.value)
    layer.data = IMAGE * 10
    assert widget.controls["kappa"].box.value == ""
    preview(widget)
    assert float(widget.controls["kappa"].box.value) == pytest.approx(
        10 * kappa, rel=1e-3
    )


def test_any_layer_name_stays_text_in_the_script(viewer, layer):
    layer.name = 'a\']; raise SystemExit # "{0}"\n<b>\\'
    widget = dock(viewer, LAPLACIAN)
    result = check(widget, sm.laplace(IMAGE, spacing=SPACING))
    layer.name = "renamed"
    np.testing.assert_array_equal(pasted(widget), result.data)


def test_denoising_treats_unlike_channels_apart_and_reports_their_noise(viewer):
    image = noisy_blobs(2, 64, 64) * np.array([1, 0.01])[:, None, None]
    viewer.add_image(image, axis_labels=("c", "y", "x"))
    widget = dock(viewer, DENOISING)
    result = run(widget).data
    np.testing.assert_allclose(result[1], sm.perona_malik(image[1]), atol=1e-9)
    np.testing.assert_array_equal(pasted(widget), result)
    run(widget)
    assert "channel 1: level 0.0" in widget.status.value
