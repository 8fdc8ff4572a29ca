import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.spatial import ConvexHull, HalfspaceIntersection
from support.polynomials import harmonics, rotation, unit_vectors

from spheremeans_core import circular_weights, spherical_weights, veronese
from spheremeans_core.means.minkowski import facet_volumes, max_facets

METHODS = ["least_norm", "minkowski"]


def on_circle(angles):
    return np.column_stack([np.cos(angles), np.sin(angles)])


def lattice(ndim, m):
    nodes = np.array(list(itertools.product((-1, 0, 1), repeat=ndim)))
    return nodes[np.count_nonzero(nodes, axis=1) == m]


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


@pytest.mark.parametrize("ndim", [2, 3, 4, 5])
def test_the_mean_second_derivative_is_the_laplacian_over_the_dimension(ndim):
    points = unit_vectors(30, ndim)
    hessian = np.cov(np.random.default_rng(1).normal(size=(ndim, 9)))
    seconds = np.einsum("ni,ij,nj->n", points, hessian, points)
    assert spherical_weights(points) @ seconds == pytest.approx(hessian.trace() / ndim)


@pytest.mark.parametrize("degree", [2, 4])
def test_weights_that_cancel_every_even_polynomial_sum_to_zero(degree):
    relations = null_space(veronese(unit_vectors(30, 3), degree, harmonic=False).T)
    assert relations.shape[1] >= 15
    assert_allclose(relations.sum(axis=0), 0, atol=1e-12)


def test_least_norm_weights_have_no_part_that_the_conditions_leave_free():
    points = unit_vectors(20, 3)
    free = null_space(np.vstack([np.ones(20), harmonics(points, 2).T]), rcond=1e-10)
    assert free.shape == (20, 14)
    assert_allclose(spherical_weights(points) @ free, 0, atol=1e-12)


@pytest.mark.parametrize(("ndim", "degree"), [(3, 1), (4, 1), (3, 2)])
def test_minkowski_weights_are_the_facet_volumes_that_qhull_measures(ndim, degree):
    points = unit_vectors(25, ndim)
    normals = veronese(points, degree)
    planes = np.column_stack([normals, -np.ones(25)])
    corners = HalfspaceIntersection(planes, np.zeros(normals.shape[1])).intersections
    volumes = np.array(
        [
            ConvexHull(corners[corners @ n > 1 - 1e-9] @ null_space([n])).volume
            for n in normals
        ]
    )
    assert_allclose(facet_volumes(normals), volumes, rtol=1e-8)
    weights = spherical_weights(points, degree, method="minkowski")
    assert_allclose(weights, volumes / volumes.sum(), rtol=1e-8)


def test_facets_where_many_planes_meet_in_a_vertex():
    # An octahedron whose faces lie at distance 1 has edges of √6.
    assert_allclose(facet_volumes(lattice(3, 3) / np.sqrt(3)), 6 * np.sqrt(3) / 4)


@pytest.mark.parametrize("seed", range(4))
def test_with_the_fewest_points_the_signed_volumes_are_cofactors(seed):
    points = unit_vectors(6, 3, seed)
    normals = veronese(points)
    minors = [np.linalg.det(np.delete(normals, j, axis=0)) for j in range(6)]
    cofactors = np.array(minors) * (-1) ** np.arange(6)
    weights = spherical_weights(points, method="minkowski")
    assert_allclose(weights, cofactors / cofactors.sum())


@pytest.mark.parametrize("count", [3, 4, 9, 300])
@pytest.mark.parametrize("span", [np.pi, 1.2], ids=["bounded", "signed"])
def test_minkowski_weights_on_the_circle_are_the_tangent_weights(count, span):
    angles = np.sort(np.random.default_rng(count).uniform(0, span, count))
    tangents = np.tan(np.diff(angles, append=angles[0] + np.pi))
    expected = (tangents + np.roll(tangents, 1)) / (2 * tangents.sum())
    weights = spherical_weights(on_circle(angles), method="minkowski")
    assert_allclose(weights, expected, rtol=1e-6)
    assert_allclose(circular_weights(angles, method="tangent"), expected, rtol=1e-9)


def test_a_full_ring_has_other_tangent_weights():
    angles = np.radians([5, 70, 110, 175, 220, 300])
    weights = circular_weights(angles, method="tangent")
    tangents = np.tan(np.radians([65, 40, 65, 45, 80, 65]))
    assert_allclose(weights, (tangents + np.roll(tangents, 1)) / (2 * tangents.sum()))
    minkowski = spherical_weights(on_circle(angles), method="minkowski")
    assert np.abs(weights - minkowski).max() > 0.02


@pytest.mark.parametrize("method", ["least_norm", "tangent"])
@given(st.integers(0, 10_000), st.integers(4, 12))
def test_circular_weights_cancel_double_angles_in_any_order(method, seed, count):
    angles = np.random.default_rng(seed).uniform(-10, 10, count)
    weights = circular_weights(angles, method=method)
    assert weights.sum() == pytest.approx(1)
    assert abs(weights @ np.exp(2j * angles)) < 1e-10
    assert_allclose(circular_weights(angles[::-1], method=method), weights[::-1])


def test_the_tangent_weights_have_a_pole_near_a_right_angle():
    angles = np.radians([0, 89.9, 180.0005, 240, 300])
    assert np.abs(circular_weights(angles, method="tangent")).max() > 20
    assert np.abs(circular_weights(angles)).max() < 0.5
    with pytest.raises(ValueError, match=r"90° apart.*least_norm"):
        circular_weights(np.radians([0, 90, 150, 220, 290]), method="tangent")


def test_opposite_points_share_their_facet_at_even_degree():
    points = unit_vectors(15, 3)
    expected = np.tile(spherical_weights(points, method="minkowski"), 2) / 2
    both = np.vstack([points, -points])
    assert_allclose(spherical_weights(both, method="minkowski"), expected)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("ndim", "m"), [(d, m) for d in range(1, 5) for m in range(1, d + 1)]
)
def test_lattices_get_equal_weights_though_they_are_degenerate(ndim, m, method):
    points = lattice(ndim, m) @ rotation(ndim)
    assert_allclose(spherical_weights(points, method=method), 1 / len(points))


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
