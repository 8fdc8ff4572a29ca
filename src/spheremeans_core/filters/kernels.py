"""Compiled loops that apply stencils to a flattened tile.

In a flat C-ordered tile a neighbour is a fixed offset away, so one loop serves every
stencil in every dimension. Each loop first checks that its runs and their neighbours
lie inside the buffers.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._compile.denormals import flush_denormals, restore_denormals
from .._compile.jit import kernel
from .._compile.lanes import load, store, where, width, zeros
from .._engine.runs import Runs, check_runs, lanes_at, run_at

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
    u: Flat, ahead: Offsets, behind: Offsets, weights: Weights, runs: Runs, out: Flat
) -> None:
    """Write Σ weight · (u[ahead] − u[behind])."""
    check_runs(runs, u, max(farthest(ahead), farthest(behind)), out)
    state = flush_denormals()
    for run in range(len(runs)):
        source, target, length = run_at(runs, run)
        for lane in range(0, length, width(u)):
            i, j = lanes_at(u, source, target, length, lane)
            total = zeros(u)
            for k in range(len(weights)):
                rise = load(u, i + ahead[k]) - load(u, i + behind[k])
                total = total + weights[k] * rise
            store(out, j, total)
    restore_denormals(state)


@kernel(inline="always")
def d2_at(u: Flat, i: int, offset: int) -> Any:
    """Return the second difference u[+offset] − 2 u + u[−offset]."""
    centre = load(u, i)
    # Differences first, so that a bright background costs no precision.
    return (load(u, i + offset) - centre) + (load(u, i - offset) - centre)


@kernel
def second_differences(
    u: Flat, offsets: Offsets, weights: Weights, runs: Runs, out: Flat
) -> None:
    """Write Σ weight · `d2_at` the offset."""
    check_runs(runs, u, farthest(offsets), out)
    state = flush_denormals()
    for run in range(len(runs)):
        source, target, length = run_at(runs, run)
        for lane in range(0, length, width(u)):
            i, j = lanes_at(u, source, target, length, lane)
            total = zeros(u)
            for k in range(len(weights)):
                total = total + weights[k] * d2_at(u, i, offsets[k])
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


@kernel(inline="always")
def flux_at(
    u: Flat,
    a: Flat,
    i: int,
    offsets: Offsets,
    weights: Weights,
    legs: Offsets,
    gaps: bool,
) -> Any:
    """Return Σ weight · (a[n] + a) · (u[n] − u) over both neighbours n of an offset.

    With `gaps`, nothing flows to a NaN or diagonally between two of them. That needs
    `legs` from `kernel_weights.first_legs`.
    """
    u_here, a_here, total = load(u, i), load(a, i), zeros(u)
    for k in range(len(offsets)):
        offset = offsets[k]
        ahead, behind = load(u, i + offset) - u_here, load(u, i - offset) - u_here
        if gaps:
            ahead = _unless_blocked(ahead, u, i, legs[k], offset - legs[k])
            behind = _unless_blocked(behind, u, i, -legs[k], legs[k] - offset)
        ahead = ahead * (load(a, i + offset) + a_here)
        total = total + weights[k] * (ahead + behind * (load(a, i - offset) + a_here))
    return total


@kernel(inline="always")
def _unless_blocked(rise: Any, u: Flat, i: int, leg: int, other_leg: int) -> Any:
    """Return 0 for a rise to a NaN, or for one that passes between two of them."""
    left, right = load(u, i + leg), load(u, i + other_leg)
    return where((rise != rise) | ((left != left) & (right != right)), 0, rise)


@kernel
def flux_divergence(
    u: Flat, a: Flat, offsets: Offsets, weights: Weights, runs: Runs, out: Flat
) -> None:
    """Write `flux_at` every pixel."""
    check_runs(runs, u, farthest(offsets), out)
    check_runs(runs, a, farthest(offsets), out)
    state = flush_denormals()
    for run in range(len(runs)):
        source, target, length = run_at(runs, run)
        for lane in range(0, length, width(u)):
            i, j = lanes_at(u, source, target, length, lane)
            store(out, j, flux_at(u, a, i, offsets, weights, offsets, False))
    restore_denormals(state)
