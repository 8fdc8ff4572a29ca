"""Perona–Malik diffusion."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike, NDArray

from .._checks.arguments import Progress, check_progress
from .._checks.grid import Axes, check_inputs
from .._checks.warnings import warn
from .._engine.dispatch import check_destination, run_operation
from .._system.progress import stage
from .estimate import ALL_NOISE, resolve_parameters
from .operation import diffusion_of
from .scheme import MODES

_ESTIMATE_SHARE = 0.2  # of the progress bar


def perona_malik(
    image: Any,
    kappa: float | Sequence[float] | None = None,
    *,
    num_iter: int | Sequence[int] | None = None,
    step: float | None = None,
    conductance: str = "exponential",
    spacing: ArrayLike | None = None,
    axes: Axes = None,
    channel_axis: int | None = None,
    per_channel: bool = False,
    mode: str = "reflect",
    sigma: ArrayLike = 0,
    mask: Any = None,
    w: float = 4,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Any:
    """Remove noise and keep edges, by diffusion that slows where the image is steep.

    This solves ∂u/∂t = div(a(s) ∇u) with s = |∇u| / kappa. It keeps the image's mean,
    and makes no new extrema. Pixels that are NaN or infinite stay so, and take no part.

    Parameters
    ----------
    image : array_like
        Real numbers. A dask or zarr array gives a lazy result.
    kappa : float or sequence of float, optional
        The slope above which an edge is kept, in intensity per unit of length. By
        default `estimate_diffusion` chooses it from the image's noise.
    num_iter : int or sequence of int, optional
        Number of steps. By default, as many as bring the image nearer to its
        noise-free self, which is none for a clean one.
    step : float, optional
        Time per step, in units of length squared. By default 0.8 of the largest stable
        step, which is 0.3 h² in 2D and 0.25 h² in 3D for equal pixel sizes h.
    conductance : {'exponential', 'gaussian', 'lorentzian', 'tukey'}, optional
        a(s) is exp(−s), exp(−s²), 1 / (1 + s²), or (1 − s²)² up to s = 1 and then 0.
    spacing : float or sequence of float, optional
        Pixel size: one number, or one for each of `axes`, in their order.
    axes : int or sequence of int, optional
        The one to four axes to diffuse along. The others, such as time, are
        independent. By default, all but `channel_axis`.
    channel_axis : int, optional
        Axis of colours or channels. They share one conductance, from the root mean
        square of their slopes.
    per_channel : bool, optional
        Diffuse each channel alone instead, with parameters of its own. This suits
        fluorescence channels. One `kappa` or `num_iter` for each channel implies it.
    mode : {'reflect', 'wrap'}, optional
        Nothing flows through the image's edge, or it flows in at the opposite one.
    sigma : float or sequence of float, optional
        Standard deviation of a Gaussian that smooths the image for the conductance
        alone, in the units of `spacing`.
    mask : array_like of bool, optional
        Where to diffuse. Nothing flows across its edge, and the rest stays unchanged.
    w : float, optional
        Stencil parameter, up to ``inf``, and from 0 on one or two axes, 2 on three, or
        4 on four. 4 is the most isotropic; ``inf`` uses the axes alone.
    out : ndarray, optional
        Floating-point array to write the result to.
    workers : int, optional
        Number of threads. By default every core, or one per task under dask.
    progress : callable, optional
        Called as ``progress(done, total)``. An exception in it cancels the work.

    Returns
    -------
    ndarray
        Floating-point, shaped like `image` and on its scale of intensity.

    Warns
    -----
    UserWarning
        If just one of `kappa` and `num_iter` is given, and little or nothing is
        removed. With neither, the `note` of `estimate_diffusion` says so. Also if
        the whole image looks like correlated noise.

    See Also
    --------
    estimate_diffusion : The parameters that are chosen, and the noise.
    quasi_laplace : The operator of one step.
    skimage.restoration.denoise_tv_chambolle

    Notes
    -----
    Each step adds `step` · div(a ∇u) to the image [1]_, on the isotropic stencils of
    [2]_. Flat areas blur like a Gaussian of σ = √(2 · `num_iter` · `step`).

    References
    ----------
    .. [1] Perona and Malik, "Scale-space and edge detection using anisotropic
       diffusion", IEEE Transactions on Pattern Analysis and Machine Intelligence 12
       (1990).
    .. [2] Belyaev, Khesin and Tabachnikov, "Discrete spherical means of directional
       derivatives and Veronese maps".

    Examples
    --------
    >>> import numpy as np
    >>> clean = np.zeros((64, 64))
    >>> clean[:, 32:] = 100
    >>> noisy = clean + np.random.default_rng(0).normal(0, 10, clean.shape)
    >>> bool(np.std(perona_malik(noisy) - clean) < 4)
    True
    """
    grid, arrays = check_inputs(
        image, spacing, axes, channel_axis, mode, 0, sigma, mask, w, MODES
    )
    progress = check_progress(progress)
    check_destination(image, arrays["image"], (), out, progress)
    share = _ESTIMATE_SHARE if kappa is None or num_iter is None else 0
    estimating = stage(progress, 0, share) if share else None
    given = kappa, num_iter, step
    parameters = resolve_parameters(
        arrays, grid, given, conductance, per_channel, workers, estimating
    )
    asked = kappa is not None or num_iter is not None
    if ALL_NOISE in parameters.note or (asked and parameters.note):
        warn(parameters.note, stacklevel=2)
    operation = diffusion_of(grid, parameters, conductance)
    return run_operation(
        operation, image, arrays, out, workers, stage(progress, share, 1)
    )
