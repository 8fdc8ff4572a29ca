"""Gradients, and the quantities made from them."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks.arguments import as_finite_array
from .._checks.grid import Axes, check_inputs
from .derivatives import along, components, magnitude, orientation, run_gradient
from .options import document_options


@document_options
def gradient(
    image: Any,
    *,
    method: str = "explicit",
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
    """Compute the gradient, with a direction that does not favour the pixel axes.

    Parameters
    ----------
    image : array_like
        Real numbers, with any number of axes. A dask or zarr array gives a lazy result.
    method : {'explicit', 'corrected', 'implicit'}, optional
        'explicit' is 3 pixels wide: its direction is right to fourth order, its length
        to second. 'corrected' is 5 pixels wide and fourth order in both. 'implicit'
        solves a tridiagonal system along each axis, and resolves the finest detail.
    {shared options}

    Returns
    -------
    (len(axes), *image.shape) ndarray
        The derivative along each of `axes`, in intensity per unit of length.

    See Also
    --------
    gradient_magnitude, gradient_orientation, directional_derivative
    numpy.gradient

    Notes
    -----
    In 2D, the central difference along each axis is averaged across the other with
    weights (1, w, 1) / (w + 2). At w = 4 the leading error is the same in every
    direction [1]_.

    {references}

    Examples
    --------
    >>> ramp = np.add.outer(3 * np.arange(5), np.arange(5))
    >>> gradient(ramp, spacing=(2, 0.5))[:, 2, 2].round(6)
    array([1.5, 2. ])
    """
    grid, arrays = check_inputs(
        image, spacing, axes, channel_axis, mode, cval, sigma, mask, w
    )
    return run_gradient(components, method, grid, image, arrays, out, workers)


@document_options
def gradient_magnitude(
    image: Any,
    *,
    method: str = "explicit",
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
    """Compute the length of the gradient: 1 on a unit ramp in any direction.

    Parameters
    ----------
    image : array_like
        Real numbers, with any number of axes. A dask or zarr array gives a lazy result.
    method : {'explicit', 'corrected', 'implicit'}, optional
        As in `gradient`.
    {shared options}

    Returns
    -------
    ndarray
        Intensity per unit of length, shaped like `image`.

    See Also
    --------
    gradient : The components.
    skimage.filters.scharr

    Notes
    -----
    The result is √(Σ (∂u/∂xᵢ)²), with the gradient of [1]_. The components are never
    stored.

    {references}

    Examples
    --------
    >>> ramp = np.add.outer(3 * np.arange(5), 4 * np.arange(5))
    >>> print(gradient_magnitude(ramp)[2, 2].round(6))
    5.0
    """
    grid, arrays = check_inputs(
        image, spacing, axes, channel_axis, mode, cval, sigma, mask, w
    )
    return run_gradient(magnitude, method, grid, image, arrays, out, workers)


@document_options
def gradient_orientation(
    image: Any,
    *,
    method: str = "explicit",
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
    """Compute the direction of the gradient in a plane of two axes.

    Parameters
    ----------
    image : array_like
        Real numbers, with any number of axes. A dask or zarr array gives a lazy result.
    method : {'explicit', 'corrected', 'implicit'}, optional
        As in `gradient`.
    {shared options}

    Returns
    -------
    ndarray
        ``arctan2(d/d_row, d/d_col)`` in radians, from −π to π, where row and column are
        the first and second of `axes`. It is 0 where the image is flat.

    See Also
    --------
    gradient : The components.

    Notes
    -----
    The result is ``arctan2`` of the first and the second component of the gradient of
    [1]_.

    {references}

    Examples
    --------
    >>> ramp = np.add.outer(np.arange(5), np.arange(5))
    >>> print(np.degrees(gradient_orientation(ramp)[2, 2]).round(6))
    45.0
    """
    grid, arrays = check_inputs(
        image, spacing, axes, channel_axis, mode, cval, sigma, mask, w
    )
    if len(grid.axes) != 2:
        raise ValueError(
            f"`axes` is {grid.axes}, but an orientation needs exactly two axes; pick a "
            "plane, such as axes=(-2, -1), or use `gradient`."
        )
    return run_gradient(orientation, method, grid, image, arrays, out, workers)


@document_options
def directional_derivative(
    image: Any,
    direction: ArrayLike,
    *,
    method: str = "explicit",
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
    """Compute the slope along one direction.

    Parameters
    ----------
    image : array_like
        Real numbers, with any number of axes. A dask or zarr array gives a lazy result.
    direction : sequence of float
        A vector in physical space, with one entry for each of `axes`. Its length does
        not matter.
    method : {'explicit', 'corrected', 'implicit'}, optional
        As in `gradient`.
    {shared options}

    Returns
    -------
    ndarray
        Intensity per unit of length, shaped like `image`.

    See Also
    --------
    gradient : The slopes along all axes.

    Notes
    -----
    The result is e · ∇u for the unit vector e along `direction`, with the gradient of
    [1]_.

    {references}

    Examples
    --------
    >>> ramp = np.add.outer(3 * np.arange(5), 4 * np.arange(5))
    >>> print(directional_derivative(ramp, (-3, -4))[2, 2].round(6))
    -5.0
    """
    grid, arrays = check_inputs(
        image, spacing, axes, channel_axis, mode, cval, sigma, mask, w
    )
    vector = as_finite_array(direction, "direction")
    if vector.shape != (len(grid.axes),) or not vector.any():
        raise ValueError(
            f"`direction` is {np.array2string(vector, threshold=8)}; pass a non-zero "
            f"vector with one entry for each of the {len(grid.axes)} filtered axes."
        )
    vector = vector / np.abs(vector).max()
    unit = tuple((vector / np.linalg.norm(vector)).tolist())
    return run_gradient(partial(along, unit), method, grid, image, arrays, out, workers)
