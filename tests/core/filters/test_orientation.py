"""`local_orientation` against closed forms, SciPy and scikit-image."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest
from scipy import ndimage as ndi
from skimage.feature import structure_tensor

import spheremeans_core as sm
from spheremeans_core._checks.grid import MODES, Region
from spheremeans_core.filters.orientation.measuring import stacked_orientation
from spheremeans_core.filters.orientation.settings import (
    OrientationInput,
    OrientationSettings,
)
from spheremeans_core.filters.orientation.sums import OrientationSums

pytestmark = pytest.mark.filterwarnings("ignore:With voxels of")
FIXED = {"sigma": 1, "window": 2, "threshold": 0}


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, "f4")


def stripes(degrees, shape=(64, 64), frequency=0.7):
    y, x = np.indices(shape)
    angle = np.radians(degrees)
    return np.sin(frequency * (y * np.cos(angle) - x * np.sin(angle)))


def positions(shape, spacing):
    return (np.moveaxis(np.indices(shape), 0, -1) - np.array(shape) // 2) * spacing


def degrees_between(a, b):
    return np.degrees(np.arccos(np.minimum(abs(np.moveaxis(a, 0, -1) @ b), 1)))


def stacked(result):
    fields = [*result.direction, result.coherence, result.energy]
    return np.array([np.asarray(field) for field in fields])


@pytest.mark.parametrize("degrees", [-80, -45, -10, 0, 22, 67, 89])
def test_angle_goes_from_x_towards_y(degrees):
    result = sm.local_orientation(stripes(degrees), **FIXED)
    assert np.degrees(result.angle[16:-16, 16:-16]) == pytest.approx(degrees, abs=0.01)
    assert result.coherence[16:-16, 16:-16] == pytest.approx(1, abs=1e-6)
    # The mirror image beyond the border would pull the mean towards an axis.
    assert result.table["angle_degrees"] == pytest.approx([degrees], abs=0.1)
    assert result.table["order"] == pytest.approx([1], abs=1e-3)
    across = sm.local_orientation(stripes(degrees), structure="sheets", **FIXED)
    assert across.direction[:, 32, 32] @ result.direction[:, 32, 32] == pytest.approx(0)


def test_angle_from_scikit_image_as_documented():
    rr, rc, cc = (a[32, 32] for a in structure_tensor(stripes(25), 3, order="rc"))
    assert np.degrees(-0.5 * np.arctan2(2 * rc, rr - cc)) == pytest.approx(25, abs=1)


@pytest.mark.parametrize("structure", ["fibers", "sheets"])
@pytest.mark.parametrize("spacing", [(1, 1, 1), (3, 1, 1), (1, 0.5, 2)])
def test_tube_and_sheet(structure, spacing):
    axis = np.array([0.48, -0.6, 0.64])
    at = positions((33, 41, 37), spacing)
    along = (at @ axis) ** 2
    squares = along if structure == "sheets" else (at**2).sum(-1) - along
    image = np.exp(-squares / 32)
    result = sm.local_orientation(image, structure=structure, spacing=spacing)
    assert degrees_between(result.direction[:, 16, 20, 18], axis) < 0.3
    # A window of at least the longest step is round, as the tube is.
    wide = sm.local_orientation(image, structure=structure, spacing=spacing, window=3)
    assert wide.coherence[16, 20, 18] > 0.98
    assert result.azimuth[16, 20, 18] == pytest.approx(np.arctan2(-0.6, 0.64), abs=0.01)
    assert result.elevation[16, 20, 18] == pytest.approx(np.arcsin(0.48), abs=0.01)


@pytest.mark.parametrize("shape", [(70, 150), (30, 41, 37)])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_equals_a_tensor_made_with_scipy(shape, dtype):
    image, n = noise(*shape).astype(dtype), len(shape)
    orders = np.eye(n, dtype=int)
    slopes = [ndi.gaussian_filter(image, 1.5, o, mode="wrap") / 0.5 for o in orders]
    products = np.einsum("i...,j...->...ij", slopes, slopes)
    tensor = ndi.gaussian_filter(products, 3, mode="wrap", truncate=3, axes=range(n))
    values, vectors = np.linalg.eigh(tensor)
    result = sm.local_orientation(
        image, sigma=0.75, window=1.5, threshold=0, spacing=0.5, mode="wrap"
    )
    assert result.energy.dtype == dtype
    np.testing.assert_allclose(result.energy, values.sum(-1), rtol=2e-3)
    coherence = (n - 1) * (values[..., 1] - values[..., 0]) / values.sum(-1)
    np.testing.assert_allclose(result.coherence, coherence, atol=2e-3)
    cosines = np.einsum("i...,...i", result.direction, vectors[..., 0])
    assert abs(cosines[coherence > 0.05]).min() > 0.9995


def test_no_structure_has_no_direction():
    flat = sm.local_orientation(np.full((20, 30), 1000, "u2"))
    assert np.isnan(flat.direction).all()
    assert not flat.coherence.any() and not flat.energy.any()
    assert (
        np.isnan(flat.table["angle_degrees"]).all() and not flat.table["above_noise"][0]
    )
    image = 0.1 * noise(128, 256)
    image[:, :100] += stripes(30, (128, 100))
    missing = np.isnan(sm.local_orientation(image).angle)
    assert not missing[:, :95].any() and missing[:, 130:].mean() > 0.95


def test_a_sheet_holds_no_fibre():
    sheets = np.sin(0.5 * positions((24, 24, 24), 1) @ [0.48, -0.6, 0.64])
    result = sm.local_orientation(sheets, **FIXED)
    assert np.isnan(result.direction[:, 12, 12, 12]).all()


def test_wide_faint_fibres_get_wider_settings():
    faint = 0.5 * stripes(30, (200, 200), 0.2) + noise(200, 200)
    result = sm.local_orientation(faint)
    assert result.sigma > 2
    assert np.nanmedian(abs(np.degrees(result.angle) - 30)) < 3


def test_settings_follow_units_and_can_be_passed_back():
    image = stripes(20, (90, 90)) + 0.3 * noise(90, 90)
    first = sm.local_orientation(image)
    chosen = {name: getattr(first, name) for name in FIXED}
    again = sm.local_orientation(image, **chosen)
    np.testing.assert_array_equal(stacked(again), stacked(first))
    scaled = sm.local_orientation(100 * image + 7, spacing=1e-7)
    assert scaled.sigma == pytest.approx(1e-7 * first.sigma)
    assert scaled.threshold == pytest.approx(1e18 * first.threshold)
    np.testing.assert_allclose(scaled.direction, first.direction, atol=1e-6)


def test_resolution_removes_the_order_along_z():
    blur = np.array([3, 1, 1])
    image = ndi.gaussian_filter(noise(120, 80, 80), blur)[::2]
    plain = sm.local_orientation(image, spacing=(2, 1, 1))
    with pytest.warns(UserWarning, match="pass its `resolution`"):
        assert plain.table["order"][0] > 0.5
    assert abs(plain.table["elevation_degrees"][0]) > 80
    even = sm.local_orientation(image, spacing=(2, 1, 1), resolution=2.355 * blur)
    assert even.table["order"][0] < 0.1 and not even.table["above_noise"][0]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("shape", [(90, 310), (23, 60, 45), (3, 5, 4)])
def test_cuts_change_nothing(mode, shape):
    image, mask = noise(*shape), noise(*shape, seed=1) < 3.3
    options = {"mode": mode, "mask": mask, **FIXED}
    whole = stacked_orientation(image, workers=1, **options)
    part = tuple(slice(n // 3, n - 1) for n in shape)
    region = stacked_orientation(Region(image, part), workers=3, **options)
    np.testing.assert_array_equal(region, whole[:, *part])
    lazy = da.from_array(image, 17)
    region = stacked_orientation(Region(lazy, part), **options)
    np.testing.assert_array_equal(region, whole[:, *part])
    np.testing.assert_array_equal(stacked_orientation(lazy, **options), whole)


def test_lazy_image_gives_the_same_choice_and_table():
    image = (stripes(40, (300, 420)) + noise(2, 300, 420)).astype("f4")
    labels = np.indices((300, 420))[1] // 150
    eager = sm.local_orientation(image, axes=(1, 2), labels=labels)
    lazy = sm.local_orientation(
        da.from_array(image, (1, 99, 170)), axes=(1, 2), labels=da.from_array(labels)
    )
    assert isinstance(lazy.angle, da.Array) and repr(lazy) == repr(eager)
    np.testing.assert_array_equal(stacked(lazy), stacked(eager))
    np.testing.assert_equal(lazy.table, eager.table)


def test_frames_channels_and_the_order_of_axes():
    image = noise(30, 2, 40, 3) * np.float32([1, 10, 100])
    result = sm.local_orientation(image, axes=(2, 0), channel_axis=3, spacing=(1, 1.2))
    assert np.divide(result.threshold, [1, 1e2, 1e4]) == pytest.approx(
        result.threshold[0], rel=0.3
    )
    one = sm.local_orientation(
        image[:, 1, :, 2].T,
        sigma=result.sigma,
        threshold=result.threshold[2],
        spacing=(1, 1.2),
    )
    np.testing.assert_allclose(result.energy[:, 1, :, 2].T, one.energy, rtol=1e-4)
    np.testing.assert_allclose(result.angle[:, 1, :, 2].T, one.angle, atol=1e-3)
    assert result.table["frame"].tolist() == [0, 0, 0, 1, 1, 1]
    assert result.table["channel"].tolist() == [0, 1, 2, 0, 1, 2]


def test_values_outside_the_mask_and_nan_do_not_spread():
    image, mask = stripes(30), np.indices((64, 64))[1] < 40
    image[~mask], image[20, 20] = 1e6, np.nan
    result = sm.local_orientation(image, mask=mask, **FIXED)
    assert np.degrees(result.angle[10:-10, 10:40]) == pytest.approx(30, abs=0.01)
    assert np.isnan(result.angle[~mask]).all() and not result.energy[~mask].any()
    assert result.table["oriented_fraction"] == pytest.approx([1])


def test_table_averages_axes_and_weights_by_energy():
    image = np.hstack([stripes(80), stripes(-80), 2 * stripes(10), stripes(-80)])
    labels = np.zeros(image.shape, "u4")
    for k, label in enumerate([5, 5, 4_000_000_000, 4_000_000_000]):
        labels[12:-12, 64 * k + 12 : 64 * k + 52] = label
    result = sm.local_orientation(image, labels=labels, **FIXED)
    table = result.table
    assert table["label"].tolist() == [5, 4_000_000_000]
    assert abs(table["angle_degrees"]) == pytest.approx([90, 10], abs=0.2)
    assert table["order"] == pytest.approx([np.cos(np.radians(20)), 3 / 5], abs=0.01)
    energy, (edges,) = result.histogram(6)
    assert np.degrees(edges) == pytest.approx([-90, -60, -30, 0, 30, 60, 90])
    assert energy / energy[-1] == pytest.approx([2, 0, 0, 4, 0, 1], abs=0.05)
    empty = sm.local_orientation(image, labels=0 * labels, **FIXED).table
    assert list(empty) == list(table) and len(empty["order"]) == 0


@pytest.mark.parametrize("shape", [(100, 96, 96), (40, 32, 32, 32)])
def test_noise_is_aligned_only_by_chance(shape):
    result = sm.local_orientation(noise(*shape), axes=range(1, len(shape)), **FIXED)
    table = result.table
    assert table["above_noise"].sum() <= 3
    assert (table["order"] > table["noise_order"] / 2).mean() > 0.1
    energy = result.histogram(6).energy.sum(0)
    assert energy == pytest.approx(energy.mean(), rel=0.1)


def test_sums_add_up_by_blocks_and_turn():
    image = stripes(20) + 0.2 * noise(64, 64)
    cos, sin = np.cos(np.radians(90)), np.sin(np.radians(90))
    sums = OrientationSums(
        OrientationInput.check(image),
        OrientationSettings(**FIXED),
        rotation=[[cos, sin], [-sin, cos]],
    )
    for block in (np.s_[40:, :], np.s_[:40, :9], np.s_[:40, 9:]):
        sums.add(stacked_orientation(Region(image, block), **FIXED), block)
    whole = sm.local_orientation(image, **FIXED)
    expected = whole.table | {"angle_degrees": whole.table["angle_degrees"] - 90}
    for name, column in sums.table().items():
        np.testing.assert_allclose(column, expected[name])
    turned = np.roll(whole.histogram().energy, 18)
    np.testing.assert_allclose(sums.histogram().energy, turned)


def test_memory_is_the_result_and_one_more_image():
    image = noise(64, 200, 200)
    sm.local_orientation(image[:9, :9, :9])
    tracemalloc.start()
    sm.local_orientation(image, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= 6 * image.nbytes


def test_progress_ends_full():
    calls = []
    sm.local_orientation(stripes(5), progress=lambda *pair: calls.append(pair))
    assert calls[0] == (0, 0) and calls[-1][0] == calls[-1][1] > 0


def test_values_too_small_to_square_are_reported():
    with pytest.warns(UserWarning, match="scale its values"):
        sm.local_orientation(1e-25 * noise(20, 20))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sigma", -1),
        ("sigma", "wide"),
        ("sigma", 1e4),
        ("window", 0),
        ("window", (1, 2)),
        ("threshold", -1),
        ("threshold", (1, 2)),
        ("structure", "tubes"),
        ("resolution", 1),
        ("resolution", (500, 200)),
        ("labels", np.zeros((20, 20))),
        ("labels", np.zeros((3, 3), int)),
        ("axes", 0),
        ("progress", 1),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises((TypeError, ValueError), match=f"`{name}`"):
        sm.local_orientation(noise(20, 20), **{name: value})
