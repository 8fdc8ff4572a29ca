"""An image that its library can only read whole."""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._system.memory import require_memory
from .failures import explaining_failure

_COPIES = 3  # at the peak: the packed bytes, the unpacked ones, and the array


class Deferred:
    """An array that `load` reads at the first access. It is pickled without pixels."""

    def __init__(
        self,
        shape: tuple[int, ...],
        dtype: np.dtype[Any],
        load: Callable[[], NDArray[Any]],
    ) -> None:
        self.shape, self.dtype = shape, dtype.newbyteorder("=")
        self.chunks = (1,) * len(shape)  # Once it is loaded, any part is cheap.
        self._load, self._lock = load, threading.Lock()
        self._array: NDArray[Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Deferred, (self.shape, self.dtype, self._load)

    def __getitem__(self, index: Any) -> NDArray[Any]:
        with self._lock:
            if self._array is None:
                require_memory(
                    _COPIES * math.prod(self.shape) * self.dtype.itemsize,
                    "Reading this file, which cannot be read in parts,",
                    "convert it to OME-Zarr",
                )
                with explaining_failure("its pixels"):
                    self._array = self._load().reshape(self.shape)
        return np.array(self._array[index], self.dtype)
