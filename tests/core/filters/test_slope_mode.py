"""The border of the ridge filters, where the background's slope goes on."""

from functools import partial

import dask.array as da
import numpy as np
import pytest
import skimage.filters
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support.operators import noise

import spheremeans_core as sm
from spheremeans_core._checks.grid import Region

sato = partial(sm.sato, sigmas=[2], black_ridges=False)
eigenvalues = partial(sm.hessian_eigenvalues, mode="slope")
Y, X = np.mgrid[:64, :64]
every_edge = pytest.mark.parametrize("turns", range(4))
shapes = st.lists(st.integers(4, 30), min_size=2, max_size=3)
sigmas = st.sampled_from([0, 0.3, 1, 2.5, 9])


def line(distance):
    return np.exp(-(distance**2) / 8)


REAL = 2**-1.5  # The response to such a line, far from any edge.


def turned(function, image, turns):
    return np.rot90(function(np.rot90(image, turns)), -turns)


@given(shapes, sigmas, st.integers(0, 99), st.sampled_from([2, 4]))
def test_a_plane_has_no_curvature_at_any_edge_or_corner(shape, sigma, seed, order):
    random = np.random.default_rng(seed)
    spacing, rise = random.uniform(0.4, 3, len(shape)), random.normal(size=len(shape))
    plane = 50 + np.tensordot(rise, np.indices(shape), 1)
    found = eigenvalues(plane, sigma=sigma, spacing=spacing, order=order)
    assert_allclose(found, 0, atol=1e-10)


@every_edge
@pytest.mark.parametrize("name", ["sato", "frangi"])
@pytest.mark.parametrize(
    ("background", "share"),
    [(0.2 * X, 1e-6), (4.8 * np.exp((X - 63) / 24), 0.65)],
    ids=["even", "curved"],
)
def test_a_background_makes_less_of_a_ridge_than_in_scikit_image(
    background, share, name, turns
):
    def false_ridge(function, **options):
        function = partial(function, sigmas=[2], black_ridges=False, **options)
        found = turned(function, background + line(Y - 32), turns)
        return found[8, -8:].max() / found[32, 32]

    theirs = false_ridge(getattr(skimage.filters, name))
    assert false_ridge(getattr(sm, name)) < share * theirs


def test_a_tube_on_a_slope_is_as_without_it_at_unequal_spacing():
    spacing = (1, 0.4, 0.4)
    z, y, x = np.mgrid[:24, :60, :60] * np.reshape(spacing, (3, 1, 1, 1))
    tube = np.exp(-((z - 12) ** 2 + (y - 12) ** 2) / 2)
    found = sato(tube + z - 2 * y + 3 * x, sigmas=1, spacing=spacing)
    assert_allclose(found[12, 30], 0.25, rtol=0.01)
    assert found[tube < 1e-6].max() < 1e-4


@every_edge
@pytest.mark.parametrize(
    ("away", "least"), [(0, 0.88), (2, 0.53), (4, 0.93), (8, 0.99)]
)
def test_a_line_along_the_edge_is_found(away, least, turns):
    found = turned(sato, line(X - away), turns)
    assert least < found[32, away] / REAL < 1.01


@every_edge
@pytest.mark.parametrize(("degrees", "least"), [(90, 0.99), (45, 0.49)])
def test_a_line_is_found_up_to_the_edge_that_it_meets(degrees, least, turns):
    angle = np.radians(degrees)
    image = line((Y - 32) * np.sin(angle) - X * np.cos(angle))
    assert least < turned(sato, image, turns)[32, 0] / REAL < 1.01


@pytest.mark.parametrize("away", range(5, 22))
def test_a_line_within_the_fit_casts_little_on_the_edge(away):
    assert sato(line(X - away))[32, :2].max() < 0.1 * REAL


@pytest.mark.parametrize(
    ("shape", "spacing", "most"),
    [((400, 40, 40), 1, 1.3), ((100, 12, 24, 24), (2, 1, 1), 1.5)],
)
def test_noise_at_the_border_is_near_that_of_a_reflection(shape, spacing, most):
    frames = np.random.default_rng(0).normal(size=shape)
    options = {"sigma": 2, "spacing": spacing, "axes": range(1, len(shape))}
    found, reflected = (
        (eigenvalues(frames, mode=mode, **options) ** 2).sum(0).mean(0) ** 0.5
        for mode in ("slope", "reflect")
    )
    assert (found / reflected).max() < most


@given(shapes, sigmas, st.data())
def test_any_region_or_chunks_give_the_same_bits(shape, sigma, data):
    shape[0] -= 3  # down to one plane
    image = (noise(*shape) + 30 * np.indices(shape).sum(0)).astype("f4")
    whole = eigenvalues(image, sigma=sigma)
    starts = [data.draw(st.integers(0, n - 1)) for n in shape]
    part = tuple(slice(start, start + 2) for start in starts)
    for source in (image, da.from_array(image, 9)):
        found = eigenvalues(Region(source, part), sigma=sigma)
        assert_array_equal(found, whole[:, *part])
    assert_array_equal(eigenvalues(da.from_array(image, 9), sigma=sigma), whole)


def test_only_the_border_differs_from_a_reflection_and_a_nan_spreads_no_further():
    image = noise(64, 64) + 30 * X
    image[32, 15] = np.nan  # within the fit, beyond the Gaussian
    found, reflected = sato(image), sato(image, mode="mirror")
    assert_array_equal(found[10:-10, 10:-10], reflected[10:-10, 10:-10])
    assert_array_equal(np.isnan(found), np.isnan(reflected))
