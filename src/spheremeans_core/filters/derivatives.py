"""First derivatives of a tile by each method, and the ways to combine them."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._shared.checks import check_choice, result_dtype
from .._shared.grid import Grid
from . import kernels, stencils
from .implicit import implicit_derivative, implicit_reach
from .linear import Filter, Tile
from .options import check_units
from .terms import apply_odd, gradient_terms

METHODS = ("explicit", "corrected", "implicit")
_FUSED_UP_TO = 3  # axes; beyond that the loop over neighbours is too long to unroll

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
    grid, dtype = tile.grid, tile.values.dtype
    if method != "explicit" or len(grid.axes) > _FUSED_UP_TO:
        yield reduce(np.hypot, components(method, tile), dtype.type(0))
        return
    result = tile.buffer("result")
    derivatives = stencils.derivatives(grid.spacing, grid.w)
    terms = gradient_terms(derivatives, tile.strides, dtype)
    huge = dtype.type(2.0 ** (np.finfo(dtype).maxexp * 2 // 3))
    kernels.gradient_norm(tile.values.ravel(), *terms, huge, result.ravel())
    yield result[tile.inner]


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
    build = (
        stencils.derivatives if method == "explicit" else stencils.corrected_derivatives
    )
    stencil = build(tile.grid.spacing, tile.grid.w)[index]
    result = tile.buffer(f"derivative {index}")
    apply_odd(stencil, index, tile.values, tile.strides, result)
    return result[tile.inner]
