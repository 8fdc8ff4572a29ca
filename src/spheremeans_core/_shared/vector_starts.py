"""Where a kernel reads each run of lanes, and where it writes the result.

Writing straight to the caller's array saves a copy, and the wait for memory overlaps
with the arithmetic.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from .lanes import lane_count
from .workspace import Buffer, Workspace

Starts = NDArray[np.intp]  # a row of (index to read at, index to write at) for each run


def everywhere(flat: NDArray[Any]) -> Starts:
    """Return starts that cover a buffer's row, and write to the same in another."""
    return _evenly(flat.shape[-1], lane_count(flat.dtype))


def straight_to(
    out: NDArray[Any],
    tile: NDArray[Any],
    inner: tuple[slice, ...],
    workspace: Workspace,
) -> tuple[Starts, NDArray[Any]] | None:
    """Return starts for the `inner` part of a buffer's array, and `out` made flat.

    Return None if `out` has no long, contiguous lines in the buffer's precision.
    """
    count = lane_count(tile.dtype)
    suits = out.dtype == tile.dtype and out.flags.aligned and min(out.strides) >= 0
    if not suits or out.shape[-1] < count or out.strides[-1] != out.itemsize:
        return None
    skipped = sum([part.start * s for part, s in zip(inner, tile.strides, strict=True)])
    first = workspace.start + skipped // tile.itemsize
    starts = _by_lines(out.shape, first, tile.strides, out.strides, out.itemsize, count)
    return starts, as_strided(out, (starts[-1, 1] + count,), (out.itemsize,))


def write_inner(
    kernel: Callable[[Starts, NDArray[Any]], None],
    tile: Buffer,
    inner: tuple[slice, ...],
    workspace: Workspace,
    out: NDArray[Any],
) -> None:
    """Fill `out` with a kernel's result in the `inner` part of `tile`."""
    if (direct := straight_to(out, tile.array, inner, workspace)) is not None:
        kernel(*direct)
        return
    result = workspace.buffer("result", tile.array.shape)
    kernel(everywhere(result.flat), result.flat)
    out[...] = result.array[inner]


@lru_cache(maxsize=32)
def _evenly(size: int, count: int) -> Starts:
    return np.repeat(np.arange(0, size, count, dtype=np.intp)[:, None], 2, axis=1)


@lru_cache(maxsize=32)
def _by_lines(
    shape: tuple[int, ...],
    first: int,
    tile_strides: tuple[int, ...],
    out_strides: tuple[int, ...],
    itemsize: int,
    count: int,
) -> Starts:
    # A line's last vector overlaps the one before, so that it stays inside the line.
    along = np.minimum(np.arange(0, shape[-1], count), shape[-1] - count)
    strides = np.array([tile_strides, out_strides], np.intp).T // itemsize
    starts = np.array([first, 0], np.intp)
    indices = [np.arange(length) for length in shape[:-1]] + [along]
    for index, stride in zip(indices, strides, strict=True):
        starts = starts[..., None, :] + index[:, None] * stride
    return starts.reshape(-1, 2).astype(np.intp)
