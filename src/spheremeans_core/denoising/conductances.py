"""The conductance functions, for use in a kernel."""

from typing import Any

from .._compile.exponential import decay
from .._compile.jit import kernel
from .._compile.lanes import sqrt, where

CONDUCTANCES = ("exponential", "gaussian", "lorentzian", "tukey")
_EXPONENTIAL, _GAUSSIAN, _LORENTZIAN, _TUKEY = range(len(CONDUCTANCES))


@kernel(inline="always")
def conductance_at(kind: int, squares: Any) -> Any:
    """Return `CONDUCTANCES[kind]` of lanes of s², and 0 where that overflowed."""
    if kind == _LORENTZIAN:
        return where(squares != squares, 0, 1 / (1 + squares))
    if kind == _TUKEY:
        return where(squares < 1, (1 - squares) * (1 - squares), 0)
    return decay(sqrt(squares) if kind == _EXPONENTIAL else squares)
