"""DeltaVision files."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ..header import Scale, StoredImage, from_float32, mean_step
from ..raw import RawArray

_HEADER_BYTES = 1024
_TIME, _STAGE = 1, slice(2, 4)  # among the floats that describe a plane


def read_deltavision(path: Path) -> StoredImage:
    """Open the image, with its rows in the order in which they are stored."""
    import mrc

    with mrc.DVFile(path) as file:
        header, dtype = file.hdr, file.dtype
        # Old programs count no frames and no wavelengths where there is one.
        sizes = {axis: max(length, 1) for axis, length in file.sizes.items()}
    if math.prod(sizes[axis] for axis in "TCZ") != header.n_sections:
        raise ValueError(
            f"its {header.n_sections} planes do not make up {sizes['T']} frames of "
            f"{sizes['C']} channels, as if its acquisition stopped early"
        )
    scales, notes = {}, list[str]()
    for axis in "xyz":
        if step := from_float32(getattr(header, f"d{axis}")):
            origin = from_float32(getattr(header, f"{axis}0"))
            scales[axis.upper()] = Scale(step, "µm", origin)
    if len(frames := _frame_records(path, header, sizes)) > 1:
        if interval := mean_step(frames[:, _TIME], "T", notes):
            scales["T"] = Scale(from_float32(interval), "s")
        if np.ptp(frames[:, _STAGE], axis=0).max() > sizes["X"] * header.dx:
            notes.append("the stage moves between its frames, so T may be positions")
    waves = [getattr(header, f"wave{k + 1}", 0) for k in range(sizes["C"])]
    names = tuple(f"{wave} nm" for wave in waves) if all(waves) else ()
    sizes = {axis: n for axis, n in sizes.items() if n > 1 or axis in "YX"}
    offset = _HEADER_BYTES + header.ext_hdr_len
    data = RawArray(path, offset, tuple(sizes.values()), dtype)
    return StoredImage(data, "".join(sizes), scales, names, tuple(notes))


def _frame_records(path: Path, header: Any, sizes: dict[str, int]) -> Any:
    """Return the floats of each frame's first plane. The library ignores byte order."""
    shape = (*list(sizes.values())[:3], header.n_ints + header.n_floats)
    if header.n_floats < _STAGE.stop or header.ext_hdr_len < 4 * math.prod(shape):
        return ()
    order = "<" if np.fromfile(path, "<i4", 1)[0] == header.width else ">"
    records = RawArray(path, _HEADER_BYTES, shape, np.dtype(f"{order}f4"))[...]
    return np.moveaxis(records, list(sizes).index("T"), 0)[:, 0, 0, header.n_ints :]
