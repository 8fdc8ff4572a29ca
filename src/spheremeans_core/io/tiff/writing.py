"""Writing ImageJ hyperstacks and OME-TIFF files, to be filled a block at a time."""

import itertools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..._system.mapped import reserve
from ..atomic import sync
from ..header import CHANNELS, SPACE, Axis, Header
from ..raw import RawArray, require_disk
from ..records import Record, record_text
from ..units import convert_length, is_known, is_time, tidy

_CLASSIC_TIFF_BYTES = 2**32 - 2**26  # leaves room for the pages' tags
_IMAGEJ_DTYPES = (np.uint8, np.uint16, np.float32)
_OME_LETTERS = "TZCYXSAPRHEQ"
_LARGEST_RATIONAL = 2**32 - 1


def tiff_order(header: Header) -> list[int]:
    """Return the axes in the order to store them: as they are, if TIFF allows."""
    letters = header.letters
    if "X" not in letters or ("Y" not in letters and "Z" not in letters):
        raise ValueError(f"TIFF needs axes Y and X, not {letters}; pass --axes.")
    # Without length, an axis that OME-TIFF cannot name can be left out.
    kept = [
        index
        for index, axis in enumerate(header.axes)
        if axis.length > 1 or axis.letter in "TZCYX"
    ]
    last = letters[kept[-1]]
    interleaved = last == "S" or (last == "C" and "S" not in letters)
    tail = "YX" + last if interleaved and header.axis(last).length > 1 else "SYX"
    order = sorted(kept, key=lambda index: tail.find(letters[index]))
    stored = [letters[index] for index in order]
    if len(set(stored)) < len(stored) or not set(stored) <= set(_OME_LETTERS):
        raise ValueError(
            f"TIFF cannot name the axes {letters}; pass --axes, with T, C and Z where "
            "they apply."
        )
    return order


def require_tiff_room(folder: Path, size: int) -> None:
    """Refuse pixels that do not fit on the disk."""
    otherwise = ", or write .ome.zarr, which is compressed"
    require_disk(folder, size, "The result", otherwise)


@contextmanager
def create_tiff(path: Path, header: Header, record: Record) -> Iterator[RawArray]:
    """Yield the pixels of a new, uncompressed file.

    A name that ends in ``.ome.tif`` gives OME-TIFF. Any other gives an ImageJ
    hyperstack, unless that cannot hold the image.
    """
    shape = header.shape
    if "Y" not in header.letters:  # An XZ scan is a stack of single lines.
        x = header.letters.index("X")
        header = replace(
            header, axes=(*header.axes[:x], Axis("Y", 1), *header.axes[x:])
        )
    imagej = not path.stem.lower().endswith(".ome") and _fits_imagej(header)
    options = _imagej_options if imagej else _ome_options
    stored = tifffile.imwrite(
        path,
        shape=header.shape,
        dtype=header.dtype,
        returnoffset=True,
        **_sample_options(header),
        **options(header, record),
    )
    assert stored is not None  # Uncompressed pixels are contiguous.
    with path.open("r+b") as file:
        reserve(file, "The output")
        # Without its signature, no program takes a killed run's zeros for a result.
        file.seek(0)
        signature = file.read(4)
        file.seek(0)
        file.write(bytes(4))
    yield RawArray(path, stored[0], shape, header.dtype)
    sync(path)
    with path.open("r+b") as file:
        file.write(signature)


def _fits_imagej(header: Header) -> bool:
    rgb = header.dtype == np.uint8 and header.axis("S").length == 3
    return (
        re.fullmatch("T?Z?C?YXS" if rgb else "T?Z?C?YX", header.letters) is not None
        and header.dtype in _IMAGEJ_DTYPES
        and header.nbytes < _CLASSIC_TIFF_BYTES
        and _resolution([header.axis(a).scale.step or 1 for a in "XY"]) is not None
    )


def _sample_options(header: Header) -> dict[str, Any]:
    """Say which axis is colour, or tifffile would guess it from the shape."""
    interleaved = header.letters[-1] in CHANNELS
    if not interleaved and "S" not in header.letters:
        return {"photometric": "minisblack"}
    return {
        "photometric": "rgb" if header.axis("S").length in (3, 4) else "minisblack",
        "planarconfig": "contig" if interleaved else "separate",
    }


def _resolution(sizes: list[float | None]) -> tuple[float, ...] | None:
    """Return pixels per unit, if a tag's two integers can hold that accurately."""
    limit = math.sqrt(_LARGEST_RATIONAL) * 100
    inverses = tuple(1 / size for size in sizes if size and 1 / limit < size < limit)
    return inverses if len(inverses) == len(sizes) else None


def _imagej_options(header: Header, record: Record) -> dict[str, Any]:
    fields: dict[str, Any] = {"axes": header.letters, "Info": record_text(record)}
    x, y, z, time = (header.axis(letter).scale for letter in "XYZT")
    if x.step or y.step or z.step:
        fields["unit"] = _imagej_unit(x.unit)
    for name, scale in (("x", x), ("y", y), ("z", z)):
        if scale.step and scale.unit != x.unit:
            fields[f"{name}unit"] = _imagej_unit(scale.unit)
        if scale.step and scale.origin:
            fields[f"{name}origin"] = tidy(-scale.origin / scale.step)
    if z.step:
        fields["spacing"] = z.step
    if time.step:
        fields["finterval"] = time.step
        fields["tunit"] = {"s": "sec", None: "frame"}.get(
            time.unit, _imagej_unit(time.unit)
        )
    if header.channel_names:
        repeats = header.axis("T").length * header.axis("Z").length
        fields["Labels"] = list(header.channel_names) * repeats
    resolution = _resolution([x.step or 1, y.step or 1])
    return {"imagej": True, "metadata": fields, "resolution": resolution}


def _imagej_unit(unit: str | None) -> str:
    """Spell a unit in ASCII, as ImageJ does."""
    text = {None: "pixel", "µm": "um", "in": "inch"}.get(unit, str(unit))
    return re.sub("[^ -~]", lambda match: f"\\u{ord(match[0]):04X}", text)


def _ome_options(header: Header, record: Record) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "axes": header.letters,
        "Description": record_text(record),
    }
    for letter in SPACE:
        scale = header.axis(letter).scale
        if scale.step:
            fields[f"PhysicalSize{letter}"] = scale.step
            fields[f"PhysicalSize{letter}Unit"] = _ome_unit(scale.unit)
    time = header.axis("T").scale
    if time.step and is_time(time.unit):
        fields |= {"TimeIncrement": time.step, "TimeIncrementUnit": time.unit}
    if header.channel_names and header.letters[-1] != "C":
        # XML cannot hold control characters, and older tifffiles escape no quotes.
        unsafe = dict.fromkeys(range(32), " ") | {ord('"'): "'"}
        names = [name.translate(unsafe) for name in header.channel_names]
        fields["Channel"] = {"Name": names}
    if any(header.axis(letter).scale.origin for letter in SPACE):
        fields["Plane"] = _plane_positions(header)
    options = {"ome": True, "bigtiff": header.nbytes >= _CLASSIC_TIFF_BYTES}
    # For programs that read no OME-XML.
    scales = [header.axis(letter).scale for letter in "XY"]
    sizes = [convert_length(scale.step or 0, scale.unit, "cm") for scale in scales]
    if resolution := _resolution(sizes):
        return options | {
            "metadata": fields,
            "resolution": resolution,
            "resolutionunit": "CENTIMETER",
        }
    return options | {"metadata": fields}


def _ome_unit(unit: str | None) -> str:
    """Return a unit that the schema allows. Leaving it out would mean micrometres."""
    if unit is None:
        return "pixel"
    return unit if is_known(unit) and not is_time(unit) else "reference frame"


def _plane_positions(header: Header) -> list[dict[str, Any]]:
    stacked = [a for a in header.axes[: header.letters.index("Y")] if a.letter != "S"]
    planes = []
    for indices in itertools.product(*(range(axis.length) for axis in stacked)):
        at = {axis.letter: i for axis, i in zip(stacked, indices, strict=True)}
        plane: dict[str, Any] = {}
        for letter in SPACE:
            scale = header.axis(letter).scale
            if scale.step:
                position = scale.origin + at.get(letter, 0) * scale.step
                plane[f"Position{letter}"] = tidy(position)
                plane[f"Position{letter}Unit"] = _ome_unit(scale.unit)
        planes.append(plane)
    return planes
