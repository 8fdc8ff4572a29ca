"""First derivatives of a tile by each method, and the ways to combine them."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import check_choice, result_dtype
from .._checks.grid import Grid
from ..means.stencil import Stencil
from . import kernels, separable, stencils
from .implicit import implicit_derivative, implicit_reach
from .kernel_weights import gradient_terms, odd_terms, slope_factors
from .options import check_units
from .tile_filter import Filter, Tile

METHODS = ("explicit", "corrected", "implicit")


def gradient_filter(
    grid: Grid,
    image: Any,
    out: Any,
    method: str,
    combine: Callable[[str, Tile, NDArray[Any]], None],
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


def components(method: str, tile: Tile, out: NDArray[Any]) -> None:
    """Write the derivative along each filtered axis."""
    for index, component in enumerate(out):
        _write_derivative(method, tile, index, component)


def magnitude(method: str, tile: Tile, out: NDArray[Any]) -> None:
    """Write the length of the gradient."""
    if method == "implicit":
        parts = (implicit_derivative(tile, i) for i in range(len(tile.grid.axes)))
        out[...] = reduce(np.hypot, parts, tile.dtype.type(0))
        return
    terms = gradient_terms(_stencils(method, tile.grid), tile.strides, tile.dtype)
    spacing, strides = tile.usual_axes() if method == "explicit" else ((), ())
    factors = slope_factors(spacing, tile.grid.w, strides, tile.dtype)
    tile.apply(separable.gradient_norm, *terms, *factors, tile.rows, out=out)


def orientation(method: str, tile: Tile, out: NDArray[Any]) -> None:
    """Write the angle of the gradient in a plane."""
    out[...] = np.arctan2(*(_derivative(method, tile, i, out.shape) for i in (0, 1)))


def along(
    direction: tuple[float, ...], method: str, tile: Tile, out: NDArray[Any]
) -> None:
    """Write the gradient's component along a unit vector."""
    out[...] = sum(
        c * _derivative(method, tile, i, out.shape)
        for i, c in enumerate(direction)
        if c
    )


def _derivative(
    method: str, tile: Tile, index: int, shape: tuple[int, ...]
) -> NDArray[Any]:
    result = tile.workspace.buffer(f"derivative {index}", shape).array
    _write_derivative(method, tile, index, result)
    return result


def _write_derivative(method: str, tile: Tile, index: int, out: NDArray[Any]) -> None:
    if method == "implicit":
        out[...] = implicit_derivative(tile, index)
        return
    stencil = _stencils(method, tile.grid)[index]
    terms = odd_terms(stencil, index, tile.strides, tile.dtype)
    tile.apply(kernels.first_differences, *terms, out=out)


def _stencils(method: str, grid: Grid) -> tuple[Stencil, ...]:
    if method == "explicit":
        return stencils.derivatives(grid.spacing, grid.w)
    return stencils.corrected_derivatives(grid.spacing, grid.w)
