"""Choosing the parameters of Perona–Malik diffusion from the image itself."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks.arguments import (
    Progress,
    check_choice,
    check_integer,
    check_positive,
    check_progress,
)
from .._checks.grid import Axes, Grid, check_inputs
from .._system.progress import with_progress
from .._system.threads import resolve_workers
from ..noise.risk import NO_NOISE, risk_estimator
from ..noise.samples import Samples, normalise, sample
from .kernels import CONDUCTANCES
from .ladder import Ladder
from .parameters import Findings, Parameters, join_channels, with_findings
from .scheme import MODES, diffusion_grid, resolve_step

_MOST_STEPS = 10**6
# These two decide only the note, and are a matter of judgement.
_MOST_NOISE_LEFT = 0.7  # With more of the noise left, the user is told why.
_TINY_KAPPA = 0.1  # of the noise's standard deviation per pixel
ALL_NOISE = (
    "Nearly all of the image looks like correlated noise, and is smoothed away. If it "
    "is an even texture, give both kappa and the number of steps."
)
_REMEDY = "To smooth it anyway, give both kappa and the number of steps."
_CLEAN = f"No noise was found: the image is flat, smooth or drawn. {_REMEDY}"


def estimate_diffusion(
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
    workers: int | None = None,
    progress: Progress | None = None,
) -> Parameters:
    """Return the parameters that `perona_malik` would use with these arguments.

    It measures the noise on a few crops, and picks the kappa and the number of steps
    with the least estimated error. The noise may grow with brightness, as photon noise
    does, and may be correlated over a few pixels along any axis.

    Parameters
    ----------
    image : array_like
        Real numbers. Of a large or lazy array, only the crops are read.
    kappa, num_iter, step : optional
        A value that is given is kept, and the others are chosen to suit it.
    conductance, spacing, axes, channel_axis, per_channel
        As in `perona_malik`.
    mode, sigma, mask, w, workers, progress
        As in `perona_malik`.

    Returns
    -------
    Parameters
        With the fields `kappa`, `num_iter` and `step`, and what was found:
        `noise_level`, `correlation_length` and `note`. The same arguments always give
        the same values.

    See Also
    --------
    perona_malik : Applies the parameters.

    Notes
    -----
    For a denoiser f and noise of covariance Σ, the squared error is estimated as |f(y)
    − y|² − tr Σ + 2 tr(Σ ∂f/∂y) [1]_. Σ comes from the image's quietest blocks.

    References
    ----------
    .. [1] Stein, "Estimation of the mean of a multivariate normal distribution", The
       Annals of Statistics 9 (1981).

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
    progress = check_progress(progress)
    given = kappa, num_iter, step
    parameters = resolve_parameters(
        arrays, grid, given, conductance, per_channel, workers, progress
    )
    if progress is not None:
        progress(1, 1)
    return parameters


def resolve_parameters(
    arrays: Mapping[str, Any],
    grid: Grid,
    given: tuple[Any, Any, float | None],
    conductance: str,
    per_channel: bool,
    workers: int | None,
    progress: Progress | None,
) -> Parameters:
    """Check the `given` kappa, num_iter and step, and choose those that are None."""
    kappa, num_iter, step = given
    diffused = diffusion_grid(grid)
    apart = check_choice(per_channel, "per_channel", (False, True))
    apart = apart or _is_list(kappa) or _is_list(num_iter)
    if per_channel and grid.channel_axis is None:
        raise ValueError("`per_channel` needs channels; pass `channel_axis` too.")
    kappas = _each(kappa, "kappa", grid, apart, partial(check_positive, infinite=True))
    counts = _each(num_iter, "num_iter", grid, apart, _check_steps)
    step = resolve_step(step, diffused)
    check_choice(conductance, "conductance", CONDUCTANCES)
    workers = resolve_workers(workers)
    if kappa is not None and num_iter is not None:
        channels = [Parameters(k, n, step) for k, n in zip(kappas, counts, strict=True)]
    else:
        samples, channels = sample(arrays, diffused, progress), []
        for c, report in with_progress(range(len(kappas)), progress):
            own = samples.channel(c) if apart else samples
            checked = Parameters(kappas[c], counts[c], step)
            channels.append(_choose(own, grid, checked, conductance, workers, report))
    return join_channels(channels) if apart else channels[0]


def _choose(
    samples: Samples,
    grid: Grid,
    given: Parameters,
    conductance: str,
    workers: int,
    progress: Progress | None,
) -> Parameters:
    """Fill in what is None in `given`, for all channels of `samples` together."""
    diffused = diffusion_grid(grid)
    pixel = min(diffused.spacing)
    if (estimator := risk_estimator(samples, diffused)) is None:
        _, contrast = normalise(samples)
        harmless = NO_NOISE * contrast / pixel
        chosen = Parameters(given.kappa or harmless, given.num_iter or 0, given.step)
        return with_findings(chosen, Findings(0.0, grid.spacing, _CLEAN))

    unit = estimator.noise_level / pixel  # of slopes in the estimator's crops
    kappa = None if given.kappa is None else given.kappa / unit
    step = given.step / pixel**2
    ladder = Ladder(estimator, given.num_iter, step, conductance, workers, progress)
    _, noise_left, best = ladder.best(kappa)
    if noise_left >= _MOST_NOISE_LEFT and given.num_iter != 0:
        note = _why_little_is_removed(best.num_iter, kappa)
    else:
        note = ALL_NOISE if estimator.is_all_noise() else ""
    pixels = dict(zip(diffused.axes, estimator.correlation_lengths(), strict=True))
    sizes = zip(grid.axes, grid.spacing, strict=True)
    lengths = tuple(pixels.get(axis, 1) * size for axis, size in sizes)
    chosen = Parameters(given.kappa or best.kappa * unit, best.num_iter, given.step)
    return with_findings(chosen, Findings(estimator.noise_level, lengths, note))


def _why_little_is_removed(steps: int, given_kappa: float | None) -> str:
    amount = "Little" if steps else "Nothing"
    if given_kappa is not None and given_kappa < _TINY_KAPPA:
        return f"{amount} is removed: kappa is far below the slopes of the noise."
    return (
        f"{amount} is removed: the noise is weak beside the image's fine detail, which "
        f"smoothing would erase. {_REMEDY}"
    )


def _check_steps(value: Any, name: str) -> int:
    if (steps := check_integer(value, name, minimum=0)) > _MOST_STEPS:
        raise ValueError(
            f"`{name}` is {steps}, but the limit is {_MOST_STEPS}, which already blurs "
            "over hundreds of pixels; use fewer steps, or a smaller copy of the image."
        )
    return steps


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )


def _each(
    value: Any, name: str, grid: Grid, apart: bool, check: Callable[[Any, str], Any]
) -> list[Any]:
    """Return the checked value of each channel that has parameters of its own."""
    if grid.channel_axis is None and _is_list(value):
        raise TypeError(
            f"`{name}` has several values, but there are no channels; pass one number, "
            "or `channel_axis` too."
        )
    count = (
        grid.shape[grid.channel_axis] if apart and grid.channel_axis is not None else 1
    )
    if not _is_list(value):
        return [None if value is None else check(value, name)] * count
    if len(value) != count:
        raise ValueError(
            f"`{name}` has {len(value)} values, but there are {count} channels; pass "
            "one number, or one for each of them."
        )
    return [check(item, name) for item in value]
