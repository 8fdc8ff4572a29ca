"""First derivatives of a tile by each method, and the ways to combine them."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._shared.checks import check_choice, result_dtype
from .._shared.grid import Grid
from ..means.stencil import Stencil
from . import kernels, stencils
from .implicit import implicit_derivative, implicit_reach
from .linear import Filter, Tile
from .options import check_units
from .terms import gradient_terms, odd_terms

METHODS = ("explicit", "corrected", "implicit")

Results = Iterator[NDArray[Any]]


def gradient_filter(
    grid: Grid,
    image: Any,
    out: Any,
    method: str,
    combine: Callable[[str, Tile], Results],
    leading: tuple[int, ...] = (),
) -> Filter:
    """Return the filter that computes `combine` of the derivatives by `method`."""
    method = check_choice(method, "method", METHODS)
    check_units(grid, image, 1)
    reach = margin = 2 if method == "corrected" else 1
    if method == "implicit":
        dtype = result_dtype(image.dtype) if out is None else np.float64
        reach = implicit_reach(grid.w, dtype)
    return Filter(grid, partial(combine, method), reach, margin, leading)


def components(method: str, tile: Tile) -> Results:
    """Yield the derivative along each filtered axis."""
    for index in range(len(tile.grid.axes)):
        yield _derivative(method, tile, index)


def magnitude(method: str, tile: Tile) -> Results:
    """Yield the length of the gradient."""
    if method == "implicit":
        yield reduce(np.hypot, components(method, tile), tile.dtype.type(0))
        return
    result = tile.buffer("result")
    terms = gradient_terms(_stencils(method, tile.grid), tile.strides, tile.dtype)
    kernels.gradient_norm(tile.values.flat, *terms, result.flat)
    yield result.array[tile.inner]


def orientation(method: str, tile: Tile) -> Results:
    """Yield the angle of the gradient in a plane."""
    yield np.arctan2(*components(method, tile))


def along(direction: tuple[float, ...], method: str, tile: Tile) -> Results:
    """Yield the gradient's component along a unit vector."""
    yield reduce(
        np.add,
        (c * _derivative(method, tile, i) for i, c in enumerate(direction) if c),
    )


def _derivative(method: str, tile: Tile, index: int) -> NDArray[Any]:
    if method == "implicit":
        return implicit_derivative(tile, index)
    stencil = _stencils(method, tile.grid)[index]
    result = tile.buffer(f"derivative {index}")
    terms = odd_terms(stencil, index, tile.strides, tile.dtype)
    kernels.first_differences(tile.values.flat, *terms, result.flat)
    return result.array[tile.inner]


def _stencils(method: str, grid: Grid) -> tuple[Stencil, ...]:
    if method == "explicit":
        return stencils.derivatives(grid.spacing, grid.w)
    return stencils.corrected_derivatives(grid.spacing, grid.w)
