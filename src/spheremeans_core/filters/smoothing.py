"""Gaussian smoothing of part of an image, one axis after another.

A narrow Gaussian is applied inside each tile, on a wider halo. For a wide one that halo
would dwarf the tile, so a whole block is smoothed first. Both do the same arithmetic.
"""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import Progress
from .._checks.grid import Grid
from .._compile.denormals import flush_denormals, restore_denormals
from .._compile.jit import kernel
from .._compile.lanes import lane_count, load, store, width, zeros
from .._engine.boundaries import (
    Box,
    Window,
    extend,
    extent,
    grow,
    read_box,
    support,
    whole,
    within,
)
from .._engine.runs import LONGEST_RUN, Runs, check_runs, covering, run_at
from .._engine.tiles import TILE_BYTES, split_box
from .._engine.workspace import Buffer, Workspace, Workspaces
from .._system.memory import require_memory
from .._system.progress import with_progress
from .._system.threads import run_tasks
from .kernels import Flat, Weights
from .slopes import SLOPE, continue_slope, with_fitted

Passes = Sequence[tuple[int, float]]  # each an axis, and a sigma in pixels
_TRUNCATE = 4.0  # in standard deviations, as in scipy.ndimage
_MOST_HALO = 5  # Blocks are faster once a halo makes a tile this many times larger.
_BLOCK_BYTES, _SLAB_BYTES = (2**21, 2**27), (2**19, 2**21)
_WINDOW_BYTES = 2**14  # What one strip's taps read stays in the level-1 cache.


def smoothing_radii(grid: Grid) -> tuple[int, ...]:
    """Return how far the Gaussian reaches along each axis of the image."""
    return grid.on_all_axes([_radius(sigma) for sigma in grid.sigma_pixels])


def read_plain(source: Any, grid: Grid, box: Box, workspace: Workspace) -> Buffer:
    """Copy a box."""
    values = workspace.buffer("values", extent(box))
    if grid.mode == SLOPE:  # `smooth_block` has gone past the edge already.
        values.array[...] = source[within(box, whole(grid.shape))]
    else:
        read_box(source, box, grid.mode, grid.cval, values.array)
    return values


def read_smoothed(source: Any, grid: Grid, box: Box, workspace: Workspace) -> Buffer:
    """Copy a box, and apply the grid's Gaussian if it has one."""
    if not (passes := _passes(grid)):
        return read_plain(source, grid, box, workspace)
    values = _read_and_smooth(source, grid, box, passes, workspace)
    if grid.mode in ("constant", "nearest"):  # The other modes commute with smoothing.
        extend(values.array, box, grid.shape, grid.mode, grid.cval)
    return values


def smooth_tile(
    values: Buffer,
    inner: tuple[slice, ...],
    sigmas: Passes,
    workspace: Workspace,
    names: tuple[str, str] = ("smoothed", "values"),
) -> Buffer:
    """Return a twin of `values` that is smoothed within `inner`.

    The passes take turns to write to the buffers of these `names`.
    """
    needed = list(inner)
    for axis, sigma in sigmas:
        span, radius = inner[axis], _radius(sigma)
        needed[axis] = slice(span.start - radius, span.stop + radius)
    passes = [pair for pair in sorted(sigmas) if _radius(pair[1])]
    for done, (axis, sigma) in enumerate(passes):
        needed[axis] = inner[axis]
        out = workspace.twin(names[done % 2], values)
        _smooth_along(values, tuple(needed), axis, sigma, out)
        values = out
    return values


def is_wide(tile: Box, halo: Sequence[int], grid: Grid, itemsize: int) -> bool:
    """Tell whether it is better to smooth whole blocks than tiles like this one."""
    padded = math.prod(extent(grow(tile, halo)))
    return any(smoothing_radii(grid)) and (
        padded > _MOST_HALO * math.prod(extent(tile))
        or padded * itemsize > 2 * TILE_BYTES[1]
    )


def split_into_blocks(
    box: Box, grid: Grid, itemsize: int, uncut: int | None = None
) -> list[Box]:
    """Return boxes for `smooth_block`, each small beside `box` and beside memory."""
    halo = list(smoothing_radii(grid))
    # Cuts across the first pass's axis are cheap: its halo is read twice, but is not
    # smoothed twice. So that halo counts for less.
    first = next((axis for axis, radius in enumerate(halo) if radius), 0)
    halo[first] = math.ceil(halo[first] / 8)
    return split_box(box, halo, itemsize, 3, uncut, _BLOCK_BYTES)


def smooth_block(
    source: Any,
    box: Box,
    grid: Grid,
    workspaces: Workspaces,
    workers: int,
    progress: Progress | None,
) -> Window:
    """Return the smoothed image in the support of `box`; for "slope", in all of it."""
    passes = _passes(grid)
    boxes = {axis: _kept_after(axis, box, grid) for axis, _ in passes}
    shape = np.max([extent(kept) for kept in boxes.values()], axis=0).tolist()
    size = math.prod(shape) * workspaces.dtype.itemsize
    require_memory(size, "Smoothing", "use a smaller `sigma`, or bin the image")
    block = np.empty(shape, workspaces.dtype)
    for (axis, sigma), report in with_progress(passes, progress):
        radius, kept = _radius(sigma), boxes[axis]
        # In place: a slab spans the axis, so no other slab reads its pixels.
        result = Window(block[tuple(map(slice, extent(kept)))], kept, grid.shape)
        halo = [radius * (other == axis) for other in range(len(box))]
        work = partial(_smooth_slab, source, grid, axis, sigma, workspaces, result)
        long_rows = [*halo[:-1], max(halo[-1], 1)]
        slabs = split_box(kept, long_rows, block.itemsize, 8, axis, _SLAB_BYTES)
        run_tasks(work, slabs, workers, report)
        source = result
    return source


def _passes(grid: Grid) -> Passes:
    """Return the passes in C order. A slope is continued even where none smooths."""
    pairs = sorted(zip(grid.axes, grid.sigma_pixels, strict=True))
    return [pair for pair in pairs if _radius(pair[1]) or grid.mode == SLOPE]


def _kept_after(done: int, box: Box, grid: Grid) -> Box:
    """Return what the passes along the axes after `done` need to give `box`."""
    radii = [r * (axis > done) for axis, r in enumerate(smoothing_radii(grid))]
    if grid.mode != SLOPE:
        return support(grow(box, radii), grid.shape, grid.mode)
    spans = list(grow(box, radii))
    for axis, sigma in zip(grid.axes, grid.sigma_pixels, strict=True):
        if axis > done:
            start, stop = with_fitted(spans[axis], sigma, grid.shape[axis])
            spans[axis] = max(start, 0), min(stop, grid.shape[axis])
    return tuple(spans)


def _smooth_slab(
    source: Any,
    grid: Grid,
    axis: int,
    sigma: float,
    workspaces: Workspaces,
    result: Window,
    slab: Box,
) -> None:
    with workspaces.borrow() as workspace, np.errstate(all="ignore"):
        values = _read_and_smooth(source, grid, slab, [(axis, sigma)], workspace)
        result.values[within(slab, result.box)] = values.array


def _read_and_smooth(
    source: Any, grid: Grid, box: Box, passes: Passes, workspace: Workspace
) -> Buffer:
    """Return `box` after these passes, each of which reads past the image's edge."""
    if grid.mode == SLOPE:
        return _read_sloping(source, grid, box, passes, workspace)
    radii = {axis: _radius(sigma) for axis, sigma in passes}
    held = grow(box, [radii.get(axis, 0) for axis in range(len(box))])
    values, inner = read_plain(source, grid, held, workspace), within(box, held)
    return smooth_tile(values, inner, passes, workspace).part(inner)


def _read_sloping(
    source: Any, grid: Grid, box: Box, passes: Passes, workspace: Workspace
) -> Buffer:
    """Continue the slope along each axis just before smoothing along it."""
    spans, inside = list(box), list(box)
    for axis, sigma in passes:
        (start, stop), radius, length = box[axis], _radius(sigma), grid.shape[axis]
        spans[axis] = with_fitted((start - radius, stop + radius), sigma, length)
        inside[axis] = max(spans[axis][0], 0), min(spans[axis][1], length)
    held = tuple(spans)
    values = workspace.buffer("values", extent(held))
    known, inner = list(within(tuple(inside), held)), within(box, held)
    values.array[tuple(known)] = source[within(tuple(inside), whole(grid.shape))]
    names = itertools.cycle(("smoothed", "values"))
    for axis, sigma in passes:
        known[axis] = slice(0, None)
        continue_slope(
            values.part(tuple(known)), axis, held[axis], sigma, grid.shape[axis]
        )
        known[axis] = inner[axis]
        if _radius(sigma):
            out = workspace.twin(next(names), values)
            _smooth_along(values, tuple(known), axis, sigma, out)
            values = out
    return values.part(inner)


def _smooth_along(
    values: Buffer, inner: tuple[slice, ...], axis: int, sigma: float, out: Buffer
) -> None:
    dtype, (stride,) = values.flat.dtype, values.strides([axis])
    weights, pair = _weights(sigma, dtype), 2 * lane_count(dtype)
    if stride < 2 * pair:
        runs, lines, strip = covering(values.part(inner), 0, 2), 1, LONGEST_RUN
    else:
        first, stop = inner[axis].start, inner[axis].stop
        front = (*inner[:axis], slice(first, first + 1), *inner[axis + 1 :])
        runs, lines = covering(values.part(front), axis + 1, 2), stop - first
        strip = pair * max(_WINDOW_BYTES // (2 * weights.nbytes * pair), 1)
    _gaussian(values.flat, stride, weights, lines, strip, runs, out.flat)


@kernel
def _gaussian(
    u: Flat,
    stride: int,
    weights: Weights,
    lines: int,
    strip: int,
    runs: Runs,
    out: Flat,
) -> None:
    """Smooth each run, and those like it on `lines` − 1 further lines `stride` apart.

    Going down the lines in strips keeps a pixel in cache for all taps that read it.
    """
    depth, n = (lines - 1) * stride, width(u)
    if (
        min(stride, lines, strip) < 1
        or strip % (2 * n)
        or depth > min(u.size, out.size)
    ):
        raise IndexError("The lines do not fit their buffer.")
    reach = len(weights) * stride
    check_runs(runs, u[: u.size - depth], reach, out[: out.size - depth])
    state = flush_denormals()
    for run in range(len(runs)):
        source, target, length = run_at(runs, run)
        length -= length % (2 * n)  # As `covering` makes them.
        for left in range(0, length, strip):
            for down in range(0, depth + 1, stride):
                for k in range(down + left, down + min(left + strip, length), 2 * n):
                    a, b = _averages(u, source + k, stride, weights)
                    store(out, target + k, a)
                    store(out, target + k + n, b)
    restore_denormals(state)


@kernel(inline="always")
def _averages(u: Flat, i: int, stride: int, weights: Weights) -> Any:
    """Return two values at once, so that neither sum waits for its own last step.

    Each is the pixel plus what its neighbours change, so a constant stays exact.
    """
    k = i + width(u)
    twice_i, twice_k = 2 * load(u, i), 2 * load(u, k)
    a = b = zeros(u)
    far = 0
    for tap in range(len(weights)):
        weight, far = weights[tap], far + stride
        a = a + weight * (load(u, i + far) + load(u, i - far) - twice_i)
        b = b + weight * (load(u, k + far) + load(u, k - far) - twice_k)
    return load(u, i) + a, load(u, k) + b


def _radius(sigma: float) -> int:
    return int(_TRUNCATE * sigma + 0.5)


@lru_cache(maxsize=64)
def _weights(sigma: float, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return the weights of the neighbours at 1, 2, … pixels."""
    taps = np.exp(-0.5 * (np.arange(1, _radius(sigma) + 1) / sigma) ** 2)
    return (taps / (1 + 2 * taps.sum())).astype(dtype)
