"""The two compiled halves of a Perona–Malik step, on one channel of a flattened tile.

The loops follow the rules of `filters.kernels`. A NaN is a gap, which takes no part.
"""

from typing import Any

from .._compile.denormals import flush_denormals, restore_denormals
from .._compile.exponential import decay
from .._compile.jit import kernel
from .._compile.lanes import any_of, load, sqrt, store, where, width, zeros
from .._engine.runs import Runs, check_runs, lanes_at, run_at
from ..filters.kernels import Flat, Offsets, Weights, derivatives_at, farthest, flux_at
from ..filters.separable import (
    FREE_ROW,
    Factors,
    checked_reach,
    slopes_across,
    slopes_at,
)

CONDUCTANCES = ("exponential", "gaussian", "lorentzian", "tukey")
_EXPONENTIAL, _GAUSSIAN, _LORENTZIAN, _TUKEY = range(len(CONDUCTANCES))


@kernel(inline="always")
def conductance_at(kind: int, squares: Any) -> Any:
    """Return `CONDUCTANCES[kind]` of lanes of s², and 0 where that overflowed."""
    if kind == _LORENTZIAN:
        return where(squares != squares, 0, 1 / (1 + squares))
    if kind == _TUKEY:
        return where(squares < 1, (1 - squares) * (1 - squares), 0)
    return decay(sqrt(squares) if kind == _EXPONENTIAL else squares)


@kernel
def add_slope(
    u: Flat,
    offsets: Offsets,
    weights: Weights,
    axes: Offsets,
    factors: Factors,
    rows: Flat,
    gaps: bool,
    add: bool,
    kind: int,
    runs: Runs,
    out: Flat,
) -> None:
    """Write or `add` one channel's s²; with a `kind`, turn the sum into conductance.

    The general stencil serves beside gaps, and everywhere if `axes` is empty.
    """
    check_runs(runs, u, max(farthest(offsets), checked_reach(axes, rows)), out)
    deep = axes.size == 3
    state = flush_denormals()
    for run in range(len(runs)):
        source, target, length = run_at(runs, run)
        length -= length % width(u)  # `covering` gives whole vectors only.
        # Several short loops beat one long one, whose values overflow the registers.
        if axes.size:
            sx = axes[0]
            slopes_across(u, source, length, axes, factors, rows)
            for k in range(0, length, width(u)):
                x, y, z = slopes_at(u, source + k, source, sx, deep, factors, rows)
                store(rows, FREE_ROW + k, x * x + y * y + z * z)
        if gaps or not axes.size:
            _general_squares(
                u, source, length, offsets, weights, axes.size > 0, gaps, rows
            )
        for k in range(0, length, width(u)):
            squares = load(rows, FREE_ROW + k)
            if add:
                squares = squares + load(out, target + k)
            if kind >= 0:
                squares = conductance_at(kind, squares)
            store(out, target + k, squares)
    restore_denormals(state)


@kernel
def _general_squares(
    u: Flat,
    source: int,
    length: int,
    offsets: Offsets,
    weights: Weights,
    only_nan: bool,
    gaps: bool,
    rows: Flat,
) -> None:
    """Put s² in the free row. With `only_nan`, a result far from gaps stays."""
    for k in range(0, length, width(u)):
        i, known = source + k, load(rows, FREE_ROW + k)
        squares = known
        if not only_nan or any_of(known != known):
            squares = zeros(u)
            for group in range(len(weights)):
                x, y, z = derivatives_at(u, i, offsets, weights, group, gaps)
                squares = squares + x * x + y * y + z * z
            if only_nan:
                squares = where(known == known, known, squares)
        if gaps:
            squares = where(load(u, i) != load(u, i), 0, squares)
        store(rows, FREE_ROW + k, squares)


@kernel
def flow(
    u: Flat,
    a: Flat,
    offsets: Offsets,
    weights: Weights,
    legs: Offsets,
    runs: Runs,
    out: Flat,
) -> None:
    """Write u after the flux. `legs` is empty for a tile without gaps."""
    reach = farthest(offsets)
    for k in range(len(legs)):
        reach = max(reach, abs(legs[k]), abs(offsets[k] - legs[k]))
    check_runs(runs, u, reach, out)
    check_runs(runs, a, reach, out)
    state = flush_denormals()
    for run in range(len(runs)):
        source, target, length = run_at(runs, run)
        if legs.size:
            for lane in range(0, length, width(u)):
                i, j = lanes_at(u, source, target, length, lane)
                _advance(u, i, flux_at(u, a, i, offsets, weights, legs, True), out, j)
        else:
            for lane in range(0, length, width(u)):
                i, j = lanes_at(u, source, target, length, lane)
                _advance(u, i, flux_at(u, a, i, offsets, weights, legs, False), out, j)
    restore_denormals(state)


@kernel(inline="always")
def _advance(u: Flat, i: int, change: Any, out: Flat, j: int) -> None:
    centre = load(u, i)
    # Adding 0 would flush a denormal pixel.
    store(out, j, where(change == 0, centre, centre + change))
