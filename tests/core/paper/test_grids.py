"""The stencils in any dimension and at any spacing, as docs/mathematics.md has them."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage
from skimage import filters
from support.polynomials import unit_vectors
from support.probes import Wave, middle, order_of, patch, stencil_of

from spheremeans_core import gradient, laplace, perona_malik, quasi_laplace

SPACINGS = [(0.5,), (1, 2.5), (3, 1, 0.7), (1, 4, 0.5, 2)]


def noise(ndim, seed=0):
    return np.random.default_rng(seed).random((6,) * ndim)


def laplacian_weights(spacing, w=4):
    """Return L's weight for each neighbour, and 0 for the centre."""
    weights = stencil_of(lambda f: laplace(f, spacing=spacing, w=w), len(spacing))
    weights[(1,) * len(spacing)] = 0
    return weights


@pytest.mark.parametrize("w", [0, 4, 10 / 3])
@pytest.mark.parametrize("spacing", SPACINGS)
def test_the_gradient_is_a_central_difference_smoothed_across(spacing, w):
    image = noise(len(spacing))
    for axis, found in enumerate(gradient(image, spacing=spacing, w=w)):
        expected = image
        for other, h in enumerate(spacing):
            difference, smooth = (
                np.divide([-1, 0, 1], 2 * h),
                np.divide([1, w, 1], w + 2),
            )
            taps = difference if other == axis else smooth
            expected = ndimage.correlate1d(expected, taps, other)
        assert_allclose(found, expected, atol=1e-13)


@pytest.mark.parametrize("steps", SPACINGS[1:])
def test_at_w_4_the_components_share_one_factor_so_the_direction_is_right(steps):
    wave = Wave(len(steps))

    def slopes(h):
        spacing = np.multiply(h, steps)
        return middle(gradient(wave.sampled(spacing), spacing=spacing), len(steps))

    def beyond_the_factor(h):
        return slopes(h) - wave.gradient * (1 - np.sum((h * wave.k * steps) ** 2) / 6)

    def turn(h):
        return slopes(h) / np.linalg.norm(slopes(h)) - wave.k / np.linalg.norm(wave.k)

    assert order_of(beyond_the_factor, 0.05) >= 3.9
    assert order_of(turn, 0.05) >= 3.9


@pytest.mark.parametrize(
    ("w", "classic"),
    [
        (np.inf, lambda image, axis: 2 * np.gradient(image, axis=axis)),
        (1, filters.prewitt),
        (2, filters.sobel),
        (10 / 3, filters.scharr),
    ],
)
def test_w_gives_the_classic_edge_filters(w, classic):
    image = noise(2)
    expected = classic(image, axis=0) / 2
    assert_allclose(gradient(image, w=w)[0, 1:-1], expected[1:-1], atol=1e-13)


@pytest.mark.parametrize("w", [0, 4, np.inf])
@pytest.mark.parametrize("spacing", SPACINGS)
def test_the_formula_of_the_laplacian(spacing, w):
    def second(values, axis):
        return ndimage.correlate1d(values, [1, -2, 1], axis) / spacing[axis] ** 2

    image = noise(len(spacing))
    expected = sum(second(image, axis) for axis in range(image.ndim))
    for i, j in itertools.combinations(range(image.ndim), 2):
        finer = min(spacing[i], spacing[j])
        expected += finer**2 / (w + 2) * second(second(image, i), j)
    assert_allclose(laplace(image, spacing=spacing, w=w), expected, atol=1e-12)


def test_a_cubic_grid_gets_the_19_point_stencil():
    differing = np.count_nonzero(np.indices((3, 3, 3)) - 1, axis=0)
    assert_allclose(stencil_of(laplace, 3), np.array([-24, 2, 1, 0])[differing] / 6)


@given(st.lists(st.floats(0.05, 20), min_size=1, max_size=4))
def test_at_w_4_no_weight_is_negative_on_up_to_four_axes(spacing):
    weights = laplacian_weights(spacing)
    assert weights.min() >= -1e-13 * weights.max()


def test_five_axes_have_negative_weights():
    assert laplacian_weights((1,) * 5).min() == pytest.approx(-1 / 3)


@pytest.mark.parametrize(("z", "sign"), [(1.41, 1), (1.42, -1)])
def test_the_textbook_factor_turns_negative_past_a_ratio_of_root_2(z, sign):
    def textbook(image):
        spacing = (z, 1, 1)
        result = laplace(image, spacing=spacing, w=np.inf)
        for i, j in itertools.combinations(range(3), 2):
            along = laplace(image, axes=i, spacing=spacing[i])
            mixed = laplace(along, axes=j, spacing=spacing[j])
            result += (spacing[i] ** 2 + spacing[j] ** 2) / 12 * mixed
        return result

    assert np.sign(stencil_of(textbook, 3)[0, 1, 1]) == sign


def test_a_coarse_axis_adds_its_own_fourth_derivative_to_the_error():
    wave, h, z = Wave(3), 0.004, 0.02
    error = middle(laplace(wave.sampled((z, h, h)), spacing=(z, h, h))) - wave.laplacian
    isotropic = h**2 / 12 * (wave.k @ wave.k) ** 2 * wave.value
    extra = (z**2 - h**2) / 12 * wave.k[0] ** 4 * wave.value
    assert error == pytest.approx(isotropic + extra, rel=1e-3)


@pytest.mark.parametrize("spacing", SPACINGS)
def test_the_quasi_laplacian_weights_each_flux_by_the_average_of_its_ends(spacing):
    u, a = (noise(len(spacing), seed)[(slice(3),) * len(spacing)] for seed in (0, 1))
    fluxes = laplacian_weights(spacing) * (a + middle(a)) / 2 * (u - middle(u))
    assert middle(quasi_laplace(u, a, spacing=spacing)) == pytest.approx(fluxes.sum())


@pytest.mark.parametrize("ndim", [2, 3])
def test_conductivity_at_the_midpoints_is_as_invariant_as_the_average(ndim):
    def spread_over_a_sphere(h):
        weights, values = laplacian_weights((h,) * ndim), []
        for centre in 0.9 * unit_vectors(20, ndim):
            u = np.exp(-np.sum(patch(centre, h, 1) ** 2, axis=0))
            a = np.cos(np.sum(patch(centre, h / 2, 1) ** 2, axis=0))
            values.append(np.sum(weights * a * (u - middle(u))))
        return np.ptp(values)

    assert order_of(spread_over_a_sphere) >= 3.9


@pytest.mark.parametrize(
    ("spacing", "limit"),
    [((2, 2), 0.3 * 4), ((2, 2, 2), 0.25 * 4), ((0.3, 0.065, 0.065), None)],
)
def test_diffusion_makes_no_new_extrema_up_to_its_limit(spacing, limit):
    largest = 1 / laplacian_weights(spacing).sum()
    if limit:
        assert largest == pytest.approx(limit)
    spike = np.pad(np.ones((1,) * len(spacing)), 3)
    options = {"kappa": 1e12, "num_iter": 1, "spacing": spacing}
    # At the limit a spike gives away all that it has; past it, it would turn negative.
    emptied = perona_malik(spike, step=largest * (1 - 1e-9), **options)
    assert emptied.min() >= 0
    assert middle(emptied) == pytest.approx(0, abs=1e-7)
    with pytest.raises(ValueError, match="`step`"):
        perona_malik(spike, step=1.01 * largest, **options)


def test_diffusion_refuses_a_w_with_negative_weights():
    assert laplacian_weights((1, 1, 1), w=1.9).min() < -0.01
    with pytest.raises(ValueError, match="`w`"):
        perona_malik(noise(3), 1.0, num_iter=1, w=1.9)
    assert perona_malik(noise(3), 1.0, num_iter=1, w=2).std() < noise(3).std()
