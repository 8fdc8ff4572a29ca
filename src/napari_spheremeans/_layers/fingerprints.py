"""Telling whether an array or a file is still what it was."""

import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from spheremeans_core.io.pixels import LOADED_BYTES


def fingerprint(data: Any) -> str | None:
    """Return a text that changes when the pixels do, or None if there is none."""
    if isinstance(data, da.Array):
        return data.name  # Assigning to a part renames it.
    if not isinstance(data, np.ndarray) or data.dtype.hasobject:
        return None
    layout = f"{data.dtype.name} {data.shape}"
    if isinstance(data, np.memmap) and data.nbytes > LOADED_BYTES:
        place = f"{data.filename} {data.ctypes.data} {data.strides}"
        return None if data.flags.writeable else f"{layout} {place}"
    checksum = 0
    for part in (
        data if data.ndim > 2 else [data]
    ):  # A strided array is copied by parts.
        checksum = zlib.crc32(np.ascontiguousarray(part).data, checksum)
    return f"{layout} {checksum}"


def file_states(paths: Iterable[str | Path]) -> dict[str, tuple[int, int] | None]:
    """Return each file's size and time of change, or None if it is gone."""
    states: dict[str, tuple[int, int] | None] = {}
    for path in paths:
        try:
            status = Path(path).stat()
            states[str(path)] = status.st_size, status.st_mtime_ns
        except OSError:
            states[str(path)] = None
    return states
