"""Checking `lanes` and `denormals` against NumPy: they rest on numba's internals."""

from functools import cache
from typing import Any

import numba
import numpy as np

from .denormals import FLUSHES, flush_denormals, restore_denormals
from .jit import kernel
from .lanes import (
    ARE_VECTORS,
    absolute,
    any_of,
    is_single,
    lane_count,
    load,
    power_of_two,
    rint,
    sqrt,
    store,
    where,
    width,
    zeros,
)


@cache
def require_sound_lanes(dtype: np.dtype[Any]) -> None:
    """Raise a RuntimeError unless every operation gives what NumPy does."""
    if not ARE_VECTORS:
        return
    problem = (
        f"numba {numba.__version__} does not compile this package's vector code "
        "correctly; upgrade napari-spheremeans, or install an earlier numba."
    )
    count, tiny = lane_count(dtype), np.finfo(dtype).tiny
    values = (7 * np.sin(np.arange(count + 1))).astype(dtype)
    values[2] = np.nan
    x, y, out = values[:-1], values[1:], np.full((5, count + 1), -1, dtype)
    try:
        _exercise(values, np.full(count, tiny, dtype), out)
    except Exception as error:
        raise RuntimeError(problem) from error
    with np.errstate(all="ignore"):
        expected = [
            (x * y + 2) / (3 - y) + np.sqrt(abs(x)),
            np.where((x < y) & (y > 1) | (x != x), dtype.itemsize, 2 ** np.rint(x)),
            np.where(x == x, x, 0),
            np.full(count, 0 if FLUSHES else 0.25),
            np.full(count, 0.25),
        ]
        found = np.vstack([out[:3, :-1], out[3:, :-1] / tiny])
    if (out[:, -1] != -1).any() or not np.allclose(found, expected, 1e-5, 1e-5, True):
        raise RuntimeError(problem)


@kernel
def _exercise(values: Any, tiny: Any, out: Any) -> None:
    if not width(values) == tiny.size == values.size - 1:
        return
    x, y = load(values, 0), load(values, 1)
    if any_of(x > 8) or not any_of(x != x):
        return
    store(out[0], 0, (x * y + 2) / (3 - y) + sqrt(absolute(x)))
    chosen = (x < y) & (y > 1) | (x != x)
    store(out[1], 0, where(chosen, 4 if is_single(x) else 8, power_of_two(rint(x))))
    store(out[2], 0, where(x == x, x, zeros(values)))
    # As in the kernels, a loop lies between the two. The compiler may move, or share,
    # arithmetic that merely stands between them.
    state = flush_denormals()
    _quarter(tiny, out[3])
    restore_denormals(state)
    _quarter(tiny, out[4])


@kernel
def _quarter(values: Any, out: Any) -> None:
    for i in range(0, values.size, width(values)):
        store(out, i, load(values, i) * 0.25)
