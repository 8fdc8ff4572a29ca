"""The files of Zeiss, Nikon and Leica microscopes: CZI, ND2 and LIF."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from .extras import import_extra
from .header import Scale, StoredImage, as_number, choose_series, even_step
from .planes import Planes, ReadPlane
from .units import tidy


def read_czi(path: Path, series: int | None) -> StoredImage:
    """Open one scene. Where its tiles overlap, a later one covers an earlier."""
    with import_extra("czifile", "CZI", "formats").CziFile(path) as file:
        scenes = sorted({_czi_start(entry, "S") for entry in _czi_entries(file)})
        scene = choose_series(scenes, series)
        entries = _czi_entries(file, scene)
        axes, root = entries[0].axes, ElementTree.fromstring(file.metadata())
        start = np.min([entry.start for entry in entries], axis=0)
        stop = np.max([np.add(entry.start, entry.shape) for entry in entries], axis=0)
        dtype = np.dtype(file.dtype)
    lengths = dict(zip(axes, (stop - start).tolist(), strict=True))
    inner = [a for a in "YX0" if a != "0" or lengths[a] > 1]
    outer = [a for a in axes if a not in "YX0" and lengths[a] > 1]
    scales = {
        distance.get("Id", ""): Scale(tidy(1e6 * size), "µm")
        for distance in root.iterfind(".//Scaling/Items/Distance")
        if (size := as_number(distance.findtext("Value")))
    }
    interval = root.findtext(".//Dimensions/T/Positions/Interval/Increment")
    scales["T"] = Scale(
        as_number(interval) or None, "s" if as_number(interval) else None
    )
    channels = root.iterfind(".//Information/Image/Dimensions/Channels/Channel")
    names = tuple(channel.get("Name", "") for channel in channels)
    origin = dict(zip(axes, start.tolist(), strict=True))
    opened = partial(_czi_planes, path, scene, outer, origin, lengths)
    data = Planes(tuple(lengths[a] for a in outer + inner), dtype, len(inner), opened)
    letters = "".join("S" if a == "0" else _letter(a) for a in outer + inner)
    return StoredImage(data, letters, scales, names)


def _czi_start(entry: Any, axis: str) -> int:
    return int(dict(zip(entry.axes, entry.start, strict=True)).get(axis, 0))


def _czi_entries(file: Any, scene: int | None = None) -> list[Any]:
    """Return the tiles at full resolution, of one scene or of all."""
    return [
        entry
        for entry in file.filtered_subblock_directory
        if entry.shape == entry.stored_shape and scene in (None, _czi_start(entry, "S"))
    ]


@contextmanager
def _czi_planes(
    path: Path,
    scene: int,
    outer: list[str],
    origin: dict[str, int],
    lengths: dict[str, int],
) -> Iterator[ReadPlane]:
    with import_extra("czifile", "CZI", "formats").CziFile(path) as file:
        tiles: dict[tuple[int, ...], list[Any]] = {}
        for entry in _czi_entries(file, scene):
            index = tuple(_czi_start(entry, axis) - origin[axis] for axis in outer)
            tiles.setdefault(index, []).append(entry)

        def read(index: tuple[int, ...]) -> Any:
            if index not in tiles:
                raise ValueError(
                    "It lacks planes, as if its acquisition was cut short."
                )
            plane = np.zeros([lengths[axis] for axis in "YX0"], file.dtype)
            for entry in tiles[index]:
                tile = entry.data_segment().data()
                tile = tile.reshape(tile.shape[-3:])
                y, x = (_czi_start(entry, axis) - origin[axis] for axis in "YX")
                plane[y : y + tile.shape[0], x : x + tile.shape[1]] = tile
            return plane

        yield read


def read_nd2(path: Path, series: int | None) -> StoredImage:
    """Open one stage position."""
    with import_extra("nd2", "ND2", "formats").ND2File(path) as file:
        sizes, dtype, voxel = dict(file.sizes), file.dtype, file.voxel_size()
        channels = getattr(file.metadata, "channels", None) or []
        loops = [loop.parameters for loop in file.experiment if loop.type == "TimeLoop"]
    position = choose_series(list(range(sizes.get("P", 1))), series)
    # Without a calibration, the library gives 1 µm.
    known = channels[0].volume.axesCalibrated if channels else (False,) * 3
    scales = {
        a: Scale(size, "µm")
        for a, size, ok in zip("XYZ", voxel, known, strict=True)
        if ok
    }
    if loops and (period := loops[0].periodDiff.avg or loops[0].periodMs):
        scales["T"] = Scale(tidy(period / 1000), "s")
    counts = {axis: length for axis, length in sizes.items() if axis not in "CYXS"}
    axes = [axis for axis in sizes if axis != "P"]
    opened = partial(_nd2_frames, path, counts, position)
    inner = len(sizes) - len(counts)
    data = Planes(tuple(sizes[axis] for axis in axes), dtype, inner, opened)
    names = tuple(channel.channel.name for channel in channels)
    return StoredImage(data, "".join(map(_letter, axes)), scales, names)


@contextmanager
def _nd2_frames(
    path: Path, counts: dict[str, int], position: int
) -> Iterator[ReadPlane]:
    with import_extra("nd2", "ND2", "formats").ND2File(path) as file:

        def read(index: tuple[int, ...]) -> Any:
            given = iter(index)
            at = [position if axis == "P" else next(given) for axis in counts]
            number = np.ravel_multi_index(at, tuple(counts.values())) if at else 0
            return np.array(file.read_frame(int(number)))  # A copy outlives the file.

        yield read


def read_lif(path: Path, series: int | None) -> StoredImage:
    """Open one image of a project."""
    with import_extra("liffile", "LIF", "formats").LifFile(path) as file:
        names = [image.name for image in file.images]
        number = choose_series(list(range(len(names))), series, names)
        image, scales = file.images[number], {}
        for axis, positions in image.coords.items():
            if axis in ("X", "Y", "Z") and (step := even_step(positions)):
                scales[axis] = Scale(tidy(1e6 * abs(step)), "µm")
            elif axis == "T" and (step := even_step(positions)):
                scales[axis] = Scale(tidy(step), "s")
        axes, shape, dtype = image.dims, image.shape, image.dtype
    inner = min(2 + (axes[-1] == "S"), len(axes))
    opened = partial(_lif_frames, path, number, axes[: len(axes) - inner])
    data = Planes(tuple(shape), dtype, inner, opened)
    return StoredImage(data, "".join(map(_letter, axes)), scales, name=names[number])


@contextmanager
def _lif_frames(path: Path, number: int, outer: tuple[str, ...]) -> Iterator[ReadPlane]:
    with import_extra("liffile", "LIF", "formats").LifFile(path) as file:
        image = file.images[number]
        yield lambda index: image.frame(**dict(zip(outer, index, strict=True)))


def _letter(axis: str) -> str:
    return axis if axis in ("T", "C", "Z", "Y", "X", "S") else "Q"
