"""Choosing the filter's width from the spectrum of the curvature itself."""

from typing import NamedTuple

import numpy as np

from ...vectors import Floats
from .heat import Heat, low_pass

ORDER = 3  # Of the filters that are compared.
_RUNG = np.sqrt(2)  # The ratio of one width to the next.
_MOST_RUNGS = 9
# From one band to the next, the energy of curvature from white noise falls to 1/8, and
# that from noise along lines, such as terraces and shifted slices, to 1/5.7.
_FALL = 0.2
_MARGIN = 1.5  # A band must exceed its noise by this factor to count as shape.
# The shares of a band's shape and noise energy that a filter of its width keeps.
_KEPT_SHAPE, _KEPT_NOISE = 0.75, 0.8
_SHARPNESS = 4  # Widths are averaged, weighted by their error to the minus this power.


class Scale(NamedTuple):
    sigma: float
    noise: float  # The standard deviation that is left at that width.


def choose_scale(heat: Heat, values: Floats, finest: float) -> Scale:
    """Return the width, from `finest` up, at which `values` has the least error."""
    size = np.sqrt(heat.mass.sum() / (4 * np.pi))  # Nothing is left at larger widths.
    most = int(np.clip(np.log(size / finest) / np.log(_RUNG) + 2, 2, _MOST_RUNGS))
    for rungs in (4, 6, most):
        sigmas = finest * _RUNG ** np.arange(min(rungs, most) + 1)
        eigenvalues, weights = heat.spectrum(values, low_pass(sigmas[-1], ORDER))
        gains = low_pass(1, ORDER)(np.outer(sigmas**2, eigenvalues))
        errors, noise = estimate_errors(np.diff(gains, axis=0) ** 2 @ weights)
        if rungs >= most or errors[-1] > 2 * errors.min():
            break
    return Scale(float(blend(sigmas[:-1], errors)), float(blend(noise, errors) ** 0.5))


def blend(values: Floats, errors: Floats) -> Floats:
    """Average what belongs to each width, along axis 0, favouring the least error."""
    share = (errors.min(axis=0) / errors) ** _SHARPNESS
    return np.exp((np.log(values) * share).sum(axis=0) / share.sum(axis=0))


def estimate_errors(energy: Floats) -> tuple[Floats, Floats]:
    """Return the squared error at each width, and the part of it that is noise.

    `energy` is that of the band between each width and the next. The first band is
    noise, and so is as much of each later one as the fall of noise allows.
    """
    energy = np.maximum(energy, 1e-30)
    fall = _FALL ** np.arange(len(energy))
    noise = np.minimum.accumulate(energy / fall) * fall
    return errors_at_widths(energy, noise, _MARGIN), noise


def errors_at_widths(energy: Floats, noise: Floats, margin: float) -> Floats:
    """A filter loses the shape in all finer bands, and a little in its own."""
    shape = np.maximum(energy - margin * noise, 0)
    return np.cumsum(shape, axis=0) - _KEPT_SHAPE * shape + _KEPT_NOISE * noise
