"""Compiled loops that apply stencils to a flattened tile.

In a flat C-ordered tile a neighbour is a fixed offset away, so one loop serves every
stencil in every dimension. Each loop skips the starts whose neighbours lie past either
end of the buffer, so no offset can take it out of bounds. Pixels in the halo get
meaningless values, if any.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._shared.denormals import flush_denormals, restore_denormals
from .._shared.jit import kernel
from .._shared.lanes import absolute, fits, is_single, load, sqrt, store, where, zeros
from .._shared.vector_starts import Starts

Flat = NDArray[np.floating[Any]]
Offsets = NDArray[np.intp]
Weights = NDArray[np.floating[Any]]


@kernel
def farthest(offsets: Offsets) -> int:
    """Return how many pixels at each end of a buffer lack one of these neighbours."""
    reach = 0
    for offset in offsets:
        reach = max(reach, abs(offset))
    return reach


@kernel
def first_differences(
    u: Flat,
    ahead: Offsets,
    behind: Offsets,
    weights: Weights,
    starts: Starts,
    out: Flat,
) -> None:
    """Write Σ weight · (u[ahead] − u[behind])."""
    state = flush_denormals()
    reach = max(farthest(ahead), farthest(behind))
    for run in range(len(starts)):
        i, j = starts[run, 0], starts[run, 1]
        if not (fits(u, i, reach) and fits(out, j, 0)):
            continue
        total = zeros(u)
        for k in range(len(weights)):
            total = total + weights[k] * (
                load(u, i + ahead[k]) - load(u, i + behind[k])
            )
        store(out, j, total)
    restore_denormals(state)


@kernel
def second_differences(
    u: Flat, offsets: Offsets, weights: Weights, starts: Starts, out: Flat
) -> None:
    """Write Σ weight · (u[+offset] − 2 u + u[−offset])."""
    state = flush_denormals()
    reach = farthest(offsets)
    for run in range(len(starts)):
        i, j = starts[run, 0], starts[run, 1]
        if not (fits(u, i, reach) and fits(out, j, 0)):
            continue
        centre, total = load(u, i), zeros(u)
        for k in range(len(weights)):
            # Differences first, so that a bright background costs no precision.
            ahead = load(u, i + offsets[k]) - centre
            behind = load(u, i - offsets[k]) - centre
            total = total + weights[k] * (ahead + behind)
        store(out, j, total)
    restore_denormals(state)


@kernel(inline="always")
def derivatives_at(
    u: Flat, i: int, offsets: Offsets, weights: Weights, group: int, gaps: bool
) -> Any:
    """Return Σ weight · (u[+offset] − u[−offset]) for a group of three derivatives.

    With `gaps`, the pixel itself stands in for a neighbour that is NaN.
    """
    x = y = z = zeros(u)
    for k in range(len(offsets)):
        ahead, behind = load(u, i + offsets[k]), load(u, i - offsets[k])
        if gaps:
            ahead = where(ahead != ahead, load(u, i), ahead)
            behind = where(behind != behind, load(u, i), behind)
        rise = ahead - behind
        x = x + weights[group, k, 0] * rise
        y = y + weights[group, k, 1] * rise
        z = z + weights[group, k, 2] * rise
    return x, y, z


@kernel
def gradient_norm(
    u: Flat, offsets: Offsets, weights: Weights, starts: Starts, out: Flat
) -> None:
    """Write the length of the vector of all `derivatives_at` a pixel."""
    state = flush_denormals()
    huge = 2.0**85 if is_single(zeros(u)) else 2.0**682
    reach = farthest(offsets)
    for run in range(len(starts)):
        i, j = starts[run, 0], starts[run, 1]
        if not (fits(u, i, reach) and fits(out, j, 0)):
            continue
        length = zeros(u)
        for group in range(len(weights)):
            x, y, z = derivatives_at(u, i, offsets, weights, group, False)
            # Rescaled where a square would overflow or underflow.
            size = length + absolute(x) + absolute(y) + absolute(z)
            large, small, one = size > huge**0.5, size < huge**-0.5, zeros(u) + 1
            scale = where(large, 1 / huge, where(small, huge, one))
            length, x, y, z = length * scale, x * scale, y * scale, z * scale
            length = sqrt(length * length + x * x + y * y + z * z)
            length = length * where(large, huge, where(small, 1 / huge, one))
        store(out, j, length)
    restore_denormals(state)


@kernel(inline="always")
def flux_at(
    u: Flat, a: Flat, i: int, offsets: Offsets, weights: Weights, legs: Offsets
) -> Any:
    """Return Σ weight · (a[n] + a) · (u[n] − u) over both neighbours n of an offset.

    Unless `legs` is empty, nothing flows to a NaN or diagonally between two of them.
    It comes from `terms.first_legs`.
    """
    u_here, a_here, total = load(u, i), load(a, i), zeros(u)
    for k in range(len(offsets)):
        offset = offsets[k]
        ahead, behind = load(u, i + offset) - u_here, load(u, i - offset) - u_here
        if legs.size:
            ahead = _unless_shut(ahead, u, i, legs[k], offset - legs[k])
            behind = _unless_shut(behind, u, i, -legs[k], legs[k] - offset)
        ahead = ahead * (load(a, i + offset) + a_here)
        total = total + weights[k] * (ahead + behind * (load(a, i - offset) + a_here))
    return total


@kernel(inline="always")
def _unless_shut(rise: Any, u: Flat, i: int, leg: int, other_leg: int) -> Any:
    left, right = load(u, i + leg), load(u, i + other_leg)
    return where((rise != rise) | ((left != left) & (right != right)), 0, rise)


@kernel
def flux_divergence(
    u: Flat, a: Flat, offsets: Offsets, weights: Weights, starts: Starts, out: Flat
) -> None:
    """Write `flux_at` every pixel."""
    no_legs = offsets[:0]
    state = flush_denormals()
    reach = farthest(offsets)
    for run in range(len(starts)):
        i, j = starts[run, 0], starts[run, 1]
        if not (fits(u, i, reach) and fits(a, i, reach) and fits(out, j, 0)):
            continue
        store(out, j, flux_at(u, a, i, offsets, weights, no_legs))
    restore_denormals(state)
