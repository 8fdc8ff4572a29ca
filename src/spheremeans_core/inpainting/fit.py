"""The value of a hole's voxel, from its weighted sources.

Voxel centres lie a little off their lines, and lines that leave the image have one end
only, so the plain weighted mean would bend a linear function. The weighted linear fit
does not, and equals the mean wherever the sources balance.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._compile.jit import kernel

_FLAT = 1e-14  # A variance this small beside the mean square is rounding.
_SUMS = {"reassoc", "contract"}  # Lets the sums vectorise.


@kernel(fastmath=_SUMS)
def fill_voxels(
    frames: NDArray[Any],
    voxels: NDArray[np.intp],
    sources: NDArray[np.intp],
    weights: NDArray[np.float64],
    offsets: NDArray[np.float64],
    counts: NDArray[np.intp],
    least_span: int,
    most_leverage: float,
) -> NDArray[np.bool_]:
    """Fill `voxels` in each frame from their `Sources`, and tell which were.

    A voxel is left out unless its sources span `least_span` dimensions, and its
    leverage (its squared distance from them, in their standard deviations) is at most
    `most_leverage`. `weights` and `offsets` are overwritten.
    """
    ndim = offsets.shape[1]
    filled = np.zeros(len(voxels), np.bool_)
    place, values = np.empty(ndim), np.empty(sources.shape[1])
    for v in range(len(voxels)):
        count, shares, basis = counts[v], weights[v], offsets[v]
        if count == 0:
            continue
        span = _whiten(shares, basis, count, place)
        leverage = 0.0
        for axis in range(ndim):
            leverage += place[axis] ** 2
        if span < least_span or leverage > most_leverage:
            continue
        filled[v] = True
        for frame in range(len(frames)):
            largest = 1e-300
            for slot in range(count):
                values[slot] = frames[frame, sources[v, slot]]
                largest = max(largest, abs(values[slot]))
            mean = _centre(shares, values, count)
            for slot in range(count):
                values[slot] /= largest  # So that no square overflows or vanishes.
            rise = explained = 0.0
            for axis in range(ndim):
                slope = _mean_product(shares, values, basis[axis], count)
                rise += slope * place[axis]
                explained += slope**2
            # Extrapolating magnifies all that the fit leaves unexplained, so the rise
            # counts only as far as the slope stands out from that.
            misfit = max(_mean_product(shares, values, values, count) - explained, 0.0)
            if explained > 0:
                mean += largest * rise * explained / (explained + leverage * misfit)
            frames[frame, voxels[v]] = mean
    return filled


@kernel(fastmath=_SUMS)
def _whiten(
    shares: NDArray[np.float64],
    basis: NDArray[np.float64],
    count: int,
    place: NDArray[np.float64],
) -> int:
    """Turn weights into shares of 1, and offsets into uncorrelated unit coordinates.

    Store the voxel's own coordinates in `place`, and return how many of them vary.
    """
    total = 0.0
    for slot in range(count):
        total += shares[slot]
    for slot in range(count):
        shares[slot] /= total
    span = 0
    for i in range(len(basis)):
        row = basis[i]
        square = _mean_product(shares, row, row, count)
        place[i] = -_centre(shares, row, count)
        for j in range(i):
            overlap = _mean_product(shares, row, basis[j], count)
            place[i] -= overlap * place[j]
            for slot in range(count):
                row[slot] -= overlap * basis[j, slot]
        variance = _mean_product(shares, row, row, count)
        varies = variance > _FLAT * square
        span += varies
        scale = 1 / np.sqrt(variance) if varies else 0.0
        place[i] *= scale
        for slot in range(count):
            row[slot] *= scale
    return span


@kernel(fastmath=_SUMS)
def _centre(
    shares: NDArray[np.float64], values: NDArray[np.float64], count: int
) -> float:
    """Subtract the mean from `values`, and return it."""
    mean = 0.0
    for slot in range(count):
        mean += shares[slot] * values[slot]
    for slot in range(count):
        values[slot] -= mean
    return mean


@kernel(fastmath=_SUMS)
def _mean_product(
    shares: NDArray[np.float64],
    first: NDArray[np.float64],
    second: NDArray[np.float64],
    count: int,
) -> float:
    total = 0.0
    for slot in range(count):
        total += shares[slot] * first[slot] * second[slot]
    return total
