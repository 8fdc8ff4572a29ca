"""Weighted least-squares fits of nested models to the patches of a surface.

A model is a function F that vanishes on the surface, scaled so that its mean slope along
the normals is 1. In a frame whose z axis is the patch's normal, its terms are

    0-3    1, x, y, z
    4-6    |p|²/2, (x² − y²)/2, xy   the mean, and the harmonics that it must cancel
    7-9    z²/2, xz, yz              which complete a general quadric
    10-18  the cubic and quartic monomials in x and y
"""

import math
from typing import NamedTuple

import numpy as np

from .._shared.jit import kernel
from .job import Job
from .levels import Level
from .patches import CAPACITY, Patches, gather
from .topology import Indices
from .vectors import Floats, add, apply, dot, frame, row

_STIFFNESS = 0.3
STIFF, QUADRIC, QUARTIC = range(3)
_SIZES = (7, 10, 19)
_TERMS = 19
_SLOPE, _PROBE = 20, 21  # Columns beside the normal equations.
_FLAGS = {"contract", "reassoc"}


class Fits(NamedTuple):
    """The first axis is the model, and the next the patch."""

    quadrics: Floats  # F near the centre; see quadrics.py.
    misfit: Floats  # The weighted square distance, per degree of freedom.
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
            np.zeros((_TERMS + 1, CAPACITY + 8)),  # Padded against cache aliasing.
            np.zeros((3, _TERMS + 1, 24)),
        )

    job.run(work, count, rows=2**12)
    return out


@kernel(fastmath=_FLAGS)
def _eliminate(system: Floats, first: int, last: int, size: int, ridge: float) -> None:
    """Take terms `first` to `last` out of the later rows of the upper triangle."""
    for i in range(first, last):
        system[i, i] = inverse = 1 / (abs(system[i, i]) + ridge)
        for k in range(i + 1, size):
            factor = system[i, k] * inverse
            for j in range(k, 22):
                system[k, j] -= factor * system[i, j]


@kernel(fastmath=_FLAGS)
def _solve(system: Floats, size: int, c: Floats) -> tuple[float, float]:
    """Put the first `size` terms' coefficients in `c`; return residual and gain."""
    strength = along = gain = 0.0
    for i in range(size):
        strength += system[i, _SLOPE] ** 2 * system[i, i]
        along += system[i, _SLOPE] * system[i, _PROBE] * system[i, i]
    residual = 1 / (strength + 1e-30)
    for i in range(size, 10):
        c[i] = 0.0
    for i in range(size - 1, -1, -1):
        probe = system[i, _PROBE] - along * residual * system[i, _SLOPE]
        gain += probe * probe * system[i, i]
        value = system[i, _SLOPE] * residual
        for j in range(i + 1, size):
            value -= system[i, j] * c[j]
        c[i] = value * system[i, i]
    return residual, gain


@kernel(fastmath=_FLAGS)
def _fit(
    patches: Patches,
    weight: Floats,
    covariance: Floats,
    first: int,
    last: int,
    out: Fits,
    seen: Indices,
    lists: Indices,
    terms: Floats,
    work: Floats,
) -> None:
    gram, system, c = work[0], work[1], work[2, 0]
    for patch in range(first, last):
        size, radius = gather(patches, patch, seen, lists)
        out.radius[patch] = radius
        origin = row(patches.points, patch)
        u, v, n = frame(row(patches.normals, patch))
        scale = 1 / radius
        for i in range(_TERMS):
            gram[i, _SLOPE] = 0.0
        total = tapers = squares = 0.0
        for k in range(size):
            node = lists[0, k]
            step = add(row(patches.points, node), -1.0, origin)
            x, y, z = dot(step, u) * scale, dot(step, v) * scale, dot(step, n) * scale
            normal = row(patches.normals, node)
            nx, ny, nz = dot(normal, u), dot(normal, v), dot(normal, n)
            xx, yy, zz, xy, xz, yz = x * x, y * y, z * z, x * y, x * z, y * z
            facing = 2 * (nz - patches.facing)
            facing = 1.0 if facing > 1 else 1e-3 if facing < 1e-3 else facing
            taper = facing * abs(1 - xx - yy - zz)
            w = taper * weight[node]
            total, tapers, squares = total + w, tapers + taper, squares + taper * taper
            nx, ny, nz = w * nx, w * ny, w * nz
            slopes = (
                *(0.0, nx, ny, nz, x * nx + y * ny + z * nz),
                *(x * nx - y * ny, y * nx + x * ny),
                *(z * nz, z * nx + x * nz, z * ny + y * nz),
                *(3 * xx * nx, 2 * xy * nx + xx * ny, yy * nx + 2 * xy * ny),
                *(3 * yy * ny, 4 * xx * x * nx, xx * (3 * y * nx + x * ny)),
                *(2 * xy * (y * nx + x * ny), yy * (y * nx + 3 * x * ny)),
                4 * yy * y * ny,
            )
            # The means of the monomials over a cluster, as if it were Gaussian.
            a, b, d = xx, xy, yy
            if len(covariance):
                cu, cv = apply(covariance, node, u), apply(covariance, node, v)
                area = scale * scale
                a, b, d = (
                    a + dot(cu, u) * area,
                    b + dot(cu, v) * area,
                    d + dot(cv, v) * area,
                )
                xz, yz = xz + dot(cu, n) * area, yz + dot(cv, n) * area
                zz += dot(apply(covariance, node, n), n) * area
            values = (
                *(1.0, x, y, z, (a + d + zz) / 2, (a - d) / 2, b, zz / 2, xz, yz),
                *(x * (3 * a - 2 * xx), y * (a - 2 * xx) + 2 * b * x),
                *(x * (d - 2 * yy) + 2 * b * y, y * (3 * d - 2 * yy)),
                *(3 * a * a - 2 * xx * xx, 3 * a * b - 2 * xx * xy),
                *(a * d + 2 * b * b - 2 * xy * xy, 3 * d * b - 2 * yy * xy),
                3 * d * d - 2 * yy * yy,
            )
            w = math.sqrt(w)
            for i in range(_TERMS):
                terms[i, k] = w * values[i]
                gram[i, _SLOPE] += slopes[i]
        padded = (size + 7) // 8 * 8
        for i in range(_TERMS):
            gram[i, _SLOPE] /= total
            for k in range(size, padded):
                terms[i, k] = 0.0
        for i in range(0, _TERMS + 1, 2):  # Blocks of 2×4 stay in registers.
            for j in range(i // 4 * 4, _TERMS + 1, 4):
                a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = 0.0
                for k in range(padded):
                    a, b = terms[i, k], terms[i + 1, k]
                    a0, b0 = a0 + a * terms[j, k], b0 + b * terms[j, k]
                    a1, b1 = a1 + a * terms[j + 1, k], b1 + b * terms[j + 1, k]
                    a2, b2 = a2 + a * terms[j + 2, k], b2 + b * terms[j + 2, k]
                    a3, b3 = a3 + a * terms[j + 3, k], b3 + b * terms[j + 3, k]
                for k in range(4):
                    gram[i, j + k] = (a0, a1, a2, a3)[k] / total
                    gram[i + 1, j + k] = (b0, b1, b2, b3)[k] / total

        for i in range(7):
            for j in range(22):
                system[i, j] = gram[i, j]
        _eliminate(system, 0, 7, 7, 1e-14)
        residual, _ = _solve(system, 7, c)
        spread = c[5] ** 2 + c[6] ** 2
        strength = c[4] ** 2 + spread + 1e-12
        bend = 2 * spread / strength
        for i in range(_TERMS):
            for j in range(22):
                system[i, j] = gram[i, j]
        for j in range(4, 21):
            system[4, j] += bend * (gram[7, j] if j >= 7 else gram[j, 7])
        system[4, 4] += bend * system[4, 7]
        for i in range(4):
            system[i, 4] += bend * gram[i, 7]
        norm = 1 / math.sqrt(c[3] ** 2 + c[4] ** 2 + 1e-30)
        system[4, _PROBE], system[3, _PROBE] = 1.0, -c[4] / (abs(c[3]) + 0.1)
        effective = tapers * tapers / squares
        done = 0
        ridge = 1e-14
        for model in range(len(_SIZES)):
            _eliminate(system, done, _SIZES[model], _TERMS, ridge)
            done = _SIZES[model]
            residual, gain = _solve(system, done, c)
            ridge = (
                1e-12 + _STIFFNESS * residual / strength / effective
                if model == 0
                else 1e-12
            )
            free = effective - 0.7 * (done - 1)
            out.misfit[model, patch] = (
                residual * radius**2 * total / tapers * effective / free
                if free > 1
                else math.inf
            )
            out.gain[model, patch] = gain * scale**4 * squares / tapers / total
            zz = c[4] * (1 + bend) + c[7]
            square = c[1] ** 2 + c[2] ** 2 + c[3] ** 2 - 2 * c[0] * zz
            norm = 1 / math.sqrt(square if square > 0.01 else 0.01)
            zero = (0.0, 0.0, 0.0)
            linear = add(add(add(zero, c[3], n), c[1], u), c[2], v)
            constant = c[0] * radius - dot(linear, origin)
            au = add(add(add(zero, c[4] + c[5], u), c[6], v), c[8], n)
            av = add(add(add(zero, c[6], u), c[4] - c[5], v), c[9], n)
            an = add(add(add(zero, c[8], u), c[9], v), zz, n)
            for i in range(3):
                line = add(add(add(zero, u[i], au), v[i], av), n[i], an)
                for j in range(i, 3):
                    out.quadrics[model, patch, i if i == j else i + j + 2] = (
                        line[j] * scale * norm
                    )
                pull = dot(line, origin) * scale
                out.quadrics[model, patch, 6 + i] = (linear[i] - pull) * norm
                constant += pull * origin[i] / 2
            out.quadrics[model, patch, 9] = constant * norm
