"""First derivatives of a tile by each method, and the ways to combine them.

The paper's implicit method solves a tridiagonal system along each line of pixels:

    (f′[i−1] + w f′[i] + f′[i+1]) / (w + 2) = (f[i+1] − f[i−1]) / 2h

A pixel's influence on the solution falls geometrically with distance. So a tile with a
wide enough halo gives the answer of the endless extended line to rounding, in every
boundary mode and for any chunking.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._checks.arguments import check_choice, result_dtype
from .._checks.grid import Grid
from .._compile.jit import kernel
from .._engine.dispatch import run_operation
from ..means.stencil import Stencil
from . import kernels, separable, stencils
from .kernel_weights import gradient_terms, odd_terms, slope_factors
from .options import check_units
from .tile_filter import Filter, Tile

METHODS = ("explicit", "corrected", "implicit")
_SMALLEST_W = 2.01  # At 2 the system is singular; this keeps the halo under 400 pixels.


def run_gradient(
    combine: Callable[[str, Tile, NDArray[Any]], None],
    method: str,
    grid: Grid,
    image: Any,
    arrays: Mapping[str, Any],
    out: NDArray[Any] | None,
    workers: int | None,
) -> Any:
    """Return `combine` of the derivatives by `method`, as `run_operation` does."""
    method = check_choice(method, "method", METHODS)
    check_units(grid, arrays["image"], 1)
    reach = margin = 2 if method == "corrected" else 1
    if method == "implicit":
        dtype = result_dtype(arrays["image"].dtype) if out is None else np.float64
        reach = _implicit_reach(grid.w, dtype)
    leading = (len(grid.axes),) if combine is components else ()
    operation = Filter(grid, partial(combine, method), reach, leading, margin)
    return run_operation(operation, image, arrays, out, workers)


def components(method: str, tile: Tile, out: NDArray[Any]) -> None:
    """Write the derivative along each filtered axis."""
    for index, component in enumerate(out):
        _write_derivative(method, tile, index, component)


def magnitude(method: str, tile: Tile, out: NDArray[Any]) -> None:
    """Write the length of the gradient."""
    if method == "implicit":
        parts = (_implicit_derivative(tile, i) for i in range(len(tile.grid.axes)))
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
        out[...] = _implicit_derivative(tile, index)
        return
    stencil = _stencils(method, tile.grid)[index]
    terms = odd_terms(stencil, index, tile.strides, tile.dtype)
    tile.apply(kernels.first_differences, *terms, out=out)


def _stencils(method: str, grid: Grid) -> tuple[Stencil, ...]:
    if method == "explicit":
        return stencils.derivatives(grid.spacing, grid.w)
    return stencils.corrected_derivatives(grid.spacing, grid.w)


def _implicit_reach(w: float, dtype: DTypeLike) -> int:
    """Return the distance at which a pixel's influence is below rounding."""
    if w < _SMALLEST_W:
        raise ValueError(
            f"`w` is {w}, but the implicit scheme has no stable solution at 2 or "
            f"below; use at least {_SMALLEST_W}, such as 4 or 10/3."
        )
    return 1 + math.ceil(-math.log(np.finfo(dtype).eps) / math.acosh(w / 2))


def _implicit_derivative(tile: Tile, index: int) -> NDArray[Any]:
    """Return the derivative along the `index`-th filtered axis, without the halo.

    It lives in the tile's workspace, until the next call.
    """
    axis = tile.grid.axes[index]
    keep = (*tile.inner[:axis], slice(None), *tile.inner[axis + 1 :])
    across = np.moveaxis(tile.values.array[keep], axis, 0)
    lines, ratios, slopes = (
        tile.workspace.buffer(name, [across.size]).array.reshape(len(across), -1)
        for name in ("lines", "ratios", "slopes")
    )
    lines.reshape(across.shape)[...] = across
    number = lines.dtype.type
    side, scale = 1 / (tile.grid.w + 2), 0.5 / tile.grid.spacing[index]
    _solve_lines(lines, number(side), number(scale), ratios, slopes)
    return np.moveaxis(slopes.reshape(across.shape)[tile.inner[axis]], 0, axis)


@kernel
def _solve_lines(
    f: NDArray[Any], side: Any, scale: Any, ratios: NDArray[Any], slopes: NDArray[Any]
) -> None:
    """Run the Thomas algorithm down all columns of equally shaped arrays at once.

    At the ends, and beside a pixel without a finite central difference, the central
    difference itself closes the system. So a NaN spoils only its two neighbours.
    """
    zero, one = f.dtype.type(0), f.dtype.type(1)
    length, count = f.shape
    for i in range(1, length - 1):
        for j in range(count):
            slopes[i, j] = scale * (f[i + 1, j] - f[i - 1, j])
            ratios[i, j] = zero
    for i in range(2, length - 2):
        for j in range(count):
            before, here = slopes[i - 1, j], slopes[i, j]
            coupled = np.isfinite(before + here + slopes[i + 1, j])
            inverse = one / (one - side - side - side * ratios[i - 1, j])
            ratios[i, j] = side * inverse if coupled else zero
            slopes[i, j] = (here - side * before) * inverse if coupled else here
    for i in range(length - 3, 1, -1):
        for j in range(count):
            ratio, here = ratios[i, j], slopes[i, j]
            slopes[i, j] = here - ratio * slopes[i + 1, j] if ratio != zero else here
