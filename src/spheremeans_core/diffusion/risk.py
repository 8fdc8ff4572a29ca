"""Finding the parameters with the least error, without knowing the clean image.

Stein's unbiased risk estimate gives the mean squared error of a denoiser f on an image
y with noise of variance σ²:

    mean((f(y) − y)²) − mean(σ²) + 2 mean(σ² ∂fᵢ/∂yᵢ)

The derivative comes from a second run on y plus a small random probe.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._shared.boundaries import whole
from .._shared.checks import Progress
from .._shared.grid import Grid
from .operation import Diffusion
from .parameters import Parameters

_PROBE = 0.05  # of the noise
# kappa, in units of the noise's standard deviation per finest pixel.
_KAPPAS = tuple(2 ** (k / 2) for k in range(-8, 5))
_FIRST_KAPPA = 6
_COUNTS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
_MOST_STEPS = {1: 128, 2: 128, 3: 24, 4: 16}  # by the number of axes
_AS_GOOD = 0.02  # An error this much above the least is 0.09 dB.


class Trial(NamedTuple):
    risk: float
    noise_left: float
    kappa: float
    num_iter: int


@dataclass(frozen=True)
class Search:
    """Crops as (crop, channel, *axes), in units where the mean noise variance is 1."""

    crops: NDArray[np.float64]
    variance: NDArray[np.float64]
    grid: Grid  # of the crops with their probed copies; the finest pixel has size 1
    step: float
    conductance: str
    workers: int
    progress: Progress | None

    def best(self, kappa: float | None, num_iter: int | None) -> tuple[float, int]:
        """Return kappa and the number of steps; those that are given stay."""
        if kappa is not None:
            trials = list(self._trials(kappa, num_iter, 0))
        else:
            trials = self._climb(num_iter)
        least = min(trials)
        margin = _AS_GOOD * max(least.risk, least.noise_left, 0)
        good = [trial for trial in trials if trial.risk <= least.risk + margin]
        chosen = min(good, key=lambda trial: (trial.num_iter, trial.risk))
        return chosen.kappa, chosen.num_iter

    def _climb(self, num_iter: int | None) -> list[Trial]:
        """Try kappas on both sides of the first until the risk rises."""
        tried: dict[int, list[Trial]] = {}
        for rungs in (
            range(_FIRST_KAPPA, len(_KAPPAS)),
            range(_FIRST_KAPPA - 1, -1, -1),
        ):
            for rung in rungs:
                tried[rung] = list(self._trials(_KAPPAS[rung], num_iter, len(tried)))
                if min(tried, key=lambda k: min(tried[k]).risk) != rung:
                    break
        return [trial for trials in tried.values() for trial in trials]

    def _trials(self, kappa: float, num_iter: int | None, run: int) -> Iterator[Trial]:
        """Yield the risk after more and more steps, until it has clearly turned."""
        usable = ~np.isnan(self.crops)
        signs = np.random.default_rng(0).integers(0, 2, self.crops.shape) * 2 - 1
        probe = signs * np.sqrt(self.variance)
        state: Any = np.concatenate(
            [self.crops, self.crops + _PROBE * probe], dtype=np.float32
        )
        start, probe = state[: len(probe)][usable], probe[usable].astype(np.float32)
        most = _MOST_STEPS[len(self.grid.axes)]
        counts = [n for n in _COUNTS if n <= most] if num_iter is None else [num_iter]
        taken, risks = 0, []
        for count in counts:
            state = self._advance(
                state, Parameters(kappa, count - taken, self.step), run
            )
            taken = count
            plain, probed = (half[usable] for half in np.split(state, 2))
            noise_left = float(np.mean(probe * (probed - plain), dtype=float)) / _PROBE
            removed = float(np.mean((plain - start) ** 2, dtype=float))
            risks.append(removed - 1 + 2 * noise_left)
            yield Trial(risks[-1], noise_left, kappa, count)
            if len(risks) > 1 and risks[-1] > risks[-2]:
                return

    def _advance(
        self, state: NDArray[Any], steps: Parameters, run: int
    ) -> NDArray[Any]:
        progress = self.progress
        report = None if progress is None else lambda *_: progress(run, len(_KAPPAS))
        out = np.empty_like(state)
        diffusion = Diffusion(self.grid, steps, self.conductance)
        diffusion.compute(
            {"image": state}, whole(state.shape), out, self.workers, report
        )
        return out
