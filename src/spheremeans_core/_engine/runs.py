"""The runs of pixels that a kernel reads, and where it writes each one's result.

Writing straight to the caller's array saves a copy, and the wait for memory overlaps
with the arithmetic.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from .._compile.jit import kernel
from .._compile.lanes import lane_count, width
from .workspace import ALIGNMENT, Buffer, Workspace

Runs = NDArray[np.intp]  # a row of (index to read at, index to write at, length) each
LONGEST_RUN = 1024  # A few such runs fit in the level-1 cache.


def covering(part: Buffer, apart: int = 0, lanes: int = 1) -> Runs:
    """Return runs that cover a buffer's array, and write to the same in a twin.

    They overhang it a little, to hold a multiple of `lanes` values. None goes on along
    one of the first `apart` axes; without those, no two overlap.
    """
    array, count = part.array, lanes * lane_count(part.flat.dtype)
    strides = part.strides(range(array.ndim))
    return _covering(array.shape, strides, part.start, count, apart)


def has_long_lines(out: NDArray[Any], dtype: np.dtype[Any]) -> bool:
    """Tell whether kernels of this precision can write straight to `out`."""
    suits = out.dtype == dtype and out.flags.aligned and min(out.strides) >= 0
    contiguous = out.strides[-1] == out.itemsize
    return suits and contiguous and out.shape[-1] >= lane_count(dtype)


def _straight_to(out: NDArray[Any], part: Buffer) -> tuple[Runs, NDArray[Any]]:
    """Return runs from a buffer's array to `out`, and `out` made flat."""
    count, size = lane_count(out.dtype), out.itemsize
    strides = part.strides(range(out.ndim)), tuple([s // size for s in out.strides])
    runs = _by_lines(out.shape, *strides, count).copy()
    runs[:, 0] += part.start
    return runs, as_strided(out, (runs[-1, 1] + runs[-1, 2],), (size,))


def write_result(
    kernel: Callable[[Runs, NDArray[Any]], None],
    part: Buffer,
    workspace: Workspace,
    out: NDArray[Any],
) -> None:
    """Fill `out` with a kernel's result on a buffer's array."""
    if has_long_lines(out, workspace.dtype):
        kernel(*_straight_to(out, part))
        return
    result = workspace.twin("result", part)
    kernel(covering(part), result.flat)
    out[...] = result.array


@kernel
def check_runs(runs: Runs, u: NDArray[Any], reach: int, out: NDArray[Any]) -> None:
    """Raise unless `out` holds all runs, and `u` those with `reach` more each side."""
    for run in range(len(runs)):
        source, target, length = run_at(runs, run)
        if not (
            width(u) <= length <= LONGEST_RUN
            and 0 <= reach <= source <= u.size - length - reach
            and 0 <= target <= out.size - length
        ):
            raise IndexError("A run of pixels does not fit its buffer.")


@kernel(inline="always")
def run_at(runs: Runs, run: int) -> tuple[int, int, int]:
    """Return a row of `runs`, without the cost of a view."""
    return runs[run, 0], runs[run, 1], runs[run, 2]


@kernel(inline="always")
def lanes_at(
    u: NDArray[Any], source: int, target: int, length: int, lane: int
) -> tuple[int, int]:
    """Return where to read and write. A run's last lanes overlap those before them."""
    lane = min(lane, length - width(u))
    return source + lane, target + lane


@lru_cache(maxsize=256)
def _covering(
    shape: tuple[int, ...], strides: tuple[int, ...], start: int, count: int, apart: int
) -> Runs:
    axis, span = len(shape), 1
    # Lines are joined wherever little lies between them.
    while axis > apart and strides[axis - 1] - span <= count + 2 * ALIGNMENT:
        axis -= 1
        span += (shape[axis] - 1) * strides[axis]
    firsts = flat_indices(shape[:axis], strides[:axis], start)[:, None]
    aligned = firsts - firsts % ALIGNMENT
    span += int((firsts - aligned).max())
    offsets, lengths = _pieces(span + -span % count, count)
    return _table(aligned + offsets, aligned + offsets, lengths)


@lru_cache(maxsize=64)
def _by_lines(
    shape: tuple[int, ...],
    strides: tuple[int, ...],
    out_strides: tuple[int, ...],
    count: int,
) -> Runs:
    offsets, lengths = _pieces(shape[-1], count)
    sources = flat_indices(shape[:-1], strides[:-1], 0)[:, None]
    targets = flat_indices(shape[:-1], out_strides[:-1], 0)[:, None]
    return _table(sources + offsets, targets + offsets, lengths)


def flat_indices(shape: Sequence[int], strides: Sequence[int], start: int) -> Runs:
    """Return where each element of a strided array lies in its flat memory."""
    indices = np.array([start], np.intp)
    for length, stride in zip(shape, strides, strict=True):
        indices = np.add.outer(indices, np.arange(length) * stride).ravel()
    return indices


def _pieces(length: int, count: int) -> tuple[Runs, Runs]:
    """Cut a line. A last piece too short for the lanes overlaps the one before."""
    offsets = np.minimum(np.arange(0, length, LONGEST_RUN), length - count)
    return offsets, np.minimum(length - offsets, LONGEST_RUN)


def _table(*columns: Runs) -> Runs:
    return np.stack(np.broadcast_arrays(*columns), -1, dtype=np.intp).reshape(-1, 3)
