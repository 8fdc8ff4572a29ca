"""Searching a ladder of kappas, and the number of steps, for the least estimated error.

A kappa's `octave` is its base-2 logarithm, in units of the noise's slopes. The limits
and margins were set by trial on generated noise, to trade error against time.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._checks.arguments import Progress
from .._engine.boundaries import whole
from ..noise.risk import RiskEstimator, Trial, least_risk
from .operation import Diffusion
from .parameters import Parameters

_LOWEST_OCTAVE, _FIRST_OCTAVE, _HIGHEST_OCTAVE = -5, 1, 7
_STEP_COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_MOST_STEPS = {1: 256, 2: 256, 3: 96, 4: 32}  # by the number of axes
_AS_GOOD = 0.01  # An error this share above the least is only 0.04 dB worse.
_LEAST_GAIN = _AS_GOOD / 2  # The search goes on while the error falls by this share.
# Long runs at a low kappa are slow, and their risk is unsure, so each added step must
# gain this share. Without that, the search takes a quarter more steps, and results move
# by up to 0.5 dB either way.
_GAIN_PER_STEP = 0.0015
_LONG_RUN = 32  # steps; beyond it, the cost of the next kappa is weighed in advance
_LOWER_FIRST = 6  # steps; more at the first kappa mean flat areas, and a low kappa
_SHORT_RUN = 12  # steps; up to here half an octave is cheap, and gains up to 0.2 dB
_STEPS_AT_ONCE = 4  # More would need halos as large as the small crops.


@dataclass(frozen=True)
class Ladder:
    """One search, in the estimator's units. A `num_iter` that is given is kept."""

    estimator: RiskEstimator
    num_iter: int | None
    step: float
    conductance: str
    workers: int
    progress: Progress | None
    _runs: dict[float, list[Trial[Parameters]]] = field(default_factory=dict)

    def best(self, kappa: float | None) -> Trial[Parameters]:
        """Return the shortest run that is as good as any, at `kappa` if it is given."""
        trials = self._search() if kappa is None else self._run(kappa, 0)
        least = least_risk(trials)
        good = (trial for trial in trials if not least.beats(trial, _AS_GOOD))
        return min(good, key=lambda trial: (trial.setting.num_iter, trial.risk))

    def _search(self) -> list[Trial[Parameters]]:
        """Try kappas on one side of the first, and on the other if that gains none."""
        first = self._try_octave(_FIRST_OCTAVE, 0)
        ways = [self._raise_kappa, self._lower_kappa]
        if first.setting.num_iter > _LOWER_FIRST:
            ways.reverse()
        for way in ways:
            if way(first).beats(first, _LEAST_GAIN):
                break
        bests = {octave: least_risk(run) for octave, run in self._runs.items()}
        best, second = sorted(bests, key=lambda o: (bests[o].risk, o))[:2]
        steps = min(bests[best].setting.num_iter, bests[second].setting.num_iter)
        if steps <= _SHORT_RUN:
            self._try_octave(best + (0.5 if second > best else -0.5), steps // 2)
        return [trial for run in self._runs.values() for trial in run]

    def _raise_kappa(self, best: Trial[Parameters]) -> Trial[Parameters]:
        """Double kappa for as long as that lowers the risk."""
        for octave in range(_FIRST_OCTAVE + 1, _HIGHEST_OCTAVE + 1):
            trial = self._try_octave(octave, best.setting.num_iter // 3)
            if not trial.beats(best, _LEAST_GAIN):
                break
            best = trial
        return best

    def _lower_kappa(self, best: Trial[Parameters]) -> Trial[Parameters]:
        """Halve kappa for as long as the gain is worth the steps that it adds."""
        for octave in reversed(range(_LOWEST_OCTAVE, _FIRST_OCTAVE)):
            trial = self._try_octave(octave, best.setting.num_iter // 1.5)
            steps = trial.setting.num_iter
            if steps == best.setting.num_iter == 0:
                continue  # Both blur too much from the first step on.
            added = steps - best.setting.num_iter
            if octave < 0 and not trial.beats(best, _gain_needed(added)):
                del self._runs[octave]
                break
            # Halving kappa once more would add as many steps again.
            go_on = trial.beats(best, _gain_needed(steps if steps > _LONG_RUN else 0))
            best = least_risk([trial, best])
            if not go_on:
                break
        return best

    def _try_octave(self, octave: float, fewest_steps: float) -> Trial[Parameters]:
        self._runs[octave] = self._run(self._noise_slope * 2**octave, fewest_steps)
        return least_risk(self._runs[octave])

    @cached_property
    def _noise_slope(self) -> float:
        """The noise's slopes as a share of white noise's, to an eighth of an octave."""
        probe, grid = self.estimator.probe, self.estimator.grid
        squares = [
            np.mean(np.diff(probe, axis=axis) ** 2) / 2 / np.mean(probe**2)
            for axis in grid.axes
        ]
        share = np.average(squares, weights=np.power(grid.spacing, -2.0))
        return float(2 ** (np.round(4 * np.log2(max(share, 1e-3))) / 8))

    def _run(self, kappa: float, fewest_steps: float) -> list[Trial[Parameters]]:
        """Take more steps while they lower the risk, scoring from `fewest_steps` on."""
        if self.num_iter is not None:
            return list(self._trials(kappa, [self.num_iter]))
        most = _MOST_STEPS[len(self.estimator.grid.axes)]
        counts = [n for n in _STEP_COUNTS if min(fewest_steps, most) <= n <= most]
        trials = [Trial(1, 1, Parameters(kappa, 0, self.step))]
        for trial in self._trials(kappa, counts):
            trials.append(trial)
            if len(trials) > 2 and not trial.beats(trials[-2], _LEAST_GAIN):
                break
        return trials

    def _trials(self, kappa: float, counts: list[int]) -> Iterator[Trial[Parameters]]:
        """Diffuse the crops once, and score them after each of `counts` steps."""
        state = self.estimator.inputs()
        spare, taken = np.empty_like(state), 0
        for count in counts:
            while taken < count:
                if self.progress is not None:
                    self.progress(len(self._runs), _HIGHEST_OCTAVE - _LOWEST_OCTAVE + 1)
                few = Parameters(kappa, min(count - taken, _STEPS_AT_ONCE), self.step)
                Diffusion(self.estimator.grid, few, self.conductance).compute(
                    {"image": state}, whole(state.shape), spare, self.workers
                )
                state, spare, taken = spare, state, taken + few.num_iter
            yield self.estimator.score(state, Parameters(kappa, count, self.step))


def _gain_needed(added_steps: int) -> float:
    return max(_LEAST_GAIN, _GAIN_PER_STEP * added_steps)
