"""Choosing the filter's width from the spectrum of the curvature itself."""

import numpy as np

from ...vectors import Floats
from .low_pass import Laplacian, low_pass

ORDER = 3  # Of the filters that are compared; tuned.
_RATIO = np.sqrt(2)  # Of one width to the next: half an octave.
_MOST_BANDS = 9  # Bounds the time, which grows with the width.
# From one band to the next, the energy of curvature from white noise falls to 1/8, and
# that from noise along lines, such as terraces and shifted slices, to 1/5.7.
_FALL = 0.2
_MARGIN = 1.5  # A band must exceed its noise by this factor to count as shape; tuned.
# The shares of a band's shape and noise energy that a filter of its width keeps; tuned.
_KEPT_SHAPE, _KEPT_NOISE = 0.75, 0.8
# Widths are averaged, weighted by their error to the minus this power, so that the
# choice cannot jump between near rivals; tuned.
_SHARPNESS = 4


def best_width(laplacian: Laplacian, values: Floats, finest: float) -> float:
    """Return the width, from `finest` up, at which `values` has the least error."""
    size = np.sqrt(laplacian.mass.sum() / (4 * np.pi))  # No wider filter leaves much.
    steps = np.log(size / finest) / np.log(_RATIO)
    most = int(np.clip(steps + 2, 2, _MOST_BANDS))
    # Wide filters are slow, so try them only while the error has not clearly risen.
    for bands in (4, 6, most):
        sigmas = finest * _RATIO ** np.arange(min(bands, most) + 1)
        eigenvalues, weights = laplacian.spectrum(values, low_pass(sigmas[-1], ORDER))
        gains = low_pass(1, ORDER)(np.outer(sigmas**2, eigenvalues))
        errors = estimate_errors(np.diff(gains, axis=0) ** 2 @ weights)
        if bands >= most or errors[-1] > 2 * errors.min():
            break
    return float(blend(sigmas[:-1], errors))


def blend(values: Floats, errors: Floats) -> Floats:
    """Average what belongs to each width, along axis 0, favouring the least error."""
    share = (errors.min(axis=0) / errors) ** _SHARPNESS
    return np.exp((np.log(values) * share).sum(axis=0) / share.sum(axis=0))


def estimate_errors(energy: Floats) -> Floats:
    """Return the squared error at each width.

    `energy` is that of the band between each width and the next. The first band is
    noise, and so is as much of each later one as the fall of noise allows.
    """
    energy = np.maximum(energy, 1e-30)
    fall = _FALL ** np.arange(len(energy))
    noise = np.minimum.accumulate(energy / fall) * fall
    return errors_at_widths(energy, noise, _MARGIN)


def errors_at_widths(energy: Floats, noise: Floats, margin: float) -> Floats:
    """A filter loses the shape in all finer bands, and a little in its own."""
    shape = np.maximum(energy - margin * noise, 0)
    return np.cumsum(shape, axis=0) - _KEPT_SHAPE * shape + _KEPT_NOISE * noise
