"""The weights that smooth, differentiate and average along one axis.

Each array holds the weights at 0, 1, 2, … pixels; the other side mirrors them.

A gradient points the right way if each axis's derivative is exactly that of its
smoothing. Sampled Gaussians are such a pair from a width of one pixel on. A coarse z
needs narrower ones, so both are fitted to the frequencies that the axis can hold.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Taps = NDArray[np.float64]
_SLOPE_WIDTHS, _WINDOW_WIDTHS = 4, 3  # where the Gaussians end, in standard deviations
_LEAST_RADIUS = 3


@lru_cache(maxsize=64)
def slope_taps(sigma: float) -> tuple[Taps, Taps]:
    """Return the taps of a Gaussian of `sigma` pixels, and those of its derivative."""
    steps = np.arange(1, max(int(_SLOPE_WIDTHS * sigma + 0.5), _LEAST_RADIUS) + 1)
    frequency = np.linspace(0, np.pi, 8 * len(steps) + 1)[1:]
    # Errors count relative to a wave's slope, and not at all where waves alias.
    weight = np.cos(frequency / 2) ** 2 / frequency

    def fit(responses: Taps, wanted: Taps) -> Taps:
        return np.linalg.lstsq(responses * weight[:, None], wanted * weight)[0]

    phases = np.outer(frequency, steps)
    even = 2 * np.cos(phases) - 2
    smooth = fit(even, np.expm1(-0.5 * (sigma * frequency) ** 2))
    slope = fit(2 * np.sin(phases), frequency * (1 + even @ smooth))
    return np.r_[1 - 2 * smooth.sum(), smooth], np.r_[0, slope]


def window_taps(width: float) -> Taps:
    """Return the taps of a Gaussian of `width` pixels."""
    taps = np.exp(
        -0.5 * (np.arange(math.ceil(_WINDOW_WIDTHS * width) + 1) / width) ** 2
    )
    return taps / (2 * taps.sum() - taps[0])


def noise_gain(taps: Taps) -> float:
    """Return the factor by which these taps multiply the variance of white noise."""
    return float(2 * taps @ taps - taps[0] ** 2)
