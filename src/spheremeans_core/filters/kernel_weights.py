"""Turning stencils into the offsets and weights that the kernels take."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from ..means.stencil import Offset, Stencil
from .kernels import Offsets, Weights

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


def _flatten(offsets: Iterable[Offset], strides: Strides) -> Offsets:
    return np.array(list(offsets), np.intp) @ np.array(strides, np.intp)
