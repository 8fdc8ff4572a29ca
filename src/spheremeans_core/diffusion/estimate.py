"""Choosing the parameters of Perona–Malik diffusion from the image itself."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._shared.checks import (
    Progress,
    check_choice,
    check_integer,
    check_positive,
    check_progress,
)
from .._shared.grid import Axes, Grid, check_inputs
from .._shared.threads import resolve_workers
from .conductances import CONDUCTANCES
from .noise import noise_variance, spikes
from .parameters import Parameters
from .risk import Search
from .samples import sample
from .scheme import MODES, diffusion_grid, resolve_step

_NO_NOISE = 1e-6  # of the image's contrast: the rounding of float32


def estimate_diffusion(
    image: Any,
    kappa: float | None = None,
    *,
    num_iter: int | None = None,
    step: float | None = None,
    conductance: str = "exponential",
    spacing: ArrayLike | None = None,
    axes: Axes = None,
    channel_axis: int | None = None,
    mode: str = "reflect",
    sigma: ArrayLike = 0,
    mask: Any = None,
    w: float = 4,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Parameters:
    """Return the parameters that `perona_malik` would use with these arguments.

    It measures the noise on a few crops, and picks the kappa and the number of steps
    with the least estimated error. The noise may grow with brightness, as photon noise
    does, but must be independent from pixel to pixel.

    Parameters
    ----------
    image : array_like
        Real numbers. Of a large or lazy array, only the crops are read.
    kappa, num_iter, step : optional
        A value that is given is kept, and the others are chosen to suit it.
    conductance, spacing, axes, channel_axis, mode, sigma, mask, w, workers, progress
        As in `perona_malik`.

    Returns
    -------
    Parameters
        With the fields `kappa`, `num_iter` and `step`. The same arguments always give
        the same values.

    Examples
    --------
    >>> noisy = np.random.default_rng(0).normal(100, 10, (64, 64))
    >>> estimate_diffusion(noisy).num_iter > 0
    True
    >>> estimate_diffusion(np.ones((64, 64))).num_iter
    0
    """
    grid, arrays = check_inputs(
        image, spacing, axes, channel_axis, mode, 0, sigma, mask, w, MODES
    )
    grid, progress = diffusion_grid(grid), check_progress(progress)
    parameters = resolve_parameters(
        arrays, grid, kappa, num_iter, step, conductance, workers, progress
    )
    if progress is not None:
        progress(1, 1)
    return parameters


def resolve_parameters(
    arrays: Mapping[str, Any],
    grid: Grid,
    kappa: float | None,
    num_iter: int | None,
    step: float | None,
    conductance: str,
    workers: int | None,
    progress: Progress | None,
) -> Parameters:
    """Check the parameters that are given, and choose the rest."""
    if kappa is not None:
        kappa = check_positive(kappa, "kappa", infinite=True)
    if num_iter is not None:
        num_iter = check_integer(num_iter, "num_iter", minimum=0)
    step = resolve_step(step, grid)
    check_choice(conductance, "conductance", CONDUCTANCES)
    threads = resolve_workers(workers)
    if kappa is not None and num_iter is not None:
        return Parameters(kappa, num_iter, step)

    finest = min(grid.spacing)
    crops, contrast = _normalised(sample(arrays, grid, progress))
    variance = np.zeros_like(crops)
    for c in range(crops.shape[1] if len(crops) else 0):
        variance[:, c] = noise_variance(crops[:, c], grid.spacing)
        # Any step smears a lone pixel, and that would outweigh all the noise removed.
        crops[:, c][spikes(crops[:, c], variance[:, c])] = np.nan
    levels = variance[~np.isnan(crops)]
    noise = math.sqrt(levels.mean()) if levels.size else 0
    if noise < _NO_NOISE:
        return Parameters(kappa or _NO_NOISE * contrast / finest, num_iter or 0, step)

    unit = noise * contrast / finest
    search = Search(
        crops / noise,
        variance / noise**2,
        _crop_grid(grid, crops.shape),
        step / finest**2,
        conductance,
        threads,
        progress,
    )
    found, num_iter = search.best(None if kappa is None else kappa / unit, num_iter)
    return Parameters(kappa or found * unit, num_iter, step)


def _normalised(crops: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
    """Take out offset and scale, so that they sway no choice; return the scale too."""
    for channel in crops.swapaxes(0, 1):
        if not np.isnan(channel).all():
            channel -= np.nanmedian(channel)
    deviations = np.abs(crops)[np.abs(crops) > 0]
    contrast = float(np.median(deviations)) if deviations.size else 1.0
    # Rounding makes equal the values that differ only by the rounding of their scale.
    scaled = np.clip(crops / contrast, -1e12, 1e12).astype(np.float32)
    return scaled.astype(np.float64), contrast


def _crop_grid(grid: Grid, shape: tuple[int, ...]) -> Grid:
    """Return the grid of crops of `shape` and their copies, in the finest pixels."""
    uncut = shape[2:] == tuple(grid.shape[axis] for axis in grid.axes)
    return replace(
        grid,
        shape=(2 * shape[0], *shape[1:]),
        axes=tuple(range(2, len(shape))),
        channel_axis=1,
        spacing=tuple(step / min(grid.spacing) for step in grid.spacing),
        mode=grid.mode if uncut else "reflect",
    )
