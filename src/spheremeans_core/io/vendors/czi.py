"""Zeiss CZI files."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import tifffile
from numpy.typing import NDArray

from ..errors import choose_series
from ..header import Scale, StoredImage, as_number, known_letters, mean_step
from ..pixels import ReadPlane, by_planes
from ..units import tidy
from . import czi_tiles
from .czi_tiles import AXES, MosaicTile, TiledPlanes, indices_in

_DIMENSIONS = ".//Information/Image/Dimensions"


def read_czi(path: Path, series: int | None) -> StoredImage:
    """Open one scene, or a part of it. A later tile covers an earlier."""
    with czi_tiles.open_czi(path) as parts:
        main, notes = parts[0][1], list[str]()
        root = ElementTree.fromstring(main.metadata() or "<none/>")
        images, titles = _series(czi_tiles.scenes_in(parts), root)
        number = choose_series(len(images), series, titles)
        image = images[number]
        indices = indices_in(image)
        # The file's order of axes. One that its first block lacks comes first.
        stored = "".join(e.axes for e in main.subblock_directory[:1])
        outer = sorted((a for a in AXES if len(indices[a]) > 1), key=stored.find)
        times = _times(root, main, image) if "T" in outer else []
    tiles = [tile for plane in image.values() for tile in plane]
    corner = np.min([tile.corner for tile in tiles], axis=0)
    ends = np.max([np.add(tile.corner, tile.shape[:2]) for tile in tiles], axis=0)
    size, samples = tuple((ends - corner).tolist()), tiles[0].shape[2]
    areas = (sum(t.shape[0] * t.shape[1] for t in plane) for plane in image.values())
    if min(areas) < size[0] * size[1]:
        notes.append("its tiles leave gaps, which are filled with 0 and make edges")
    if others := tuple(file for file, _ in parts.values() if file != path):
        notes.append("this file is part of a set, and the whole set is read")

    scales = {}
    for axis, start in zip("YX", corner.tolist(), strict=True):
        if step := tiles[0].zoom * _pixel_size(root, axis):
            scales[axis] = Scale(tidy(step), "µm", tidy(start * step))
    if depths := _positions(root, "Z", indices["Z"], _pixel_size(root, "Z")):
        z_step = mean_step(depths, "Z", notes) or _pixel_size(root, "Z")
        scales["Z"] = Scale(z_step or None, "µm", tidy(indices["Z"][0] * z_step))
    if interval := mean_step(times, "T", notes):
        scales["T"] = Scale(interval, "s")

    dtype = np.result_type(*{tile.dtype for tile in tiles})
    planes = {
        tuple(index[AXES.index(a)] for a in outer): plane
        for index, plane in image.items()
    }
    along = [indices[axis] for axis in outer]
    opened = partial(_planes, planes, along, corner, (*size, samples), dtype)
    inner = (*size, samples) if samples > 1 else size
    data = by_planes(tuple(map(len, along)), inner, dtype, opened)
    names = tuple(_channel_name(root, channel) for channel in indices["C"])
    return StoredImage(
        data,
        known_letters(outer) + "YXS"[: len(inner)],
        scales,
        names if any(names) else (),
        tuple(notes),
        name=titles[number] if titles else "",
        other_files=others,
    )


def _series(
    scenes: list[TiledPlanes], root: Element
) -> tuple[list[TiledPlanes], list[str]]:
    """Return the images, and their titles if there are more images than scenes.

    A scene's largest image has the scene's number, and its others follow all scenes.
    """
    parted = [czi_tiles.whole_images(scene) for scene in scenes]
    chosen = [(k, images[0]) for k, images in enumerate(parted)]
    chosen += [(k, image) for k, images in enumerate(parted) for image in images[1:]]
    titles = []
    for scene, image in chosen if len(chosen) > len(scenes) else ():
        words, whole = [f"scene {scene}"] * (len(scenes) > 1), indices_in(scenes[scene])
        for axis, at in indices_in(image).items():
            if at != whole[axis] and axis == "C":
                words.append("+".join(_channel_name(root, c) or f"C {c}" for c in at))
            elif at != whole[axis]:
                words.append(f"{axis} {at[0]}" + f" to {at[-1]}" * (len(at) > 1))
        titles.append(" ".join(words))
    return [image for _, image in chosen], titles


def _pixel_size(root: Element, axis: str) -> float:
    """Return micrometres, or 0 if the file does not say."""
    metres = root.findtext(f".//Scaling/Items/Distance[@Id='{axis}']/Value")
    return tidy(1e6 * (as_number(metres) or 0))


def _positions(root: Element, axis: str, at: list[int], step: float = 0) -> list[float]:
    """Return where planes lie, from a step or a list; none if the file has neither."""
    positions = f".//Dimensions/{axis}/Positions"
    if step := step or as_number(root.findtext(f"{positions}/Interval/Increment")) or 0:
        return [step * index for index in at]
    offsets = root.findtext(f"{positions}/List/Offsets", "").split()
    if not 0 <= at[0] < at[-1] < len(offsets):
        return []
    return [as_number(offsets[index]) or 0.0 for index in at]


def _times(root: Element, file: Any, image: TiledPlanes) -> list[float]:
    """Return the frames' times in seconds, from the first of four places with any."""
    frames = indices_in(image)["T"]
    if len(set(times := _positions(root, "T", frames))) > 1:
        return times
    count = as_number(root.findtext(".//Information/Image/SizeT")) or frames[-1] + 1
    for entry in file.attachment_directory:
        if entry.content_file_type == "CZTIMS":
            stamps = entry.data_segment().data()
            if frames[-1] < len(stamps) == count and len(set(stamps)) > 1:
                return list(stamps[frames])
    first, k = min(image), AXES.index("T")
    try:
        dates = [_acquired(image[*first[:k], t, *first[k + 1 :]][0]) for t in frames]
    except (ValueError, ElementTree.ParseError):
        return []
    return [(date - dates[0]).total_seconds() for date in dates]


def _acquired(tile: MosaicTile) -> datetime:
    with tifffile.FileHandle(tile.file) as file:
        xml = czi_tiles.read_block(file, tile.position).metadata(raw=True)
    stamp = ElementTree.fromstring(xml).findtext(".//AcquisitionTime", "")
    return datetime.fromisoformat(stamp)


def _channel_name(root: Element, channel: int) -> str:
    for parent in (_DIMENSIONS, ".//DisplaySetting"):
        for element in root.findall(f"{parent}/Channels/Channel")[channel:][:1]:
            if name := element.get("Name"):
                return name
    return ""


@contextmanager
def _planes(
    planes: TiledPlanes,
    along: list[list[int]],
    corner: NDArray[np.intp],
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
) -> Iterator[ReadPlane]:
    block_pixels = lru_cache(1)(czi_tiles.block_pixels)  # for its other layers

    def read(index: tuple[int, ...]) -> Any:
        plane = np.zeros(shape, dtype)
        for tile in planes[tuple(at[k] for at, k in zip(along, index, strict=True))]:
            y, x = tile.corner - corner
            pixels = block_pixels(tile.file, tile.position)[tile.layer]
            plane[y : y + tile.shape[0], x : x + tile.shape[1]] = pixels
        return plane

    yield read
