"""DeltaVision files."""

import math
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..extras import import_extra
from ..header import Scale, StoredImage, as_number, choose_series, mean_step
from ..planes import Sliced
from ..raw import RawArray

_HEADER_BYTES = 1024
_TIME, _STAGE = 1, slice(2, 4)  # among the floats that describe a plane


def read_deltavision(path: Path, series: int | None) -> StoredImage:
    """Open the image, with its rows in the order in which they are stored."""
    with import_extra("mrc", "DeltaVision", "formats").DVFile(path) as file:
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
        if step := _single(getattr(header, f"d{axis}")):
            origin = _single(getattr(header, f"{axis}0"))
            scales[axis.upper()] = Scale(step, "µm", origin)
    if len(frames := _frame_records(path, header, sizes)) > 1:
        if interval := mean_step(frames[:, _TIME], "T", notes):
            scales["T"] = Scale(_single(interval), "s")
        if np.ptp(frames[:, _STAGE], axis=0).max() > sizes["X"] * header.dx:
            notes.append("the stage moves between its frames, so T may be positions")
    waves = [getattr(header, f"wave{k + 1}", 0) for k in range(sizes["C"])]
    names = tuple(f"{wave} nm" for wave in waves) if all(waves) else ()
    sizes = {axis: n for axis, n in sizes.items() if n > 1 or axis in "YX"}
    offset = _HEADER_BYTES + header.ext_hdr_len
    raw = choose_series([RawArray(path, offset, (*sizes.values(),), dtype)], series)
    native = dtype.newbyteorder("=")
    data = Sliced(raw.shape, native, raw.chunks, partial(nullcontext, raw))
    return StoredImage(data, "".join(sizes), scales, names, tuple(notes))


def _frame_records(path: Path, header: Any, sizes: dict[str, int]) -> Any:
    """Return the floats of each frame's first plane. The library ignores byte order."""
    shape = (*list(sizes.values())[:3], header.n_ints + header.n_floats)
    if header.n_floats < _STAGE.stop or header.ext_hdr_len < 4 * math.prod(shape):
        return ()
    order = "<" if np.fromfile(path, "<i4", 1)[0] == header.width else ">"
    records = RawArray(path, _HEADER_BYTES, shape, np.dtype(f"{order}f4"))[...]
    return np.moveaxis(records, list(sizes).index("T"), 0)[:, 0, 0, header.n_ints :]


def _single(value: float) -> float:
    """Return the decimal number that a float32 stands for."""
    return as_number(f"{value:.7g}") or 0.0
