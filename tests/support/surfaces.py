"""Meshes and masks of shapes whose curvature has a closed form."""

import numpy as np
import trimesh
from skimage.measure import marching_cubes


def sphere(subdivisions=3, radius=1.0):
    mesh = trimesh.creation.icosphere(subdivisions, radius)
    return np.array(mesh.vertices), np.array(mesh.faces)


def grid(function, u, v):
    """Mesh ``function(u, v) -> (x, y, z)``. Where it closes up, the seam is doubled."""
    vertices = np.stack(function(*np.meshgrid(u, v, indexing="ij")), -1).reshape(-1, 3)
    index = np.arange(len(vertices)).reshape(len(u), len(v))
    a, b, c, d = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
    return vertices, np.stack([a, b, c, a, c, d], -1).reshape(-1, 3)


def turn(count):
    return np.linspace(0, 2 * np.pi, count + 1)


def torus(major=3.0, minor=1.0):
    def point(u, v):
        ring = major + minor * np.cos(v)
        return minor * np.sin(v), ring * np.cos(u), ring * np.sin(u)

    return grid(point, turn(90), turn(40))


def join(*meshes):
    starts = np.cumsum([0] + [len(vertices) for vertices, _ in meshes])
    faces = [faces + start for (_, faces), start in zip(meshes, starts, strict=False)]
    return np.vstack([vertices for vertices, _ in meshes]), np.vstack(faces)


def voxel_centres(extent, spacing=(1, 1, 1)):
    """Return a grid of points around the origin, off it by part of a voxel."""
    axes = [(np.arange(-(n := extent // h + 2), n + 1) + 0.23) * h for h in spacing]
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1)


def ball_mask(radius, spacing=(1, 1, 1)):
    return np.linalg.norm(voxel_centres(radius, spacing), axis=-1) < radius


def staircase(mask, spacing=(1, 1, 1)):
    vertices, faces, *_ = marching_cubes(mask, 0.5)
    return np.float64(vertices) * spacing, faces


def ellipsoid_mean(points, axes):
    """Return the mean curvature where the rays through `points` meet the ellipsoid."""
    axes = np.asarray(axes, float)
    points = points / np.linalg.norm(points / axes, axis=1, keepdims=True)
    support = 1 / np.linalg.norm(points / axes**2, axis=1)
    return (
        support**3 * (axes @ axes - np.sum(points**2, axis=1)) / (2 * axes.prod() ** 2)
    )


def torus_mean(points, major, minor):
    ring = np.hypot(points[:, 1], points[:, 2]) - major
    cosine = ring / np.hypot(ring, points[:, 0])
    return (1 / minor + cosine / (major + minor * cosine)) / 2


def rms_error(values, truth):
    return np.sqrt(np.mean((values / truth - 1) ** 2))
