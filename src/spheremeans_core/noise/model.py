"""Noise whose variance depends on brightness, and that is correlated along any axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .blocks import Blocks, cut_blocks
from .levels import VarianceCurve, brightness_groups, variance_curve
from .spectrum import correlation, plane_spectrum

_SPIKE = 10  # standard deviations
_LONGEST_LAG = 7
_WEAK = 0.15  # A correlation between slices below this may be that of structure.
_STILL = 0.8  # Frames whose difference has less of their power show the same scene.
_SAME_NOISE = 0.8
_TEXTURE = 1.3  # Busier blocks have this much more high power only from texture.


@dataclass(frozen=True)
class Noise:
    """The noise of one channel's crops, (crop, *axes).

    Its correlation is the product of `correlations`: for the plane and for each other
    axis, a table by lag. Along an axis that is in no key, it is white.
    """

    curve: VarianceCurve
    mean_variance: float  # where the image is not flat
    plane: list[int]
    correlations: dict[tuple[int, ...], NDArray[np.float64]]

    def variance(self, crops: NDArray[Any]) -> NDArray[np.float64]:
        """Return the variance at each pixel."""
        size = [3 if axis in self.plane else 1 for axis in range(crops.ndim)]
        usable = ~np.isnan(crops)
        filled = np.where(usable, crops, 0)
        brightness = ndimage.uniform_filter(filled, size)
        if not usable.all():
            share = ndimage.uniform_filter(usable.astype(np.float32), size)
            brightness /= np.maximum(share, 1e-3)
        # Padding, background set to 0 and saturated areas have no noise.
        wide = [2 * n - 1 for n in size]  # wider than an enlarged pixel
        varies = ndimage.maximum_filter(filled, wide) > ndimage.minimum_filter(
            filled, wide
        )
        return np.where(usable & varies, self.curve(brightness), 0)

    def draw(self, shape: tuple[int, ...], random: np.random.Generator) -> NDArray[Any]:
        """Return noise of variance 1 with this correlation."""
        # Cosines with random signs: a plain blur acts alike on every such draw.
        noise: Any = random.integers(0, 2, shape, np.int8) * np.float32(2) - 1
        for axes, lags in self.correlations.items():
            spectrum = lags
            for axis in axes:
                lag, length = np.arange(len(spectrum)), shape[axis]
                waves = np.cos(np.outer(lag, np.pi * np.arange(length) / length))
                spectrum = spectrum.T @ (waves * _both_sides(len(lag))[:, None])
            lengths = [n if axis in axes else 1 for axis, n in enumerate(shape)]
            noise *= np.sqrt(np.maximum(spectrum, 0)).reshape(lengths)
        return fft.idctn(noise, axes=range(1, len(shape)), norm="ortho")

    def correlation_length(self, axis: int) -> float:
        """Return the sum of the correlation over all lags: 1 for white noise."""
        for axes, lags in self.correlations.items():
            if axis in axes:
                along = np.moveaxis(lags, axes.index(axis), 0).reshape(len(lags), -1)
                return max(float(along[:, 0] @ _both_sides(len(lags))), 1.0)
        return 1.0


def measure_noise(
    crops: NDArray[Any], later: NDArray[Any] | None, spacing: Sequence[float]
) -> Noise | None:
    """Return the noise of (crop, *axes), with NaN for gaps, or None if there is none.

    `later` holds the same crops in a neighbouring frame.
    """
    # The two finest axes: microscopes often interpolate along the others.
    sizes = np.round(np.divide(spacing, min(spacing)), 6)
    finest = sorted(range(crops.ndim - 1, 0, -1), key=lambda axis: sizes[axis - 1])
    plane = sorted(finest[:2])
    blocks = cut_blocks(crops, plane) if len(crops) else None
    noise = _from_blocks(blocks, plane) if blocks else None
    if blocks is None or noise is None or later is None:
        return noise
    changes = cut_blocks((later - crops) / 2**0.5, plane, (later + crops) / 2)
    if changes is None or changes.edges != blocks.edges:
        return noise
    still = np.median(changes.power.sum(1)) < _STILL * np.median(blocks.power.sum(1))
    # Differences miss white noise that frames share, as after interpolation.
    (calm, busy), (changing, _) = (_high_power(b, b.power) for b in (blocks, changes))
    white = tuple(plane) not in noise.correlations and busy < _TEXTURE * calm
    shared = white and changing < _SAME_NOISE * calm
    return (_from_blocks(changes, plane) if still and not shared else None) or noise


def spikes(crops: NDArray[Any], variance: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell which pixels of (crop, *axes) are hot or dead: far from all neighbours."""
    above, below = np.full((2, *crops.shape), np.nan, crops.dtype)
    for axis in range(1, crops.ndim):
        rise = np.diff(crops, axis=axis).swapaxes(0, axis)
        for side, sign in ((np.s_[1:], 1), (np.s_[:-1], -1)):
            for least, gap in ((above, sign * rise), (below, -sign * rise)):
                part = least.swapaxes(0, axis)[side]
                np.fmin(part, gap, out=part)
    noise = np.sqrt(np.maximum(variance, variance.mean()))
    return np.fmax(above, below) > _SPIKE * noise


def _from_blocks(blocks: Blocks, plane: list[int]) -> Noise | None:
    groups, frequency = brightness_groups(blocks), blocks.frequency
    high = blocks.high
    middle = (frequency >= 2) & (frequency < 6)
    if (
        rough := variance_curve(blocks, groups, middle if middle.any() else high)
    ) is None:
        return None
    power = blocks.power / rough(blocks.brightness).astype(np.float32)[:, None]
    correlations: dict[tuple[int, ...], NDArray[np.float64]] = {}
    if (spectrum := plane_spectrum(blocks, power)) is None:
        band, (calm, busy) = high, _high_power(blocks, power)
        # Fine texture shows in the quiet blocks too, and must not count as noise.
        texture = max(busy / (_TEXTURE * calm), 1) ** 4 if calm else 1
        curve = variance_curve(blocks, groups, high, min(texture, 16))
    else:
        correlations[tuple(plane)] = correlation(spectrum)
        band = _noisiest(spectrum.ravel(), power)
        curve = variance_curve(blocks, groups, band, spectrum.ravel())
    if curve is None:
        return None
    ndim = blocks.cosines.ndim - 2 + len(plane)
    others = [axis for axis in range(1, ndim) if axis not in plane]
    for position, axis in enumerate(others, 1):
        if (lags := _between_slices(blocks, power, band, position)) is not None:
            correlations[axis,] = lags
    return Noise(curve, float(curve(blocks.brightness).mean()), plane, correlations)


def _noisiest(spectrum: NDArray[Any], power: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell which cosines owe the largest share of their power to noise."""
    share = spectrum / np.maximum(power.mean(0), 1e-30)
    share[0] = 0
    return share >= np.quantile(share, 0.55)


def _between_slices(
    blocks: Blocks, power: NDArray[Any], band: NDArray[Any], axis: int
) -> NDArray[np.float64] | None:
    """Return the correlation of quiet blocks along `axis`, or None if it is weak."""
    shape = blocks.cosines.shape[:-1]
    count = blocks.quiet_count(len(power))
    quiet = blocks.places[
        np.argpartition(blocks.structure(power, band), count - 1)[:count]
    ]
    index = list(np.unravel_index(quiet, shape))
    here, start, lags = blocks.cosines[tuple(index)][:, band], index[axis], [1.0]
    for lag in range(1, min(_LONGEST_LAG, shape[axis] // 2) + 1):
        index[axis] = np.where(start + lag < shape[axis], start + lag, start - lag)
        there = blocks.cosines[tuple(index)][:, band]
        # Of each block alone, so that bright blocks and hot pixels do not take over.
        squares = (here**2 + there**2).sum(1, dtype=float) / 2
        known = squares > 0
        if not known.any():
            break
        lags.append(float(np.mean((here * there).sum(1)[known] / squares[known])))
    found = np.array(lags)
    if len(found) > 2:  # Structure goes on from slice to slice, where noise does not.
        lasting = np.clip(found[1:].min(), 0, 0.9)
        found = (found - lasting) / (1 - lasting)
    kept = found[: np.argmax(np.append(found < _WEAK / 3, True))]
    return kept if len(kept) > 1 and kept[1] > _WEAK else None


def _high_power(blocks: Blocks, power: NDArray[Any]) -> tuple[float, float]:
    """Return the typical power at high frequencies in the quiet blocks and the next."""
    few = blocks.quiet_count(len(power))
    more = min(4 * few, len(power))
    ranked = np.argpartition(blocks.structure(power, blocks.high), (few - 1, more - 1))
    highs = power[ranked[:more]] @ blocks.high.astype(np.float32)
    return float(np.median(highs[:few])), float(np.median(highs[min(few, more - 1) :]))


def _both_sides(count: int) -> NDArray[np.int_]:
    """Return how often each of the lags from 0 occurs among all lags."""
    return np.minimum(np.arange(count), 1) + 1
