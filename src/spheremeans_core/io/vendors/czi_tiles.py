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

# The axes across planes, in the order in which `whole_images` tries to split them.
AXES = "CVBIRHTZ"
_PART_NUMBER = re.compile(r" ?\(\d+\)$")
_UNCOMPRESSED, _JPEG, _LZW, _JPEG_XR, _ZSTD, _ZSTD_WITH_HEADER = 0, 1, 2, 4, 5, 6
_BYTES_APART = b"\3\1\1"  # zstd's header, if all low bytes come before the high ones


class MosaicTile(NamedTuple):
    """A rectangle of one plane. A stored block may hold several, as its `layer`s."""

    file: Path
    position: int
    layer: int
    corner: tuple[int, int]
    shape: tuple[int, int, int]  # rows, columns, samples
    dtype: np.dtype[Any]
    zoom: float  # its pixel, in the file's pixels


TiledPlanes = dict[tuple[int, ...], list[MosaicTile]]  # by index along `AXES`
Parts = dict[int, tuple[Path, Any]]  # a set's paths and open files, by part number
_Block = tuple[Path, Any]  # a file, and an entry of its directory


@contextmanager
def open_czi(path: Path) -> Iterator[Parts]:
    """Open every file of the set that `path` belongs to. The main one is part 0."""
    import czifile

    with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
        own = stack.enter_context(czifile.CziFile(path))
        parts = {own.header.file_part: (path, own)}
        name = _PART_NUMBER.sub("", path.stem)
        for other in sorted(path.parent.glob(f"{glob.escape(name)}*.[cC][zZ][iI]")):
            if other != path and name == _PART_NUMBER.sub("", other.stem):
                try:
                    file = stack.enter_context(czifile.CziFile(other))
                except (ValueError, OSError):  # It only has a similar name.
                    continue
                if file.header.primary_file_guid == own.header.primary_file_guid:
                    parts.setdefault(file.header.file_part, (other, file))
        yield parts if 0 in parts else {0: (path, own)}


def scenes_in(parts: Parts) -> list[TiledPlanes]:
    """Return the planes of each scene. Their tiles are in the order to draw them."""
    scenes: dict[int, TiledPlanes] = defaultdict(lambda: defaultdict(list))
    for path, entry in _without_overviews(_blocks(parts)):
        start, zoom = _start(entry), _zoom(entry)
        corner = round(start["Y"] / zoom), round(start["X"] / zoom)
        shape, dtype = entry.stored_shape[-3:], np.dtype(entry.dtype).base
        for layer, within in enumerate(np.ndindex(entry.stored_shape[:-3])):
            offset = dict(zip(entry.axes, within, strict=False))
            index = tuple(start[axis] + offset.get(axis, 0) for axis in AXES)
            scenes[start["S"]][index].append(
                MosaicTile(path, entry.file_position, layer, corner, shape, dtype, zoom)
            )
    return [dict(scenes[scene]) for scene in sorted(scenes)]


def _blocks(parts: Parts) -> list[_Block]:
    """Return the blocks of a set, which its main file lists, or else each file."""
    main = parts[0][1]
    numbers = {entry.file_part for entry in main.subblock_directory}
    if not main.header.file_part and any(numbers):
        if missing := numbers - set(parts):
            raise ValueError(f"its part ({min(missing)}) is missing beside it")
        blocks = [(parts[e.file_part][0], e) for e in main.subblock_directory]
    else:
        blocks = [(path, e) for path, f in parts.values() for e in f.subblock_directory]
    return sorted(blocks, key=lambda block: block[1].mosaic_index or 0)


def _without_overviews(blocks: list[_Block]) -> Iterator[_Block]:
    """Leave out a pyramid's coarser levels, and a mosaic's copy in one piece."""
    finest: dict[int, float] = defaultdict(lambda: math.inf)  # zoom, by channel
    mosaics = set()  # channels
    for _, entry in blocks:
        channel = _start(entry)["C"]
        finest[channel] = min(finest[channel], _zoom(entry))
        if entry.mosaic_index is not None:
            mosaics.add(channel)
    for path, entry in blocks:
        channel = _start(entry)["C"]
        is_overview = channel in mosaics and entry.mosaic_index is None
        if _zoom(entry) == finest[channel] and not is_overview:
            yield path, entry


def _start(entry: Any) -> dict[str, int]:
    """Return a block's first index along each axis: 0 along those that it lacks."""
    return defaultdict(int, zip(entry.axes, entry.start, strict=True))


def _zoom(entry: Any) -> float:
    if entry.axes[-3:] != "YX0":
        raise ValueError(f"its blocks have the axes {entry.axes[:-1]}, not planes YX")
    return float(entry.shape[-2] / entry.stored_shape[-2])


def indices_in(image: TiledPlanes) -> dict[str, list[int]]:
    """Return the indices that occur along each axis."""
    columns = zip(*image, strict=True)
    return {a: sorted(set(column)) for a, column in zip(AXES, columns, strict=True)}


def whole_images(planes: TiledPlanes) -> list[TiledPlanes]:
    """Split planes into as few complete images as possible, the largest first.

    Channels and views may differ in size, and a movie may stop within a frame. Padding
    them with zeros would make edges that the specimen does not have.
    """
    splits = (_split_along(planes, axis) for axis in range(len(AXES)))
    ways = [
        [image for group in groups for image in whole_images(group)]
        for groups in splits
        if len(groups) > 1
    ]
    fewest = min(ways, key=len) if ways else [planes]
    return sorted(fewest, key=len, reverse=True)


def _split_along(planes: TiledPlanes, axis: int) -> list[TiledPlanes]:
    """Group the indices along `axis` that have the same planes, of the same sizes."""
    contents = defaultdict(set)
    for index, tiles in planes.items():
        first, others = tiles[0], index[:axis] + index[axis + 1 :]
        size = first.shape if len(tiles) == 1 else None  # A mosaic's extent may vary.
        contents[index[axis]].add((others, first.zoom, first.shape[2], size))
    groups: dict[frozenset[Any], TiledPlanes] = {}
    group_at = {
        at: groups.setdefault(frozenset(contents[at]), {}) for at in sorted(contents)
    }
    for index, tiles in planes.items():
        group_at[index[axis]][index] = tiles
    return list(groups.values())


def read_block(file: tifffile.FileHandle, position: int) -> Any:
    """Return the ``SubBlockSegment`` at a position in a file."""
    from czifile.czifile import Segment

    return Segment(file, position).data()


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
