"""The normal equations of a patch, for a function F that should vanish on it.

In a frame whose z axis is the patch's normal and whose unit is its radius, F has

    0-3    1, x, y, z
    4-6    |p|²/2, (x² − y²)/2, xy   the mean, and the harmonics that it must cancel
    7-9    z²/2, xz, yz              which complete a general quadric
    10-18  the cubic and quartic monomials in x and y
"""

import math

from .compiled import helper
from .patches import Patches
from .topology import Indices
from .vectors import Floats, add, apply, dot, frame, row

TERMS = 19
SLOPE = 20  # The column that holds each term's mean slope along the normals.


@helper(fastmath={"contract"})
def tabulate(
    patches: Patches,
    weight: Floats,
    covariance: Floats,
    lists: Indices,
    size: int,
    radius: float,
    terms: int,
    table: Floats,
    gram: Floats,
) -> tuple[float, float, float]:
    """Put the first `terms`, weighted, in `table`, and sum their slopes in `gram`.

    Returns the sums of the weights, of the tapers in them, and of the tapers' squares.
    """
    origin = row(patches.points, lists[0, 0])
    u, v, n = frame(row(patches.normals, lists[0, 0]))
    scale, area = 1 / radius, 1 / (radius * radius)
    for i in range(terms):
        gram[i, SLOPE] = 0.0
    total = tapers = squares = 0.0
    for k in range(size):
        node = lists[0, k]
        step, normal = (
            add(row(patches.points, node), -1.0, origin),
            row(patches.normals, node),
        )
        x, y, z = dot(step, u) * scale, dot(step, v) * scale, dot(step, n) * scale
        nx, ny, nz = dot(normal, u), dot(normal, v), dot(normal, n)
        xx, yy, zz, xy, xz, yz = x * x, y * y, z * z, x * y, x * z, y * z
        facing = 2 * (nz - patches.facing)
        facing = 1.0 if facing > 1 else 1e-3 if facing < 1e-3 else facing
        taper = facing * abs(1 - xx - yy - zz)
        w = taper * weight[node]
        total, tapers, squares = total + w, tapers + taper, squares + taper * taper
        nx, ny, nz = w * nx, w * ny, w * nz
        slopes = (
            0.0, nx, ny, nz,
            x * nx + y * ny + z * nz, x * nx - y * ny, y * nx + x * ny,
            z * nz, z * nx + x * nz, z * ny + y * nz,
            3 * xx * nx, 2 * xy * nx + xx * ny, yy * nx + 2 * xy * ny, 3 * yy * ny,
            4 * xx * x * nx, xx * (3 * y * nx + x * ny), 2 * xy * (y * nx + x * ny),
            yy * (y * nx + 3 * x * ny), 4 * yy * y * ny,
        )  # fmt: skip
        # A cluster gives the means of the terms over it, as if it were Gaussian.
        a, b, c = xx, xy, yy
        if len(covariance):
            cu, cv = apply(covariance, node, u), apply(covariance, node, v)
            a, b, c = (
                a + dot(cu, u) * area,
                b + dot(cu, v) * area,
                c + dot(cv, v) * area,
            )
            xz, yz = xz + dot(cu, n) * area, yz + dot(cv, n) * area
            zz += dot(apply(covariance, node, n), n) * area
        values = (
            1.0, x, y, z,
            (a + c + zz) / 2, (a - c) / 2, b,
            zz / 2, xz, yz,
            x * (3 * a - 2 * xx), y * (a - 2 * xx) + 2 * b * x,
            x * (c - 2 * yy) + 2 * b * y, y * (3 * c - 2 * yy),
            3 * a * a - 2 * xx * xx, 3 * a * b - 2 * xx * xy,
            a * c + 2 * b * b - 2 * xy * xy,
            3 * c * b - 2 * yy * xy, 3 * c * c - 2 * yy * yy,
        )  # fmt: skip
        w = math.sqrt(w)
        for i in range(terms):
            table[i, k] = w * values[i]
            gram[i, SLOPE] += slopes[i]
    return total, tapers, squares


@helper(fastmath={"contract", "reassoc"})
def multiply(table: Floats, size: int, terms: int, total: float, gram: Floats) -> None:
    """Fill the upper triangle of `gram` with the mean products of the terms."""
    padded, share = (size + 7) // 8 * 8, 1 / total
    for i in range(terms):
        gram[i, SLOPE] *= share
        for k in range(size, padded):
            table[i, k] = 0.0
    for i in range(0, terms, 2):  # Blocks of 2×4 stay in registers.
        for j in range(i // 4 * 4, terms, 4):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = 0.0
            for k in range(padded):
                a, b = table[i, k], table[i + 1, k]
                a0, b0 = a0 + a * table[j, k], b0 + b * table[j, k]
                a1, b1 = a1 + a * table[j + 1, k], b1 + b * table[j + 1, k]
                a2, b2 = a2 + a * table[j + 2, k], b2 + b * table[j + 2, k]
                a3, b3 = a3 + a * table[j + 3, k], b3 + b * table[j + 3, k]
            for k in range(4):
                gram[i, j + k] = (a0, a1, a2, a3)[k] * share
                gram[i + 1, j + k] = (b0, b1, b2, b3)[k] * share
