"""Small overlapping blocks of an image, as cosine coefficients.

Half of a block's cosines are even about its centre, and half are odd. In Gaussian noise
of any spectrum the two halves are independent, while structure shows in both. So one
half can pick the blocks with the least structure, and the other measures their noise
without bias.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

EDGE = 8
_EDGES = (EDGE, 4, 2)  # The smaller ones are for images and masks that fit no other.
_FEWEST_BLOCKS = 8  # With fewer, the next smaller edge is tried.
_MANY_PIXELS = 2**17  # From here on blocks overlap less, to save time.
# The quiet blocks are this share of all, but cover at least so many pixels.
_QUIET_SHARE, _QUIET_PIXELS = 0.1, 768
_LOW_FREQUENCY = 4.5  # Structure is judged below it; see `frequencies` for the unit.
_HIGH_SHARE = 0.55  # of the highest frequency; white noise is measured above it
_WHITE_RATIO = 2  # In white noise, low cosines have less than this times others' power.
_HOT_POWER = 4  # Blocks with this times the median power may hold a hot pixel.
_NOISY_SHARE = 0.1  # With fewer of the varying blocks noisy, the image is a drawing.
OUTLIER = 4  # A block with this times the median of the quiet ones is not typical.


@dataclass(frozen=True)
class CosineBlocks:
    """The blocks that may hold noise. Arrays are (block,) or (block, cosine)."""

    edges: tuple[int, ...]
    brightness: NDArray[Any]
    power: NDArray[Any]  # 0 for the constant cosine
    fewest: int  # how many blocks it takes to measure a variance
    # Of all blocks, as (crop, *other axes, block in the plane, cosine); NaN with a gap.
    cosines: NDArray[Any]
    places: NDArray[np.intp]  # in `cosines`, flat without its last axis

    @property
    def frequency(self) -> NDArray[Any]:
        """Of each cosine."""
        return frequencies(self.edges)

    @property
    def high(self) -> NDArray[np.bool_]:
        """Which cosines are fine along every axis, and so hold the least structure."""
        shares = [
            k / (n - 1) for k, n in zip(np.indices(self.edges), self.edges, strict=True)
        ]
        return np.mean(shares, 0).ravel() > _HIGH_SHARE

    @property
    def odd(self) -> NDArray[np.bool_]:
        """Which cosines change sign when the block is turned about its centre."""
        return np.indices(self.edges).sum(0).ravel() % 2 == 1

    def structure(self, power: NDArray[Any], apart_from: NDArray[Any]) -> NDArray[Any]:
        """Return each block's power in the low cosines, `apart_from` those measured."""
        return power @ ((self.frequency < _LOW_FREQUENCY) & ~apart_from).astype(
            np.float32
        )

    def quiet_count(self, count: int) -> int:
        """Return how many of `count` blocks are taken as the quiet ones."""
        return min(max(int(_QUIET_SHARE * count), self.fewest), count)


def frequencies(edges: tuple[int, ...]) -> NDArray[Any]:
    """Return the frequency of each cosine, in half periods per `EDGE` pixels."""
    along = [k * EDGE / n for k, n in zip(np.indices(edges), edges, strict=True)]
    return np.hypot(along[0], along[-1]).ravel()  # A line counts as a diagonal.


def cosine_basis(edges: tuple[int, ...]) -> NDArray[np.float64]:
    """Return the orthonormal cosines of a block, as (cosine, pixel)."""
    size = math.prod(edges)
    pixels = np.eye(size).reshape(size, *edges)
    axes = range(1, pixels.ndim)
    return fft.dctn(pixels, axes=axes, norm="ortho").reshape(size, size).T


def cut_blocks(
    crops: NDArray[Any], plane: list[int], brightness: NDArray[Any] | None = None
) -> CosineBlocks | None:
    """Return the blocks of (crop, *axes) in a plane or line, or None without noise.

    A difference of frames needs the `brightness` of the frames themselves.
    """
    for edge in _EDGES:
        edges = tuple(min(edge ** (3 - len(plane)), crops.shape[a]) for a in plane)
        # Odd hops, so that blocks do not line up with JPEG's or with doubled pixels.
        hop = edge // 2 + (1 if crops.size > _MANY_PIXELS else -1) if edge > 2 else 1
        hop *= edge ** (2 - len(plane))
        values = _windows(crops, plane, edges, hop)
        flat = values.reshape(-1, math.prod(edges))
        first = flat[:, :1].copy()
        flat -= first  # A flat block then has no power, even by rounding.
        cosines = flat @ cosine_basis(edges).T.astype(np.float32)
        if np.count_nonzero(~np.isnan(cosines[:, 0])) >= _FEWEST_BLOCKS:
            break
    if brightness is None:
        means = first[:, 0] + cosines[:, 0] / math.sqrt(flat.shape[1])
    else:
        means = _windows(brightness, plane, edges, hop).mean(-1).ravel()
    power = np.square(cosines)
    power[:, 0] = 0
    total = power @ np.ones(power.shape[1], np.float32)
    varying = total > 0
    if not varying.any():
        return None
    noisy = (
        varying & ~_is_drawn(flat, power, total, edges) & ~_has_hot_pixel(flat, total)
    )
    count, fewest = np.count_nonzero(noisy), max(_QUIET_PIXELS // hop ** len(plane), 32)
    a_few_dots = count < fewest and count < _NOISY_SHARE * np.count_nonzero(total == 0)
    if count <= _NOISY_SHARE * np.count_nonzero(varying) or a_few_dots:
        return None
    places = np.flatnonzero(noisy)
    if count < len(power):
        means, power = means[places], power[places]
    return CosineBlocks(
        edges, means, power, fewest, cosines.reshape(values.shape), places
    )


def _windows(
    crops: NDArray[Any], plane: list[int], edges: tuple[int, ...], hop: int
) -> NDArray[np.float32]:
    """Return a copy of the blocks, as (crop, *other axes, block, pixel)."""
    last = tuple(range(-len(plane), 0))
    moved = np.moveaxis(crops.astype(np.float32, copy=False), plane, last)
    hops: Any = (
        ...,
        *[slice(None, None, hop)] * len(plane),
        *[slice(None)] * len(last),
    )
    windows = sliding_window_view(moved, edges, last)[hops].copy()
    return windows.reshape(*moved.shape[: -len(plane)], -1, math.prod(edges))


def _has_hot_pixel(pixels: NDArray[Any], total: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell which blocks owe an unusual power mostly to one pixel, a hot or dead one."""
    hot = total > _HOT_POWER * np.median(total[total > 0])
    suspects = pixels[hot]
    squares = (suspects - suspects.mean(1, keepdims=True)) ** 2
    hot[hot] = 3 * squares.max(1) > total[hot]
    return hot


def _is_drawn(
    pixels: NDArray[Any], power: NDArray[Any], total: Any, edges: tuple[int, ...]
) -> NDArray[np.bool_]:
    """Tell which blocks hold steps between flat areas, as a binary mask has.

    Single photons lie among flat areas too, but their spectrum is white. Enlarged noise
    repeats its values, but not half a block away.
    """
    is_low = frequencies(edges) < _LOW_FREQUENCY
    lows, highs = is_low.sum() - 1, len(is_low) - is_low.sum()
    low = power @ is_low.astype(np.float32)
    drawn = low * highs > _WHITE_RATIO * (total - low) * lows
    suspects = np.flatnonzero(drawn)
    blocks = pixels[suspects].reshape(-1, *edges)
    equal, pairs = np.zeros(len(suspects), np.float32), 0
    for axis, edge in enumerate(edges, 1):
        lag, along = max(edge // 2, 1), blocks.swapaxes(1, axis)
        same = along[:, lag:] == along[:, :-lag]
        size = math.prod(same.shape[1:])
        equal += np.count_nonzero(same.reshape(len(same), size), axis=1)
        pairs += size
    drawn[suspects] = 3 * equal > pairs
    return drawn
