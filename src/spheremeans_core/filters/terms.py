"""Turning stencils into the offsets and weights that the kernels take."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..means.stencil import Offset, Stencil
from . import kernels
from .kernels import Offsets, Weights

Strides = tuple[int, ...]
_TERMS_PER_PASS = 9  # One pass does a 3D stencil; much longer loops are not unrolled.


def strides_of(tile: NDArray[Any], axes: Iterable[int]) -> Strides:
    """Return how many elements apart neighbours lie along `axes` of a tile."""
    return tuple(tile.strides[axis] // tile.itemsize for axis in axes)


def apply_odd(
    stencil: Stencil, axis: int, tile: NDArray[Any], strides: Strides, out: NDArray[Any]
) -> None:
    """Apply a stencil that changes sign when its `axis` is mirrored."""
    passes = _odd_passes(stencil, axis, strides, tile.dtype)
    for number, terms in enumerate(passes):
        kernels.first_differences(tile.ravel(), *terms, number > 0, out.ravel())


def apply_even(
    stencil: Stencil, tile: NDArray[Any], strides: Strides, out: NDArray[Any]
) -> None:
    """Apply a stencil that is symmetric about its centre, and sums to zero."""
    offsets, weights = even_terms(stencil, strides, tile.dtype)
    for start in range(0, len(offsets), _TERMS_PER_PASS):
        part = slice(start, start + _TERMS_PER_PASS)
        kernels.second_differences(
            tile.ravel(), offsets[part], weights[part], start > 0, out.ravel()
        )


@lru_cache(maxsize=256)
def even_terms(
    stencil: Stencil, strides: Strides, dtype: np.dtype[Any]
) -> tuple[Offsets, Weights]:
    """Return an offset and a weight for each pair of opposite neighbours."""
    half = stencil.half()
    return _flatten(half, strides), _as_weights(half.values(), dtype)


@lru_cache(maxsize=256)
def gradient_terms(
    stencils: tuple[Stencil, ...], strides: Strides, dtype: np.dtype[Any]
) -> tuple[Offsets, tuple[Weights, ...]]:
    """Return the offsets that all derivatives share, and each one's weights on them."""
    shared = sorted({offset for stencil in stencils for offset in stencil.half()})
    return _flatten(shared, strides), tuple(
        _as_weights((stencil.weights.get(offset, 0.0) for offset in shared), dtype)
        for stencil in stencils
    )


@lru_cache(maxsize=256)
def _odd_passes(
    stencil: Stencil, axis: int, strides: Strides, dtype: np.dtype[Any]
) -> list[tuple[Offsets, Offsets, Weights]]:
    # Pairs of mirror images give exactly 0 where nothing changes along the axis.
    ahead = [offset for offset in stencil.weights if offset[axis] > 0]
    passes = []
    for start in range(0, len(ahead), _TERMS_PER_PASS):
        part = ahead[start : start + _TERMS_PER_PASS]
        behind = [(*o[:axis], -o[axis], *o[axis + 1 :]) for o in part]
        weights = _as_weights((stencil.weights[offset] for offset in part), dtype)
        passes.append((_flatten(part, strides), _flatten(behind, strides), weights))
    return passes


def _flatten(offsets: Iterable[Offset], strides: Strides) -> Offsets:
    return tuple(int(np.dot(offset, strides)) for offset in offsets)


def _as_weights(weights: Iterable[float], dtype: np.dtype[Any]) -> Weights:
    return tuple(dtype.type(weight) for weight in weights)
