import warnings

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import ndimage, special
from skimage import measure

from spheremeans_core import outline_curvature

Y, X = np.mgrid[:120, :120]


def disc(radius, y=60.3, x=59.6):
    return np.hypot(Y - y, X - x) < radius


def flower(radius, lobes, depth):
    angle = np.arctan2(Y - 60.3, X - 59.6)
    return disc(radius * (1 + depth * np.cos(lobes * angle)))


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return outline_curvature(*arguments, **options)


@pytest.mark.parametrize("radius", [10, 15, 50])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
def test_a_disc(radius, unit):
    found = outline_curvature(disc(radius), spacing=unit)
    np.testing.assert_allclose(found.curvature * radius * unit, 1, atol=0.007)
    outward = found.vertices / unit - (60.3, 59.6)
    np.testing.assert_allclose(found.normals, outward / radius, atol=0.026)
    table = {name: column[0] for name, column in found.table.items()}
    assert table["area"] == pytest.approx(disc(radius).sum() * unit**2)
    assert table["perimeter"] / unit == pytest.approx(2 * np.pi * radius, rel=0.005)
    assert table["bending_energy"] * unit == pytest.approx(
        2 * np.pi / radius, rel=0.0053
    )
    assert table["concave_fraction"] == 0 and table["resolved"]


@pytest.mark.parametrize(("radius", "lobes", "depth"), [(25, 4, 0.12), (45, 6, 0.08)])
def test_lobes_have_the_curvature_of_their_formula(radius, lobes, depth):
    found = outline_curvature(flower(radius, lobes, depth))
    wave = lobes * np.arctan2(*(found.vertices - (60.3, 59.6)).T)
    r, slope = 1 + depth * np.cos(wave), depth * lobes * np.sin(wave)
    bend = -depth * lobes**2 * np.cos(wave)
    true = (r**2 + 2 * slope**2 - r * bend) / (r**2 + slope**2) ** 1.5 / radius
    assert np.linalg.norm(found.curvature - true) < 0.16 * np.linalg.norm(true)


def test_unequal_spacing_makes_a_disc_an_ellipse():
    found = outline_curvature(disc(40), spacing=(0.5, 1))
    perimeter = 4 * 40 * special.ellipe(0.75)
    assert found.table["perimeter"] == pytest.approx(perimeter, rel=1e-4)
    y, x = (found.vertices - (60.3 / 2, 59.6)).T
    true = (y**2 / 20**4 + x**2 / 40**4) ** -1.5 / (20 * 40) ** 2
    assert np.linalg.norm(found.curvature - true) < 0.037 * np.linalg.norm(true)


def test_a_hole_is_concave_and_a_neighbour_changes_nothing():
    ring = disc(40) & ~disc(15)
    alone, both = outline_curvature(ring), outline_curvature(ring + 7 * disc(15))
    np.testing.assert_allclose(
        alone.curvature[alone.outlines == 1], -1 / 15, rtol=0.004
    )
    np.testing.assert_array_equal(both.curvature[both.labels == 1], alone.curvature)
    assert both.table["euler_number"].tolist() == [0, 1]


@pytest.mark.parametrize("y", [-10, 3, 20])
def test_the_border_s_cut_is_left_out(y):
    found = outline_curvature(disc(30, y))
    assert np.array_equal(np.isnan(found.curvature), found.vertices[:, 0] < -0.499)
    assert found.table["curvature_mean"] == pytest.approx(1 / 30, rel=0.06)
    assert found.table["touches_border"]


def test_a_rectangle_is_nowhere_concave():
    box = (abs(Y - 60) < 20) & (abs(X - 60) < 35)
    assert outline_curvature(box).table["concave_fraction"] == 0


def test_an_enlarged_mask_measures_as_it_was_drawn():
    mask = flower(20, 3, 0.2)
    large = outline_curvature(np.kron(mask, np.ones((3, 3), int)))
    true = outline_curvature(mask, spacing=3)
    np.testing.assert_allclose(
        np.sort(large.curvature), np.sort(true.curvature), atol=1e-9
    )


def test_a_radius_below_the_pixels_grows_to_three_of_them():
    found = outline_curvature(disc(30), spacing=0.5, radius=0.05)
    assert found.table["radius"] == pytest.approx(1.5)
    assert np.std(found.curvature) * 15 < 1.35  # At two pixels it would be 3.5.


def test_a_given_radius_damps_lobes_as_a_gaussian_does():
    found = outline_curvature(flower(50, 5, 0.03), radius=30)
    height = 0.03 * 24 / 50 * np.exp(-((5 / 50 * 10) ** 2) / 2)
    assert found.table["curvature_std"] == pytest.approx(height / 2**0.5, rel=0.012)
    assert found.table["radius"] == pytest.approx(30)


@given(
    arrays(
        np.uint8,
        st.tuples(st.integers(1, 7), st.integers(1, 7)),
        elements=st.integers(0, 3),
    ),
    st.integers(1, 6),
    st.sampled_from(["auto", 5.0]),
)
def test_invariants_of_any_labels(coarse, zoom, radius):
    labels = ndimage.median_filter(np.kron(coarse, np.ones((zoom, zoom), int)), zoom)
    found = quietly(labels, spacing=(2, 1), radius=radius)
    regions = measure.regionprops(labels)
    assert found.table["area"].tolist() == [2 * region.area for region in regions]
    assert found.table["euler_number"].tolist() == [r.euler_number for r in regions]
    assert np.isfinite(found.vertices).all()
    turns = np.bincount(found.outlines, found.curvature * found.length) / (2 * np.pi)
    np.testing.assert_allclose(abs(turns[np.isfinite(turns)]), 1, rtol=1e-9)
    for other in (
        quietly(labels.T, spacing=(1, 2), radius=radius),
        quietly(labels[::-1], spacing=(-2, 1), radius=radius),
    ):
        for name, column in found.table.items():
            if not name[-1].isdigit():  # Places turn with the image.
                np.testing.assert_allclose(
                    other.table[name], column, 1e-5, 1e-7, err_msg=name
                )


def test_mirrored_spacing_keeps_the_label_on_the_left():
    found = outline_curvature(disc(20), spacing=(-1, 1))
    points = found.vertices @ [1, 1j]
    area = (points.conj() * np.roll(points, -1)).imag.sum() / 2
    assert area == pytest.approx(disc(20).sum()) and (found.vertices[:, 0] < 0).all()


def test_threads_storage_and_background_change_nothing():
    labels = measure.label(np.tile(flower(40, 5, 0.1), (6, 6)))
    true = outline_curvature(labels, workers=1).curvature
    for same, options in [
        (labels.astype(">f4"), {"workers": 3}),
        (da.from_array(labels, 100), {}),
        (labels + 1, {"background": 1}),
    ]:
        np.testing.assert_array_equal(
            outline_curvature(same, **options).curvature, true
        )


def test_warnings():
    with pytest.warns(UserWarning, match=r"2 of 3 labels \(2, 3\)"):
        found = outline_curvature(disc(20) + 2 * disc(1, 5, 5) + 3 * (Y == 110))
    assert np.isnan(found.table["curvature_mean"][1:]).all()
    with pytest.warns(UserWarning, match="looks like the background"):
        outline_curvature(~disc(20))
    with pytest.warns(UserWarning, match="far larger"):
        outline_curvature(disc(20), radius=1e9)
    assert outline_curvature(disc(0)).vertices.shape == (0, 2)


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        (np.ones((3, 3, 3), int), {}, "label_curvature"),
        (disc(9) * 0.5, {}, "whole numbers"),
        (np.where(disc(9), np.nan, 0), {}, "whole numbers"),
        (disc(9), {"radius": -1}, "radius"),
        (disc(9), {"spacing": (1, 1, 1)}, "spacing"),
    ],
)
def test_bad_input(labels, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        outline_curvature(labels, **options)


@pytest.mark.parametrize("spacing", [(1, 0.5), (0.25, 1), (2, 1)])
def test_the_scale_suits_the_true_shape_and_not_its_pixels(spacing):
    y, x = np.ogrid[-30.15 : 30 : spacing[0], -59.6 : 60 : spacing[1]]
    found = outline_curvature(np.hypot(y / 20, x / 40) < 1, spacing=spacing)
    y, x = (found.vertices - (30.15, 59.6)).T
    true = (y**2 / 20**4 + x**2 / 40**4) ** -1.5 / (20 * 40) ** 2
    assert np.linalg.norm(found.curvature - true) < 0.195 * np.linalg.norm(true)
    assert found.table["concave_fraction"] == 0
