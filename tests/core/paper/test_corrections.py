"""Each correction to the printed paper that docs/mathematics.md lists."""

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose
from support.polynomials import unit_vectors
from support.probes import Wave, middle, patch, stencil_of

from spheremeans_core import (
    gradient,
    inpaint_pseudoharmonic,
    laplace,
    lattice_directions,
    mesh_curvature,
    spherical_weights,
)


def second_derivatives(directions):
    """Return those of some quadratic along `directions`, and its Laplacian."""
    hessian = np.cov(np.random.default_rng(1).normal(size=(directions.shape[1], 9)))
    return np.einsum("ni,ij,nj->n", directions, hessian, directions), hessian.trace()


def test_the_gradient_at_w_4_has_the_factor_one_twelfth():
    found = stencil_of(lambda f: gradient(f, spacing=0.5)[1], 2)
    assert_allclose(found * 12 * 0.5, [[-1, 0, 1], [-4, 0, 4], [-1, 0, 1]])


def test_the_leading_errors_at_w_4_are_one_sixth_and_one_twelfth():
    wave, h = Wave(2), 0.01
    image, eigenvalue = wave.sampled(h), -wave.k @ wave.k
    error = middle(gradient(image, spacing=h), 2) - wave.gradient
    assert_allclose(error, h**2 / 6 * eigenvalue * wave.gradient, rtol=1e-3)
    error = middle(laplace(image, spacing=h)) - wave.laplacian
    assert_allclose(error, h**2 / 12 * eigenvalue * wave.laplacian, rtol=1e-3)


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_fourth_order_forms_sharpen_by_h_squared_over_6_and_12(ndim):
    options = {"spacing": 0.3, "mode": "wrap"}
    image = np.random.default_rng(0).random((8,) * ndim)
    slope, curve = gradient(image, **options)[0], laplace(image, **options)
    assert_allclose(
        gradient(image, method="corrected", **options)[0],
        slope - 0.3**2 / 6 * laplace(slope, **options),
    )
    assert_allclose(
        laplace(image, order=4, **options),
        curve - 0.3**2 / 12 * laplace(curve, **options),
    )


def test_the_bump_needs_a_minus_sign():
    def error_at(radius, sign):
        squares = np.sum(patch((radius, 0), 0.1) ** 2, axis=0)
        exact = 4 * (radius**2 + sign) * np.exp(sign * radius**2)
        return abs(middle(laplace(np.exp(sign * squares), spacing=0.1)) - exact)

    assert error_at(3, -1) < error_at(0, -1) / 100
    assert error_at(3, +1) > error_at(0, +1) * 100


@pytest.mark.parametrize("w", [1, 4, 10 / 3])
def test_the_smoothing_factor_in_the_response_of_the_gradient_is_at_most_1(w):
    across, along = 2 * np.pi * np.array([5, 3]) / 16
    phase = np.tensordot([across, along], np.indices((16, 16)), 1)
    response = np.sin(along) * (w + 2 * np.cos(across)) / (w + 2)
    found = gradient(np.sin(phase), w=w, mode="wrap")[1]
    assert_allclose(found, response * np.cos(phase), atol=1e-13)


@pytest.mark.parametrize("ndim", [2, 3, 4, 5])
def test_the_mean_second_derivative_is_the_laplacian_over_the_dimension(ndim):
    directions = unit_vectors(30, ndim)
    seconds, laplacian = second_derivatives(directions)
    assert spherical_weights(directions) @ seconds == pytest.approx(laplacian / ndim)


@pytest.mark.parametrize("ndim", [2, 3, 4, 5, 6])
def test_the_lattice_constant_is_the_dimension_over_the_number_of_points(ndim):
    for m in range(1, ndim + 1):
        seconds, laplacian = second_derivatives(lattice_directions(ndim, m))
        assert ndim / len(seconds) * seconds.sum() == pytest.approx(laplacian)


@pytest.mark.parametrize("radius", [30, 60])
def test_the_pseudoharmonic_excess_is_only_proportional_to_the_laplacian(radius):
    squares = np.sum(patch((0, 0), 1.0, 65) ** 2, axis=0)
    disc, laplacian = squares < radius**2, 4
    excess = (inpaint_pseudoharmonic(squares, disc) - squares)[disc]
    factor = (radius**2 - squares[disc]) / 4
    assert_allclose(excess, factor * laplacian, atol=2 * radius)  # One pixel of rim.


@pytest.mark.parametrize("method", ["ring", "tangent", "patch"])
def test_a_ball_is_positive_where_the_printed_formula_is_negative(method):
    ball = trimesh.creation.icosphere(3, radius=5)
    found = mesh_curvature(ball.vertices, ball.faces, method=method)
    start, end = ball.edges.T
    edges = ball.vertices[end] - ball.vertices[start]
    printed = 2 * np.vecdot(edges, found.normals[start]) / np.vecdot(edges, edges)
    assert_allclose(printed, -1 / 5, rtol=0.05)
    assert_allclose(found.mean, 1 / 5, rtol=0.01)
