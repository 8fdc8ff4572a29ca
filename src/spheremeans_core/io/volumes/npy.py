"""NumPy's own files."""

from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from ..errors import NoImage
from ..header import UNNAMED, StoredImage
from ..raw import RawArray


def read_npy(path: Path) -> StoredImage:
    """Open an array that NumPy saved. It names no axes."""
    with path.open("rb") as file:
        is_first = npy.read_magic(file) == (1, 0)
        read = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        (shape, is_fortran, dtype), offset = read(file), file.tell()
    if len(shape) < 2 or 0 in shape or dtype.kind not in "biuf":
        kind = "records" if dtype.names else dtype.name
        raise NoImage(f"it holds an array of {kind} with shape {shape}, not an image")
    array = RawArray(path, offset, shape, dtype)
    letters = UNNAMED * len(shape)
    return StoredImage(np.load(path, mmap_mode="r") if is_fortran else array, letters)
