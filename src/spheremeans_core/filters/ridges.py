"""The Hessian's eigenvalues, and the ridge filters of Sato and of Frangi."""

from typing import Any

from numpy.typing import ArrayLike, NDArray

from .._checks.arguments import check_choice, check_positive
from .._checks.grid import MODES, Axes, check_inputs
from .._engine.dispatch import check_destination, run_operation
from .eigenvalues import FRANGI, SATO
from .options import document_options
from .scales import (
    check_hessian,
    eigenvalue_filter,
    gamma_by_frame,
    ridge_filter,
    scale_grids,
)
from .slopes import SLOPE


@document_options
def hessian_eigenvalues(
    image: Any,
    *,
    sigma: ArrayLike = 0,
    order: int = 2,
    spacing: ArrayLike | None = None,
    axes: Axes = None,
    channel_axis: int | None = None,
    mode: str = "reflect",
    cval: float = 0.0,
    mask: Any = None,
    w: float = 4,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Compute the eigenvalues of the matrix of second derivatives.

    Parameters
    ----------
    image : array_like
        Real numbers, with two or three axes to filter. A dask or zarr array gives a
        lazy result.
    order : {2, 4}, optional
        Order of accuracy. 4 also evens out most of the error along a coarse axis.
    {shared options}

    Returns
    -------
    (len(axes), *image.shape) ndarray
        The largest first, in intensity per unit of length squared. They sum to
        `laplace` of the same arguments.

    See Also
    --------
    sato, frangi, laplace
    skimage.feature.hessian_matrix_eigvals

    Notes
    -----
    `mode` may also be 'slope', which treats the border as `sato` and `frangi` do.

    The second derivatives along the axes share out the Laplacian of [1]_, and the mixed
    ones are given the same leading error. The stencils are 5 pixels wide.

    {references}

    Examples
    --------
    >>> import numpy as np
    >>> y, x = np.mgrid[:7, :7] * 0.5
    >>> hessian_eigenvalues(3 * x * y + y**2 + x**2, spacing=0.5)[:, 3, 3].round(6)
    array([ 5., -1.])
    """
    grid, arrays = check_inputs(
        image, spacing, axes, channel_axis, mode, cval, sigma, mask, w, (*MODES, SLOPE)
    )
    check_hessian(grid, arrays["image"])
    operation = eigenvalue_filter(grid, check_choice(order, "order", (2, 4)))
    return run_operation(operation, image, arrays, out, workers)


@document_options
def sato(
    image: Any,
    sigmas: Any,
    black_ridges: bool = True,
    *,
    spacing: ArrayLike | None = None,
    axes: Axes = None,
    channel_axis: int | None = None,
    mode: str = "reflect",
    cval: float = 0.0,
    mask: Any = None,
    w: float = 4,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Find tubes in 3D, or lines in 2D, in proportion to their contrast.

    Parameters
    ----------
    image : array_like
        Real numbers, with two or three axes to filter. A dask or zarr array gives a
        lazy result.
    sigmas : float or sequence of float
        Standard deviations of the Gaussians to try, in the units of `spacing`. A solid
        tube answers most at about 0.35 of its width, and a 2D stripe at 0.5.
    black_ridges : bool, optional
        Find dark ridges. Pass False for bright ones, as in fluorescence.
    {shared options}

    Returns
    -------
    ndarray
        The strongest response over `sigmas`, in units of intensity.

    See Also
    --------
    frangi, hessian_eigenvalues
    skimage.filters.sato

    Notes
    -----
    'reflect' mirrors the detail but continues the background's slope, which would
    otherwise fold into a ridge along the border.

    The response is σ² times the geometric mean of all eigenvalues but the lowest, and 0
    where one of them is negative [1]_. The Hessian is of fourth order.

    References
    ----------
    .. [1] Sato et al., "Three-dimensional multi-scale line filter for segmentation and
       visualization of curvilinear structures in medical images".

    Examples
    --------
    >>> import numpy as np
    >>> stripe = np.exp(-0.5 * ((np.indices((9, 65))[1] - 32) / 4) ** 2)
    >>> print(sato(stripe, [2, 4], black_ridges=False)[4, 32].round(2))
    0.35
    """
    grid, arrays = check_inputs(
        image, spacing, axes, channel_axis, mode, cval, 0, mask, w
    )
    grids = scale_grids(grid, arrays["image"], sigmas)
    operation = ridge_filter(grids, SATO, black_ridges)
    return run_operation(operation, image, arrays, out, workers)


@document_options
def frangi(
    image: Any,
    sigmas: Any,
    *,
    alpha: float = 0.5,
    beta: float = 0.5,
    gamma: ArrayLike | None = None,
    black_ridges: bool = True,
    spacing: ArrayLike | None = None,
    axes: Axes = None,
    channel_axis: int | None = None,
    mode: str = "reflect",
    cval: float = 0.0,
    mask: Any = None,
    w: float = 4,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
) -> Any:
    """Score from 0 to 1 how much each pixel is like a vessel, and not a blob or sheet.

    Parameters
    ----------
    image : array_like
        Real numbers, with two or three axes to filter. A dask or zarr array gives a
        lazy result.
    sigmas : float or sequence of float
        Standard deviations of the Gaussians to try, in the units of `spacing`.
    alpha : float, optional
        In 3D, a larger value rejects sheets more strictly.
    beta : float, optional
        A smaller value rejects blobs more strictly.
    gamma : float or array_like, optional
        The Hessian's norm below which a structure counts as background, in intensity
        per length squared. By default each frame and channel takes half of its largest
        norm at the first of `sigmas`. An array has the shape of the unfiltered axes.
    black_ridges : bool, optional
        Find dark ridges. Pass False for bright ones, as in fluorescence.
    {shared options}

    Returns
    -------
    ndarray
        The highest score over `sigmas`.

    See Also
    --------
    sato, hessian_eigenvalues
    skimage.filters.frangi

    Notes
    -----
    'reflect' mirrors the detail but continues the background's slope, which would
    otherwise fold into a ridge along the border.

    This is the measure of [1]_, on a Hessian of fourth order. As in scikit-image, the
    Hessian is not multiplied by σ², so narrow ridges score above wide ones.

    References
    ----------
    .. [1] Frangi, Niessen, Vincken and Viergever, "Multiscale vessel enhancement
       filtering".

    Examples
    --------
    >>> import numpy as np
    >>> stripe = np.exp(-0.5 * ((np.indices((9, 65))[1] - 32) / 4) ** 2)
    >>> print(frangi(stripe, [2, 4], black_ridges=False)[4, 32].round(2))
    0.86
    """
    grid, arrays = check_inputs(
        image, spacing, axes, channel_axis, mode, cval, 0, mask, w
    )
    grids = scale_grids(grid, arrays["image"], sigmas)
    shape = check_positive(alpha, "alpha"), check_positive(beta, "beta")
    operation = ridge_filter(grids, FRANGI, black_ridges, *shape)
    check_destination(image, arrays["image"], (), out, None)
    gammas = gamma_by_frame(gamma, image, arrays, grids[0][1], workers)
    return run_operation(operation, image, arrays | {"gamma": gammas}, out, workers)
