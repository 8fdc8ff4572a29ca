"""Faster loops for the usual stencils: 3 pixels wide, in 2D or 3D.

A first pass combines each line with the lines around it, in aligned loads, and keeps
the results in `rows`. A second combines neighbours along the line. That is half the
loads and sums of `kernels`, whose rules hold here too. `axes` has the strides along
x, y and perhaps z. `factors` come from `kernel_weights`.
"""

from typing import Any

from .._compile.denormals import flush_denormals, restore_denormals
from .._compile.jit import kernel
from .._compile.lanes import (
    MOST_LANES,
    absolute,
    any_of,
    is_single,
    load,
    prefetch,
    sqrt,
    store,
    where,
    width,
    zeros,
)
from .._engine.runs import LONGEST_RUN, Runs, check_runs, lanes_at, run_at
from .._engine.workspace import ALIGNMENT, Workspace
from .kernels import Flat, Offsets, Weights, d2_at, derivatives_at, farthest

Factors = tuple[Any, ...]
# The first pass starts this many pixels before a run. That covers the neighbour along
# x, even with so many interleaved channels.
_LEAD = MOST_CHANNELS = ALIGNMENT
_ROW = LONGEST_RUN + 2 * MOST_LANES
FREE_ROW = 3 * _ROW  # where a caller may keep a run
_ROWS_SIZE = 4 * _ROW


def rows_of(workspace: Workspace) -> Flat:
    """Return the memory for `rows`."""
    return workspace.buffer("rows", [_ROWS_SIZE]).flat


@kernel
def checked_reach(axes: Offsets, rows: Flat) -> int:
    """Return how far beyond a run the first pass reads."""
    if rows.size < _ROWS_SIZE:
        raise IndexError("The buffer for the rows is too small.")
    if axes.size and not (axes.size > 1 and 0 < axes[0] <= MOST_CHANNELS):
        raise IndexError("Neighbours along a line are too far apart.")
    reach = max(_LEAD, width(rows)) if axes.size else 0
    for stride in axes:
        reach += abs(stride)
    return reach


@kernel(inline="always")
def _corners_at(u: Flat, i: int, one: int, other: int) -> Any:
    return d2_at(u, i, one + other) + d2_at(u, i, one - other)


@kernel
def plane_laplacian(
    u: Flat, axes: Offsets, factors: Factors, runs: Runs, out: Flat
) -> None:
    """Write `grid_laplacian` in 2D, where one pass is the faster."""
    sx, sy = axes
    check_runs(runs, u, abs(sx) + abs(sy), out)
    cx, cy, cxy = factors[:3]
    state = flush_denormals()
    for run in range(len(runs)):
        source, target, length = run_at(runs, run)
        for lane in range(0, length, width(u)):
            i, j = lanes_at(u, source, target, length, lane)
            along = cx * d2_at(u, i, sx) + cy * d2_at(u, i, sy)
            store(out, j, along + cxy * _corners_at(u, i, sx, sy))
    restore_denormals(state)


@kernel
def laplacian(
    u: Flat,
    axes: Offsets,
    factors: Factors,
    ends: tuple[int, int],
    rows: Flat,
    runs: Runs,
    out: Flat,
) -> None:
    """Write what `second_differences` does for `grid_laplacian` in 3D.

    `ends` lead from a run's first and last pixel to their outer neighbours.
    """
    check_runs(runs, u, checked_reach(axes, rows), out)
    cx, cy, cxy, cz, cxz, cyz = factors
    sx, sy, sz = axes[0], axes[1], axes[-1]
    state = flush_denormals()
    for run in range(len(runs)):
        source, target, length = run_at(runs, run)
        for k in range(0, _LEAD + length + sx, width(u)):
            i = source - _LEAD + k
            prefetch(out, target + k)
            y, z = d2_at(u, i, sy), d2_at(u, i, sz)
            store(rows, k, cy * y + cz * z + cyz * _corners_at(u, i, sy, sz))
            store(rows, _ROW + k, cxy * y + cxz * z)
            store(rows, 2 * _ROW + k, load(u, i))
        if not (-1 <= ends[0] < length and -length < ends[1] <= 1):
            restore_denormals(state)
            raise IndexError("A line's neighbour lies outside it.")
        # Each pass prefetches what the next one will write or read.
        ahead = runs[min(run + 1, len(runs) - 1), 0] + sy + sz
        for first in (_ROW + _LEAD, 2 * _ROW + _LEAD):
            rows[first - 1] = rows[first + ends[0]]
            rows[first + length] = rows[first + length - 1 + ends[1]]
        for lane in range(0, length, width(u)):
            i, j = lanes_at(u, source, target, length, lane)
            k = _LEAD + i - source
            prefetch(u, ahead + lane)
            beside = load(rows, _ROW + k + sx) + load(rows, _ROW + k - sx)
            store(out, j, load(rows, k) + beside + cx * d2_at(rows, 2 * _ROW + k, sx))
    restore_denormals(state)


@kernel
def slopes_across(
    u: Flat, source: int, length: int, axes: Offsets, factors: Factors, rows: Flat
) -> None:
    """Take the first pass of the gradient over a checked run.

    The rows get what averaging across the line adds to u, and the rises along y and z.
    """
    side, middle = factors[0], factors[1]
    sx, sy, sz = axes[0], axes[1], axes[-1]
    if axes.size == 2:
        for k in range(0, _LEAD + length + sx, width(u)):
            i = source - _LEAD + k
            store(rows, k, side * d2_at(u, i, sy))
            store(rows, _ROW + k, load(u, i + sy) - load(u, i - sy))
        return
    edge, corner = side * middle, side * side
    for k in range(0, _LEAD + length + sx, width(u)):
        i = source - _LEAD + k
        centre = load(u, i)
        a, b = load(u, i + sz + sy) - centre, load(u, i - sz - sy) - centre
        c, d = load(u, i - sz + sy) - centre, load(u, i + sz - sy) - centre
        corners, y, z = (a + b) + (c + d), (a - d) + (c - b), (a - c) + (d - b)
        a, b = load(u, i + sy) - centre, load(u, i - sy) - centre
        c, d = load(u, i + sz) - centre, load(u, i - sz) - centre
        store(rows, k, corner * corners + edge * ((a + b) + (c + d)))
        store(rows, _ROW + k, side * y + middle * (a - b))
        store(rows, 2 * _ROW + k, side * z + middle * (c - d))


@kernel(inline="always")
def slopes_at(
    u: Flat, i: int, source: int, sx: int, deep: bool, factors: Factors, rows: Flat
) -> Any:
    """Return the three derivatives, after `slopes_across` the run at `source`."""
    side, middle, cx, cy, cz = factors
    k = _LEAD + i - source
    x = (load(u, i + sx) - load(u, i - sx)) + (load(rows, k + sx) - load(rows, k - sx))
    y = _averaged(rows, _ROW + k, sx, side, middle)
    z = _averaged(rows, 2 * _ROW + k, sx, side, middle) if deep else zeros(u)
    return cx * x, cy * y, cz * z


@kernel(inline="always")
def _averaged(rows: Flat, k: int, sx: int, side: Any, middle: Any) -> Any:
    return side * (load(rows, k + sx) + load(rows, k - sx)) + middle * load(rows, k)


@kernel
def gradient_norm(
    u: Flat,
    offsets: Offsets,
    weights: Weights,
    axes: Offsets,
    factors: Factors,
    rows: Flat,
    runs: Runs,
    out: Flat,
) -> None:
    """Write the gradient's length. If `axes` is empty, use `derivatives_at`."""
    check_runs(runs, u, max(farthest(offsets), checked_reach(axes, rows)), out)
    one = zeros(u) + 1
    least = 2.0**-85 if is_single(one) else 2.0**-682
    state = flush_denormals()
    for run in range(len(runs)):
        source, target, length = run_at(runs, run)
        if not axes.size:
            for lane in range(0, length, width(u)):
                i, j = lanes_at(u, source, target, length, lane)
                norm = zeros(u)
                for group in range(len(weights)):
                    x, y, z = derivatives_at(u, i, offsets, weights, group, False)
                    norm = _length(norm, x, y, z, one)
                store(out, j, norm)
            continue
        sx, deep = axes[0], axes.size == 3
        slopes_across(u, source, length, axes, factors, rows)
        for lane in range(0, length, width(u)):
            i, j = lanes_at(u, source, target, length, lane)
            x, y, z = slopes_at(u, i, source, sx, deep, factors, rows)
            squares = x * x + y * y + z * z
            norm, extreme = sqrt(squares), (squares < least) | (squares > 1 / least)
            if any_of(extreme):
                norm = where(extreme, _length(zeros(u), x, y, z, one), norm)
            store(out, j, norm)
    restore_denormals(state)


@kernel(inline="always")
def _length(a: Any, x: Any, y: Any, z: Any, one: Any) -> Any:
    """Return √(a² + x² + y² + z²), rescaled where a square would leave the range."""
    huge = 2.0**85 if is_single(a) else 2.0**682
    size = a + absolute(x) + absolute(y) + absolute(z)
    large, small = size > huge**0.5, size < huge**-0.5
    scale = where(large, 1 / huge, where(small, huge, one))
    a, x, y, z = a * scale, x * scale, y * scale, z * scale
    root = sqrt(a * a + x * x + y * y + z * z)
    return root * where(large, huge, where(small, 1 / huge, one))
