"""Using what a mask says about a surface: that it crosses the step at each vertex.

A step almost along the surface fixes its place closely, and one across it loosely.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from .levels import Level
from .quadrics import evaluate
from .vectors import Floats, dots

# The uncertainty of any vertex, in the shortest steps, before and after a first fit.
_FIRST_SLACK, _SLACK = 0.09, 0.06
# The weight of a vertex whose step the surface crosses well clear of both ends.
_LEAST_WEIGHT = 0.02


def weigh_by_step(level: Level, steps: Floats) -> Level:
    """Weigh each vertex as if the surface crossed its step anywhere alike."""
    variance = dots(steps, level.normals) ** 2 / 12
    variance += (_FIRST_SLACK * _shortest(steps)) ** 2
    return replace(level, weight=np.where(has_step(steps), 1 / variance, level.weight))


def constrain(level: Level, steps: Floats, quadrics: Floats) -> Level:
    """Return the points and weights whose fit improves on the surface in `quadrics`.

    This is a Newton step on the likelihood that the surface crosses each step, give or
    take a normal error. Only steps that it crosses near an end, or misses, pull on it.
    """
    principal, height = evaluate(quadrics, level.points)
    normals, shortest = principal.normals, _shortest(steps)
    half = np.maximum(abs(dots(steps, normals)), 0.02 * shortest) / 2
    # A rough outline shows in steps that the surface misses, and widens the slack.
    miss = np.maximum(abs(height) - half, 0)
    variance = level.blur(miss * (4 * half + 1.5 * miss), 8)
    # Mostly sheet-wide, so that a missed feature is not excused as roughness.
    variance = 0.1 * variance + level.sheet_mean(np.sqrt(variance)) ** 2
    slack = np.sqrt((_SLACK * shortest) ** 2 + variance)

    height = np.clip(height, -half - 3 * slack, half + 3 * slack)
    low, high = (height - half) / slack, (height + half) / slack
    chance = (ndtr(high) - ndtr(low)) * np.sqrt(2 * np.pi)
    at_low, at_high = np.exp(-(low**2) / 2) / chance, np.exp(-(high**2) / 2) / chance
    pull = at_low - at_high
    firmness = pull**2 - low * at_low + high * at_high + _LEAST_WEIGHT
    on = has_step(steps)
    return replace(
        level,
        points=level.points
        - (on * (height - slack * pull / firmness))[:, None] * normals,
        weight=np.where(on, firmness / slack**2, level.weight),
        flux=np.where(on[:, None], normals * level.area[:, None], level.flux),
    )


def has_step(steps: Floats) -> NDArray[np.bool_]:
    """Return whether each node lies on a sheet of voxels."""
    return dots(steps, steps) > 0


def _shortest(steps: Floats) -> float:
    squares = dots(steps, steps)
    return float(np.sqrt(squares[squares > 0].min()))
