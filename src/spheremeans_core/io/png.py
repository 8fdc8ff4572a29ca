"""PNG files, which are always read and written whole."""

import json
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from PIL.PngImagePlugin import PngImageFile

from .._system.memory import require_memory
from .header import CHANNELS, Header, Scale, StoredImage
from .records import RECORD_KEY, Record, record_text
from .units import parse_unit

_IN_CHUNKS = "use a TIFF or OME-Zarr file, which is processed in chunks"
_SCALES_KEY = "spheremeans scales"  # PNG's own resolution is that of a print.
_END_OF_HEADER = 33  # the signature and the IHDR chunk
_MOST_SAMPLES = 4


def read_png(path: Path, labels: bool = False) -> StoredImage:
    """Read a PNG file; its palette is applied, unless it holds `labels`."""
    with PngImageFile(path) as file:
        if file.is_animated:
            raise ValueError("it is an animation; save its frames as a TIFF stack")
        samples = _MOST_SAMPLES if file.mode == "P" else len(file.getbands())
        require_memory(2 * samples * file.width * file.height, "The image", _IN_CHUNKS)
        indexed = labels and file.mode == "P"
        stored = json.loads(file.info.get(_SCALES_KEY, "{}"))
        try:
            file.verify()
        except (OSError, SyntaxError) as error:
            raise ValueError(
                f"it is truncated or fails its checksum ({error})"
            ) from error
    # Not Pillow, which cuts 16-bit colour down to 8 bits.
    data = imagecodecs.png_decode(path.read_bytes())
    if indexed:
        with PngImageFile(path) as file:
            data = np.array(file)
    scales = {
        letter: Scale(float(step), parse_unit(unit), float(origin))
        for letter, (step, unit, origin) in stored.items()
    }
    has_alpha = data.ndim == 3 and data.shape[-1] in (2, 4)
    notes = ("transparency is treated as one more channel",) if has_alpha else ()
    return StoredImage(data, "YXS"[: data.ndim], scales, notes=notes)


def png_order(header: Header) -> list[int]:
    """Return the axes in the order to store them: Y, X, and any colours."""
    others = [
        index
        for index, axis in enumerate(header.axes)
        if axis.length > 1 and axis.letter not in "YX"
    ]
    colours = [header.axes[index] for index in others]
    if (
        not set("YX") <= set(header.letters)
        or len(colours) > 1
        or any(a.letter not in CHANNELS or a.length > _MOST_SAMPLES for a in colours)
    ):
        raise ValueError(
            f"PNG holds one plane with up to {_MOST_SAMPLES} channels, not axes "
            f"{header.letters} of shape {header.shape}; write a .tif file."
        )
    if header.dtype not in (np.uint8, np.uint16):
        raise ValueError(
            f"PNG cannot hold a result of type {header.dtype}; write a .tif file."
        )
    return [header.letters.index("Y"), header.letters.index("X"), *others]


def require_png_room(_folder: Path, size: int) -> None:
    """Refuse pixels that do not fit in memory beside their encoded copies."""
    require_memory(3 * size, "Writing a PNG file", _IN_CHUNKS)


@contextmanager
def create_png(path: Path, header: Header, record: Record) -> Iterator[NDArray[Any]]:
    """Yield an array, and write it once it is filled."""
    data = np.empty(header.shape, header.dtype)
    yield data
    scales = {
        axis.letter: (axis.scale.step, axis.scale.unit, axis.scale.origin)
        for axis in header.axes[:2]
        if axis.scale.step
    }
    encoded = imagecodecs.png_encode(data)
    with path.open("wb") as file:
        file.write(encoded[:_END_OF_HEADER])
        file.write(_text_chunk(RECORD_KEY, record_text(record)))
        file.write(_text_chunk(_SCALES_KEY, json.dumps(scales)))
        file.write(encoded[_END_OF_HEADER:])


def _text_chunk(keyword: str, text: str) -> bytes:
    body = f"tEXt{keyword}\0{text}".encode("ascii")
    return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))
