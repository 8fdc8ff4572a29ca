"""The Laplacian, the bi-Laplacian and the quasi-Laplacian."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks.arguments import check_choice, check_companion, is_lazy
from .._checks.grid import Axes, check_inputs
from .._engine.dispatch import run_operation
from ..means.lattices import grid_laplacian
from ..means.stencil import Stencil
from . import kernels, separable, stencils
from .kernel_weights import even_terms, is_usual, laplacian_factors
from .options import check_units, document_options
from .tile_filter import Filter, Tile


@document_options
def laplace(
    image: Any,
    *,
    order: int = 2,
    spacing: ArrayLike | None = None,
    axes: Axes = None,
    channel_axis: int | None = None,
    mode: str = "reflect",
    cval: float = 0.0,
    sigma: ArrayLike = 0,
    mask: Any = None,
    w: float = 4,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Compute the Laplacian, with an error that does not favour the pixel axes.

    Parameters
    ----------
    image : array_like
        Real numbers, with any number of axes. A dask or zarr array gives a lazy result.
    order : {2, 4}, optional
        Order of accuracy. The stencil is 3 pixels wide for 2, and 5 for 4.
    {shared options}

    Returns
    -------
    ndarray
        Intensity per unit of length squared, shaped like `image`. It is negative on
        bright spots, as in SciPy.

    See Also
    --------
    bilaplace, quasi_laplace
    skimage.filters.laplace

    Notes
    -----
    In 2D and on square pixels, the stencil weights the four axial neighbours by w and
    the four diagonal ones by 1, over (w + 2) h². At w = 4 its leading error is h² Δ²u /
    12, which has no preferred direction [1]_.

    {references}

    Examples
    --------
    >>> y, x = np.mgrid[:5, :5] * 0.5
    >>> print(laplace(x**2 + y**2, spacing=0.5)[2, 2].round(6))
    4.0
    """
    grid, arrays = check_inputs(
        image, spacing, axes, channel_axis, mode, cval, sigma, mask, w
    )
    order = check_choice(order, "order", (2, 4))
    check_units(grid, arrays["image"], 2)
    evaluate = _apply_laplacian if order == 2 else _apply_corrected
    folds = (order, len(grid.axes)) == (2, 3) and is_usual(grid) and mode != "constant"
    operation = Filter(grid, evaluate, order // 2, folds_lines=folds)
    return run_operation(operation, image, arrays, out, workers)


@document_options
def bilaplace(
    image: Any,
    *,
    spacing: ArrayLike | None = None,
    axes: Axes = None,
    channel_axis: int | None = None,
    mode: str = "reflect",
    cval: float = 0.0,
    sigma: ArrayLike = 0,
    mask: Any = None,
    w: float = 4,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Compute the Laplacian of the Laplacian, as one stencil 5 pixels wide.

    Parameters
    ----------
    image : array_like
        Real numbers, with any number of axes. A dask or zarr array gives a lazy result.
    {shared options}

    Returns
    -------
    ndarray
        Intensity per unit of length to the fourth, shaped like `image`.

    See Also
    --------
    laplace

    Notes
    -----
    The result approximates Δ(Δu), in intensity per length⁴. It magnifies noise far more
    than the Laplacian of [1]_ does, so most images need `sigma`.

    {references}

    Examples
    --------
    >>> y, x = np.mgrid[:7, :7]
    >>> print(bilaplace((x**2 + y**2) ** 2)[3, 3].round(6))
    64.0
    """
    grid, arrays = check_inputs(
        image, spacing, axes, channel_axis, mode, cval, sigma, mask, w
    )
    check_units(grid, arrays["image"], 4)
    evaluate = partial(_apply, stencils.bilaplacian(grid.spacing, grid.w))
    operation = Filter(grid, evaluate, reach=2)
    return run_operation(operation, image, arrays, out, workers)


@document_options
def quasi_laplace(
    image: Any,
    conductivity: Any,
    *,
    spacing: ArrayLike | None = None,
    axes: Axes = None,
    channel_axis: int | None = None,
    mode: str = "reflect",
    cval: float = 0.0,
    sigma: ArrayLike = 0,
    mask: Any = None,
    w: float = 4,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Compute div(a ∇u) for an image u and a conductivity a.

    The flux between two pixels uses the average of their conductivities.

    Parameters
    ----------
    image : array_like
        Real numbers, with any number of axes. A dask or zarr array gives a lazy result.
    conductivity : float or array_like
        One number, or one per pixel. `sigma` does not smooth it. It goes on past the
        edge as `mode` says, and as 'nearest' when that is 'constant'.
    {shared options}

    Returns
    -------
    ndarray
        Conductivity times intensity per unit of length squared, shaped like `image`.

    See Also
    --------
    laplace : The same for a = 1.
    perona_malik

    Notes
    -----
    Each neighbour j adds cⱼ (a + aⱼ) (uⱼ − u) / 2, where cⱼ is its weight in the
    Laplacian of [1]_. What leaves one pixel enters another.

    {references}

    Examples
    --------
    >>> y, x = np.mgrid[:5, :5]
    >>> print(quasi_laplace(x, 3 * x)[2, 2].round(6))
    3.0
    """
    grid, arrays = check_inputs(
        image, spacing, axes, channel_axis, mode, cval, sigma, mask, w
    )
    check_units(grid, arrays["image"], 2)
    if not is_lazy(conductivity) and np.ndim(conductivity) == 0:
        conductivity = np.reshape(conductivity, (1,) * len(grid.shape))
    arrays["conductivity"] = check_companion(
        conductivity, "conductivity", grid.shape, grid.axes
    )
    evaluate = partial(_apply_weighted, 0.5 * grid_laplacian(grid.spacing, grid.w))
    operation = Filter(grid, evaluate, reach=1, needs_twins=True)
    return run_operation(operation, image, arrays, out, workers)


def _apply(stencil: Stencil, tile: Tile, out: NDArray[Any]) -> None:
    terms = even_terms(stencil, tile.strides, tile.dtype)
    tile.apply(kernels.second_differences, *terms, out=out)


def _apply_corrected(tile: Tile, out: NDArray[Any]) -> None:
    _apply(stencils.corrected_laplacian(tile.grid.spacing, tile.grid.w), tile, out)


def _apply_laplacian(tile: Tile, out: NDArray[Any]) -> None:
    spacing, strides = tile.usual_axes()
    if not strides:
        _apply(grid_laplacian(tile.grid.spacing, tile.grid.w), tile, out)
        return
    terms = laplacian_factors(spacing, tile.grid.w, strides, tile.dtype)
    if len(strides) == 2:
        tile.apply(separable.plane_laplacian, *terms, out=out)
    else:
        tile.apply(separable.laplacian, *terms, tile.line_ends(), tile.rows, out=out)


def _apply_weighted(stencil: Stencil, tile: Tile, out: NDArray[Any]) -> None:
    conductivity = tile.workspace.twin("conductivity", tile.values)
    tile.read_companion("conductivity", conductivity)
    terms = even_terms(stencil, tile.strides, tile.dtype)
    tile.apply(kernels.flux_divergence, conductivity.flat, *terms, out=out)
