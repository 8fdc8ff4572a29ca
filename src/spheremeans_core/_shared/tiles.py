"""Cutting a box into tiles that fit a core's cache, and the buffers to work on them."""

import itertools
import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .boundaries import Box, extent

# Two or three buffers of this size stay in the level-2 and level-3 caches, and the
# Python work per tile stays small beside the kernel's.
TILE_BYTES = 2**19
_LONG_ROWS = 16  # Memory is read fastest in long runs, so rows are cut last.


def split_box(box: Box, halo: Sequence[int], pixel_bytes: int) -> list[Box]:
    """Return tiles that cover `box`. They never depend on the number of threads."""
    lengths = extent(box)
    row_axis = max((axis for axis, r in enumerate(halo) if r), default=len(box) - 1)
    counts = [1] * len(box)

    def edge(axis: int) -> int:
        return -(-lengths[axis] // counts[axis])

    def gain(axis: int) -> float:
        """How little a cut across `axis` costs; 0 where the halo would dominate."""
        if edge(axis) <= max(4 * halo[axis], 1):
            return 0
        if axis < row_axis and not halo[axis]:
            return math.inf
        return edge(axis) / max(halo[axis], 1) / (1 if axis < row_axis else _LONG_ROWS)

    axes = range(len(box))
    while math.prod(edge(a) + 2 * halo[a] for a in axes) * pixel_bytes > TILE_BYTES:
        axis = max(axes, key=gain)
        if not gain(axis):
            break
        counts[axis] = min(2 * counts[axis], lengths[axis])
    cuts = [
        itertools.pairwise([start + length * k // count for k in range(count + 1)])
        for (start, _), length, count in zip(box, lengths, counts, strict=True)
    ]
    return list(itertools.product(*cuts))


class Workspace(threading.local):
    """Named buffers that each thread reuses from tile to tile."""

    def __init__(self, dtype: DTypeLike) -> None:
        self.dtype = np.dtype(dtype)
        self._buffers: dict[str, NDArray[Any]] = {}

    def buffer(self, name: str, shape: Sequence[int]) -> NDArray[Any]:
        """Return a C-ordered array that holds whatever its last user left in it."""
        size = math.prod(shape)
        if name not in self._buffers or self._buffers[name].size < size:
            self._buffers[name] = np.zeros(size, self.dtype)
        return self._buffers[name][:size].reshape(shape)
