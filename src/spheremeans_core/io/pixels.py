"""Lazy arrays for the pixels of files that are read by planes, or only whole."""

import itertools
import math
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.arrays import LazyArray as LazyArray  # also for the plugin
from .._engine.arrays import Sliceable as Sliceable
from .._engine.arrays import Slices, positions, shape_of
from .._system.memory import require_memory
from .errors import explaining_failure

ReadPlane = Callable[[tuple[int, ...]], ArrayLike]
OpenPlanes = Callable[[], AbstractContextManager[ReadPlane]]

LOADED_BYTES = 2**27  # A larger image stays on disk.
_COPIES = 3  # at the peak: the packed bytes, the unpacked ones, and the array


def by_planes(
    outer: tuple[int, ...],
    plane: tuple[int, ...],
    dtype: np.dtype[Any],
    opened: OpenPlanes,
) -> LazyArray:
    """Return an array of shape ``outer + plane``, read one whole `plane` at a time.

    `opened` yields the function that reads one, given its index along `outer`. No file
    stays open between two accesses, so threads and processes can share the array.
    """
    read = partial(_read_planes, opened, plane, dtype)
    return LazyArray(outer + plane, dtype, (1,) * len(outer) + plane, read)


@explaining_failure("its pixels")
def _read_planes(
    opened: OpenPlanes, plane: tuple[int, ...], dtype: np.dtype[Any], slices: Slices
) -> NDArray[Any]:
    count, out = len(slices) - len(plane), np.empty(shape_of(slices), dtype)
    indices = itertools.product(*map(positions, slices[:count]))
    with opened() as read:
        for at, index in zip(np.ndindex(out.shape[:count]), indices, strict=True):
            out[at] = np.reshape(read(index), plane)[slices[count:]]
    return out


def loaded_once(
    shape: tuple[int, ...], dtype: np.dtype[Any], load: Callable[[], NDArray[Any]]
) -> LazyArray:
    """Return an array that `load` reads whole at the first access."""
    # Once it is loaded, any part is cheap.
    return LazyArray(shape, dtype, (1,) * len(shape), _Loader(shape, dtype, load))


class _Loader:
    """Keeps what `load` returns, but is pickled without it."""

    def __init__(
        self,
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        load: Callable[[], NDArray[Any]],
    ) -> None:
        self._shape, self._dtype, self._load = shape, dtype, load
        self._lock = threading.Lock()
        self._array: NDArray[Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Loader, (self._shape, self._dtype, self._load)

    def __call__(self, slices: Slices) -> NDArray[Any]:
        with self._lock:
            if self._array is None:
                require_memory(
                    _COPIES * math.prod(self._shape) * self._dtype.itemsize,
                    "Reading this file, which cannot be read in parts,",
                    "convert it to OME-Zarr",
                )
                with explaining_failure("its pixels"):
                    self._array = self._load().reshape(self._shape)
        return self._array[slices].copy()
