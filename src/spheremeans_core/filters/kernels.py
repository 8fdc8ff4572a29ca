"""Compiled loops that apply stencils to a flattened tile.

In a flat C-ordered tile a neighbour is a fixed offset away, so one loop serves every
dimension. Offsets and weights come as tuples: numba compiles each length apart, and
LLVM unrolls the neighbours and vectorises along the tile.

Each loop leaves out the pixels whose neighbours lie past either end of the buffer, so
no offset can take it out of bounds. Pixels in the halo get meaningless values.
Indices are unsigned, which spares the test for negative ones that stops vectorising.
"""

from typing import Any

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from .._shared.denormals import flush_denormals, restore_denormals
from .._shared.jit import kernel

Flat = NDArray[np.floating[Any]]
Offsets = tuple[int, ...]
Weights = tuple[Any, ...]

# Fused multiply-adds only: sums keep their order, and NaN keeps its meaning.
FUSED = {"contract"}


@kernel
def farthest(offsets: Offsets) -> int:
    """Return how many pixels at each end of a buffer lack one of these neighbours."""
    reach = 0
    for offset in offsets:
        reach = max(reach, abs(offset))
    return reach


@kernel(fastmath=FUSED)
def first_differences(
    u: Flat, ahead: Offsets, behind: Offsets, weights: Weights, add: bool, out: Flat
) -> None:
    """Write or add Σ weight · (u[ahead] − u[behind])."""
    reach = max(farthest(ahead), farthest(behind))
    for j in range(min(u.size, out.size) - 2 * reach):
        i = j + reach
        total = out[uint64(i)] if add else u.dtype.type(0)
        for k in range(len(weights)):
            total += weights[k] * (u[uint64(i + ahead[k])] - u[uint64(i + behind[k])])
        out[uint64(i)] = total


@kernel(fastmath=FUSED)
def second_differences(
    u: Flat, offsets: Offsets, weights: Weights, add: bool, out: Flat
) -> None:
    """Write or add Σ weight · (u[+offset] − 2 u + u[−offset])."""
    reach = farthest(offsets)
    for j in range(min(u.size, out.size) - 2 * reach):
        i = j + reach
        centre = u[uint64(i)]
        total = out[uint64(i)] if add else u.dtype.type(0)
        for k in range(len(weights)):
            # Differences first, so that a bright background costs no precision.
            ahead = u[uint64(i + offsets[k])] - centre
            behind = u[uint64(i - offsets[k])] - centre
            total += weights[k] * (ahead + behind)
        out[uint64(i)] = total


@kernel(fastmath=FUSED, forceinline=True)
def neighbour(u: Flat, i: int, offset: int, gaps: bool | None) -> Any:
    """Return u[i + offset]; with `gaps`, u[i] stands in for a NaN.

    `gaps` is None rather than False so that the test is compiled away.
    """
    value = u[uint64(i + offset)]
    if gaps is not None:
        centre = u[uint64(i)]
        return centre if np.isnan(value) else value
    return value


@kernel(fastmath=FUSED, forceinline=True)
def derivative_at(
    u: Flat, i: int, offsets: Offsets, weights: Weights, gaps: bool | None
) -> Any:
    """Return Σ weight · (u[+offset] − u[−offset]) at one pixel."""
    total = u.dtype.type(0)
    for k in range(len(offsets)):
        ahead = neighbour(u, i, offsets[k], gaps)
        total += weights[k] * (ahead - neighbour(u, i, -offsets[k], gaps))
    return total


@kernel(fastmath=FUSED, forceinline=True)
def flux_at(
    u: Flat, a: Flat, i: int, offsets: Offsets, weights: Weights, gaps: bool | None
) -> Any:
    """Return Σ weight · (a[n] + a) · (u[n] − u) over both neighbours n of each offset."""
    total = u.dtype.type(0)
    u_here, a_here = u[uint64(i)], a[uint64(i)]
    for k in range(len(offsets)):
        offset = offsets[k]
        ahead = (a[uint64(i + offset)] + a_here) * (
            neighbour(u, i, offset, gaps) - u_here
        )
        behind = (a[uint64(i - offset)] + a_here) * (
            neighbour(u, i, -offset, gaps) - u_here
        )
        total += weights[k] * (ahead + behind)
    return total


@kernel(fastmath=FUSED)
def flux_divergence(
    u: Flat, a: Flat, offsets: Offsets, weights: Weights, out: Flat
) -> None:
    """Write `flux_at` every pixel."""
    reach = farthest(offsets)
    for j in range(min(u.size, a.size, out.size) - 2 * reach):
        out[uint64(j + reach)] = flux_at(u, a, j + reach, offsets, weights, None)


@kernel(fastmath=FUSED)
def gradient_norm(
    u: Flat, offsets: Offsets, weights: tuple[Weights, ...], huge: Any, out: Flat
) -> None:
    """Write the length of the vector that has one `derivative_at` per row of weights.

    Squares are summed at three scales, `huge` apart, so that one of them neither
    overflows nor underflows.
    """
    state = flush_denormals()
    one = u.dtype.type(1)
    tiny = one / huge
    reach = farthest(offsets)
    for j in range(min(u.size, out.size) - 2 * reach):
        plain = enlarged = reduced = u.dtype.type(0)
        for axis in range(len(weights)):
            part = derivative_at(u, j + reach, offsets, weights[axis], None)
            plain += part * part
            enlarged += (part * huge) * (part * huge)
            reduced += (part * tiny) * (part * tiny)
        squares, scale = (enlarged, tiny) if plain < tiny else (plain, one)
        squares, scale = (reduced, huge) if plain > huge else (squares, scale)
        out[uint64(j + reach)] = np.sqrt(squares) * scale
    restore_denormals(state)
