"""The operators written plainly from their formulas, with NumPy and SciPy alone."""

import itertools
from functools import reduce

import numpy as np
from scipy import ndimage

CONDUCTANCES = {
    "exponential": lambda s: np.exp(-s),
    "gaussian": lambda s: np.exp(-(s**2)),
    "lorentzian": lambda s: 1 / (1 + s**2),
    "tukey": lambda s: np.maximum(1 - s**2, 0) ** 2,
}


def _outer(taps):
    return reduce(np.multiply.outer, map(np.array, taps))


def derivative_stencil(spacing, axis, w=4):
    across = [1 / (w + 2), 1 - 2 / (w + 2), 1 / (w + 2)]
    taps = [[-0.5, 0, 0.5] if a == axis else across for a in range(len(spacing))]
    return _outer(taps) / spacing[axis]


def laplacian_stencil(spacing, w=4):
    def second(*axes):
        return _outer(
            np.array([1, -2, 1]) / h**2 if a in axes else [0, 1, 0]
            for a, h in enumerate(spacing)
        )

    axes = range(len(spacing))
    return sum(map(second, axes)) + sum(
        min(spacing[i], spacing[j]) ** 2 / (w + 2) * second(i, j)
        for i, j in itertools.combinations(axes, 2)
    )


def gradient(image, spacing, w=4, **edge):
    stencils = (derivative_stencil(spacing, a, w) for a in range(image.ndim))
    return np.array([ndimage.correlate(image, s, **edge) for s in stencils])


def quasi_laplace(image, a, spacing, w=4, **edge):
    """div(a ∇u) = (L(a u) + a L(u) − u L(a)) / 2 for averaged conductivities."""

    def laplace(values):
        return ndimage.correlate(values, laplacian_stencil(spacing, w), **edge)

    return (laplace(a * image) + a * laplace(image) - image * laplace(a)) / 2


def perona_malik(
    channels, kappa, num_iter, step, spacing, conductance, mode="reflect", sigma=0, w=4
):
    for _ in range(num_iter):
        pixels = sigma / np.array(spacing)
        guides = [ndimage.gaussian_filter(u, pixels, mode=mode) for u in channels]
        squares = [(gradient(u, spacing, w, mode=mode) ** 2).sum(0) for u in guides]
        a = CONDUCTANCES[conductance](np.sqrt(np.mean(squares, 0)) / kappa)
        channels = [
            u + step * quasi_laplace(u, a, spacing, w, mode=mode) for u in channels
        ]
    return np.array(channels)
