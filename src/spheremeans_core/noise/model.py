"""Noise whose variance depends on brightness, and that is correlated along any axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .blocks import CosineBlocks, cut_blocks
from .levels import VarianceCurve, brightness_groups, variance_curve
from .spectrum import correlation, plane_spectrum

_HOT_PIXEL = 10  # standard deviations from every neighbour, far beyond Gaussian noise
_LONGEST_LAG = 7  # between slices, as within a block
_WEAK_CORRELATION = 0.15  # Between slices, less may come from structure.
_SAME_SCENE = 0.8  # Frames whose difference has less of their power show one scene.
_SHARED_NOISE = 0.8  # If it has less of their high cosines' power, they share noise.
# Noise is equally strong in all blocks. If the busier ones have this times the quiet
# ones' power in their high cosines, the image has a fine texture.
_FINE_TEXTURE = 1.3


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
        # Only the cosines' signs are random. Each draw then has exactly the spectrum,
        # and the risk of a linear filter does not depend on the draw.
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
    in_frames, in_changes = (np.median(b.power.sum(1)) for b in (blocks, changes))
    # Differences miss white noise that frames share, as after interpolation.
    quiet, busier = _high_power(blocks, blocks.power)
    changing, _ = _high_power(changes, changes.power)
    white = tuple(plane) not in noise.correlations and busier < _FINE_TEXTURE * quiet
    shared = white and changing < _SHARED_NOISE * quiet
    if in_changes < _SAME_SCENE * in_frames and not shared:
        return _from_blocks(changes, plane) or noise
    return noise


def hot_pixels(crops: NDArray[Any], variance: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell which pixels of (crop, *axes) are hot or dead: far from all neighbours."""
    above, below = np.full((2, *crops.shape), np.nan, crops.dtype)
    for axis in range(1, crops.ndim):
        rise = np.diff(crops, axis=axis).swapaxes(0, axis)
        for side, sign in ((np.s_[1:], 1), (np.s_[:-1], -1)):
            for least, gap in ((above, sign * rise), (below, -sign * rise)):
                part = least.swapaxes(0, axis)[side]
                np.fmin(part, gap, out=part)
    noise = np.sqrt(np.maximum(variance, variance.mean()))
    return np.fmax(above, below) > _HOT_PIXEL * noise


def _from_blocks(blocks: CosineBlocks, plane: list[int]) -> Noise | None:
    groups, frequency = brightness_groups(blocks), blocks.frequency
    high = blocks.high
    middle = (frequency >= 2) & (frequency < 6)
    # A first curve evens out the brightnesses, so that all blocks give one spectrum.
    rough = variance_curve(blocks, groups, middle if middle.any() else high)
    if rough is None:
        return None
    power = blocks.power / rough(blocks.brightness).astype(np.float32)[:, None]
    correlations: dict[tuple[int, ...], NDArray[np.float64]] = {}
    if (spectrum := plane_spectrum(blocks, power)) is None:
        band, (quiet, busier) = high, _high_power(blocks, power)
        # Fine texture shows in the quiet blocks too, and must not count as noise. The
        # variance is lowered steeply, up to 16 times, so that the texture is kept.
        texture = max(busier / (_FINE_TEXTURE * quiet), 1) ** 4 if quiet else 1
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
    blocks: CosineBlocks, power: NDArray[Any], band: NDArray[Any], axis: int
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
    kept = found[: np.argmax(np.append(found < _WEAK_CORRELATION / 3, True))]
    return kept if len(kept) > 1 and kept[1] > _WEAK_CORRELATION else None


def _high_power(blocks: CosineBlocks, power: NDArray[Any]) -> tuple[float, float]:
    """Return the median power of the high cosines, in the quiet and busier blocks."""
    few = blocks.quiet_count(len(power))
    more = min(4 * few, len(power))
    ranked = np.argpartition(blocks.structure(power, blocks.high), (few - 1, more - 1))
    highs = power[ranked[:more]] @ blocks.high.astype(np.float32)
    return float(np.median(highs[:few])), float(np.median(highs[min(few, more - 1) :]))


def _both_sides(count: int) -> NDArray[np.int_]:
    """Return how often each of the lags from 0 occurs among all lags."""
    return np.minimum(np.arange(count), 1) + 1
