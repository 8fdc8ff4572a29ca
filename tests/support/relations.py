"""Phantoms for intensities and contacts, whose truth follows from their formulas."""

import numpy as np
from scipy import ndimage


def grid(spacing, reach):
    """Return the positions of voxels around the origin, which lies on none of them."""
    axes = [(np.arange(-(n := reach // h), n + 1) + 0.23) * h for h in spacing]
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1)


def doublet(spacing, direction, face_radius, rim=16, radius=20):
    """Return two balls of `radius`, where 1 bulges into 2, and their contact's size.

    They meet on a circle of radius `rim`, which a cap of `face_radius` spans.
    """
    points = grid(spacing, 2 * radius)
    axis = np.array(direction) / np.linalg.norm(direction)

    def ball(size, side):
        centre = side * np.sqrt(size**2 - rim**2) * axis
        return np.linalg.norm(points - centre, axis=-1) < size

    is_before = points @ axis < 0
    both = np.where(is_before, ball(radius, -1), ball(radius, 1))
    labels = both * np.where(is_before | ball(face_radius, -1), 1, 2)
    angle = np.arcsin(rim / face_radius)
    if len(spacing) == 2:
        return labels, 2 * face_radius * angle
    return labels, 2 * np.pi * face_radius**2 * (1 - np.cos(angle))


def foam(spacing, cells, reach, seed=0):
    """Return packed cells, and a function for the curvature of a pair's contact.

    A voxel goes to the seed with the least distance over weight, so that each contact
    is part of a sphere of Apollonius.
    """
    rng, points = np.random.default_rng(seed), grid(spacing, reach)
    seeds = rng.uniform(-reach, reach, (cells, len(spacing)))
    weights = rng.uniform(1, 1.5, cells)
    labels, least = np.zeros(points.shape[:-1], int), np.inf
    for label, (centre, weight) in enumerate(zip(seeds, weights, strict=True), 1):
        distance = np.linalg.norm(points - centre, axis=-1) / weight
        labels[distance < least], least = label, np.minimum(least, distance)

    def curvature(label, neighbor):
        ratio = weights[label - 1] / weights[neighbor - 1]
        apart = np.linalg.norm(seeds[label - 1] - seeds[neighbor - 1], axis=-1)
        return (1 - ratio**2) / (ratio * apart)

    return labels, curvature


def stained(shape, spacing, blur, filled=False, density=None, reach=36):
    """Return a shape's mask, and the blurred image of its membrane or of its body.

    `blur` is σ for each axis, and `spacing` is in whole numbers. `density` maps the
    points of the membrane to their brightness, which is otherwise even.
    """
    points = grid((1,) * len(spacing), reach)
    level = shape(points)
    distance = level / np.linalg.norm(np.gradient(level), axis=0).clip(1e-9)
    image = np.clip(0.5 - distance, 0, 1) if filled else np.exp(-(distance**2))
    if density is not None:
        near = image > 1e-4
        image[near] *= density(points[near])
    kept = tuple(slice(None, None, step) for step in spacing)
    return (level < 0)[kept], ndimage.gaussian_filter(image, blur)[kept]
