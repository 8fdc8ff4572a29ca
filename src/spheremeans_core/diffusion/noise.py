"""The variance of an image's noise, as a function of its brightness.

The image is cut into small blocks. White noise puts the same variance into each of a
block's cosine coefficients, independently, while structure sits mostly in the low
frequencies. So the blocks that are quietest at low frequencies show the noise alone at
high ones, and choosing them does not bias it.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

_BLOCK_EDGES = (8, 4, 2)  # The smaller ones are for images and masks that fit no other.
_FEWEST_BLOCKS = 8
_HIGH = 0.55  # of the highest frequency
_LEVELS = 12
_QUIET_SHARE, _FEWEST_QUIET = 0.1, 48
_WHITE = 2  # Noise has less than this much more power at low frequencies than at high.
_SPIKE = 10  # standard deviations
_NOISY_SHARE = 0.1  # With fewer of the varying blocks noisy, the image is a drawing.


class _Spectra(NamedTuple):
    """Each block's mean, and its mean power at low and at high frequencies."""

    brightness: NDArray[Any]
    low: NDArray[Any]
    high: NDArray[Any]


def noise_variance(
    crops: NDArray[np.float64], spacing: Sequence[float]
) -> NDArray[np.float64]:
    """Return the variance at each pixel of one channel's (crop, *axes), with gaps."""
    # The two finest axes: microscopes often interpolate along the others.
    sizes = np.round(np.divide(spacing, min(spacing)), 6)
    plane = sorted(range(crops.ndim - 1, 0, -1), key=lambda axis: sizes[axis - 1])[:2]
    for edge in _BLOCK_EDGES:
        blocks = _blocks(crops, sorted(plane), edge)
        if len(blocks) >= _FEWEST_BLOCKS:
            break
    blocks = blocks[_varies(blocks)]
    if not len(blocks):
        return np.zeros_like(crops)
    spectra = _spectra(blocks)
    noisy = ~_drawn(blocks, spectra)
    if noisy.mean() < _NOISY_SHARE:
        return np.zeros_like(crops)
    levels, variances = _variance_by_level(_Spectra(*(a[noisy] for a in spectra)))

    size = [3 if axis in plane else 1 for axis in range(crops.ndim)]
    usable = ~np.isnan(crops)
    filled = np.where(usable, crops, 0)
    total = ndimage.uniform_filter(filled, size)
    share = ndimage.uniform_filter(usable.astype(float), size)
    variance = np.interp(total / np.maximum(share, 1e-3), levels, variances)
    # Padding, background set to 0 and saturated areas have no noise.
    varies = ndimage.maximum_filter(filled, size) > ndimage.minimum_filter(filled, size)
    return np.where(usable & varies, variance, 0)


def spikes(crops: NDArray[Any], variance: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell which pixels of (crop, *axes) are hot or dead: far from all neighbours."""
    above, below = np.full((2, *crops.shape), np.nan)
    for axis in range(1, crops.ndim):
        rise = np.diff(crops, axis=axis).swapaxes(0, axis)
        for side, sign in ((np.s_[1:], 1), (np.s_[:-1], -1)):
            for least, gap in ((above, sign * rise), (below, -sign * rise)):
                part = least.swapaxes(0, axis)[side]
                np.fmin(part, gap, out=part)
    noise = np.sqrt(np.maximum(variance, variance.mean()))
    return np.fmax(above, below) > _SPIKE * noise


def _blocks(crops: NDArray[Any], plane: list[int], edge: int) -> NDArray[Any]:
    """Return half-overlapping blocks in a plane or line, but none with a gap."""
    edges = [min(edge if len(plane) > 1 else edge**2, crops.shape[a]) for a in plane]
    hops = dict(zip(plane, (max(e // 2, 1) for e in edges), strict=True))
    windows = sliding_window_view(crops, edges, tuple(plane))
    windows = windows[tuple(slice(None, None, hops.get(a)) for a in range(crops.ndim))]
    blocks = windows.reshape(-1, *edges)
    return blocks[~np.isnan(blocks).any(axis=tuple(range(1, blocks.ndim)))]


def _varies(blocks: NDArray[Any]) -> NDArray[np.bool_]:
    return np.ptp(blocks, tuple(range(1, blocks.ndim))) > 0


def _spectra(blocks: NDArray[Any]) -> _Spectra:
    edges, inside = blocks.shape[1:], tuple(range(1, blocks.ndim))
    power = fft.dctn(blocks, axes=inside, norm="ortho").reshape(len(blocks), -1) ** 2
    along_axes = [k / (n - 1) for k, n in zip(np.indices(edges), edges, strict=True)]
    frequency = np.mean(along_axes, 0).ravel()
    low = power[:, (frequency > 0) & (frequency <= _HIGH)]
    high = power[:, frequency > _HIGH]
    return _Spectra(
        blocks.mean(inside), low.sum(1) / max(low.shape[1], 1), high.mean(1)
    )


def _drawn(blocks: NDArray[Any], spectra: _Spectra) -> NDArray[np.bool_]:
    """Tell which blocks vary because a flat area ends in them, as in a binary mask."""
    halves = [
        (slice(n // 2), slice(n // 2, n)) if n >= 8 else (slice(n),)
        for n in blocks.shape[1:]
    ]
    quarters_vary = [_varies(blocks[:, *part]) for part in itertools.product(*halves)]
    repeats = (np.diff(blocks) == 0).reshape(len(blocks), -1).mean(1)
    stepped = (repeats > 0.5) & (spectra.low > _WHITE * spectra.high)
    return stepped | ~np.all(quarters_vary, 0)


def _variance_by_level(spectra: _Spectra) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return rising brightnesses, and the noise's variance at each."""
    rows = []
    for group in _levels(spectra.brightness):
        kept = max(int(_QUIET_SHARE * len(group)), _FEWEST_QUIET)
        quiet = group[np.argsort(spectra.low[group], kind="stable")[:kept]]
        high = spectra.high[quiet]
        variance = np.minimum(high, 3 * np.median(high)).mean()  # despite hot pixels
        colour = np.median(spectra.low[quiet]) / (variance or np.inf)
        rows.append((np.median(spectra.brightness[group]), variance, colour))
    levels, variances, colours = np.transpose(rows)
    # A brightness that occurs only on edges or in texture says little about noise.
    white = colours <= max(_WHITE, 1.5 * colours.min())
    return levels[white], variances[white]


def _levels(brightness: NDArray[Any]) -> Iterator[NDArray[np.intp]]:
    """Yield groups of blocks that hold a share of their number or of their range."""
    order = np.argsort(brightness, kind="stable")
    ranked, fewest = brightness[order], 2 * _FEWEST_QUIET
    width = (ranked[-1] - ranked[0]) / _LEVELS
    start = 0
    while start < len(order):
        in_range = np.searchsorted(ranked, ranked[start] + width) - start
        stop = start + max(min(in_range, len(order) // _LEVELS), fewest)
        stop = stop if stop + fewest <= len(order) else len(order)
        yield order[start:stop]
        start = stop
