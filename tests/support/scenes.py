"""Clean images from formulas, between 0 and 1, and kinds of noise to put on them."""

import numpy as np
from scipy import ndimage, special


def correlated(shape, sigma, seed=0):
    """Return noise of variance 1 that a Gaussian has smoothed."""
    noise = ndimage.gaussian_filter(
        np.random.default_rng(seed).normal(size=shape), sigma
    )
    return noise / noise.std()


def psnr(image, clean):
    return -10 * np.log10(np.mean((image - clean) ** 2))


def cells(shape=(160, 160), spacing=(1, 1), blur=1.0):
    """Round objects of many sizes and brightnesses, with edges `blur` wide."""
    points = np.moveaxis(np.indices(shape), 0, -1) * spacing
    random, image = np.random.default_rng(1), np.full(shape, 0.1)
    for _ in range(30):
        centre = random.random(len(shape)) * shape * spacing
        depth = random.uniform(4, 14) - np.linalg.norm(points - centre, axis=-1)
        image = np.maximum(image, random.uniform(0.3, 1) * special.ndtr(depth / blur))
    return image


def fibres():
    """Thin lines that cross."""
    y, x = np.mgrid[-80:80, -80:80]
    angles, offsets = np.random.default_rng(1).uniform(-60, 60, (2, 14, 1, 1))
    distances = y * np.cos(angles) + x * np.sin(angles) - offsets
    return 0.1 + 0.8 * np.exp(-(distances**2) / 3).max(axis=0)


def spots():
    """A few points of light on a dark ground."""
    y, x = np.mgrid[:160, :160]
    rows, columns = np.random.default_rng(1).uniform(0, 160, (2, 25, 1, 1))
    return 0.02 + 0.9 * np.exp(-((y - rows) ** 2 + (x - columns) ** 2) / 8).max(axis=0)


def waves():
    """Rings that grow finer outwards, without an edge or a flat part."""
    y, x = np.mgrid[:160, :160]
    return 0.5 + 0.4 * np.cos((y**2 + x**2) / 500)


def texture():
    """Cells with a fine grain, which is not noise."""
    clean = cells()
    return clean * (0.8 + 0.15 * correlated(clean.shape, 1.5, seed=2))


def gaussian(level, sigma=0):
    """Noise of this level: white, or correlated over `sigma` pixels."""
    return lambda clean: clean + level * correlated(clean.shape, sigma)


def poisson(photons, read_noise=0.0):
    """The noise of so many photons at a brightness of 1, and of a camera."""

    def add(clean):
        random = np.random.default_rng(0)
        return random.normal(random.poisson(photons * clean), read_noise) / photons

    return add
