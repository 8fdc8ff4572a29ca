"""Results are right in world units, and lie over their source, whatever the layer."""

import dask.array as da
import numpy as np
import pytest
import zarr
from support.widgets import (
    DENOISING,
    GRADIENT,
    LAPLACIAN,
    Store,
    choose,
    dock,
    noisy_blobs,
    pasted,
    preview,
    refusal,
    run,
    to_world,
    world_grid,
)

import spheremeans_core as sm

INSIDE = np.s_[2:-2, 2:-2]
PLACEMENTS = [
    {"scale": (-2, 0.5), "translate": (3, -4)},
    {"scale": (2, 0.5), "rotate": 35},
    {"scale": (1, -3), "affine": [[0, 2, 5], [1, 0, 0], [0, 0, 1]], "units": "um"},
]


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_a_ramp_in_the_world_has_its_true_gradient(viewer, placement):
    layer = viewer.add_image(np.zeros((20, 24)), name="ramp", **placement)
    y, x = world_grid(layer)
    layer.data = 3 * y - 4 * x
    widget = dock(viewer, GRADIENT)
    for quantity, expected in [
        ("magnitude", 5),
        ("orientation", np.arctan2(3, -4)),
        ("slope", 3),
    ]:
        result = run(widget, result=quantity, angle=90)
        np.testing.assert_allclose(result.data[INSIDE], expected)
        np.testing.assert_allclose(world_grid(result), (y, x))
        np.testing.assert_array_equal(pasted(widget), result.data)
        assert result.units == layer.units
    run(widget, result="components")
    for name, expected in (("y", 3), ("x", -4)):
        result = viewer.layers[f"ramp gradient along {name}"]
        np.testing.assert_allclose(result.data[INSIDE], expected)
    arrows = run(widget, result="arrows", gap=8)
    start, arrow = min(arrows.data, key=lambda row: np.abs(row[0] - 10).sum())
    (drawn,) = np.diff(to_world(arrows, [start, start + arrow]), axis=0)
    np.testing.assert_allclose(drawn / np.linalg.norm(drawn), (0.6, -0.8))
    widget = dock(viewer, LAPLACIAN)
    widget.picker.layer.value, layer.data = layer, x**2 + y**2
    np.testing.assert_allclose(run(widget).data[INSIDE], 4)


@pytest.mark.filterwarnings("ignore:Non-orthogonal")
def test_shear_is_refused_until_the_slanted_axis_is_unticked(viewer):
    deskew = np.eye(4)
    deskew[2, 0] = 1.5
    layer = viewer.add_image(noisy_blobs(8, 20, 24), affine=deskew)
    widget = dock(viewer, LAPLACIAN)
    assert "sheared" in refusal(widget)
    widget.picker.axes.boxes[0].native.click()
    result = run(widget)
    np.testing.assert_array_equal(result.data, sm.laplace(layer.data, axes=(1, 2)))
    np.testing.assert_allclose(world_grid(result), world_grid(layer))


def test_time_is_told_from_depth_and_the_choice_is_remembered(viewer):
    data = noisy_blobs(6, 20, 24)
    layer = viewer.add_image(data, scale=(2, 1, 1), axis_labels=("t", "y", "x"))
    widget = dock(viewer, LAPLACIAN)
    result = run(widget)
    np.testing.assert_array_equal(result.data, sm.laplace(data, axes=(1, 2)))
    assert result.axis_labels == layer.axis_labels
    layer.axis_labels = ("z", "y", "x")
    assert widget.picker.spacing.value == "2 × 1 × 1 a.u."
    np.testing.assert_array_equal(run(widget).data, sm.laplace(data, spacing=(2, 1, 1)))
    widget.picker.axes.boxes[0].native.click()
    other = dock(viewer, GRADIENT)
    assert (other.picker.layer.value, other.picker.axes.value) == (result, (1, 2))
    widget.picker.axes.value = ()
    assert "Tick" in refusal(widget)


def test_time_ticked_as_space_is_refused_by_its_unit(viewer):
    viewer.add_image(noisy_blobs(6, 20, 24), units=("s", "um", "um"))
    widget = dock(viewer, GRADIENT)
    widget.picker.axes.boxes[0].native.click()
    assert "second" in refusal(widget)


def test_singleton_and_channel_axes(viewer):
    data = noisy_blobs(1, 2, 1, 20, 24)
    viewer.add_image(data, axis_labels=tuple("tczyx"))
    widget = dock(viewer, DENOISING)
    options = {"kappa": 30, "num_iter": 3}
    shared = sm.perona_malik(data, axes=(3, 4), channel_axis=1, **options)
    np.testing.assert_array_equal(run(widget, **options).data, shared)
    apart = sm.perona_malik(data, axes=(3, 4), **options)
    np.testing.assert_array_equal(run(widget, channels=None).data, apart)


@pytest.mark.parametrize("colors", [3, 4])
def test_colour_is_not_space_and_opacity_is_left_out(viewer, colors):
    data = np.moveaxis(noisy_blobs(colors, 36, 40), 0, -1).astype(np.uint8)
    layer = viewer.add_image(data, rgb=True, scale=(2, 1))
    inside = viewer.add_labels(data[..., 0] > 100, scale=(2, 1))
    widget = dock(viewer, DENOISING)
    result = run(widget, kappa=30, num_iter=3, mask=inside)
    expected = sm.perona_malik(
        data[..., :3], 30, num_iter=3, spacing=(2, 1), channel_axis=-1, mask=inside.data
    )
    assert result.rgb
    np.testing.assert_array_equal(result.data, expected)
    np.testing.assert_array_equal(pasted(widget), expected)
    widget.picker.color.value = 2
    assert not run(widget).rgb and len(viewer.layers) == 3

    widget = dock(viewer, GRADIENT)
    widget.picker.layer.value = layer
    choose(widget, result="orientation")
    assert "colour" in refusal(widget)
    widget.picker.color.value = 1
    expected = sm.gradient_orientation(data[..., 1], spacing=(2, 1))
    np.testing.assert_array_equal(run(widget).data, expected)


def test_a_level_of_a_pyramid_has_its_own_spacing_and_place(viewer):
    y, x = np.indices((64, 48)) * 0.5
    fine = 3 * y + 4 * x
    coarse = fine.reshape(16, 4, 12, 4).mean(axis=(1, 3))
    viewer.add_image([fine, coarse], scale=(0.5, 0.5), units=("um", "um"))
    widget = dock(viewer, GRADIENT)
    assert run(widget).data.shape == fine.shape
    widget.picker.level.value = 1
    assert widget.picker.spacing.value == "2 × 2 µm"
    result = run(widget)
    np.testing.assert_allclose(result.data[INSIDE], 5)
    np.testing.assert_allclose(np.tensordot((3, 4), world_grid(result), 1), coarse)
    np.testing.assert_array_equal(pasted(widget), result.data)


def test_a_slide_starts_at_a_level_that_fits_and_previews_at_any(viewer, notifications):
    sides = (2**16, 2**12, 2**8)
    viewer.add_image([da.ones((n, n), "u1", chunks=1024) for n in sides])
    widget = dock(viewer, LAPLACIAN)
    assert widget.picker.level.value == 1
    widget.picker.level.value = 0
    assert preview(widget).data.size <= 2**23
    assert "Zoom in" in widget.status.value
    with pytest.raises(AssertionError, match="coarser level"):
        run(widget)
    assert "coarser level" in notifications.pop()


@pytest.mark.parametrize("wrap", [da.from_array, zarr.array])
def test_lazy_layers_give_lazy_results_or_whole_ones(viewer, monkeypatch, wrap):
    monkeypatch.setattr("spheremeans_core.workflow.blocks.BLOCK_BYTES", 4 * 1500)
    data = noisy_blobs(3, 2, 8, 20, 24)
    viewer.add_image(wrap(data, chunks=(1, 1, 3, 20, 9)), scale=(1, 1, -2, 1, 1))
    widget = dock(viewer, GRADIENT)
    expected = sm.gradient(data, axes=(2, 3, 4), spacing=(2, 1, 1))
    for eager, kind in ((False, da.Array), (True, np.ndarray)):
        run(widget, result="components", eager=eager)
        for result, true in zip(viewer.layers[1:], expected, strict=True):
            assert isinstance(result.data, kind)
            mirrored = -1 if result.name.endswith("z") else 1
            np.testing.assert_array_equal(result.data, mirrored * true)
    np.testing.assert_array_equal(pasted(widget)[2], expected[2])
    arrows = run(widget, result="arrows", gap=5)
    at = tuple(arrows.data[:, 0].astype(int).T)
    np.testing.assert_array_equal(arrows.features["gradient_x"], expected[2][at])
    assert len(arrows.data) == 3 * 2 * 8 * 4 * 5


def test_a_long_movie_is_not_read_whole(viewer):
    store = Store(np.broadcast_to(noisy_blobs(8, 40, 48), (500, 8, 40, 48)), None)
    lazy = da.from_array(store, (1, 8, 40, 48), name=False)
    viewer.add_image(lazy, contrast_limits=(0, 255))
    result = run(dock(viewer, DENOISING))
    viewer.dims.set_current_step(0, 7)
    assert store.pixels_read < store.size / 10
    parameters = result.metadata["spheremeans"]["parameters"]
    expected = sm.perona_malik(store[7:8], **parameters)[0]
    np.testing.assert_allclose(result.data[7], expected, rtol=1e-5)


def test_a_memory_map_that_does_not_fit_stays_on_disk(viewer, monkeypatch, tmp_path):
    monkeypatch.setattr("spheremeans_core.workflow.inputs.available_memory", lambda: 9)
    np.save(tmp_path / "a.npy", data := noisy_blobs(8, 20, 24))
    viewer.add_image(np.load(tmp_path / "a.npy", mmap_mode="r"))
    result = run(dock(viewer, LAPLACIAN))
    assert isinstance(result.data, da.Array)
    np.testing.assert_array_equal(result.data, sm.laplace(data))
