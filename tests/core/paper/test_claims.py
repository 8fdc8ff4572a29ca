"""What the paper claims of its stencils holds for our functions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.polynomials import unit_vectors
from support.probes import Wave, middle, order_of, patch, stencil_of

from spheremeans_core import gradient, laplace, perona_malik, quasi_laplace

EVERY_W = [0, 1, 2, 10 / 3, 4, 10]


@pytest.mark.parametrize("w", EVERY_W)
def test_the_3x3_stencils(w):
    h = 0.5
    d_x = np.array([[-1, 0, 1], [-w, 0, w], [-1, 0, 1]]) / (2 * h * (w + 2))
    nine = np.array([[1, w, 1], [w, -4 * (w + 1), w], [1, w, 1]]) / (h**2 * (w + 2))
    for operator, expected in [
        (lambda f: gradient(f, spacing=h, w=w)[1], d_x),
        (lambda f: gradient(f, spacing=h, w=w)[0], d_x.T),
        (lambda f: laplace(f, spacing=h, w=w), nine),
    ]:
        assert_allclose(stencil_of(operator, 2, 5), np.pad(expected, 1), atol=1e-14)


def test_infinite_w_gives_the_five_point_laplacian():
    found = stencil_of(lambda f: laplace(f, w=np.inf), 2)
    assert_allclose(found, [[0, 1, 0], [1, -4, 1], [0, 1, 0]])


def bump(x):
    return np.exp(-np.sum(x**2, axis=0))


def laplacian_of_bump(x, h, w):
    return laplace(bump(x), spacing=h, w=w)


def quasi_laplacian_of_bump(x, h, w):
    return quasi_laplace(bump(x), 1 + bump(0.8 * x), spacing=h, w=w)


@pytest.mark.parametrize("operator", [laplacian_of_bump, quasi_laplacian_of_bump])
@pytest.mark.parametrize(
    ("ndim", "w", "order"),
    [(2, 4, 4), (2, 0, 2), (2, 2, 2), (2, np.inf, 2), (3, 4, 4), (3, np.inf, 2)],
)
def test_the_order_of_the_error_that_depends_on_rotation(operator, ndim, w, order):
    def spread_over_a_sphere(h):
        centres = 0.9 * unit_vectors(20, ndim)
        return np.ptp([middle(operator(patch(c, h), h, w)) for c in centres])

    assert order_of(spread_over_a_sphere) == pytest.approx(order, abs=0.05)


def test_a_diffused_gaussian_stays_100_times_rounder_than_with_five_points():
    h = 0.04
    rows, columns = np.mgrid[-90:91, -90:91]
    start = bump(h * np.array([rows, columns]))

    def spreads(w):
        end = perona_malik(start, 1.0, num_iter=300, step=0.2 * h**2, spacing=h, w=w)
        assert end.max() < 0.85
        # Each of these circles passes through pixel centres in several directions.
        return [np.ptp(end[rows**2 + columns**2 == r**2]) for r in (15, 25, 35, 50)]

    assert np.min(np.divide(spreads(np.inf), spreads(4))) > 100


SPACINGS = [(1, 1), (1, 2.5), (1, 1, 1), (3, 1, 0.7)]


@pytest.mark.parametrize("steps", SPACINGS)
@pytest.mark.parametrize("method", ["corrected", "implicit"])
def test_the_sharpened_gradients_are_of_fourth_order(method, steps):
    wave = Wave(len(steps))

    def error(h):
        spacing = np.multiply(h, steps)
        found = gradient(wave.sampled(spacing, 20), method=method, spacing=spacing)
        return middle(found, len(steps)) - wave.gradient

    assert order_of(error, 0.08) >= 3.9


@pytest.mark.parametrize("steps", SPACINGS)
def test_the_sharpened_laplacian_is_of_fourth_order(steps):
    wave = Wave(len(steps))

    def error(h):
        spacing = np.multiply(h, steps)
        found = laplace(wave.sampled(spacing), order=4, spacing=spacing)
        return middle(found) - wave.laplacian

    assert order_of(error, 0.08) >= 3.9


@pytest.mark.parametrize("w", [4, 10 / 3])
@pytest.mark.parametrize("cycles", [(0, 1), (3, 5), (11, 9), (2, 15)])
def test_the_frequency_response_of_the_implicit_scheme(w, cycles):
    omega = 2 * np.pi * np.array(cycles) / 32
    phase = np.tensordot(omega, np.indices((32, 32)), 1)
    found = gradient(np.sin(phase), method="implicit", w=w, mode="wrap")
    response = np.sin(omega) * (w + 2) / (w + 2 * np.cos(omega))
    assert_allclose(found, np.multiply.outer(response, np.cos(phase)), atol=1e-12)
