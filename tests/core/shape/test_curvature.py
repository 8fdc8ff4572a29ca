"""Curvature of meshes against closed forms and invariants."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation
from support import surfaces
from support.surfaces import ellipsoid_mean, grid, rms_error, sphere, turn

from spheremeans_core import circular_weights, mesh_curvature

METHODS = ("patch", "ring", "tangent")
AXES = (11, 17, 23)
TURN = Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix()


def rough_mesh(kind):
    if kind == "voxels":
        points = surfaces.voxel_centres(12, (2, 1, 1)) @ TURN
        return surfaces.staircase(np.sum((points / (7, 9, 12)) ** 4, -1) < 1, (2, 1, 1))
    vertices, faces = sphere(4)
    noise = np.random.default_rng(0).normal(size=vertices.shape)
    return vertices * AXES + 0.1 * noise, faces


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("subdivisions", [1, 3, 5])
def test_sphere(method, subdivisions):
    vertices, faces = sphere(subdivisions, 4.0)
    result = mesh_curvature(vertices, faces, method=method)
    for values in (result.mean, result.curvedness, result.k_max, result.k_min):
        assert_allclose(values, 1 / 4, rtol=1e-5)
    assert_allclose(result.gaussian, 1 / 16, rtol=1e-5)
    assert_allclose(result.shape_index, 1, rtol=1e-5)
    assert_allclose(result.normals, vertices / 4, atol=1e-6)
    # Flat faces would miss Gauss–Bonnet on so coarse a ball.
    is_curved = (method, subdivisions) == ("patch", 1)
    area = 64 * np.pi if is_curved else ConvexHull(vertices).area
    assert result.area.sum() == pytest.approx(area)
    assert result.valid.all() and not result.boundary.any()


@pytest.mark.parametrize("radius", ["auto", 2.5])
@pytest.mark.parametrize("rows", [9, 40])
def test_cylinder(radius, rows):
    mesh = grid(
        lambda u, v: (2 * np.cos(u), 2 * np.sin(u), v),
        turn(48),
        np.linspace(0, 8, rows),
    )
    result = mesh_curvature(*mesh, radius=radius)
    assert_allclose(result.k_max, 0.5, rtol=2e-3)
    assert_allclose(result.k_min, 0, atol=2.5e-4)
    assert_allclose(result.shape_index, 0.5, atol=3e-4)
    assert_allclose(abs(result.dir_min[:, 2]), 1, atol=1e-4)
    assert_array_equal(result.boundary, np.isin(mesh[0][:, 2], (0, 8)))


def test_saddle():
    line = np.linspace(-1, 1, 31)
    vertices, faces = grid(lambda x, y: (x, y, x * y), line, line)
    x, y, _ = vertices.T
    result = mesh_curvature(vertices, faces, orientation="winding")
    error = abs(result.gaussian * (1 + x**2 + y**2) ** 2 + 1)
    assert np.median(error) < 2e-5 and error.max() < 0.013  # The worst is at a corner.
    assert_allclose(result.mean, x * y / (1 + x**2 + y**2) ** 1.5, atol=1.3e-3)


@pytest.mark.parametrize("method", METHODS)
def test_plane_is_flat_and_has_no_shape(method):
    vertices, faces = grid(lambda x, y: (x, y, 0 * x), np.arange(9.0), np.arange(12.0))
    result = mesh_curvature(vertices @ TURN, faces, method=method)
    assert_allclose(result.curvedness, 0, atol=1e-8)
    assert_array_equal(result.shape_index, 0)


@pytest.mark.parametrize("radius", ["auto", 2.0])
def test_rim_of_a_hemisphere(radius):
    vertices, faces = sphere(4, 5.0)
    used, faces = np.unique(faces[vertices[faces, 2].min(1) > 0], return_inverse=True)
    result = mesh_curvature(vertices[used], faces.reshape(-1, 3), radius=radius)
    assert 50 < result.boundary.sum() < 200
    assert_allclose(result.mean, 0.2, rtol=1e-4)


@pytest.mark.parametrize(
    ("mesh", "euler"),
    [(surfaces.torus(), 0), (rough_mesh("noise"), 2), (rough_mesh("voxels"), 2)],
)
def test_gauss_bonnet_and_consistency(mesh, euler):
    result = mesh_curvature(*mesh)
    turns = result.gaussian @ result.area / (2 * np.pi)
    assert turns == pytest.approx(euler, abs=0.006)
    assert np.all(result.k_max >= result.k_min)
    assert np.all(result.mean**2 >= result.gaussian)
    assert_allclose(result.k_max * result.k_min, result.gaussian, atol=1e-12)
    frames = np.stack([result.dir_max, result.dir_min, result.normals], axis=1)
    assert_allclose(
        frames @ frames.mT, np.broadcast_to(np.eye(3), frames.shape), atol=1e-9
    )


def test_torus():
    vertices, faces = surfaces.torus()
    truth = surfaces.torus_mean(vertices, 3, 1)
    assert rms_error(mesh_curvature(vertices, faces).mean, truth) < 2.7e-4


def test_random_triangulation():
    points = np.random.default_rng(1).normal(size=(4000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    result = mesh_curvature(points, ConvexHull(points).simplices, spacing=AXES)
    assert rms_error(result.mean, ellipsoid_mean(points * AXES, AXES)) < 3.2e-4


@pytest.mark.parametrize("spacing", [(1, 1, 1), (3, 1, 1)])
@pytest.mark.parametrize("pose", [np.eye(3), TURN])
def test_staircase(spacing, pose):
    points = surfaces.voxel_centres(max(AXES), spacing)
    mask = np.linalg.norm(points @ pose / AXES, axis=-1) < 1
    vertices, faces = surfaces.staircase(mask, spacing)
    truth = ellipsoid_mean((vertices + points[0, 0, 0]) @ pose, AXES)
    assert rms_error(mesh_curvature(vertices, faces).mean, truth) < (
        0.032 if spacing[0] > 1 else 0.015
    )


def test_radius_follows_noise_and_a_number_is_kept():
    noisy, faces = rough_mesh("noise")
    clean = sphere(4)[0] * AXES
    result = mesh_curvature(noisy, faces)
    assert result.radius > mesh_curvature(clean, faces).radius
    again = mesh_curvature(noisy, faces, radius=result.radius)
    assert again.mean.std() == pytest.approx(result.mean.std(), rel=0.08)
    assert rms_error(result.mean, ellipsoid_mean(clean, AXES)) < 0.005
    small, large = (mesh_curvature(noisy, faces, radius=r) for r in (4, 12))
    assert (small.radius, large.radius) == (4, 12)
    noise = [
        rms_error(found.mean, mesh_curvature(clean, faces, radius=found.radius).mean)
        for found in (small, large)
    ]
    assert noise[1] < noise[0] / 4
    assert mesh_curvature(clean, faces, radius=1e-3).radius > 1


def test_one_radius_measures_alike_at_any_density():
    def top(subdivisions):
        vertices, faces = sphere(subdivisions)
        heights = 1 + 0.1 * np.exp(15 * (vertices[:, 2] - 1))
        result = mesh_curvature(vertices * heights[:, None], faces, radius=0.4)
        return result.mean[vertices[:, 2].argmax()]

    assert top(4) == pytest.approx(top(6), rel=0.005)


@pytest.mark.parametrize("kind", ["noise", "voxels"])
@pytest.mark.parametrize("radius", [None, 12.0])
@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (3e4, 0), (1, 1e6)])
def test_rigid_motion_and_scale(kind, radius, scale, offset):
    vertices, faces = rough_mesh(kind)
    before = mesh_curvature(vertices, faces, radius=radius or "auto")
    moved = vertices @ TURN * scale + offset
    after = mesh_curvature(moved, faces, radius=radius * scale if radius else "auto")
    assert_allclose(after.mean * scale, before.mean, atol=1e-6)
    assert_allclose(after.normals, before.normals @ TURN, atol=1e-5)
    assert after.radius == pytest.approx(before.radius * scale, rel=1e-4)


@pytest.mark.parametrize("radius", ["auto", 3.0])
def test_patches_do_not_jump_between_close_sheets(radius):
    result = mesh_curvature(
        *surfaces.join(sphere(3, 10), sphere(3, 10.05)), radius=radius
    )
    assert_allclose(result.mean, np.repeat([1 / 10, 1 / 10.05], 642), rtol=1e-5)

    def roll(u, v):  # One sheet, whose turns lie closer than its vertices.
        return (10 + 0.02 * u) * np.cos(u), (10 + 0.02 * u) * np.sin(u), v

    vertices, faces = grid(roll, np.linspace(0, 18, 250), np.arange(15.0))
    result = mesh_curvature(vertices, faces, radius=radius)
    assert_allclose(result.k_max, 1 / np.hypot(*vertices.T[:2]), rtol=4.2e-3)


@pytest.mark.parametrize(
    ("method", "weights"), [("ring", "least_norm"), ("tangent",) * 2]
)
def test_ring_methods_are_the_papers_means(method, weights):
    vertices, faces = rough_mesh("noise")
    result = mesh_curvature(vertices, faces, method=method)
    for vertex in range(0, len(vertices), 97):
        ring = np.setdiff1d(faces[(faces == vertex).any(axis=1)], vertex)
        edges = vertices[ring] - vertices[vertex]
        squares = np.sum(edges**2, axis=1)
        angles = np.arctan2(
            edges @ result.dir_min[vertex], edges @ result.dir_max[vertex]
        )
        w = circular_weights(angles, method=weights)
        mean = w @ (-2 * edges @ result.normals[vertex] / squares)
        turning = np.sum((result.normals[ring] - result.normals[vertex]) ** 2, axis=1)
        assert result.mean[vertex] == pytest.approx(mean)
        assert result.curvedness[vertex] ** 2 == pytest.approx(
            max(w @ (turning / squares), mean**2)
        )


@pytest.mark.parametrize("radius", ["auto", 9.0])
def test_workers_and_progress(radius):
    mesh, calls = rough_mesh("voxels"), []
    alone = mesh_curvature(*mesh, radius=radius, workers=1)
    shared = mesh_curvature(
        *mesh, radius=radius, workers=3, progress=lambda *a: calls.append(a)
    )
    assert_array_equal(alone.mean, shared.mean)
    assert calls == sorted(calls) and calls[-1][0] == calls[-1][1]

    def cancel(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mesh_curvature(*mesh, radius=radius, progress=cancel)


def test_very_dense_mesh():
    def point(u, v):
        return np.sin(v), (3 + np.cos(v)) * np.cos(u), (3 + np.cos(v)) * np.sin(u)

    vertices, faces = grid(point, turn(600), turn(200))
    truth = surfaces.torus_mean(vertices, 3, 1)
    assert rms_error(mesh_curvature(vertices, faces).mean, truth) < 1e-6
