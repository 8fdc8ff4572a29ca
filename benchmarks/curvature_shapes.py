"""Shapes whose mean curvature is known, and the ways in which they get meshed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import trimesh
from scipy.spatial import ConvexHull, KDTree
from scipy.spatial.transform import Rotation
from skimage.measure import marching_cubes


class Shape(NamedTuple):
    field: Callable  # Of points; negative inside, with a slope of about 1.
    extent: float  # The radius of a ball that holds the shape.


def length(points):
    return np.linalg.norm(points, axis=-1)


def ellipsoid(*axes):
    return Shape(lambda p: (length(p / axes) - 1) * min(axes), max(axes))


def torus(major, minor):
    return Shape(
        lambda p: np.hypot(length(p[..., 1:]) - major, p[..., 0]) - minor, major + minor
    )


def tube(radius, half_length):
    ends = np.array([0, 0, half_length])
    return Shape(
        lambda p: length(p - p.clip(-ends, ends)) - radius, half_length + radius
    )


def peanut(radius, offset):
    """Two unequal balls with a smooth neck, like a dividing cell."""

    def field(p):
        a, b = (length(p - (0, 0, z)) / radius for z in (offset, -offset))
        return -radius / 3 * np.logaddexp(3 * (1 - a), 3 * (0.8 - b))

    return Shape(field, 1.2 * radius + offset)


def bumpy_ball(radius, height, width, directions):
    """A ball with Gaussian bumps, of standard deviation `width`."""
    centres = directions / length(directions)[:, None]

    def field(p):
        cosines = p @ centres.T / (length(p)[..., None] + 1e-9)
        bumps = np.exp((cosines - 1) * (radius / width) ** 2).sum(axis=-1)
        return length(p) - radius - height * bumps

    return Shape(field, radius + 2.5 * abs(height))


def wavy_ball(radius, amplitude, wavelength, rng):
    waves = rng.normal(size=(6, 3))
    waves *= (2 * np.pi / wavelength * rng.uniform(0.6, 1.1, 6) / length(waves))[
        :, None
    ]
    phases = rng.uniform(0, 2 * np.pi, 6)

    def field(p):
        angles = radius * p @ waves.T / (length(p)[..., None] + 1e-9) + phases
        return length(p) - radius - amplitude * np.sin(angles).sum(axis=-1) / 3**0.5

    return Shape(field, radius + 3.5 * amplitude)


def posed(shape, rng):
    """Return the shape turned at random, and shifted by part of a voxel."""
    turn = Rotation.from_quat(rng.normal(size=4)).as_matrix()
    shift = rng.uniform(-0.5, 0.5, 3)
    return Shape(lambda p: shape.field((p - shift) @ turn), shape.extent)


def sample(shape, spacing):
    """Return the field on a grid, and the position of the grid's first voxel."""
    halves = (shape.extent / np.array(spacing)).astype(int) + 3
    axes = [np.arange(-n, n + 1.0) * h for n, h in zip(halves, spacing, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    return shape.field(points), points[0, 0, 0]


def packed_cells(count, rng):
    """Return a Voronoi tissue at spacing (2, 1, 1), of cells about 25 units across."""
    side = round(25 * count ** (1 / 3))
    points = np.moveaxis(np.mgrid[:side:2, :side, :side], 0, -1)
    seeds = rng.uniform(0, side, (count, 3))
    return KDTree(seeds).query(points)[1].astype(np.uint16) + 1


def contour(volume, origin, spacing, level=0.5):
    vertices, faces, *_ = marching_cubes(
        volume, level, spacing=spacing, allow_degenerate=False
    )
    return vertices + origin, faces


def icosphere(subdivisions):
    mesh = trimesh.creation.icosphere(subdivisions)
    return np.array(mesh.vertices), np.array(mesh.faces)


def random_sphere(count, rng):
    points = rng.normal(size=(count, 3))
    points /= length(points)[:, None]
    return points, ConvexHull(points).simplices


def taubin(vertices, faces, iterations):
    mesh = trimesh.Trimesh(vertices, faces, process=False)
    trimesh.smoothing.filter_taubin(mesh, 0.5, 0.53, iterations)
    return np.array(mesh.vertices)


def _gradient(function, points, step=1e-2):
    shifts = step * np.eye(3)
    differences = [function(points + d) - function(points - d) for d in shifts]
    return np.stack(differences, axis=-1) / (2 * step)


def project(shape, points):
    """Return the points of the shape next to `points`."""
    for _ in range(5):
        slope = _gradient(shape.field, points)
        points = points - slope * (shape.field(points) / length(slope) ** 2)[:, None]
    return points


def mean_curvature(shape, points):
    """Return half the divergence of the normal, on the shape next to `points`."""

    def normal(p):
        slope = _gradient(shape.field, p)
        return slope / length(slope)[:, None]

    return np.trace(_gradient(normal, project(shape, points)), axis1=1, axis2=2) / 2
