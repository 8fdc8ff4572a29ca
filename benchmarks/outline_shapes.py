"""Closed curves with known curvature, and masks of them. A position is y + ix."""

import numpy as np
from scipy import ndimage
from skimage.measure import points_in_poly

ANGLES = np.linspace(0, 2 * np.pi, 4096, endpoint=False)


def lobed(rng):
    lobes = rng.integers(3, 8)
    depth = rng.uniform(0.4, 1.0) / lobes
    return (1 + depth * np.cos(lobes * ANGLES)) * np.exp(1j * ANGLES)


def blob(rng):
    waves = np.arange(2, 9)[:, None]
    sizes, phases = rng.normal(size=waves.shape), rng.uniform(0, 7, waves.shape)
    bumps = (0.3 * sizes / waves**1.5 * np.cos(waves * ANGLES + phases)).sum(axis=0)
    return np.exp(bumps + 1j * ANGLES)


def ellipse(rng):
    ratio = rng.uniform(1, 1.6)
    return ratio * np.cos(ANGLES) + 1j * np.sin(ANGLES) / ratio


def bean(rng):
    oval = 1.3 * np.cos(ANGLES) + 0.7j * np.sin(ANGLES)
    return oval + 1j * rng.uniform(0.3, 0.5) * oval.real**2


def dividing(rng):
    """A Cassini oval."""
    focus, twice = rng.uniform(0.85, 0.96), 2 * ANGLES
    square = focus**2 * np.cos(twice) + np.sqrt(1 - focus**4 * np.sin(twice) ** 2)
    return np.sqrt(square) * np.exp(1j * ANGLES)


def blebbed(rng):
    sites = rng.uniform(0, 2 * np.pi, (3, 1))
    blebs = 0.2 * np.exp((np.cos(ANGLES - sites) - 1) / 0.2**2).sum(axis=0)
    return (1 + blebs) * np.exp(1j * ANGLES)


def _studded(rng, count, heights, widths):
    """An oval with narrow bumps or dents, whose heights and widths lie in ranges."""
    sites = rng.uniform(0, 2 * np.pi, (count, 1))
    height, width = (rng.uniform(*limits, (count, 1)) for limits in (heights, widths))
    bumps = (height * np.exp((np.cos(ANGLES - sites) - 1) / width**2)).sum(axis=0)
    return np.exp(bumps + 0.1 * np.cos(2 * ANGLES) + 1j * ANGLES)


def small_blebs(rng):
    return _studded(rng, 5, (0.05, 0.2), (0.08, 0.25))


def spiny(rng):
    return _studded(rng, 3, (0.15, 0.3), (0.07, 0.11))


def notched(rng):
    return _studded(rng, 2, (-0.2, -0.1), (0.08, 0.14))


def place(shape, radius, rng):
    """Turn and shift a shape at random, so that all of it is at positive positions."""
    curve = radius * shape(rng) * np.exp(2j * np.pi * rng.random())
    corner = curve.real.min() + 1j * curve.imag.min()
    return curve - corner + complex(*rng.uniform(10, 14, 2))


def curvature_of(curve):
    """Return the curvature and the length at each point, by spectral derivatives."""
    waves = 1j * np.fft.fftfreq(len(curve), 1 / len(curve))
    first, second = (np.fft.ifft(np.fft.fft(curve) * waves**n) for n in (1, 2))
    speed = abs(first)
    return (first.conj() * second).imag / speed**3, speed * 2 * np.pi / len(curve)


def mask_of(curve, rng, spacing=(1, 1), roughness=0.0):
    """Sample the inside, with each pixel moved by a random field of `roughness`."""
    ends = np.array([curve.real.max(), curve.imag.max()]) + 10
    grid = np.moveaxis(np.indices((ends / spacing).astype(int)), 0, -1) * spacing
    noise = ndimage.gaussian_filter(rng.normal(size=grid.shape), (1, 1, 0))
    points = (grid + roughness * noise / noise.std()).reshape(-1, 2)
    polygon = np.column_stack([curve.real, curve.imag])[::4]
    return points_in_poly(points, polygon).reshape(grid.shape[:2])
