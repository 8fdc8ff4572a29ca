"""Scoring any denoiser, without knowing the clean image.

Stein's unbiased risk estimate gives the squared error of a denoiser f on an image y
with noise of covariance Σ:

    |f(y) − y|² − tr Σ + 2 tr(Σ ∂f/∂y)

The last trace comes from a second run on y plus a small probe with that covariance.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._checks.grid import Grid
from .model import Noise, hot_pixels, measure_noise
from .samples import Samples, normalise, thin_out

Crops = NDArray[np.float32]  # (crop, channel, *axes), with NaN for gaps
Setting = TypeVar("Setting")

NO_NOISE = 1e-6  # Below this share of the image's contrast, it is float32's rounding.
_PROBE_SIZE = 0.05  # of the noise: small, so that a denoiser responds linearly
_LEAST_ERROR = 0.01  # of the noise's variance; gains within less are not worth seeking
_ONLY_NOISE = 1.4  # Crops with less than this times the noise's variance hold no more.


class Trial(NamedTuple, Generic[Setting]):
    """A denoiser's score at one setting, in shares of the noise's variance."""

    risk: float  # the estimated squared error: 1 for doing nothing
    noise_left: float
    setting: Setting

    def beats(self, other: "Trial[Setting]", share: float) -> bool:
        """Tell whether the error is lower by more than this share of it."""
        # Any error in the noise's variance shifts `risk`, even below 0. `noise_left`
        # is a steadier measure of the error's size, and near it at the best setting.
        return other.risk - self.risk > share * max(self.noise_left, _LEAST_ERROR)


def least_risk(trials: Iterable[Trial[Setting]]) -> Trial[Setting]:
    """Return the best trial, or the first of equally good ones."""
    return min(trials, key=lambda trial: trial.risk)


@dataclass(frozen=True)
class RiskEstimator:
    """Crops of an image, on which denoisers are scored.

    A denoiser gets `inputs`, which lie on `grid`, and must treat each crop alone. Their
    units are the noise's standard deviation and the finest pixel size.
    """

    crops: Crops
    probe: Crops  # drawn like the noise
    weights: NDArray[np.float64]  # how much of the image each crop stands for
    grid: Grid
    noises: dict[int, Noise]  # of each channel that has any
    noise_level: float  # the standard deviation, in the image's own units

    def inputs(self) -> Crops:
        """Return a new array of the crops, followed by their copies with the probe."""
        return np.concatenate([self.crops, self.crops + _PROBE_SIZE * self.probe])

    def score(self, denoised: Crops, setting: Setting) -> Trial[Setting]:
        """Score what a denoiser made of `inputs`, at its end or after any step."""
        plain, probed = np.split(denoised, 2)
        change, response = plain - self.crops, probed - plain
        change[self._gaps] = response[self._gaps] = 0
        left = self._dot(self.probe, response) / _PROBE_SIZE / self._noise_power
        removed = self._dot(change, change) / self._noise_power
        if not math.isfinite(removed + left):
            raise ValueError(
                f"The denoiser's result at {setting!r} is not finite; it must keep the "
                "NaN of gaps from spreading."
            )
        return Trial(removed - 1 + 2 * left, left, setting)

    def choose(
        self, denoise: Callable[[Crops, Setting], Crops], settings: Iterable[Setting]
    ) -> Trial[Setting]:
        """Return the trial of the setting at which `denoise` has the least error."""
        return least_risk(self.score(denoise(self.inputs(), s), s) for s in settings)

    def correlation_lengths(self) -> list[float]:
        """Return each axis's, in pixels, as a mean over channels by their variance."""
        noises = self.noises.values()
        total = sum(n.mean_variance for n in noises)
        return [
            sum(n.correlation_length(axis) * n.mean_variance for n in noises) / total
            for axis in range(1, len(self.grid.axes) + 1)
        ]

    def is_all_noise(self) -> bool:
        """Tell whether correlated noise accounts for all that varies in a channel."""
        return any(
            np.nanvar(self.crops[:, c]) < _ONLY_NOISE * self.probe[:, c].var()
            for c, noise in self.noises.items()
            if tuple(noise.plane) in noise.correlations
        )

    @cached_property
    def _gaps(self) -> NDArray[np.bool_]:
        return np.isnan(self.crops)

    @cached_property
    def _noise_power(self) -> float:
        return self._dot(self.probe, self.probe)

    def _dot(self, first: Crops, second: Crops) -> float:
        rows = (a.reshape(len(a), -1) for a in (first, second))
        return float(np.einsum("ij,ij->i", *rows) @ self.weights)


def risk_estimator(samples: Samples, grid: Grid) -> RiskEstimator | None:
    """Measure the noise in `samples` of an image on `grid`; return None without any."""
    (crops, later), contrast = normalise(samples)
    noises = {}
    for c in range(crops.shape[1]):
        after = None if later is None else later[:, c]
        if (noise := measure_noise(crops[:, c], after, grid.spacing)) is not None:
            noises[c] = noise
    level = math.sqrt(sum(n.mean_variance for n in noises.values()) / crops.shape[1])
    if level < NO_NOISE:
        return None
    crops, weights = thin_out(crops, grid.spacing)
    probe, random = np.zeros_like(crops), np.random.default_rng(0)
    for c, noise in noises.items():
        variance = noise.variance(crops[:, c])
        # Smearing one hot pixel would outweigh all the noise removed, so it is a gap.
        hot = hot_pixels(crops[:, c], variance)
        crops[:, c][hot], variance[hot] = np.nan, 0
        probe[:, c] = noise.draw(variance.shape, random) * np.sqrt(variance)
    if not probe.any():
        return None
    crops, probe = crops / np.float32(level), probe / np.float32(level)
    grid = _grid_of_inputs(grid, crops.shape)
    return RiskEstimator(crops, probe, weights, grid, noises, level * contrast)


def _grid_of_inputs(grid: Grid, shape: tuple[int, ...]) -> Grid:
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
