"""What an outline's result says about itself: dents, error bars, radius and flags."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from skimage import measure
from support import shapes
from support.shapes import ellipsoid, grooved, lobed

from spheremeans_core import outline_curvature

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SPACINGS = st.sampled_from([(1, 1), (2, 1), (1, 3)])
RADII = st.sampled_from(["auto", 3, 6, 12, 30])
SHAPES = [lobed(45, 6, 0.08), lobed(25, 5, 0.25), grooved(40, 5, 4), ellipsoid(8, 40)]


def plane(degrees=0, spacing=(1, 1)):
    """Return the pixels' positions as complex numbers, turned about the middle."""
    y, x = np.ogrid[-80.3 : 80 : spacing[0], -79.6 : 80 : spacing[1]]
    return (y + 1j * x) * np.exp(1j * np.radians(degrees))


def concave_fraction(mask, **options):
    return outline_curvature(mask, **options).table["concave_fraction"][0]


@given(st.floats(0, 8) | st.floats(0, 90), st.floats(5, 14), SPACINGS, RADII)
def test_a_straight_rod_has_no_dent(degrees, width, spacing, radius):
    z = plane(degrees, spacing)
    rod = abs(z - z.real.clip(-50, 50)) < width
    assert concave_fraction(rod, spacing=spacing, radius=radius) <= 0.03


@given(st.floats(0, 90), st.integers(3, 8), st.floats(10, 38), SPACINGS, RADII)
def test_a_polygon_has_no_dent(degrees, sides, size, spacing, radius):
    turns = np.exp(2j * np.pi * np.arange(sides) / sides)
    polygon = (plane(degrees, spacing)[..., None] * turns).real.max(axis=-1) < size
    assert concave_fraction(polygon, spacing=spacing, radius=radius) <= 0.03


@given(st.floats(0, 90), RADII)
def test_a_straight_edge_across_the_image_has_no_dent(degrees, radius):
    assert concave_fraction(plane(degrees).real < 0, radius=radius) <= 0.03


@pytest.mark.parametrize("size", [3, 4, 10])
def test_a_hole_is_a_dent(size):
    mask = abs(plane()) < 30
    mask[80 : 80 + size, 80 : 80 + size] = False
    found = outline_curvature(mask)
    assert np.mean(found.concave[found.outlines == 1]) > 0.5


@pytest.mark.parametrize("degrees", [0, 3, 30])
def test_a_bent_rod_is_concave_on_its_inner_side_at_most(degrees):
    z = plane(degrees) + 80
    rod = abs(z - 80 * np.exp(1j * np.angle(z).clip(-0.6, 0.6))) < 8
    inner_side = 1.2 * 72 / (2 * 1.2 * 80 + 2 * np.pi * 8)
    assert inner_side / 2 < concave_fraction(rod) < inner_side + 0.03


@pytest.mark.parametrize("radius", ["auto", 9])
@pytest.mark.parametrize("spacing", [(1, 1), (2, 1)])
@pytest.mark.parametrize("shape", SHAPES[:3])
def test_notches_and_lobes_count(shape, spacing, radius):
    mask, origin = shapes.mask_of(shape, spacing)
    found = outline_curvature(mask, spacing=spacing, radius=radius)
    (true,) = shapes.true_curvatures(shape, found.vertices + origin)
    share = np.average(true < 0, weights=found.length)
    counted = np.average(found.concave, weights=found.length)
    assert_allclose(found.table["concave_fraction"], counted, atol=1e-3)
    # Smoothing widens a sharp dent, most of all with oblong pixels.
    assert 0.7 < found.table["concave_fraction"] / share < 1.5


@pytest.mark.parametrize("radius", ["auto", 4, 20])
@pytest.mark.parametrize(
    ("spacing", "ragged"), [((1, 1), 0), ((2, 1), 0), ((1, 1), 0.5)]
)
def test_error_bars_cover_the_truth_and_are_not_idle(spacing, ragged, radius):
    covered, sizes = [], []
    for shape in SHAPES:
        mask, origin = shapes.mask_of(shape, spacing, ragged)
        found = outline_curvature(mask, spacing=spacing, radius=radius)
        valid = np.isfinite(found.curvature)
        assert_array_equal(np.isfinite(found.uncertainty), valid)
        (true,) = shapes.true_curvatures(shape, found.vertices[valid] + origin)
        errors, bars = found.curvature[valid] - true, found.uncertainty[valid]
        covered.append(np.mean(abs(errors) < 2 * bars))
        sizes.append(np.linalg.norm(bars) / np.linalg.norm(errors))
    assert np.mean(covered) > 0.88 and np.mean(sizes) < 2


@pytest.mark.parametrize("spacing", [(0.5, 0.5), (2, 1)])
def test_the_radius_comes_back(spacing):
    masks = [shapes.mask_of(s, spacing)[0] for s in [*SHAPES, ellipsoid(30, 30)]]
    # The last label has two pieces, which "auto" measures at very different widths.
    labels = np.hstack(
        [*(k * m for k, m in enumerate(masks, 1)), 9 * masks[1], 9 * masks[4]]
    )
    first = outline_curvature(labels, spacing=spacing).table
    radii = dict(zip(first["label"], first["radius"], strict=True))
    again = outline_curvature(labels, spacing=spacing, radius=radii).table
    assert_allclose(again["curvature_std"], first["curvature_std"], rtol=0.15)
    assert_allclose(again["radius"], first["radius"])


def test_a_label_that_the_mapping_lacks_is_automatic():
    mask = shapes.mask_of(SHAPES[0], (1, 1))[0]
    labels = np.hstack([mask, 2 * mask])
    mixed = outline_curvature(labels, radius={2: 20, 7: 3})
    for label, radius in [(1, "auto"), (2, 20)]:
        alone = outline_curvature(mask, radius=radius)
        assert_allclose(mixed.curvature[mixed.labels == label], alone.curvature)
        assert_allclose(mixed.table["radius"][label - 1], alone.table["radius"])


@pytest.mark.parametrize("phase", range(6))
def test_a_wavy_edge_is_right_or_flagged_up_to_the_border(phase):
    (y, x), k = np.mgrid[:50, :130], 2 * np.pi / 60
    found = outline_curvature(y < 20 + 5 * np.sin(k * x + phase))
    wave = k * found.vertices[:, 1] + phase
    true = 5 * k**2 * np.sin(wave) / (1 + (5 * k * np.cos(wave)) ** 2) ** 1.5
    kept, valid = ~found.boundary, np.isfinite(found.curvature)
    assert abs(found.curvature - true)[kept].max() < 0.3 * true.max()
    assert 0.8 < kept.sum() / valid.sum() < 1 and valid[kept].all()
    mean = np.average(abs(found.curvature[kept]), weights=found.length[kept])
    assert_allclose(found.table["curvature_abs_mean"], mean)


def test_each_arc_between_cuts_keeps_its_middle():
    band = (abs(plane(10).imag) < 8)[65:95]
    assert outline_curvature(band).table["curvature_abs_mean"] < 0.01


def test_a_notch_that_smoothing_removes_is_flagged():
    disc = abs(plane()) < 25
    disc[80:82, 103:] = False
    found = outline_curvature(disc)
    assert found.curvature.min() > 0 and found.table["flattened_fraction"] > 0
    assert_allclose(found.vertices[found.flattened] - (80.5, 104), 0, atol=2)


def test_lobes_that_a_large_radius_removes_are_flagged():
    mask = shapes.mask_of(SHAPES[0], (1, 1))[0]
    assert outline_curvature(mask, radius=60).table["flattened_fraction"] > 0.5
    assert not outline_curvature(abs(plane()) < 25, radius=60).flattened.any()


@pytest.mark.parametrize("ragged", [0, 0.25, 0.5, 1])
@pytest.mark.parametrize("shape", [ellipsoid(25, 50), ellipsoid(12, 12), SHAPES[0]])
def test_nothing_is_flattened_on_smooth_shapes(shape, ragged):
    assert not outline_curvature(
        shapes.mask_of(shape, (1, 1), ragged)[0]
    ).flattened.any()


def test_the_centroid_is_scikit_image_s():
    labels = np.random.default_rng(0).integers(0, 4, (20, 30))
    table = outline_curvature(labels, spacing=(-2, 0.5)).table
    true = np.array([region.centroid for region in measure.regionprops(labels)])
    assert_allclose([table["centroid_0"], table["centroid_1"]], (true * (-2, 0.5)).T)
