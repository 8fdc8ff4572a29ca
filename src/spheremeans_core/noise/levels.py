"""The noise's variance as a function of brightness."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .blocks import OUTLIER, CosineBlocks

_LEVELS = 12  # groups of brightness, or more if the range is unevenly filled
# A brightness that occurs only on edges or in texture says little about noise. It is
# left out if its low cosines are this much stronger than in noise, and than in the
# smoothest group.
_ROUGHER_THAN_NOISE, _ROUGHER_THAN_SMOOTHEST = 2, 1.5


@dataclass(frozen=True)
class VarianceCurve:
    """Variances at rising brightnesses, going on beyond them as photon noise does."""

    levels: NDArray[np.float64]
    variances: NDArray[np.float64]
    slope: float

    def __call__(self, brightness: NDArray[Any]) -> NDArray[np.float64]:
        beyond = brightness - np.clip(brightness, self.levels[0], self.levels[-1])
        change = np.maximum(self.slope * beyond, -0.9 * self.variances[0])
        return np.interp(brightness, self.levels, self.variances) + change


def brightness_groups(blocks: CosineBlocks) -> list[NDArray[np.intp]]:
    """Group the blocks by brightness, each group within 1/12 of their number and range.

    A group is larger only where it would have too few blocks to measure a variance.
    """
    order = np.argsort(blocks.brightness, kind="stable")
    ranked, fewest = blocks.brightness[order], 2 * blocks.fewest
    width = (ranked[-1] - ranked[0]) / _LEVELS
    groups, start = [], 0
    while start < len(order):
        in_range = np.searchsorted(ranked, ranked[start] + width) - start
        stop = start + max(min(in_range, len(order) // _LEVELS), fewest)
        stop = stop if stop + fewest <= len(order) else len(order)
        groups.append(order[start:stop])
        start = stop
    return groups


def variance_curve(
    blocks: CosineBlocks,
    groups: list[NDArray[np.intp]],
    band: NDArray[Any],
    spectrum: Any = 1,
) -> VarianceCurve | None:
    """Measure the variance in the cosines of `band`, for noise with this spectrum."""
    weights = band / np.maximum(spectrum, 1e-12) / band.sum()
    parts = [half for half in (band & blocks.odd, band & ~blocks.odd) if half.any()]
    halves = [
        (
            blocks.power @ (weights * half).astype(np.float32),
            blocks.structure(blocks.power, half),
        )
        for half in parts
    ]
    lows = blocks.structure(blocks.power, np.zeros_like(band))
    rows = np.zeros((len(groups), 4))
    for row, group in zip(rows, groups, strict=True):
        count = blocks.quiet_count(len(group))
        for measured, structure in halves:
            quiet = group[np.argpartition(structure[group], count - 1)[:count]]
            power = np.sort(measured[quiet])
            variance = np.minimum(power, OUTLIER * power[count // 2]).mean()
            level = blocks.brightness[quiet].mean()
            low = np.sort(lows[quiet])[count // 2]
            row += level / len(halves), variance, low / len(halves), count
    rows = rows[rows[:, 1] > 0]
    if not len(rows):
        return None
    roughness = rows[:, 2] / rows[:, 1]
    expected = np.broadcast_to(spectrum, band.shape) * (blocks.frequency > 0)
    in_noise = blocks.structure(expected, np.zeros_like(band))
    most = max(
        _ROUGHER_THAN_SMOOTHEST * roughness.min(), _ROUGHER_THAN_NOISE * in_noise
    )
    levels, variances, _, counts = rows[roughness <= most].T
    # The blocks overlap, so only about a quarter of the squares are independent.
    errors = variances * np.sqrt(2 * 4 * len(halves) / (counts * band.sum()))
    return VarianceCurve(levels, variances, _cautious_slope(levels, variances, errors))


def _cautious_slope(x: NDArray[Any], y: NDArray[Any], errors: NDArray[Any]) -> float:
    """Return the slope of a line through the points, less twice its uncertainty."""
    weights = errors**-2.0
    offsets = x - np.average(x, weights=weights)
    spread = np.sum(weights * offsets**2)
    if spread <= 1e-12 * np.sum(weights * x**2):
        return 0.0
    return max(float(np.sum(weights * offsets * y) / spread - 2 / spread**0.5), 0.0)
