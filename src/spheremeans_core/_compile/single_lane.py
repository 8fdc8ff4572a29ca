"""The operations of `lanes` on one pixel at a time, for when vectors cannot be had.

They need nothing private of numba, and also run as plain Python. A value is always a
float64, because numba would widen a float32 at its first Python constant anyway.
"""

import numpy as np
from numpy.typing import NDArray

from .jit import kernel

Pixels = NDArray[np.floating]
sqrt, rint, absolute = np.sqrt, np.rint, np.abs


def lane_count(dtype: np.dtype[np.floating]) -> int:
    return 1


@kernel
def width(array: Pixels) -> int:
    return 1


@kernel
def load(array: Pixels, index: int) -> np.float64:
    return np.float64(array[index])


@kernel
def store(array: Pixels, index: int, value: float) -> None:
    array[index] = value


@kernel
def prefetch(array: Pixels, index: int) -> None:
    """Do nothing: it is only a hint to the processor."""


@kernel
def zeros(array: Pixels) -> np.float64:
    return np.float64(0)


@kernel
def is_single(value: float) -> bool:
    return False


@kernel
def where(condition: bool, yes: float, no: float) -> np.float64:
    return np.float64(yes if condition else no)


@kernel
def any_of(condition: bool) -> bool:
    return condition


@kernel
def power_of_two(exponent: float) -> float:
    return 2.0**exponent
