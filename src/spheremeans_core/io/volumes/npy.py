"""The formats of volumes from tomography and from other programs, and NumPy's own."""

import math
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from ..errors import NoImage
from ..header import UNNAMED, StoredImage, choose_series
from ..raw import RawArray
from .hdf5 import read_hdf5
from .mrc import read_mrc
from .nifti import read_nifti
from .nrrd import read_nrrd


def read_npy(path: Path, series: int | None) -> StoredImage:
    """Open an array that NumPy saved. It names no axes."""
    with path.open("rb") as file:
        is_first = npy.read_magic(file) == (1, 0)
        read = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        (shape, is_fortran, dtype), offset = read(file), file.tell()
    if len(shape) < 2 or 0 in shape or dtype.kind not in "biuf":
        kind = "records" if dtype.names else dtype.name
        raise NoImage(f"it holds an array of {kind} with shape {shape}, not an image")
    if path.stat().st_size < offset + math.prod(shape) * dtype.itemsize:
        raise ValueError("it is cut short; check that it was copied whole")
    array = (
        np.load(path, mmap_mode="r")
        if is_fortran
        else RawArray(path, offset, shape, dtype)
    )
    return StoredImage(choose_series([array], series), UNNAMED * len(shape))


_MRC = tuple(
    suffix + packing
    for suffix in (".mrc", ".rec", ".map", ".st")
    for packing in ("", ".gz", ".bz2")
)
READERS = {
    "MRC": (read_mrc, _MRC),
    "NIfTI": (read_nifti, (".nii", ".nii.gz")),
    "NRRD": (read_nrrd, (".nrrd", ".nhdr")),
    "HDF5": (read_hdf5, (".h5", ".hdf5", ".hdf")),
    "npy": (read_npy, (".npy",)),
}
