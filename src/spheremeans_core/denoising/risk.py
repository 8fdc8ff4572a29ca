"""Finding the parameters with the least error, without knowing the clean image.

Stein's unbiased risk estimate gives the squared error of a denoiser f on an image y
with noise of covariance Σ:

    |f(y) − y|² − tr Σ + 2 tr(Σ ∂f/∂y)

The last trace comes from a second run on y plus a small probe with that covariance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import Progress
from .._checks.grid import Grid
from .._engine.boundaries import whole
from .operation import Diffusion
from .parameters import Parameters

_PROBE = 0.05  # of the noise
# kappa is 2 to these powers, in units of the noise's slopes.
_LOWEST_RUNG, _FIRST_RUNG, _HIGHEST_RUNG = -5, 1, 7
_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_MOST_STEPS = {1: 256, 2: 256, 3: 96, 4: 32}  # by the number of axes
_AS_GOOD = 0.01  # An error this much above the least is 0.04 dB.
# Long runs at a low kappa are slow and erratic, and so is the estimate of their error.
_WORTH_A_STEP = 0.0015
_SPARSE = 0.75  # of neighbours are equal
_SOME_STEPS, _MANY_STEPS = 6, 32
_LEAST_ERROR = 0.01  # Differences within a smaller error cannot be told from chance.
_FEW_STEPS = 12  # Up to here each step counts, and a finer kappa is cheap.
_STEPS_AT_ONCE = 4  # More would need halos as large as the small crops.


class Trial(NamedTuple):
    """A result. Errors are shares of the noise's variance."""

    risk: float
    noise_left: float
    kappa: float
    num_iter: int

    def beats(self, other: "Trial", share: float) -> bool:
        """Tell whether the error is lower by more than this share of it."""
        # `risk` is off by any error in the noise's variance. At the best parameters,
        # the error is about the noise that is left.
        return other.risk - self.risk > share * max(self.noise_left, _LEAST_ERROR)

    def repays(self, other: "Trial", steps: int) -> bool:
        """Tell whether the error is lower by enough to be worth so many more steps."""
        return self.beats(other, max(_AS_GOOD / 2, _WORTH_A_STEP * steps))


@dataclass(frozen=True)
class Search:
    """Crops as (crop, channel, *axes), in units where the mean noise variance is 1."""

    crops: NDArray[np.float32]
    probe: NDArray[np.float32]
    weights: NDArray[np.float64]  # of the crops
    grid: Grid  # of the crops with their probed copies; the finest pixel has size 1
    step: float
    conductance: str
    workers: int
    progress: Progress | None

    def best(self, kappa: float | None, num_iter: int | None) -> Trial:
        """Return the best result; a kappa or number of steps that is given stays."""
        if kappa is not None:
            trials = self._run(kappa, num_iter, 0, 0)
        else:
            trials = self._climb(num_iter)
        least = min(trials)
        good = (trial for trial in trials if not least.beats(trial, _AS_GOOD))
        return min(good, key=lambda trial: (trial.num_iter, trial.risk))

    def _climb(self, num_iter: int | None) -> list[Trial]:
        """Try kappas on both sides of the first, for as long as they lower the risk."""
        unit = self._noise_slope()
        runs: dict[float, list[Trial]] = {}

        def attempt(rung: float, skipped: float) -> Trial:
            runs[rung] = self._run(unit * 2**rung, num_iter, skipped, len(runs))
            return min(runs[rung])

        def rise(before: Trial) -> Trial:
            for rung in range(_FIRST_RUNG + 1, _HIGHEST_RUNG + 1):
                trial = attempt(rung, before.num_iter // 3)
                if not trial.beats(before, _AS_GOOD / 2):
                    break
                before = trial
            return before

        def descend(before: Trial) -> Trial:
            # A photon is no small change, so the probe misjudges a kappa far below one.
            photons = np.mean(np.diff(self.crops) == 0) > _SPARSE
            for rung in reversed(range(-1 if photons else _LOWEST_RUNG, _FIRST_RUNG)):
                trial = attempt(rung, before.num_iter // 1.5)
                if trial.num_iter == before.num_iter == 0:
                    continue
                more_steps = trial.num_iter - before.num_iter
                if rung < 0 and not trial.repays(before, more_steps):
                    del runs[rung]
                    break
                # Half the kappa would take as many steps again.
                costly = trial.num_iter > _MANY_STEPS
                promising = trial.repays(before, trial.num_iter if costly else 0)
                before = min(before, trial)
                if not promising:
                    break
            return before

        first = attempt(_FIRST_RUNG, 0)
        # Wide flat areas take many steps, and favour a low kappa.
        ways = (rise, descend) if first.num_iter <= _SOME_STEPS else (descend, rise)
        if not ways[0](first).beats(first, _AS_GOOD / 2):
            ways[1](first)
        ranked = sorted(runs, key=lambda rung: min(runs[rung]))
        steps = min(min(runs[rung]).num_iter for rung in ranked[:2])
        if steps <= _FEW_STEPS:
            attempt(ranked[0] + (0.5 if ranked[1] > ranked[0] else -0.5), steps // 2)
        return [trial for trials in runs.values() for trial in trials]

    def _noise_slope(self) -> float:
        """Return the noise's slopes, as a share of those of white noise."""
        steps = [
            np.mean(np.diff(self.probe, axis=axis) ** 2) / 2 / np.mean(self.probe**2)
            for axis in self.grid.axes
        ]
        share = np.average(steps, weights=np.power(self.grid.spacing, -2.0))
        return float(2 ** (np.round(4 * np.log2(max(share, 1e-3))) / 8))

    def _run(
        self, kappa: float, num_iter: int | None, skipped: float, run: int
    ) -> list[Trial]:
        """Take more and more steps, for as long as they lower the risk."""
        if num_iter is not None:
            return list(self._trials(kappa, [num_iter], run))
        most = _MOST_STEPS[len(self.grid.axes)]
        counts = [n for n in _COUNTS if min(skipped, most) <= n <= most]
        trials = [Trial(1, 1, kappa, 0)]
        for trial in self._trials(kappa, counts, run):
            trials.append(trial)
            if len(trials) > 2 and not trial.beats(trials[-2], _AS_GOOD / 2):
                break
        return trials

    def _trials(self, kappa: float, counts: list[int], run: int) -> Iterator[Trial]:
        state = np.concatenate([self.crops, self.crops + _PROBE * self.probe])
        spare, gaps = np.empty_like(state), np.isnan(self.crops)
        has_gaps = gaps.any()

        def total(first: NDArray[Any], second: NDArray[Any]) -> float:
            rows = (a.reshape(len(a), -1) for a in (first, second))
            return float(np.einsum("ij,ij->i", *rows) @ self.weights)

        noise, taken = total(self.probe, self.probe), 0
        for count in counts:
            while taken < count:
                steps = Parameters(kappa, min(count - taken, _STEPS_AT_ONCE), self.step)
                self._advance(state, steps, spare, run)
                state, spare, taken = spare, state, taken + steps.num_iter
            plain, probed = np.split(state, 2)
            change, response = plain - self.crops, probed - plain
            if has_gaps:
                change[gaps] = response[gaps] = 0
            left = total(self.probe, response) / _PROBE / noise
            removed = total(change, change) / noise
            yield Trial(removed - 1 + 2 * left, left, kappa, count)

    def _advance(
        self, state: NDArray[Any], steps: Parameters, out: NDArray[Any], run: int
    ) -> None:
        if self.progress is not None:
            self.progress(run, _HIGHEST_RUNG - _LOWEST_RUNG + 1)
        diffusion = Diffusion(self.grid, steps, self.conductance)
        diffusion.compute({"image": state}, whole(state.shape), out, self.workers)
