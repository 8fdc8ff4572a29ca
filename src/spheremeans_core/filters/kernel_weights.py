"""Turning stencils into the offsets and weights that the kernels take."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from .._checks.grid import Grid
from ..means.stencil import Offset, Stencil
from .kernels import Offsets, Weights
from .separable import MOST_CHANNELS, Factors
from .stencils import Steps

Strides = tuple[int, ...]
_GROUP = 3  # derivatives that `kernels.derivatives_at` sums in one pass


@lru_cache(maxsize=256)
def odd_terms(
    stencil: Stencil, axis: int, strides: Strides, dtype: np.dtype[Any]
) -> tuple[Offsets, Offsets, Weights]:
    """Pair each neighbour with its mirror image across `axis`, of opposite weight.

    Such pairs give exactly 0 where nothing changes along the axis.
    """
    ahead = [offset for offset in stencil.weights if offset[axis] > 0]
    behind = [(*o[:axis], -o[axis], *o[axis + 1 :]) for o in ahead]
    weights = np.array([stencil.weights[offset] for offset in ahead], dtype)
    return _flatten(ahead, strides), _flatten(behind, strides), weights


@lru_cache(maxsize=256)
def even_terms(
    stencil: Stencil, strides: Strides, dtype: np.dtype[Any], scale: float = 1
) -> tuple[Offsets, Weights]:
    """Return an offset and a weight for each pair of opposite neighbours."""
    half = stencil.half()
    return _flatten(half, strides), np.array([scale * c for c in half.values()], dtype)


@lru_cache(maxsize=256)
def packed_even_terms(
    stencils: tuple[Stencil, ...], strides: Strides, dtype: np.dtype[Any], scale: float
) -> tuple[Offsets, Weights, Offsets]:
    """Return several stencils' `even_terms` end to end, and where each one's stop."""
    terms = [even_terms(stencil, strides, dtype, scale) for stencil in stencils]
    offsets, weights = map(np.concatenate, zip(*terms, strict=True))
    return offsets, weights, np.cumsum([len(own) for own, _ in terms], dtype=np.intp)


@lru_cache(maxsize=256)
def first_legs(stencil: Stencil, strides: Strides) -> Offsets:
    """Return the part of each offset of `even_terms` that lies along its first axis."""
    legs = [
        next(n * stride for n, stride in zip(offset, strides, strict=True) if n)
        for offset in stencil.half()
    ]
    return np.array(legs, np.intp)


@lru_cache(maxsize=256)
def gradient_terms(
    stencils: tuple[Stencil, ...],
    strides: Strides,
    dtype: np.dtype[Any],
    scale: float = 1,
) -> tuple[Offsets, Weights]:
    """Return the offsets that all derivatives share, and their weights in groups."""
    shared = sorted({offset for stencil in stencils for offset in stencil.half()})
    weights = np.zeros((math.ceil(len(stencils) / _GROUP), len(shared), _GROUP), dtype)
    for index, stencil in enumerate(stencils):
        column = [scale * stencil.weights.get(offset, 0.0) for offset in shared]
        weights[index // _GROUP, :, index % _GROUP] = column
    return _flatten(shared, strides), weights


@lru_cache(maxsize=256)
def slope_factors(
    spacing: Steps, w: float, strides: Strides, dtype: np.dtype[Any], scale: float = 1
) -> tuple[Offsets, Factors]:
    """Return `axes` and `factors` of the explicit gradient, for `separable`.

    Without `strides`, `axes` is empty.
    """
    side, steps = 1 / (w + 2), [*spacing[::-1], *[math.inf] * 3][:3]
    factors = [side, 1 - 2 * side, *(0.5 * scale / step for step in steps)]
    return np.array(strides[::-1], np.intp), tuple(map(dtype.type, factors))


@lru_cache(maxsize=256)
def laplacian_factors(
    spacing: Steps, w: float, strides: Strides, dtype: np.dtype[Any]
) -> tuple[Offsets, Factors]:
    """Return `axes` and `factors` of `grid_laplacian`, for `separable`."""
    x, y, z = [step**-2 for step in [*spacing[::-1], math.inf][:3]]
    xy, xz, yz = (min(pair) / (w + 2) for pair in ((x, y), (x, z), (y, z)))
    # In 3D, a diagonal towards x is reached through the neighbour along x.
    along_x = x if len(spacing) == 3 else x - 2 * xy
    factors = along_x, y - 2 * (xy + yz), xy, z - 2 * (xz + yz), xz, yz
    return np.array(strides[::-1], np.intp), tuple(map(dtype.type, factors))


def is_usual(grid: Grid, reordered: bool = False) -> bool:
    """Tell whether `separable` serves a grid, whose axes may be `reordered` to be last.

    Its weights of 0 would let a NaN reach pixels that the stencil leaves out.
    """
    along_lines = (
        reordered or math.prod(grid.shape[max(grid.axes) + 1 :]) <= MOST_CHANNELS
    )
    return along_lines and len(grid.axes) in (2, 3) and 0 < grid.w < math.inf


def _flatten(offsets: Iterable[Offset], strides: Strides) -> Offsets:
    listed = np.array(list(offsets), np.intp).reshape(-1, len(strides))
    return listed @ np.array(strides, np.intp)
