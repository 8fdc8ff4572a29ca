"""From crops of an image to the parameters that suit its noise."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import Progress
from .._checks.grid import Grid
from ..noise.model import Noise, measure_noise, spikes
from .parameters import Findings, Parameters, with_findings
from .risk import Search, Trial
from .samples import Samples, thin_out

_NO_NOISE = 1e-6  # of the image's contrast: the rounding of float32
_LITTLE = 0.7  # of the noise is left
_FOR_MEDIANS = 2**12  # pixels
_ALL = 1.4  # times the noise's variance
ALL_NOISE = (
    "Nearly all of the image looks like correlated noise, and is smoothed away. If it "
    "is an even texture, give both kappa and the number of steps."
)
_REMEDY = "To smooth it anyway, give both kappa and the number of steps."


@dataclass(frozen=True)
class Chooser:
    """What stays the same for all channels."""

    grid: Grid  # as the caller gave it
    diffused: Grid  # from `diffusion_grid`
    step: float
    conductance: str
    workers: int

    def choose(
        self,
        samples: Samples,
        kappa: float | None,
        num_iter: int | None,
        progress: Progress | None,
    ) -> Parameters:
        """Return one set of parameters for the channels of `samples`."""
        grid, finest = self.diffused, min(self.diffused.spacing)
        (crops, later), contrast = _normalised(samples)
        noises = {}
        for c in range(crops.shape[1]):
            after = None if later is None else later[:, c]
            if (noise := measure_noise(crops[:, c], after, grid.spacing)) is not None:
                noises[c] = noise
        total = sum(noise.mean_variance for noise in noises.values())
        level = math.sqrt(total / crops.shape[1])
        probe: Any = 0
        if level >= _NO_NOISE:
            crops, weights = thin_out(crops, grid.spacing)
            probe, random = np.zeros_like(crops), np.random.default_rng(0)
            for c, noise in noises.items():
                variance = noise.variance(crops[:, c])
                # Any step smears a lone pixel, which would outweigh all noise removed.
                hot = spikes(crops[:, c], variance)
                crops[:, c][hot], variance[hot] = np.nan, 0
                probe[:, c] = noise.draw(variance.shape, random) * np.sqrt(variance)
        if not np.any(probe):
            tiny = _NO_NOISE * contrast / finest
            note = f"No noise was found: the image is flat, smooth or drawn. {_REMEDY}"
            return with_findings(
                Parameters(kappa or tiny, num_iter or 0, self.step),
                Findings(0.0, self.grid.spacing, note),
            )

        unit = level * contrast / finest
        search = Search(
            crops / np.float32(level),
            probe / np.float32(level),
            weights,
            _crop_grid(grid, crops.shape),
            self.step / finest**2,
            self.conductance,
            self.workers,
            progress,
        )
        best = search.best(None if kappa is None else kappa / unit, num_iter)
        pixels = {
            axis: sum(
                n.correlation_length(k) * n.mean_variance for n in noises.values()
            )
            / total
            for k, axis in enumerate(grid.axes, 1)
        }
        lengths = tuple(
            pixels.get(axis, 1) * size
            for axis, size in zip(self.grid.axes, self.grid.spacing, strict=True)
        )
        note = _why_little(best, None if kappa is None else best.kappa, num_iter)
        if not note and _is_all_noise(crops, probe, noises):
            note = ALL_NOISE
        return with_findings(
            Parameters(kappa or best.kappa * unit, best.num_iter, self.step),
            Findings(level * contrast, lengths, note),
        )


def _is_all_noise(crops: Any, probe: Any, noises: dict[int, Noise]) -> bool:
    """Tell whether correlated noise accounts for all that varies."""
    correlated = [
        c for c, noise in noises.items() if tuple(noise.plane) in noise.correlations
    ]
    return any(np.nanvar(crops[:, c]) < _ALL * probe[:, c].var() for c in correlated)


def _why_little(best: Trial, given_kappa: float | None, given_steps: int | None) -> str:
    if best.noise_left < _LITTLE or given_steps == 0:
        return ""
    amount = "Little" if best.num_iter else "Nothing"
    if given_kappa is not None and given_kappa < 0.1:
        return f"{amount} is removed: kappa is far below the slopes of the noise."
    return (
        f"{amount} is removed: the noise is weak beside the image's fine detail, which "
        f"smoothing would erase. {_REMEDY}"
    )


def _normalised(samples: Samples) -> tuple[Samples, float]:
    """Take out offset and scale, so that they sway no choice; return the scale too."""
    crops = samples.crops
    few = crops.swapaxes(0, 1).reshape(crops.shape[1], -1)
    offsets = np.array([_median(values) for values in few])
    offsets = offsets.reshape(-1, *[1] * (crops.ndim - 2))
    centred = crops - offsets
    contrast = _median(np.abs(centred).ravel(), above=0) or 1.0

    def scaled(values: NDArray[Any]) -> NDArray[np.float32]:
        # Rounding makes equal the values that differ only by the rounding of a scale.
        values /= contrast
        return np.clip(values, -1e8, 1e8, out=values).astype(np.float32)

    later = None if samples.later is None else scaled(samples.later - offsets)
    return Samples(scaled(centred), later), contrast


def _median(values: NDArray[Any], above: float = -np.inf) -> float:
    """Return a middle one of the values that are `above`, or 0 if there is none."""
    for some in (values[:: len(values) // _FOR_MEDIANS | 1], values):
        if len(kept := some[some > above]):
            return float(np.partition(kept, len(kept) // 2)[len(kept) // 2])
    return 0.0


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
