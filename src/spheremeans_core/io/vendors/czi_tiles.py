"""The tiles of a Zeiss CZI file: finding them, sorting them into images, decoding."""

import glob
import math
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import imagecodecs
import numpy as np
import tifffile
from numpy.typing import NDArray

from ..extras import import_extra

# In the order in which they are tried, where planes must be parted into images.
AXES = "CVBIRHTZ"
_PART_NUMBER = re.compile(r" ?\(\d+\)$")
_UNCOMPRESSED, _JPEG, _LZW, _JPEG_XR, _ZSTD, _ZSTD_WITH_HEADER = 0, 1, 2, 4, 5, 6
_BYTES_APART = b"\3\1\1"  # zstd's header, if all low bytes come before the high ones


class Tile(NamedTuple):
    """A rectangle of one plane. A stored block may hold several, as its `layer`s."""

    file: Path
    position: int
    layer: int
    corner: tuple[int, int]
    shape: tuple[int, int, int]  # rows, columns, samples
    dtype: np.dtype[Any]
    zoom: float  # its pixel, in the file's pixels


Index = tuple[int, ...]  # along `AXES`
Image = dict[Index, list[Tile]]


@contextmanager
def open_czi(path: Path) -> Iterator[dict[int, tuple[Path, Any]]]:
    """Yield each path and ``CziFile`` of a set, by part number. The main one is 0."""
    czifile = import_extra("czifile", "CZI", "formats")
    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        own = stack.enter_context(czifile.CziFile(path))
        parts = {own.header.file_part: (path, own)}
        name = _PART_NUMBER.sub("", path.stem)
        for other in sorted(path.parent.glob(f"{glob.escape(name)}*.[cC][zZ][iI]")):
            if other != path and name == _PART_NUMBER.sub("", other.stem):
                try:
                    file = stack.enter_context(czifile.CziFile(other))
                except (ValueError, OSError):  # A namesake is no concern of ours.
                    continue
                if file.header.primary_file_guid == own.header.primary_file_guid:
                    parts.setdefault(file.header.file_part, (other, file))
        yield parts if 0 in parts else {0: (path, own)}


def scenes_in(parts: dict[int, tuple[Path, Any]]) -> list[Image]:
    """Return the planes of each scene, without the coarser copies of a pyramid."""
    listed = [(e.file_part, e) for e in parts[0][1].subblock_directory]
    if not parts[0][1].header.file_part and any(part for part, _ in listed):
        if missing := {part for part, _ in listed} - set(parts):
            raise ValueError(f"its part ({min(missing)}) is missing beside it")
    else:  # Each file lists its own blocks.
        listed = [(k, e) for k, (_, f) in parts.items() for e in f.subblock_directory]
    blocks = [
        (parts[part][0], entry, dict(zip(entry.axes, entry.start, strict=True)))
        for part, entry in sorted(listed, key=lambda pair: pair[1].mosaic_index or 0)
    ]
    finest: dict[int, float] = defaultdict(lambda: math.inf)
    for _, entry, start in blocks:
        finest[start.get("C", 0)] = min(finest[start.get("C", 0)], _zoom(entry))
    # An overview of a mosaic may be stored at full size too, but has no tile number.
    tiled = {s.get("C", 0) for _, entry, s in blocks if entry.mosaic_index is not None}
    scenes: dict[int, Image] = defaultdict(lambda: defaultdict(list))
    for path, entry, start in blocks:
        channel, zoom = start.get("C", 0), _zoom(entry)
        if zoom > finest[channel] or (channel in tiled and entry.mosaic_index is None):
            continue
        corner = round(start["Y"] / zoom), round(start["X"] / zoom)
        shape, dtype = entry.stored_shape[-3:], np.dtype(entry.dtype).base
        for layer, within in enumerate(np.ndindex(entry.stored_shape[:-3])):
            offset = dict(zip(entry.axes, within, strict=False))
            index = tuple(start.get(a, 0) + offset.get(a, 0) for a in AXES)
            scenes[start.get("S", 0)][index].append(
                Tile(path, entry.file_position, layer, corner, shape, dtype, zoom)
            )
    return [dict(scenes[scene]) for scene in sorted(scenes)]


def _zoom(entry: Any) -> float:
    if entry.axes[-3:] != "YX0":
        raise ValueError(f"its blocks have the axes {entry.axes[:-1]}, not planes YX")
    return float(entry.shape[-2] / entry.stored_shape[-2])


def indices_in(image: Image) -> dict[str, list[int]]:
    """Return the indices that occur along each axis."""
    columns = zip(*image, strict=True)
    return {a: sorted(set(column)) for a, column in zip(AXES, columns, strict=True)}


def whole_images(planes: Image) -> list[Image]:
    """Part planes into few images that lack none, the largest first.

    Channels and views may differ in size, and a movie may stop within a frame. Padding
    them with zeros would make edges that the specimen does not have.
    """
    kinds = {
        index: (tiles[0].zoom, tiles[0].shape[2], len(tiles) == 1 and tiles[0].shape)
        for index, tiles in planes.items()
    }
    ways = []
    for k in range(len(AXES)):
        footprints = defaultdict(set)
        for index, kind in kinds.items():
            footprints[index[k]].add((index[:k], index[k + 1 :], kind))
        alike: dict[frozenset[Any], Image] = {}
        image_at = {
            at: alike.setdefault(frozenset(footprint), {})
            for at, footprint in sorted(footprints.items())
        }
        if len(alike) > 1:
            for index, tiles in planes.items():
                image_at[index[k]][index] = tiles
            ways.append([one for part in alike.values() for one in whole_images(part)])
    images = min(ways, key=len) if ways else [planes]
    return sorted(images, key=len, reverse=True)


def read_block(file: Any, position: int) -> Any:
    """Return the ``SubBlockSegment`` at a position in a ``tifffile.FileHandle``."""
    czifile = import_extra("czifile.czifile", "CZI", "formats")
    return czifile.Segment(file, position).data()


def block_pixels(path: Path, position: int) -> NDArray[Any]:
    """Return the layers of a block, with colours in the order red, green, blue."""
    with tifffile.FileHandle(path) as file:
        block = read_block(file, position)
        shape = (-1, *block.stored_shape[-3:])
        if block.compression in (_UNCOMPRESSED, _JPEG, _JPEG_XR):
            return np.reshape(block.data(resize=False), shape)
        packed = block.data(raw=True)
    # czifile knows no zstd, and its LZW fails with NumPy 2.3.
    if block.compression == _LZW:
        data = imagecodecs.lzw_decode(packed)
    elif block.compression == _ZSTD:
        data = imagecodecs.zstd_decode(packed)
    elif block.compression == _ZSTD_WITH_HEADER:  # Its first byte is its length.
        data = imagecodecs.zstd_decode(packed[packed[0] :])
        if packed.startswith(_BYTES_APART) and np.dtype(block.dtype).base.itemsize == 2:
            data = np.frombuffer(data, "u1").reshape(2, -1).T.tobytes()
    else:
        raise ValueError(
            f"its compression (number {block.compression}) is not supported; save it "
            "from ZEN uncompressed or with zstd"
        )
    pixels = np.frombuffer(data, np.dtype(block.dtype).base).reshape(shape)
    return pixels[..., [2, 1, 0, 3][: shape[-1]]] if shape[-1] > 1 else pixels
