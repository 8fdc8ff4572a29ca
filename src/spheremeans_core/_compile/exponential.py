"""The exponential function on lanes."""

import math
from typing import Any

from .jit import kernel
from .lanes import is_single, power_of_two, rint, where

_TAYLOR = tuple(1 / math.factorial(k) for k in range(13))
_LOG2_E = 1 / math.log(2)
# ln 2 in two parts. The first has so few bits that its multiples are exact.
_LN2_HIGH = 355 / 512
_LN2_LOW = -2.1219444005469058e-4


@kernel(inline="always")
def decay(x: Any) -> Any:
    """Return exp(−x) for x ≥ 0 as 2ⁿ exp(r), with a polynomial for |r| ≤ ln 2 / 2.

    libm's exp takes one number at a time. The relative error here is below 3e-7 in
    float32 and 5e-16 in float64. Near underflow the result is 0.
    """
    single = is_single(x)
    n = rint(x * -_LOG2_E)
    r = (n * -_LN2_HIGH - x) - n * _LN2_LOW
    degree = 6 if single else 12
    series = _TAYLOR[degree] * r
    for k in range(degree - 1, 0, -1):
        series = (series + _TAYLOR[k]) * r
    return where(x < (80 if single else 700), (series + 1) * power_of_two(n), 0)
