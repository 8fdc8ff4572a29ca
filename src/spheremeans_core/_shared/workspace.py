"""The buffers that kernels work on."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .lanes import MOST_LANES

_CACHE_LINE = 64  # bytes
_ALIGNMENT = 16  # pixels


class Buffer(NamedTuple):
    """Two views of the same memory, which holds whatever its last user left in it."""

    array: NDArray[Any]  # in C order, perhaps with spare pixels after each line
    flat: NDArray[Any]  # with `MOST_LANES` or more spare pixels at each end of a row

    def strides(self, axes: Sequence[int]) -> tuple[int, ...]:
        """Return how many elements apart neighbours lie along `axes`."""
        strides, size = self.array.strides, self.array.itemsize
        return tuple([strides[axis] // size for axis in axes])


class Workspace:
    """Named buffers to reuse from tile to tile."""

    def __init__(self, dtype: DTypeLike, halo: int) -> None:
        self.dtype = np.dtype(dtype)
        # Where an array starts in `flat`: what follows a line's halo is then aligned.
        self.start = MOST_LANES + -halo % _ALIGNMENT
        self._memory: dict[str, NDArray[Any]] = {}
        self._latest: dict[str, Buffer] = {}

    def buffer(self, name: str, shape: Sequence[int]) -> Buffer:
        """Return a buffer whose `flat` is one row."""
        array, flat = self.stack(name, (1, *shape))
        return Buffer(array[0], flat[0])

    def stack(self, name: str, shape: Sequence[int]) -> Buffer:
        """Return a buffer whose `flat` has a row for each index of the first axis."""
        if name not in self._latest or self._latest[name].array.shape != tuple(shape):
            count, *outer, length = shape
            # Lines that start on a cache line are read faster by their neighbours.
            pitch = length + -length % _ALIGNMENT * (length > 8 * _ALIGNMENT)
            size = math.prod(outer) * pitch
            row = size + -size % MOST_LANES + 3 * MOST_LANES
            rows = self._reserve(name, count * row).reshape(count, row)
            lines = rows[:, self.start : self.start + size].reshape(
                count, *outer, pitch
            )
            self._latest[name] = Buffer(lines[..., :length], rows)
        return self._latest[name]

    def _reserve(self, name: str, size: int) -> NDArray[Any]:
        if name not in self._memory or self._memory[name].size < size:
            memory = np.zeros(size + _CACHE_LINE, self.dtype)
            skip = -memory.ctypes.data % _CACHE_LINE // self.dtype.itemsize
            self._memory[name] = memory[skip:]
        return self._memory[name][:size]


class Workspaces:
    """As many workspaces as threads need at once, for lines with this `halo`."""

    def __init__(self, dtype: DTypeLike, halo: int) -> None:
        self.dtype, self._halo = np.dtype(dtype), halo
        self._free: list[Workspace] = []

    @contextmanager
    def borrow(self) -> Iterator[Workspace]:
        """Lend a workspace that no other thread uses."""
        try:
            workspace = self._free.pop()
        except IndexError:
            workspace = Workspace(self.dtype, self._halo)
        yield workspace
        self._free.append(workspace)
