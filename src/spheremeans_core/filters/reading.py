"""The ways in which a filter gets at the pixels of a tile."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.grid import Grid
from .._compile.lanes import MOST_LANES
from .._engine.boundaries import Box, extend, extent, grow, read_box, whole, within
from .._engine.runs import LONGEST_RUN, has_long_lines
from .._engine.tiles import core_and_rim, split_box
from .._engine.workspace import Buffer, Workspace
from .slopes import SLOPE
from .smoothing import smooth_tile, smoothing_radii

Read = Callable[[Box, Workspace], Buffer]
Task = tuple[Read, Sequence[int], Box]  # how to read, with what halo, for which tile
_VIEW_BYTES, _RIM_BYTES = (2**20, 2**23), (2**21, 2**21)
_FEWEST_PIXELS = 2**20  # With fewer, the rim's tiles cost more than a copy does.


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
    held = grow(box, smoothing_radii(grid))
    values = read_plain(source, grid, held, workspace)
    if held == box:
        return values
    inner, sigmas = within(box, held), zip(grid.axes, grid.sigma_pixels, strict=True)
    values = smooth_tile(values, inner, list(sigmas), workspace).part(inner)
    if grid.mode in ("constant", "nearest"):  # The other modes commute with smoothing.
        extend(values.array, box, grid.shape, grid.mode, grid.cval)
    return values


def without_copy(
    image: Any,
    grid: Grid,
    box: Box,
    reach: Sequence[int],
    out: NDArray[Any],
    folds_lines: bool,
) -> list[Task]:
    """Return tasks that copy only the image's rim, or none if that does not pay.

    The rim at the ends of short lines is slow to copy, so those need a kernel that
    `folds_lines`.
    """
    if not isinstance(image, np.ndarray) or image.ndim < 2:
        return []
    plain = image.flags.c_contiguous and image.flags.aligned
    if not plain or not has_long_lines(out, image.dtype):
        return []
    halo, length = list(reach), extent(box)[-1]
    if length <= LONGEST_RUN:
        if not folds_lines or not MOST_LANES <= length == image.shape[-1]:
            return []
        halo[-1] = 0
    # Two lines more, for the lanes that overhang a run.
    parts = core_and_rim(box, image.shape, [*halo[:-2], halo[-2] + 2, halo[-1]])
    if not parts or math.prod(extent(parts[0])) < _FEWEST_PIXELS:
        return []
    view = partial(_view, Buffer(image, image.reshape(-1), 0))
    copy, size = partial(read_plain, image, grid), image.itemsize
    # No buffer needs room, so tiles can keep to long stretches of memory.
    core = split_box(parts[0], [0] * image.ndim, size, 16, image.ndim - 1, _VIEW_BYTES)
    rim = [
        tile
        for part in parts[1:]
        for tile in split_box(part, reach, size, 1, None, _RIM_BYTES)
    ]
    return [(view, halo, t) for t in core] + [(copy, reach, t) for t in rim]


def _view(image: Buffer, box: Box, workspace: Workspace) -> Buffer:
    return image.part(within(box, whole(image.array.shape)))
