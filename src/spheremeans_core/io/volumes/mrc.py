"""MRC maps and tomograms, plain or compressed. Old programs leave fields blank."""

import math
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import CUT_SHORT
from ..header import UNNAMED, Scale, StoredImage, from_float32
from ..pixels import loaded_once
from ..raw import RawArray
from .axes import RIGHT_ANGLE, SLANTED

# From IMOD's description of the format: its stamp, which flags follow.
_IMOD_STAMP, _IMOD_OFFSET = 1146047817, 152
_SIGNED_BYTES, _STANDARD_ORIGIN, _HALF_BYTES = 1, 4, 16
_MRC2014 = (20140, 20141)
_PLACEHOLDER = "the header's voxel size of 1 Å is taken for a placeholder"


def read_mrc(path: Path) -> StoredImage:
    """Open a map or tomogram. A compressed one is read whole, at the first access."""
    import mrcfile

    with _open(path, header_only=True) as file:
        header, is_compressed = file.header, type(file) is not mrcfile.mrcfile.MrcFile
        shape = mrcfile.utils.data_shape_from_header(header)
        dtype = mrcfile.utils.data_dtype_from_header(header)
    if min(shape) < 1 or header.nsymbt < 0:
        raise ValueError(f"its header gives the shape {shape}, so it is no MRC file")
    stamp, flags = np.frombuffer(header.tobytes(), header.mode.dtype, 2, _IMOD_OFFSET)
    imod = int(flags) if stamp == _IMOD_STAMP else None
    notes: list[str] = []
    if dtype == np.int8 and _is_unsigned(header, imod, notes):
        dtype = np.dtype(np.uint8)

    order = [int(header.maps), int(header.mapr), int(header.mapc)]
    is_order = sorted(order) == [1, 2, 3]
    space = "".join("XYZ"[n - 1] for n in order) if is_order else "ZYX"
    _require_right_angles(
        header, dict(zip(space[::-1], (*shape[::-1], 1), strict=False))
    )
    scales = _scales(header, space, imod, notes)
    # Sloppy headers, which have no angles, call a volume a stack by accident.
    if header.ispg == 0 and len(shape) == 3 and min(header.cellb.item()) > 0:
        space = UNNAMED + space[1:]

    if is_compressed:
        data = loaded_once(shape, dtype, partial(_unpacked, path))
    else:
        data = RawArray(path, header.nbytes + int(header.nsymbt), shape, dtype)
    return StoredImage(data, f"T{space}"[-len(shape) :], scales, notes=tuple(notes))


def _open(path: Path, header_only: bool) -> Any:
    import mrcfile

    with warnings.catch_warnings(action="ignore"):
        return mrcfile.open(path, permissive=True, header_only=header_only)


def _unpacked(path: Path) -> NDArray[Any]:
    with _open(path, header_only=False) as file:
        if file.data is None:
            raise ValueError(CUT_SHORT)
        return file.data


def _is_unsigned(header: Any, imod: int | None, notes: list[str]) -> bool:
    """Tell the sign of mode 0. It is signed since 2014, and was either before."""
    low, high = float(header.dmin), float(header.dmax)
    if imod is not None:
        if imod & _HALF_BYTES:
            raise ValueError(
                "it packs two pixels into a byte; unpack it with IMOD's newstack"
            )
        # A program that does not know the flags may have replaced the pixels.
        return not (imod & _SIGNED_BYTES or -128 <= low < min(high, 0))
    if low >= 0 and 127 < high <= 255:
        notes.append(f"assumed unsigned bytes, as the header's maximum is {high:g}")
        return True
    if header.nversion not in _MRC2014 and not -128 <= low < high <= 127:
        notes.append("assumed signed bytes, which the header leaves open")
    return False


def _require_right_angles(header: Any, lengths: dict[str, int]) -> None:
    for angle, pair in zip(header.cellb.item(), ("YZ", "XZ", "XY"), strict=True):
        is_given = 1 < angle < 179  # Blank fields hold 0 or 1.
        is_right = not is_given or abs(math.cos(math.radians(angle))) <= RIGHT_ANGLE
        if not is_right and min(lengths[letter] for letter in pair) > 1:
            raise ValueError(SLANTED)


def _scales(
    header: Any, space: str, imod: int | None, notes: list[str]
) -> dict[str, Scale]:
    counts = (int(header.mx), int(header.my), int(header.mz))
    sizes = [
        from_float32(length / count) if count else 0.0
        for length, count in zip(header.cella.item(), counts, strict=True)
    ]
    # Headers from before the mark "MAP" keep other things in the origin's place.
    has_origin = bytes(header.map).startswith(b"MAP")
    origin = [
        from_float32(value) if has_origin else 0.0 for value in header.origin.item()
    ]
    if imod is not None and not imod & _STANDARD_ORIGIN:
        origin = [0.0 - value for value in origin]
    elif imod is None and not any(origin):  # Crystallographers count it in voxels.
        first = (int(header.nzstart), int(header.nystart), int(header.nxstart))
        origin = [
            from_float32(first[space.index(letter)] * size)
            for letter, size in zip("XYZ", sizes, strict=True)
        ]
    unit: str | None = "Å"
    if set(sizes) == {1}:  # what programs write when they know none
        notes.append(_PLACEHOLDER)
        if not any(origin):
            return {}
        unit = None
    return {
        letter: Scale(size, unit, start)
        for letter, size, start in zip("XYZ", sizes, origin, strict=True)
        if size
    }
