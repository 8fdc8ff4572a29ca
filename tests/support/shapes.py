"""Shapes whose curvature is known, as masks and meshes, and the error of a measurement.

A shape is a function of points that is negative inside. Its true curvature follows from
that formula alone, by differences much finer than any pixel.
"""

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from .surfaces import sphere, staircase

# No shape lies along the grid.
POSES = {
    2: Rotation.from_rotvec([0, 0, 0.4]).as_matrix()[:2, :2],
    3: Rotation.from_rotvec([0.9, 0.2, -0.4]).as_matrix(),
}
_STEP = 1e-3


def _posed(points):
    return np.moveaxis(points @ POSES[points.shape[-1]], -1, 0)


def ellipsoid(*axes, power=2):
    """With a higher `power`, it is a box whose edges grow ever sharper."""

    def shape(points):
        terms = (abs(x / a) ** power for x, a in zip(_posed(points), axes, strict=True))
        return min(axes) * (sum(terms) ** (1 / power) - 1)

    return shape


def bumpy(radius, height, wavelength):
    """A ball with bumps and dents all over."""

    def shape(points):
        distance = np.linalg.norm(points, axis=-1)
        waves = np.cos(2 * np.pi / wavelength * radius * _posed(points) / distance)
        return distance - radius - height * waves.mean(axis=0)

    return shape


def grooved(radius, depth, width):
    """A ball with a furrow round its middle, or a disc with two notches."""

    def shape(points):
        furrow = depth * np.exp(-0.5 * (_posed(points)[0] / width) ** 2)
        return np.linalg.norm(points, axis=-1) - radius + furrow

    return shape


def torus(major, minor):
    """In 2D, these are two discs."""

    def shape(points):
        across, *others = _posed(points)
        return np.hypot(np.linalg.norm(others, axis=0) - major, across) - minor

    return shape


def lobed(radius, lobes, depth):
    """A flower, in 2D."""

    def shape(points):
        y, x = _posed(points)
        return np.hypot(y, x) - radius * (1 + depth * np.cos(lobes * np.arctan2(y, x)))

    return shape


def mask_of(shape, spacing, ragged=0.0):
    """Return a mask and its first pixel's position. Noise shifts it by `ragged`."""
    reach = 30 if len(spacing) == 3 else 70
    axes = [(np.arange(-(n := reach // h), n + 1) + 0.23) * h for h in spacing]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), -1)
    noise = np.random.default_rng(0).normal(size=points.shape[:-1])
    noise = ndimage.gaussian_filter(noise, 1)
    return shape(points) < ragged * noise / noise.std(), points[(0,) * len(spacing)]


def mesh_of(shape, subdivisions, jitter=0.0):
    """Return a mesh of a shape that every ray from the origin leaves once."""
    rays, faces = sphere(subdivisions)
    low, high = np.zeros((len(rays), 1)), np.full((len(rays), 1), 60.0)
    for _ in range(50):
        middle = (low + high) / 2
        inside = shape(rays * middle)[:, None] < 0
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return rays * low + np.random.default_rng(0).normal(0, jitter, rays.shape), faces


def staircase_of(shape, spacing):
    """Return the mesh that marching cubes makes of a shape's mask."""
    mask, origin = mask_of(shape, spacing)
    vertices, faces = staircase(mask, spacing)
    return vertices + origin, faces


def true_curvatures(shape, points):
    """Return the principal curvatures where the surface is nearest, largest first."""
    steps = _STEP * np.eye(points.shape[1])

    def gradient(at):
        return np.stack([shape(at + h) - shape(at - h) for h in steps], -1) / 2 / _STEP

    def normal(at):
        return (slope := gradient(at)) / np.linalg.norm(slope, axis=1, keepdims=True)

    for _ in range(6):
        slope = gradient(points)
        points = points - slope * (shape(points) / (slope**2).sum(1))[:, None]
    turning = np.stack([normal(points + h) - normal(points - h) for h in steps], -1)
    turning /= 2 * _STEP
    total = np.trace(turning, axis1=1, axis2=2)
    if len(steps) == 2:
        return total[None]
    squares = np.einsum("nij,nji->n", turning, turning)
    gap = np.sqrt(np.maximum(2 * squares - total**2, 0))
    return np.stack([total + gap, total - gap]) / 2


def percent_error(found, true):
    """Return the RMS error over the RMS of the truth, which may pass through 0."""
    return 100 * np.linalg.norm(found - true) / np.linalg.norm(true)
