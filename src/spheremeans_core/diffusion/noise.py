"""The variance of an image's noise, as a function of its brightness.

The image is cut into small blocks. White noise puts the same variance into each of a
block's cosine coefficients, independently, while structure sits mostly in the low
frequencies. So the blocks that are quietest at low frequencies show the noise alone at
high ones, and choosing them does not bias it.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

_BLOCK_EDGES = (8, 4, 2)  # The smaller ones are for images and masks that fit no other.
_FEWEST_BLOCKS = 8
_BLOCKS_PER_LEVEL = 256
_MOST_LEVELS = 12
_QUIET_SHARE = 0.1
_FEWEST_QUIET = 48


def noise_variance(
    crops: NDArray[np.float64], spacing: Sequence[float]
) -> NDArray[np.float64]:
    """Return the variance at each pixel of one channel's (crop, *axes). NaN is a gap."""
    # The two finest axes; optics blur, and microscopes interpolate, along the others.
    sizes = np.round(np.divide(spacing, min(spacing)), 6)
    plane = tuple(
        sorted(sorted(range(crops.ndim - 1, 0, -1), key=lambda a: sizes[a - 1])[:2])
    )
    for edge in _BLOCK_EDGES:
        blocks = _blocks(crops, plane, edge)
        if len(blocks) >= _FEWEST_BLOCKS:
            break
    blocks = blocks[~_partly_flat(blocks)]
    if not len(blocks):
        return np.zeros_like(crops)
    levels, variances = _variance_by_level(blocks)

    size = [3 if axis in plane else 1 for axis in range(crops.ndim)]
    usable = ~np.isnan(crops)
    filled = np.where(usable, crops, 0)
    total = ndimage.uniform_filter(filled, size)
    share = ndimage.uniform_filter(usable.astype(float), size)
    variance = np.interp(total / np.maximum(share, 1e-3), levels, variances)
    # Padding, background set to 0 and saturated areas have no noise.
    varies = ndimage.maximum_filter(filled, size) > ndimage.minimum_filter(filled, size)
    return np.where(usable & varies, variance, 0)


def _blocks(crops: NDArray[Any], plane: tuple[int, ...], edge: int) -> NDArray[Any]:
    """Return half-overlapping blocks, but none with a gap."""
    edges = [min(edge if len(plane) > 1 else edge**2, crops.shape[a]) for a in plane]
    hops = dict(zip(plane, (max(e // 2, 1) for e in edges), strict=True))
    windows = sliding_window_view(crops, edges, plane)
    windows = windows[tuple(slice(None, None, hops.get(a)) for a in range(crops.ndim))]
    blocks = windows.reshape(-1, *edges)
    return blocks[~np.isnan(blocks).any(axis=tuple(range(1, blocks.ndim)))]


def _partly_flat(blocks: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell which blocks have a flat quarter: they show an edge, and not noise."""
    inside = tuple(range(1, blocks.ndim))
    halves = [
        (slice(n // 2), slice(n // 2, n)) if n >= 8 else (slice(n),)
        for n in blocks.shape[1:]
    ]
    quarters = itertools.product(*halves)
    return np.any([np.ptp(blocks[:, *part], inside) == 0 for part in quarters], 0)


def _variance_by_level(blocks: NDArray[Any]) -> tuple[list[float], list[float]]:
    """Return rising brightnesses, and the noise's variance at each."""
    edges = blocks.shape[1:]
    inside = tuple(range(1, blocks.ndim))
    power = fft.dctn(blocks, axes=inside, norm="ortho").reshape(len(blocks), -1) ** 2
    frequency = np.mean(
        [k / max(n - 1, 1) for k, n in zip(np.indices(edges), edges, strict=True)], 0
    ).ravel()
    high = power[:, frequency > 0.55].mean(1)
    low = power[:, (frequency > 0) & (frequency <= 0.55)].sum(1)
    brightness = blocks.mean(inside)

    count = np.clip(len(blocks) // _BLOCKS_PER_LEVEL, 1, _MOST_LEVELS)
    levels, variances = [], []
    for group in np.array_split(np.argsort(brightness, kind="stable"), count):
        kept = max(int(_QUIET_SHARE * len(group)), _FEWEST_QUIET)
        quiet = group[np.argsort(low[group], kind="stable")[:kept]]
        levels.append(float(np.median(brightness[group])))
        variances.append(
            float(np.mean(np.minimum(high[quiet], 3 * np.median(high[quiet]))))
        )
    return levels, variances
