"""The radius that, when it is given, reproduces what "auto" measured.

"auto" uses a sharp filter and a given radius a Gaussian, so no fixed factor relates
them. The radius is searched for, until the spread of curvature is alike.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..._system.threads import run_tasks
from ..surfaces.estimating.filtered import SIGMAS_PER_RADIUS
from ..vectors import Floats
from .estimating import Fit

# Logarithms of the ratio of the spreads. The search aims just inside what it accepts,
# on the side from which it comes, so that the radius does not jump as a shape changes.
_ACCEPTED, _AIM = 0.12, 0.08
# How that logarithm falls with the radius's, typically, where the spread is too small
# for lost shape and where it is too large for noise. Later steps measure the slope.
_SHAPE_SLOPE, _NOISE_SLOPE = 0.4, 2.0
# The Gaussian of least error on the benchmark's shapes, over the sharp filter's width.
_FIRST_TRY = 0.9
_ROUNDING = 1e-6  # A spread, per pixel, that is as good as none.
_LONGEST_STEP, _MOST_ROUNDS = 0.7, 8  # Guards.


def reproducing_radii(
    fits: Sequence[Fit],
    owner: NDArray[np.intp],
    radius: Floats,
    spread: Floats,
    threads: int,
) -> Floats:
    """Return the radius that gives each label its `spread`, or NaN where that is NaN.

    `owner` is the label's row for each loop of the `fits`, and `radius` is three widths
    of its sharp filter.
    """
    ends = np.cumsum([len(fit.sigma) for fit in fits])
    tasks = list(zip(fits, np.split(owner, ends[:-1]), strict=True))

    def spread_at(radii: Floats) -> Floats:
        widths = radii / SIGMAS_PER_RADIUS
        parts = run_tasks(lambda task: _sums(task[0], widths[task[1]]), tasks, threads)
        length, first, second = (
            np.bincount(owner, x, len(radii)) for x in np.hstack(parts)
        )
        length = np.where(length > 0, length, np.nan)
        return np.sqrt(abs(second / length - (first / length) ** 2)) + _ROUNDING

    least = np.zeros(len(radius))
    for fit, rows in tasks:
        np.maximum.at(least, rows, SIGMAS_PER_RADIUS * fit.possible(0 * fit.sigma))
    first = np.where(np.isnan(spread), np.nan, _FIRST_TRY * radius)
    return _search(spread_at, spread + _ROUNDING, first, least)


def _sums(fit: Fit, width: Floats) -> Floats:
    """Return ∫ds, ∫κ ds and ∫κ² ds for each loop, or zeros where `width` is NaN."""
    sums, chosen = np.zeros((3, len(width))), ~np.isnan(width)
    if chosen.any():
        fit = fit.take(chosen)
        curvature, weight = fit.gaussian(width[chosen]), fit.length * fit.reliable
        for power in range(3):
            sums[power, chosen] = fit.cracks.loops.total(weight * curvature**power)
    return sums


def _search(
    spread_at: Callable[[Floats], Floats], wanted: Floats, first: Floats, least: Floats
) -> Floats:
    """Return a radius for each label, from `least` up and as near `first` as may be.

    `spread_at` returns the labels' spreads at their radii, and skips a radius of NaN.
    """
    radius = np.maximum(first, least)
    best, least_miss = radius, np.full(len(first), np.inf)
    last_radius = last_miss = np.full(len(first), np.nan)
    for _ in range(_MOST_ROUNDS):
        miss = np.log(spread_at(radius) / wanted)
        best = np.where(abs(miss) < least_miss, radius, best)
        least_miss = np.fmin(least_miss, abs(miss))
        slope = (last_miss - miss) / np.log(radius / last_radius)
        slope = np.where(
            np.isnan(slope), np.where(miss < 0, _SHAPE_SLOPE, _NOISE_SLOPE), slope
        )
        step = (miss - _AIM * np.sign(miss)) / np.maximum(slope, 1e-30)
        last_radius, last_miss = radius, miss
        radius = radius * np.exp(step.clip(-_LONGEST_STEP, _LONGEST_STEP))
        radius = np.maximum(radius, least)
        radius[(least_miss < _ACCEPTED) | (radius == last_radius)] = np.nan
        if np.isnan(radius).all():
            break
    return best
