import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from support.polynomials import harmonics, on_circle, rotation, unit_vectors

from spheremeans_core import (
    circular_weights,
    lattice_directions,
    spherical_weights,
    veronese,
)
from spheremeans_core.means.minkowski import facet_volumes, max_facets

METHODS = ["least_norm", "minkowski"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("ndim", [2, 3, 4, 5])
def test_weights_cancel_every_harmonic(ndim, degree, method):
    size = veronese(np.ones(ndim), degree).size
    most = 3 * size if method == "least_norm" or size < 9 else size + 1 + (size < 15)
    for count in {size + 1, most}:
        points = unit_vectors(count, ndim, seed=count)
        weights = spherical_weights(points, degree, method=method)
        assert weights.sum() == pytest.approx(1, abs=1e-10)
        assert_allclose(weights @ harmonics(points, degree), 0, atol=1e-10)


@pytest.mark.parametrize("method", METHODS)
@given(st.integers(0, 10_000), st.integers(6, 16))
def test_weights_ignore_rotation_length_and_order(method, seed, count):
    points, rng = unit_vectors(count, 3, seed), np.random.default_rng(seed)
    order, lengths = rng.permutation(count), 10 ** rng.uniform(-200, 200, (count, 1))
    moved = (lengths * points @ rotation(3, seed))[order]
    expected = spherical_weights(points, method=method)[order]
    assert_allclose(spherical_weights(moved, method=method), expected, atol=1e-7)


def test_least_norm_weights_have_no_part_that_the_conditions_leave_free():
    points = unit_vectors(20, 3)
    free = null_space(np.vstack([np.ones(20), harmonics(points, 2).T]), rcond=1e-10)
    assert free.shape == (20, 14)
    assert_allclose(spherical_weights(points) @ free, 0, atol=1e-12)


def test_facets_where_many_planes_meet_in_a_vertex():
    # An octahedron whose faces lie at distance 1 has edges of √6.
    assert_allclose(facet_volumes(lattice_directions(3, 3)), 6 * np.sqrt(3) / 4)


@pytest.mark.parametrize("method", ["least_norm", "tangent"])
@given(st.integers(0, 10_000), st.integers(4, 12))
def test_circular_weights_cancel_double_angles_in_any_order(method, seed, count):
    angles = np.random.default_rng(seed).uniform(-10, 10, count)
    weights = circular_weights(angles, method=method)
    assert weights.sum() == pytest.approx(1)
    assert abs(weights @ np.exp(2j * angles)) < 1e-10
    assert_allclose(circular_weights(angles[::-1], method=method), weights[::-1])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("ndim", "needed"), [(2, 3), (3, 6), (4, 10), (5, 15)])
def test_d_generic_points_in_d_dimensions_are_refused(ndim, needed, method):
    with pytest.raises(ValueError, match=f"too few points.*at least {needed} points"):
        spherical_weights(unit_vectors(ndim, ndim), method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("height", [0, 0.3])
def test_points_on_a_plane_or_cone_are_refused(height, method):
    points = np.column_stack([unit_vectors(12, 2), np.full(12, height)])
    with pytest.raises(ValueError, match=r"not in general position.*at least 6"):
        spherical_weights(points, method=method)


def test_signed_volumes_that_nearly_cancel_keep_their_digits():
    points = unit_vectors(9, 3, seed=310)
    weights = spherical_weights(points, 3, method="minkowski")
    assert_allclose(weights @ harmonics(points, 3), 0, atol=1e-10)


def test_tangent_weights_are_refused_at_their_pole():
    with pytest.raises(ValueError, match=r"90° apart.*least_norm"):
        circular_weights(np.radians([0, 90, 150, 220, 290]), method="tangent")


def test_a_vertex_at_infinity_is_refused():
    with pytest.raises(ValueError, match="vertex at infinity"):
        spherical_weights(on_circle(np.radians([0, 30, 60, 90])), method="minkowski")


def test_the_stated_limits_hold():
    assert [max_facets(q) for q in (5, 7, 9, 14, 25)] == [411, 67, 32, 20, 26]
    with pytest.raises(ValueError, match=r"at most 20 .*least_norm"):
        spherical_weights(unit_vectors(21, 5), method="minkowski")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: spherical_weights([1, 2, 3]), r"\(N, d\)"),
        (lambda: spherical_weights([[1, 0], [0, 0]]), "zero vector in row 1"),
        (lambda: spherical_weights(np.eye(3), 0), "`degree`"),
        (lambda: spherical_weights(np.eye(3), method="tangent"), "`method`"),
        (lambda: circular_weights([]), "`angles` has shape"),
        (lambda: circular_weights([0, 1]), "`angles` has too few.*at least 3"),
        (lambda: circular_weights([0, np.pi, 1], method="tangent"), "general position"),
        (lambda: circular_weights([0, 1, np.inf]), "non-finite"),
    ],
)
def test_bad_input_is_explained(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
