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
from .terms import SLOPE, TERMS, multiply, tabulate
from .topology import Indices
from .vectors import Floats, Vector, add, dot, frame, row

# "Stiff" is exact on spheres and cylinders and resists noise best, "quadric" is exact
# on ellipsoids however wide the patch, and "quartic" follows changes of curvature.
STIFF, QUADRIC, QUARTIC = range(3)
_SIZES = (7, 10, TERMS)
_PROBE = SLOPE + 1  # The column that holds how mean curvature depends on each term.
_WIDTH = _PROBE + 4  # Columns are eliminated four at a time.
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


def fit_patches(
    level: Level,
    patches: Patches,
    job: Job,
    last_model: int = QUARTIC,
    count: int | None = None,
) -> Fits:
    """Fit the models up to `last_model` around the first `count` nodes, or all."""
    nodes, models = len(level.points), last_model + 1
    count = nodes if count is None else min(count, nodes)
    misfit, gain = np.empty((2, models, count))
    out = Fits(np.empty((models, count, 10)), misfit, gain, np.empty(count))

    def work(first: int, last: int) -> None:
        _fit(
            *(patches, level.weight, level.covariance, first, last, out),
            np.zeros(nodes, np.int32),
            np.empty((2, CAPACITY), np.int32),
            np.zeros((TERMS + 1, CAPACITY + 8)),  # Padded against cache aliasing.
            *np.zeros((2, TERMS + 1, _WIDTH)),
            np.zeros(TERMS),
        )

    job.run(work, count, rows=2**13 if count > 2**15 else 2**11)
    return out


@loop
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
    terms = _SIZES[len(out.gain) - 1]
    for patch in range(first, last):
        size, radius = gather(patches, patch, seen, lists)
        total, tapers, squares = tabulate(
            patches, weight, covariance, lists, size, radius, terms, table, gram
        )
        multiply(table, size, terms, total, gram)
        samples = tapers * tapers / squares
        out.radius[patch] = radius
        # A trial of the stiff model tells how much z² a cylinder would need.
        stop, ridge = np.intp(0), _LOW_RIDGE
        _solve(gram, system, stop, _SIZES[stop], ridge, c)
        strength = c[4] * c[4] + c[5] * c[5] + c[6] * c[6] + 1e-12
        bend = 2 * (c[5] * c[5] + c[6] * c[6]) / strength
        for j in range(_PROBE):  # Add that much of term 7 to term 4.
            product = gram[7, j] if j > 7 else gram[j, 7]
            gram[j if j < 4 else 4, 4 if j < 4 else j] += bend * product
        gram[4, 4] += bend * gram[4, 7]
        gram[4, _PROBE], gram[3, _PROBE] = 1.0, -c[4] / (abs(c[3]) + 0.1)

        for model in range(len(out.gain)):
            start, stop = stop, np.intp(_SIZES[model])
            residual, gain = _solve(gram, system, start, stop, ridge, c)
            hold = _STIFFNESS * residual / strength / samples
            ridge = _HIGH_RIDGE + (hold if model == STIFF else 0.0)
            free, area = samples - 0.7 * (stop - 1), radius * radius
            misfit = residual * area * total / tapers * samples / free
            out.misfit[model, patch] = misfit if free > 1 else math.inf
            out.gain[model, patch] = gain * squares / (tapers * total * area * area)
            origin, normal = row(patches.points, patch), row(patches.normals, patch)
            _store(out.quadrics, model, patch, c, bend, origin, normal, radius)


@helper(fastmath={"contract"})
def _solve(
    gram: Floats, system: Floats, start: int, stop: int, ridge: float, c: Floats
) -> tuple[float, float]:
    """Carry Gaussian elimination on to term `stop`, and put that model's fit in `c`.

    Returns its mean square and its gain. `system` holds the eliminated rows, with the
    inverse of each pivot. Unsigned indices spare numba's test for negative ones.
    """
    one, two, three = np.uintp(1), np.uintp(2), np.uintp(3)
    for i in range(np.uintp(start), np.uintp(stop)):
        for j in range(i, np.uintp(_PROBE + 1), np.uintp(4)):
            a, b = gram[i, j], gram[i, j + one]
            d, e = gram[i, j + two], gram[i, j + three]
            for k in range(i):
                factor = system[k, i] * system[k, k]
                a, b = a - factor * system[k, j], b - factor * system[k, j + one]
                d, e = (
                    d - factor * system[k, j + two],
                    e - factor * system[k, j + three],
                )
            system[i, j], system[i, j + one] = a, b
            system[i, j + two], system[i, j + three] = d, e
        system[i, i] = 1 / (abs(system[i, i]) + ridge)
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
