"""The buffers that kernels work on."""

import math
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .lanes import MOST_LANES

_CACHE_LINE = 64  # bytes


class Buffer(NamedTuple):
    """Two views of the same memory, which holds whatever its last user left in it."""

    array: NDArray[Any]  # in C order
    flat: NDArray[Any]  # with `MOST_LANES` or more spare pixels at each end of a row

    def strides(self, axes: Sequence[int]) -> tuple[int, ...]:
        """Return how many elements apart neighbours lie along `axes`."""
        return tuple([math.prod(self.array.shape[axis + 1 :]) for axis in axes])


class Workspace(threading.local):
    """Named buffers that each thread reuses from tile to tile."""

    def __init__(self, dtype: DTypeLike) -> None:
        self.dtype = np.dtype(dtype)
        self._memory: dict[str, NDArray[Any]] = {}

    def buffer(self, name: str, shape: Sequence[int]) -> Buffer:
        """Return a buffer whose `flat` is one row."""
        size = math.prod(shape)
        flat = self._reserve(name, _row_length(size))
        return Buffer(flat[MOST_LANES : MOST_LANES + size].reshape(shape), flat)

    def stack(self, name: str, shape: Sequence[int]) -> Buffer:
        """Return a buffer whose `flat` has a row for each index of the first axis."""
        size = math.prod(shape[1:])
        rows = self._reserve(name, shape[0] * _row_length(size)).reshape(shape[0], -1)
        return Buffer(rows[:, MOST_LANES : MOST_LANES + size].reshape(shape), rows)

    def _reserve(self, name: str, size: int) -> NDArray[Any]:
        if name not in self._memory or self._memory[name].size < size:
            memory = np.zeros(size + _CACHE_LINE, self.dtype)
            skip = -memory.ctypes.data % _CACHE_LINE // self.dtype.itemsize
            self._memory[name] = memory[skip:]
        return self._memory[name][:size]


def _row_length(size: int) -> int:
    return size + -size % MOST_LANES + 2 * MOST_LANES
