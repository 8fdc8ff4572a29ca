"""The buffers that kernels work on."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._compile.lanes import MOST_LANES
from .._compile.self_check import require_sound_lanes

_CACHE_LINE = 64  # bytes
ALIGNMENT = 16  # pixels


class Buffer(NamedTuple):
    """Two views of the same memory, which holds whatever its last user left in it."""

    array: NDArray[Any]  # in C order, perhaps with spare pixels after each line
    flat: NDArray[Any]  # with room for lanes that overhang either end of `array`
    start: int  # of `array` in `flat`

    def strides(self, axes: Iterable[int]) -> tuple[int, ...]:
        """Return how many elements apart neighbours lie along `axes`."""
        strides, size = self.array.strides, self.array.itemsize
        return tuple([strides[axis] // size for axis in axes])

    def part(self, index: tuple[slice, ...]) -> "Buffer":
        """Return the same memory, with `array` cut to `index`."""
        strides = self.strides(range(len(index)))
        skipped = sum([s.start * n for s, n in zip(index, strides, strict=True)])
        return Buffer(self.array[index], self.flat, self.start + skipped)


class Workspace:
    """Named buffers to reuse from tile to tile."""

    def __init__(self, dtype: DTypeLike, halo: int) -> None:
        self.dtype = np.dtype(dtype)
        require_sound_lanes(self.dtype)
        # What follows a line's halo is then aligned.
        self._start = 2 * MOST_LANES + -halo % ALIGNMENT
        self._memory: dict[str, NDArray[Any]] = {}
        self._latest: dict[str, Buffer] = {}

    def buffer(self, name: str, shape: Sequence[int]) -> Buffer:
        """Return a buffer of this shape."""
        if name not in self._latest or self._latest[name].array.shape != tuple(shape):
            *outer, length = shape
            # Lines that start on a cache line are read faster by their neighbours.
            pitch = length + -length % ALIGNMENT * (length > 8 * ALIGNMENT)
            size, start = math.prod(outer) * pitch, self._start
            flat = self._reserve(name, size + 8 * MOST_LANES)
            lines = flat[start : start + size].reshape(*outer, pitch)
            self._latest[name] = Buffer(lines[..., :length], flat, start)
        return self._latest[name]

    def twin(self, name: str, other: Buffer) -> Buffer:
        """Return a buffer that is laid out like `other`."""
        flat, like = self._reserve(name, other.flat.size), other.array
        offset = other.start * like.itemsize
        array = np.ndarray(like.shape, like.dtype, flat, offset, like.strides)
        return Buffer(array, flat, other.start)

    def _reserve(self, name: str, size: int) -> NDArray[Any]:
        if name not in self._memory or self._memory[name].size < size:
            self._latest.pop(name, None)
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
