"""A few crops that stand for an image of any size."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._shared.boundaries import Box, Window, extent, whole
from .._shared.checks import Progress, is_lazy, result_dtype
from .._shared.dispatch import load_window
from .._shared.grid import Grid
from .tile import largest_value

_PIXELS = 2**18  # in all crops together
_CROPS = 16
_TRIES_PER_CROP = 4
_SEARCH_BLOCK = 2**22  # pixels


def sample(
    arrays: Mapping[str, Any], grid: Grid, progress: Progress | None
) -> NDArray[np.float64]:
    """Return crops that are not flat, as (crop, channel, *axes), with NaN for gaps.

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
        crops = (_read_crop(sources, cell, grid, progress) for cell in cells)
        return list(itertools.islice(filter(_varies, crops), wanted))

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
    empty = (0, channels, *(shape[axis] for axis in grid.axes))
    return np.array(crops[:wanted]) if crops else np.empty(empty)


def _crop_shape(grid: Grid, pixels: int) -> tuple[int, ...]:
    """Halve the physically longest axis until a crop has at most `pixels`."""
    lengths = [grid.shape[axis] for axis in grid.axes]
    sizes = np.round(np.divide(grid.spacing, min(grid.spacing)), 6)
    while math.prod(lengths) > max(pixels, 8 ** len(lengths)):
        # No axis is cut below 8 pixels, however coarse it is.
        longest = np.argmax(
            [n * size * (n > 8) for n, size in zip(lengths, sizes, strict=True)]
        )
        lengths[longest] = max(-(-lengths[longest] // 2), 8)
    return tuple(
        grid.shape[axis] if axis == grid.channel_axis else max(length, 1)
        for axis, length in enumerate(grid.on_all_axes(lengths))
    )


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
