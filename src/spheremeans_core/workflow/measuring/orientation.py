"""Directions in the world's axes: as maps, as colours, and summed up block by block."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._checks.arguments import Progress, is_lazy, result_dtype
from ..._checks.grid import Region
from ..._engine.arrays import Sliceable
from ..._engine.blocks import Slices, plan_blocks
from ..._system.memory import require_memory
from ..._system.progress import with_progress
from ...filters.orientation.angles import azimuth, elevation, facing_x
from ...filters.orientation.choosing import choose
from ...filters.orientation.measuring import stacked_orientation
from ...filters.orientation.settings import OrientationInput
from ...filters.orientation.sums import OrientationSums
from ...filters.orientation.sums import suggests_resolution as suggests_resolution
from ...io.header import Scale
from ..blocks import block_pixels
from ..call import Call
from ..columns import Columns
from ..operations.orientation import MAPS

Rotation = Sequence[Sequence[float]] | None
Keep = Callable[[Slices, NDArray[Any]], object]  # takes a block and its maps


def orientation_maps(
    image: Sliceable | Region, rotation: Rotation = None, **options: Any
) -> Any:
    """Return the angles, the coherence and the energy of `local_orientation`, stacked.

    `sigma`, `window` and `threshold` must be numbers.
    """
    return _as_maps(stacked_orientation(image, **options), rotation)


def measure_orientation(
    image: Sliceable,
    *,
    sigma: float | str = "auto",
    window: float | str = "auto",
    threshold: ArrayLike | str = "auto",
    labels: Sliceable | None = None,
    rotation: Rotation = None,
    view: Slices | None = None,
    keep: Keep | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Return the 'table' and 'histogram' of `local_orientation`, and its maps by name.

    `rotation` turns directions onto the world's axes. `view` limits all to a part of
    the image. With `keep`, that function gets each block's maps, and the result none.
    """
    given = OrientationInput.check(image, **options)
    settings = choose(given, sigma, window, threshold, workers, progress)
    options |= settings._asdict() | {"workers": workers}
    sums = OrientationSums(given, settings, labels, rotation)
    names, dtype = MAPS[len(given.grid.axes)], result_dtype(image.dtype)
    part = view or tuple(slice(0, length) for length in given.grid.shape)
    shape = tuple(side.stop - side.start for side in part)

    maps = None
    if keep is None and is_lazy(image):
        maps = orientation_maps(image, rotation, **options)[:, *part]
    elif keep is None:
        maps = empty_result((len(names), *shape), dtype)
    # The maps are made beside the direction, which takes as much again.
    pixels = block_pixels(2 * len(names) * dtype.itemsize)
    places = plan_blocks(shape, [1] * len(shape), given.grid.axes, pixels).slices()
    for place, report in with_progress(places, progress):
        block = tuple(
            slice(side.start + at.start, side.start + at.stop)
            for side, at in zip(part, place, strict=True)
        )
        stacked = stacked_orientation(Region(image, block, report), **options)
        sums.add(stacked, block)
        if keep is not None:
            keep(block, _as_maps(stacked, rotation))
        elif isinstance(maps, np.ndarray):
            maps[:, *place] = _as_maps(stacked, rotation)
    named = {} if maps is None else {name: maps[k] for k, name in enumerate(names)}
    return named | {"table": sums.table(), "histogram": sums.histogram()}


def empty_result(shape: Sequence[int], dtype: Any) -> NDArray[Any]:
    """Return an array to fill, if there is room for it."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    require_memory(size, "The whole result", "leave a lazy image lazy, or crop it")
    return np.empty(shape, dtype)


def with_named_frames(table: Mapping[str, Any], call: Call, clock: Scale) -> Columns:
    """Return the table with its frames named as in any other, and with their times."""
    sampling, shape = call.sampling, call.first.value.shape
    names = sampling.frame_names(shape)
    if (channels := call.options["channel_axis"]) is not None:
        names[channels] = "channel"
    columns = list(table.items())
    keys = dict([columns.pop(0)]) if "label" in table else {}
    for axis in range(len(shape)):
        if axis not in sampling.axes:
            _, indices = columns.pop(0)
            keys |= {names[axis]: indices} if axis in names else {}
    if "frame" in keys and clock.step:
        keys["time"] = clock.origin + clock.step * keys["frame"]
    return keys | dict(columns)


def directions_of(maps: NDArray[Any]) -> NDArray[Any]:
    """Return the components of the unit vectors that the maps' angles stand for."""
    flat = np.array([np.sin(maps[0]), np.cos(maps[0])])
    if len(maps) == len(MAPS[2]):
        return flat
    return np.array([np.sin(maps[1]), *flat * np.cos(maps[1])])


def direction_colors(angle: Any, saturation: Any = 1, brightness: Any = 1) -> Any:
    """Return RGB along a last axis. Hue goes once round in 180°, from red along x."""
    sixths = angle * (6 / math.pi)
    phases = ((sixths + start) % 6 for start in (5, 3, 1))  # of red, green and blue
    lacks = (np.minimum(phase, 4 - phase).clip(0, 1) for phase in phases)
    return np.stack([brightness * (1 - saturation * lack) for lack in lacks], axis=-1)


def survey_of(maps: Any, image: Any, limits: Sequence[float]) -> Any:
    """Return 8-bit colours: hue for direction, on the image between its `limits`.

    Saturation is the coherence. It fades towards z, where an azimuth means nothing.
    """
    flatness = np.cos(maps[1]) if len(maps) == len(MAPS[3]) else 1
    share = (image.astype(maps.dtype) - limits[0]) / (limits[1] - limits[0])
    parts = maps[0], maps[-2] * flatness, share.clip(0, 1)
    colors = direction_colors(*(np.where(np.isnan(x), 0, x) for x in parts))
    return (255 * colors + 0.5).astype(np.uint8)


def _as_maps(stacked: Any, rotation: Rotation) -> Any:
    direction = stacked[:-2]
    if rotation is not None:
        rows = [[c * direction[i] for i, c in enumerate(row)] for row in rotation]
        direction = facing_x(np.stack([sum(row) for row in rows]))
    angles = (azimuth, elevation)[: len(direction) - 1]
    return np.stack([*(angle(direction) for angle in angles), stacked[-2], stacked[-1]])
