"""A few crops that stand for an image of any size."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import Progress, is_lazy, result_dtype
from .._checks.grid import Grid
from .._engine.boundaries import Box, Window, extent, load_window, whole

# These sizes trade the time of an estimate against its scatter.
_PIXELS, _CROPS = 2**18, 16  # for measuring the noise, in all crops together
_THINNED_PIXELS = 2**16  # for scoring denoisers, which run many times
_MEDIAN_PIXELS = 2**12
_TRIES_PER_CROP = 4  # before the whole image is searched for parts that are not flat
_SEARCH_BLOCK = 2**22  # pixels
# No part's chance is above this many medians. Else one bright bead takes every pick,
# which cost 0.7 dB on a generated image.
_CHANCE_CAP = 8
_RUN = 16  # pixels that are averaged, so that noise adds little to a part's contrast


class Samples(NamedTuple):
    """Crops as (crop, channel, *axes), with NaN for gaps."""

    crops: NDArray[Any]
    later: NDArray[Any] | None  # the same crops in a neighbouring frame

    def channel(self, index: int) -> "Samples":
        """Return the crops of one channel."""
        later = None if self.later is None else self.later[:, index : index + 1]
        return Samples(self.crops[:, index : index + 1], later)


def largest_value(dtype: np.dtype[Any]) -> float:
    """Return the size from which on a value is a gap: differences could overflow."""
    return float(np.finfo(dtype).max) / 16


def sample(arrays: Mapping[str, Any], grid: Grid, progress: Progress | None) -> Samples:
    """Return crops that are not flat.

    They depend on the image's values alone, and not on how it is stored or chunked.
    """
    sources = {
        name: array if is_lazy(array) else np.broadcast_to(array, grid.shape)
        for name, array in arrays.items()
    }
    channels = 1 if grid.channel_axis is None else grid.shape[grid.channel_axis]
    pixels = max(_PIXELS // channels, _PIXELS // _CROPS)
    one_volume = math.prod(grid.shape) // channels <= pixels
    shape = _crop_shape(grid, pixels if one_volume else pixels // _CROPS)
    wanted = min(max(pixels * channels // math.prod(shape), 1), _CROPS**2)

    def collect(sources: Mapping[str, Any], box: Box, tries: int | None) -> list[Any]:
        cells = itertools.islice(_cells(box, shape), tries)
        crops = ((_read_crop(sources, cell, grid, progress), cell) for cell in cells)
        return list(itertools.islice((c for c in crops if _varies(c[0])), wanted))

    tries = wanted * _TRIES_PER_CROP
    crops = collect(sources, whole(grid.shape), tries)
    if not crops and math.prod(grid.shape) > math.prod(shape):
        # A mostly empty image: go through all of it, in blocks that are quick to read.
        for block in _cells(
            whole(grid.shape), _crop_shape(grid, _SEARCH_BLOCK // channels)
        ):
            loaded = {name: _window(a, block, grid) for name, a in sources.items()}
            if _varies(_read_crop(loaded, block, grid, progress)):
                crops += collect(loaded, block, None)
            if len(crops) >= wanted:
                break
    if not crops:
        return Samples(np.empty((0, channels, *(shape[a] for a in grid.axes))), None)
    values, boxes = zip(*crops[:wanted], strict=True)
    later = [
        _read_crop(sources, box, grid, progress) for box in _in_next_frame(boxes, grid)
    ]
    return Samples(np.array(values), np.array(later) if later else None)


def normalise(samples: Samples) -> tuple[Samples, float]:
    """Take out offset and contrast, which must sway no choice; return the contrast."""
    crops = samples.crops
    channels = crops.swapaxes(0, 1).reshape(crops.shape[1], -1)
    offsets = np.array([_median(values) for values in channels])
    offsets = offsets.reshape(-1, *[1] * (crops.ndim - 2))
    centred = crops - offsets
    contrast = _median(np.abs(centred).ravel(), above=0) or 1.0

    def scaled(values: NDArray[Any]) -> NDArray[np.float32]:
        # float32 drops the last digits, in which an image and a multiple of it differ.
        values /= contrast
        return np.clip(values, -1e8, 1e8, out=values).astype(np.float32)

    later = None if samples.later is None else scaled(samples.later - offsets)
    return Samples(scaled(centred), later), contrast


def thin_out(
    crops: NDArray[Any], spacing: Sequence[float]
) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """Return fewer and smaller crops, and the weights with which they stand for all.

    A part's chance grows with its contrast, because errors are larger there. Volumes
    stay whole, since a smaller one would be mostly border.
    """
    if len(spacing) > 2 or crops[:, 0].size <= 1.25 * _THINNED_PIXELS:
        return crops, np.ones(len(crops))
    lengths = _halved(crops.shape[2:], spacing, 1.4 * _THINNED_PIXELS / _CROPS)
    boxes = _cells(whole(crops.shape), (1, crops.shape[1], *lengths))
    parts = np.concatenate([crops[tuple(itertools.starmap(slice, b))] for b in boxes])
    contrast = _contrast(parts)
    order = np.argsort(contrast, kind="stable")[np.count_nonzero(contrast == 0) :]
    wanted = max(round(_THINNED_PIXELS / math.prod(lengths)), 1)
    if not len(order):
        return crops, np.ones(len(crops))
    if len(order) <= wanted:
        return parts[order], np.ones(len(order))
    chance = np.minimum(contrast[order], _CHANCE_CAP * np.median(contrast[order]))
    ends = np.cumsum(chance) / chance.sum()
    picks = np.searchsorted(ends, (np.arange(wanted) + 0.5) / wanted)
    picks, times = np.unique(picks, return_counts=True)
    return parts[order[picks]], times / chance[picks]


def _median(values: NDArray[Any], above: float = -np.inf) -> float:
    """Return a middle one of the values that are `above`, or 0 if there is none."""
    for some in (values[:: len(values) // _MEDIAN_PIXELS | 1], values):
        if len(kept := some[some > above]):
            return float(np.partition(kept, len(kept) // 2)[len(kept) // 2])
    return 0.0


def _contrast(parts: NDArray[Any]) -> NDArray[np.float64]:
    """Return how much the means of short runs of pixels vary in each part."""
    run = min(_RUN, parts.shape[-1])
    whole_runs = parts[..., : parts.shape[-1] // run * run].reshape(len(parts), -1, run)
    gaps = np.isnan(whole_runs)
    counts = run - gaps.sum(-1)
    sums = np.where(gaps, 0, whole_runs).sum(-1, dtype=float)
    total = np.maximum(counts.sum(1, keepdims=True), 1)
    deviations = sums - counts * sums.sum(1, keepdims=True) / total
    return np.sqrt(np.mean(deviations**2, 1))


def _in_next_frame(boxes: Sequence[Box], grid: Grid) -> Iterator[Box]:
    """Yield the boxes moved by one along the longest independent axis, if any."""
    taken = (*grid.axes, grid.channel_axis)
    free = [a for a, n in enumerate(grid.shape) if a not in taken and n > 1]
    if not free:
        return
    axis = max(free, key=grid.shape.__getitem__)
    for box in boxes:
        frame = box[axis][0] + (1 if box[axis][1] < grid.shape[axis] else -1)
        yield (*box[:axis], (frame, frame + 1), *box[axis + 1 :])


def _crop_shape(grid: Grid, pixels: int) -> tuple[int, ...]:
    lengths = _halved([grid.shape[axis] for axis in grid.axes], grid.spacing, pixels)
    return tuple(
        grid.shape[axis] if axis == grid.channel_axis else max(length, 1)
        for axis, length in enumerate(grid.on_all_axes(lengths))
    )


def _halved(shape: Sequence[int], spacing: Sequence[float], pixels: float) -> list[int]:
    """Halve the physically longest axis until there are at most `pixels`."""
    lengths, sizes = list(shape), np.round(np.divide(spacing, min(spacing)), 6)
    while math.prod(lengths) > max(pixels, 8 ** len(lengths)):
        # No axis is cut below 8 pixels, however coarse it is.
        longest = np.argmax(
            [n * size * (n > 8) for n, size in zip(lengths, sizes, strict=True)]
        )
        lengths[longest] = max(-(-lengths[longest] // 2), 8)
    return lengths


def _cells(box: Box, shape: tuple[int, ...]) -> Iterator[Box]:
    """Yield cells of `shape` that cover `box`, in a fixed, well-spread order."""
    counts = [
        -(-length // edge) for length, edge in zip(extent(box), shape, strict=True)
    ]
    total = math.prod(counts)
    # A stride near the golden ratio visits evenly; one coprime to the total visits all.
    stride = next(
        s for s in itertools.count(int(total * 0.618)) if math.gcd(s, total) == 1
    )
    for visit in range(total):
        cell = np.unravel_index((total // 2 + visit * stride) % total, counts)
        starts = (
            min(start + int(k) * edge, stop - edge)
            for (start, stop), k, edge in zip(box, cell, shape, strict=True)
        )
        yield tuple((a, a + edge) for a, edge in zip(starts, shape, strict=True))


def _window(source: Any, box: Box, grid: Grid) -> Window:
    if isinstance(source, Window):
        return Window(source[tuple(itertools.starmap(slice, box))], box, grid.shape)
    return load_window(source, box, grid.shape)


def _read_crop(
    sources: Mapping[str, Any], box: Box, grid: Grid, progress: Progress | None
) -> NDArray[np.float64]:
    if progress is not None:  # A chance to cancel; how long reading takes is unknown.
        progress(0, 1)
    stored = _window(sources["image"], box, grid).values
    values = stored.astype(np.float64)
    usable = np.abs(values) < largest_value(result_dtype(stored.dtype))
    if "mask" in sources:
        usable &= _window(sources["mask"], box, grid).values.astype(bool)
    values[~usable] = np.nan
    if grid.channel_axis is not None:
        values = np.moveaxis(values, grid.channel_axis, 0)
    return values.reshape(-1, *(extent(box)[axis] for axis in grid.axes))


def _varies(crop: NDArray[np.float64]) -> bool:
    channels = crop.reshape(len(crop), -1)
    return bool(np.any(np.fmin.reduce(channels, 1) < np.fmax.reduce(channels, 1)))
