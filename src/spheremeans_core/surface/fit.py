"""Weighted least-squares fits of three nested models to the patches of a surface.

A model is the first few terms of terms.py. Its fit has the least mean square of all
whose mean slope along the normals is 1, so a patch may wrap all round a body.
"""

import math
from typing import NamedTuple

import numpy as np

from .compiled import helper, loop
from .job import Job
from .levels import Level
from .patches import CAPACITY, Patches, gather
from .terms import FLAGS, SLOPE, TERMS, multiply, tabulate
from .topology import Indices
from .vectors import Floats, Vector, add, dot, frame, row

# "Stiff" is exact on spheres and cylinders and resists noise best, "quadric" is exact
# on ellipsoids however wide the patch, and "quartic" follows changes of curvature.
STIFF, QUADRIC, QUARTIC = range(3)
_SIZES = (7, 10, TERMS)
_PROBE = SLOPE + 1  # The column that holds how mean curvature depends on each term.
_WIDTH = 24
# How firmly terms 7-9 are held at their stiff values, per unit of relative misfit.
_STIFFNESS = 0.3
# Ridges pick the flattest solution where the samples leave a choice.
_LOW_RIDGE, _HIGH_RIDGE = 1e-14, 1e-12


class Fits(NamedTuple):
    """The first axis is the model, and the next the patch."""

    quadrics: Floats  # F near the centre; see quadrics.py.
    misfit: Floats  # The weighted square distance per degree of freedom, or infinity.
    gain: Floats  # The variance of mean curvature, per unit of misfit.
    radius: Floats  # Of each patch.


def fit_patches(level: Level, patches: Patches, job: Job) -> Fits:
    """Fit every model to the patch around each node."""
    count, models = len(level.points), len(_SIZES)
    out = Fits(
        np.empty((models, count, 10)), *np.empty((2, models, count)), np.empty(count)
    )

    def work(first: int, last: int) -> None:
        _fit(
            *(patches, level.weight, level.covariance, first, last, out),
            np.zeros(count, np.int32),
            np.empty((2, CAPACITY), np.int32),
            np.zeros((TERMS + 1, CAPACITY + 8)),  # Padded against cache aliasing.
            *np.zeros((2, TERMS + 1, _WIDTH)),
            np.zeros(TERMS),
        )

    job.run(work, count, rows=2**13 if count > 2**15 else 2**11)
    return out


@loop(fastmath=FLAGS)
def _fit(
    patches: Patches,
    weight: Floats,
    covariance: Floats,
    first: int,
    last: int,
    out: Fits,
    seen: Indices,
    lists: Indices,
    table: Floats,
    gram: Floats,
    system: Floats,
    c: Floats,
) -> None:
    for patch in range(first, last):
        size, radius = gather(patches, patch, seen, lists)
        total, tapers, squares = tabulate(
            patches, weight, covariance, lists, size, radius, table, gram
        )
        multiply(table, size, total, gram)
        samples = tapers * tapers / squares
        out.radius[patch] = radius
        bend = strength = ridge = 0.0
        # A trial of the stiff model tells how much z² a cylinder would need.
        for model in range(-1, len(_SIZES)):
            start = _SIZES[model - 1] if model > STIFF else 0
            stop = _SIZES[model if model > STIFF else STIFF]
            if not start:
                _restart(gram, system, stop if model < STIFF else TERMS, bend, c)
                ridge = _LOW_RIDGE
            rows = stop if model < STIFF else TERMS
            residual, gain = _solve(system, start, stop, rows, ridge, c)
            if model < STIFF:
                strength = c[4] * c[4] + c[5] * c[5] + c[6] * c[6] + 1e-12
                bend = 2 * (c[5] * c[5] + c[6] * c[6]) / strength
                continue
            hold = _STIFFNESS * residual / strength / samples
            ridge = _HIGH_RIDGE + (hold if model == STIFF else 0.0)
            free, area = samples - 0.7 * (stop - 1), radius * radius
            misfit = residual * area * total / tapers * samples / free
            out.misfit[model, patch] = misfit if free > 1 else math.inf
            out.gain[model, patch] = gain * squares / (tapers * total * area * area)
            origin, normal = row(patches.points, patch), row(patches.normals, patch)
            _store(out.quadrics, model, patch, c, bend, origin, normal, radius)


@helper
def _restart(gram: Floats, system: Floats, rows: int, bend: float, c: Floats) -> None:
    """Copy the normal equations, with `bend` times term 7 added to term 4."""
    for i in range(rows):
        for j in range(_WIDTH):
            system[i, j] = gram[i, j]
    for j in range(_PROBE):
        system[j if j < 4 else 4, 4 if j < 4 else j] += bend * (
            gram[7, j] if j > 7 else gram[j, 7]
        )
    system[4, 4] += bend * system[4, 7]
    system[4, _PROBE], system[3, _PROBE] = 1.0, -c[4] / (abs(c[3]) + 0.1)


@helper(fastmath=FLAGS)
def _solve(
    system: Floats, start: int, stop: int, rows: int, ridge: float, c: Floats
) -> tuple[float, float]:
    """Carry Gaussian elimination on to term `stop`, and put that model's fit in `c`.

    Returns its mean square and its gain. Pivots are replaced by their inverses.
    """
    for i in range(start, stop):
        system[i, i] = inverse = 1 / (abs(system[i, i]) + ridge)
        for k in range(i + 1, rows):
            factor = system[i, k] * inverse
            for j in range(k, _PROBE + 1):
                system[np.uintp(k), np.uintp(j)] -= (
                    factor * system[np.uintp(i), np.uintp(j)]
                )
    strength = along = gain = 0.0
    for i in range(stop):
        strength += system[i, SLOPE] * system[i, SLOPE] * system[i, i]
        along += system[i, SLOPE] * system[i, _PROBE] * system[i, i]
    residual = 1 / (strength + 1e-30)
    c[7] = c[8] = c[9] = 0.0
    for i in range(stop - 1, -1, -1):
        probe = system[i, _PROBE] - along * residual * system[i, SLOPE]
        gain += probe * probe * system[i, i]
        value = system[i, SLOPE] * residual
        for j in range(i + 1, stop):
            value -= system[np.uintp(i), np.uintp(j)] * c[np.uintp(j)]
        c[i] = value * system[i, i]
    return residual, gain


@helper
def _store(
    quadrics: Floats,
    model: int,
    patch: int,
    c: Floats,
    bend: float,
    origin: Vector,
    normal: Vector,
    radius: float,
) -> None:
    """Write F's terms up to the second degree in the coordinates of the surface."""
    u, v, n = frame(normal)
    zz, zero = c[4] * (1 + bend) + c[7], (0.0, 0.0, 0.0)
    square = c[1] * c[1] + c[2] * c[2] + c[3] * c[3] - 2 * c[0] * zz  # Of the slope.
    norm = 1 / math.sqrt(square if square > 0.01 else 0.01)
    linear = add(add(add(zero, c[1], u), c[2], v), c[3], n)
    au = add(add(add(zero, c[4] + c[5], u), c[6], v), c[8], n)
    av = add(add(add(zero, c[6], u), c[4] - c[5], v), c[9], n)
    an = add(add(add(zero, c[8], u), c[9], v), zz, n)
    constant = c[0] * radius - dot(linear, origin)
    for i in range(3):
        line = add(
            add(add(zero, u[i] / radius, au), v[i] / radius, av), n[i] / radius, an
        )
        for j in range(i, 3):
            quadrics[model, patch, i if i == j else i + j + 2] = line[j] * norm
        quadrics[model, patch, 6 + i] = (linear[i] - dot(line, origin)) * norm
        constant += dot(line, origin) * origin[i] / 2
    quadrics[model, patch, 9] = constant * norm
