"""Kernels on planes, each of which is one flat row of an array.

They work on whole lanes, so each `count` is a multiple of `MOST_LANES`.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._compile.denormals import flush_denormals, restore_denormals
from ..._compile.jit import kernel
from ..._compile.lanes import absolute, load, sqrt, store, where, width, zeros
from ..eigenvalues import ROW, of_three

Planes = NDArray[np.floating]  # (component, pixel)
SCRATCH = 6 * ROW
# Below this coherence, the rounding of float32 would choose the direction.
_LEAST_COHERENCE = 1e-4


@kernel
def correlate(
    source: Planes,
    taps: NDArray[np.floating],
    stride: int,
    centre: int,
    out: Planes,
    start: int,
    count: int,
) -> None:
    """Apply `taps` to a ring of lines `stride` apart, about the line `centre`.

    Taps that start with 0 are a derivative's. The result goes to `out` from `start` on.
    """
    last = 2 * (len(taps) - 1) * stride
    if not (
        len(taps) > 0
        and 0 <= centre * stride <= last <= source.shape[1] - count
        and 0 <= start <= out.shape[1] - count
        and stride > 0
        and len(source) == len(out)
        and count % width(taps) == 0
    ):
        raise IndexError("The lines do not fit their buffer.")
    state, is_odd = flush_denormals(), taps[0] == 0
    for component in range(len(source)):
        u, target = source[component], out[component]
        for k in range(0, count, width(u)):
            ahead = behind = centre * stride
            total = taps[0] * load(u, k + ahead)
            for tap in range(1, len(taps)):
                ahead = 0 if ahead == last else ahead + stride
                behind = last if behind == 0 else behind - stride
                a, b = load(u, k + ahead), load(u, k + behind)
                total = total + taps[tap] * (a - b if is_odd else a + b)
            store(target, start + k, total)
    restore_denormals(state)


@kernel
def products(slopes: Planes, inside: NDArray[np.floating], out: Planes) -> None:
    """Write the squares of the slopes, their mixed products, and 1 where they count.

    They count where they are finite and `inside` is 1. Elsewhere all are 0.
    """
    n, count = len(slopes), len(inside)
    if (
        len(out) != n * (n + 1) // 2 + 1
        or count > min(slopes.shape[1], out.shape[1])
        or count % width(inside)
    ):
        raise IndexError("The planes do not fit their buffer.")
    state, counts = flush_denormals(), out[-1]
    for k in range(0, count, width(inside)):
        store(counts, k, load(inside, k))
    for i in range(n):
        a = slopes[i]
        for k in range(0, count, width(inside)):
            square = load(a, k) * load(a, k)
            store(counts, k, where(square < np.inf, load(counts, k), 0))
    mixed = n
    for i in range(n):
        for j in range(i, n):
            a, b, target = slopes[i], slopes[j], out[i if i == j else mixed]
            mixed += i != j
            for k in range(0, count, width(inside)):
                product = load(a, k) * load(b, k)
                store(target, k, where(load(counts, k) > 0, product, 0))
    restore_denormals(state)


@kernel
def analyse(
    tensor: Planes,
    sheets: bool,
    unit: float,
    threshold: float,
    scratch: NDArray[np.floating],
    out: Planes,
) -> None:
    """Turn averaged `products` into a direction, coherence, and energy times `unit`.

    `out` has the rows z, y, x, coherence and energy; in 2D, z means nothing.
    """
    count, is_3d = tensor.shape[1], len(tensor) == 7
    if (
        len(tensor) not in (4, 7)
        or out.shape != (5, count)
        or scratch.size < SCRATCH
        or count % width(scratch)
    ):
        raise IndexError("The planes are not those of a tensor.")
    state, flat, result = flush_denormals(), tensor.reshape(-1), out.reshape(-1)
    for k in range(0, count, width(flat)):
        trace = load(flat, k) + load(flat, count + k)
        if is_3d:
            trace = trace + load(flat, 2 * count + k)
        inverse = 1 / trace
        for entry in range(len(tensor) - 1):
            store(scratch, entry * ROW, inverse * load(flat, entry * count + k))
        z, y, x, coherence = (
            _axis_in_3d(scratch, sheets) if is_3d else _axis_in_2d(scratch, sheets)
        )
        weight = load(flat, flat.size - count + k)
        energy = where(weight > 0, unit * (trace / weight), 0)
        found = (energy > threshold) & (coherence > _LEAST_COHERENCE)
        # Of an axis's two senses, take that whose last component but zeros is positive.
        leading = where(x != 0, x, where(y != 0, y, z))
        scale = 1 / sqrt(z * z + y * y + x * x)
        scale = where(found, where(leading < 0, 0 - scale, scale), np.nan)
        store(result, k, scale * z)
        store(result, count + k, scale * y)
        store(result, 2 * count + k, absolute(scale * x))
        coherence = where(coherence > 1, 1, coherence)
        store(result, 3 * count + k, where(found, coherence, 0))
        store(result, 4 * count + k, energy)
    restore_denormals(state)


@kernel
def _axis_in_2d(rows: NDArray[np.floating], sheets: bool) -> Any:
    """Return 0, an eigenvector of any length, and the coherence. The trace is 1."""
    excess, mixed = load(rows, ROW) - load(rows, 0), 2 * load(rows, 2 * ROW)
    gap = sqrt(excess * excess + mixed * mixed)
    # Of two formulas for the steepest direction, take the one that does not cancel.
    y = where(excess > 0, mixed, gap - excess)
    x = where(excess > 0, gap + excess, mixed)
    return (zeros(rows), y, x, gap) if sheets else (zeros(rows), 0 - x, y, gap)


@kernel
def _axis_in_3d(rows: NDArray[np.floating], sheets: bool) -> Any:
    """Return an eigenvector of any length, and the coherence. The trace is 1."""
    size, high, middle, low = of_three(rows, 0)
    value = size * (high if sheets else low)
    coherence = size * (high - middle if sheets else 2 * (middle - low))
    zz, yy = load(rows, 0) - value, load(rows, ROW) - value
    xx, zy = load(rows, 2 * ROW) - value, load(rows, 3 * ROW)
    zx, yx = load(rows, 4 * ROW), load(rows, 5 * ROW)
    # Each column of the adjugate is a multiple of the eigenvector. Take the longest.
    a, b, c = yy * xx - yx * yx, zz * xx - zx * zx, zz * yy - zy * zy
    ab, ac, bc = zx * yx - zy * xx, zy * yx - zx * yy, zy * zx - zz * yx
    first, second = (a > b) & (a > c), b > c
    z = where(first, a, where(second, ab, ac))
    y = where(first, ab, where(second, b, bc))
    x = where(first, ac, where(second, bc, c))
    return z, y, x, coherence
