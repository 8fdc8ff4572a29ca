"""What the paper leaves out, as docs/mathematics.md lists it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space
from scipy.spatial import ConvexHull, HalfspaceIntersection
from support.polynomials import on_circle, rotation, unit_vectors

from spheremeans_core import (
    circular_weights,
    lattice_directions,
    mesh_curvature,
    scattered_laplacian,
    spherical_weights,
    veronese,
)


def test_the_tangent_weights_have_a_pole_near_a_right_angle():
    angles = np.radians([0, 89.9, 180.0005, 240, 300])
    assert np.abs(circular_weights(angles, method="tangent")).max() > 20
    assert np.abs(circular_weights(angles)).max() < 0.5


def test_the_pole_spoils_the_mean_curvature_of_a_random_triangulation():
    sphere, axes = unit_vectors(5000, 3), np.array([20, 30, 40])
    vertices, faces = sphere * axes, ConvexHull(sphere).simplices
    slope = np.linalg.norm(vertices / axes**2, axis=1)
    truth = (axes @ axes - np.vecdot(vertices, vertices)) / 2 / axes.prod() ** 2
    truth /= slope**3

    def rms_error(method):
        found = mesh_curvature(vertices, faces, method=method).mean
        return np.sqrt(np.nanmean((found / truth - 1) ** 2))

    assert rms_error("ring") < 0.2
    assert rms_error("tangent") > 5 * rms_error("ring")


@pytest.mark.parametrize("degree", [2, 4])
def test_weights_that_cancel_every_even_polynomial_sum_to_zero(degree):
    relations = null_space(veronese(unit_vectors(30, 3), degree, harmonic=False).T)
    assert relations.shape[1] >= 15
    assert_allclose(relations.sum(axis=0), 0, atol=1e-12)


@pytest.mark.parametrize(("ndim", "degree"), [(3, 1), (4, 1), (3, 2)])
def test_minkowski_weights_are_the_facet_volumes_that_qhull_measures(ndim, degree):
    points = unit_vectors(25, ndim)
    normals = veronese(points, degree)
    assert ConvexHull(normals).equations[:, -1].max() < 0  # Around the origin.
    planes = np.column_stack([normals, -np.ones(25)])
    corners = HalfspaceIntersection(planes, np.zeros(normals.shape[1])).intersections
    volumes = np.array(
        [
            ConvexHull(corners[corners @ n > 1 - 1e-9] @ null_space([n])).volume
            for n in normals
        ]
    )
    weights = spherical_weights(points, degree, method="minkowski")
    assert_allclose(weights, volumes / volumes.sum(), rtol=1e-8)


def test_some_volumes_are_negative_when_the_images_leave_the_origin_out():
    points = unit_vectors(12, 3) + np.array([3, 0, 0])
    assert spherical_weights(points, method="minkowski").min() < 0


@pytest.mark.parametrize("seed", range(4))
def test_with_the_fewest_points_the_signed_volumes_are_cofactors(seed):
    points = unit_vectors(6, 3, seed)
    normals = veronese(points)
    minors = [np.linalg.det(np.delete(normals, j, axis=0)) for j in range(6)]
    cofactors = np.array(minors) * (-1) ** np.arange(6)
    weights = spherical_weights(points, method="minkowski")
    assert_allclose(weights, cofactors / cofactors.sum())


def test_opposite_points_share_their_facet_at_even_degree():
    points = unit_vectors(15, 3)
    expected = np.tile(spherical_weights(points, method="minkowski"), 2) / 2
    both = np.vstack([points, -points])
    assert_allclose(spherical_weights(both, method="minkowski"), expected)


@pytest.mark.parametrize(
    ("ndim", "m"), [(d, m) for d in range(1, 5) for m in range(1, d + 1)]
)
def test_lattices_get_equal_volumes_though_they_are_degenerate(ndim, m):
    points = lattice_directions(ndim, m) @ rotation(ndim)
    assert_allclose(spherical_weights(points, method="minkowski"), 1 / len(points))


@pytest.mark.parametrize("count", [3, 4, 9, 300])
@pytest.mark.parametrize("span", [np.pi, 1.2], ids=["half turn", "one wide gap"])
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


@pytest.mark.parametrize("h", [1e-2, 1e-4])
def test_cancelling_harmonics_alone_leaves_a_term_that_grows_as_1_over_h(h):
    directions = unit_vectors(12, 2)
    points = h * np.vstack([[0, 0], directions])
    ramp = points[:, 0]
    assert abs(spherical_weights(directions) @ (2 * ramp[1:] / h**2)) > 0.01 / h
    assert abs((scattered_laplacian(points) @ ramp)[0]) < 1e-8
