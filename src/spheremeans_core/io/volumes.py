"""Volumes from tomography and from other programs: MRC, NIfTI, NRRD, HDF5 and npy."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._shared.memory import require_memory
from .extras import import_extra
from .header import UNNAMED, Scale, StoredImage, as_number, choose_series
from .planes import Sliced, full_index
from .raw import RawArray
from .units import parse_unit

_SLANTED = "its axes are not at right angles; resample it first"


def read_mrc(path: Path, series: int | None) -> StoredImage:
    """Open a map or tomogram. Old programs leave parts of the header blank."""
    with _mrc_file(path) as file:
        header, voxel, is_stack = file.header, file.voxel_size, file.is_image_stack()
        if file.data is None:
            raise ValueError("it is truncated or damaged")
        shape, dtype = file.data.shape, file.data.dtype
        offset = header.nbytes + int(header.nsymbt)
        order = [int(header.maps), int(header.mapr), int(header.mapc)]
        sizes = {letter: _single(voxel[letter.lower()]) for letter in "XYZ"}
    space = (
        "".join("XYZ"[n - 1] for n in order) if sorted(order) == [1, 2, 3] else "ZYX"
    )
    scales = {a: Scale(size, "Å") for a, size in sizes.items() if size}
    notes = []
    if set(sizes.values()) == {1}:  # what programs write when they know none
        scales, notes = (
            {},
            ["the header's voxel size of 1 Å is taken for a placeholder"],
        )
    if is_stack and min(header.cellb.item()) > 0:  # Sloppy headers say so by accident.
        space = UNNAMED + space[1:]
    data = choose_series([RawArray(path, offset, shape, dtype)], series)
    return StoredImage(data, f"T{space}"[-len(shape) :], scales, notes=tuple(notes))


def _mrc_file(path: Path) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return import_extra("mrcfile", "MRC", "formats").mmap(path, permissive=True)


def read_nifti(path: Path, series: int | None) -> StoredImage:
    """Open a NIfTI file, whose first axis, x, becomes our last."""
    image = choose_series([_nifti_image(path)], series)
    header, ndim = image.header, len(image.shape)
    _require_right_angles(image.affine[:3, :3].T)
    length, time = (
        None if u == "unknown" else parse_unit(u) for u in header.get_xyzt_units()
    )
    steps = zip(
        "XYZT", header.get_zooms(), (length, length, length, time), strict=False
    )
    scales = {
        letter: Scale(_single(step), unit)
        for letter, step, unit in steps
        if step and (unit or step != 1)
    }
    # Reading one voxel shows the type that the header's scaling of values leads to.
    dtype = np.asarray(image.dataobj[(slice(1),) * ndim]).dtype.newbyteorder("=")
    shape = tuple(map(int, image.shape[::-1]))
    data = Sliced(
        shape, dtype, (1,) * (ndim - 2) + shape[-2:], partial(_nifti_array, path)
    )
    return StoredImage(data, "XYZTCQQ"[:ndim][::-1], scales)


def _nifti_image(path: Path) -> Any:
    return import_extra("nibabel", "NIfTI", "formats").load(path)


class _Transposed:
    def __init__(self, array: Any) -> None:
        self._array = array

    def __getitem__(self, key: Any) -> Any:
        index = full_index(key, self._array.ndim)
        return np.transpose(self._array[tuple(index[::-1])])


@contextmanager
def _nifti_array(path: Path) -> Iterator[Any]:
    yield _Transposed(_nifti_image(path).dataobj)


def read_nrrd(path: Path, series: int | None) -> StoredImage:
    """Open a NRRD file. Its library reads all of it at once."""
    nrrd = import_extra("nrrd", "NRRD", "formats")
    header = choose_series([nrrd.read_header(str(path))], series)
    shape, ndim = tuple(header["sizes"].tolist()[::-1]), header["dimension"]
    kinds = header.get("kinds", ["domain"] * ndim)
    sizes = header.get("spacings", np.full(ndim, np.nan))
    units = header.get("units", [None] * ndim)
    spatial = np.isin(kinds, ["domain", "space"])
    if (directions := header.get("space directions")) is not None:
        sizes, given = (
            np.linalg.norm(directions, axis=1),
            header.get("space units", [None]),
        )
        spatial = np.isfinite(sizes)
        units = [
            given[0] if is_space else u
            for is_space, u in zip(spatial, units, strict=True)
        ]
        _require_right_angles(directions[spatial])
    # With no word on them, axes beyond the second may as well be time.
    described = directions is not None or "kinds" in header or "spacings" in header
    names, letters, scales = iter("XYZ" if described else "XY"), "", {}
    for is_space, kind, size, unit in zip(spatial, kinds, sizes, units, strict=True):
        letter = (
            next(names, UNNAMED) if is_space else "T" if kind == "time" else UNNAMED
        )
        letters = letter + letters
        if as_number(size):
            scales[letter] = Scale(float(size), parse_unit(unit))
    require_memory(8 * int(np.prod(shape)), "A NRRD file", "convert it to OME-Zarr")
    return StoredImage(nrrd.read(str(path), index_order="C")[0], letters, scales)


def read_hdf5(path: Path, series: int | None) -> StoredImage:
    """Open one dataset, with the `element_size_um` of Fiji's and ilastik's files."""
    h5py, names = import_extra("h5py", "HDF5", "formats"), []

    def collect(name: str, node: Any) -> None:
        if (
            isinstance(node, h5py.Dataset)
            and node.ndim > 1
            and node.dtype.kind in "biuf"
        ):
            names.append(name)

    with h5py.File(path) as file:
        file.visititems(collect)
        dataset = file[name := choose_series(names, series, names)]
        sizes = np.ravel(dataset.attrs.get("element_size_um", ())).tolist()[-3:]
        tags = [
            str(label).upper() for label in dataset.attrs.get("DIMENSION_LABELS", ())
        ]
        shape, chunks = dataset.shape, dataset.chunks or (1,) * dataset.ndim
        dtype = dataset.dtype.newbyteorder("=")
    scales = {a: Scale(s, "µm") for a, s in zip("XYZ", sizes[::-1], strict=False) if s}
    # With more axes than sizes, the channels may come first or last.
    letters = "ZYX"[-len(shape) :] if len(shape) <= len(sizes) else UNNAMED * len(shape)
    if len(tags) == len(shape) and set(tags) <= set("TCZYX"):
        letters = "".join(tags)
    data = Sliced(shape, dtype, chunks, partial(_hdf5_dataset, path, name))
    return StoredImage(data, letters, scales, name=name)


@contextmanager
def _hdf5_dataset(path: Path, name: str) -> Iterator[Any]:
    with import_extra("h5py", "HDF5", "formats").File(path) as file:
        yield file[name]


def read_npy(path: Path, series: int | None) -> StoredImage:
    """Open an array that NumPy saved. It names no axes."""
    array = choose_series([np.load(path, mmap_mode="r", allow_pickle=False)], series)
    if array.flags.c_contiguous:
        array = RawArray(path, array.offset, array.shape, array.dtype)
    return StoredImage(array, UNNAMED * len(array.shape))


def _single(value: Any) -> float:
    """Return the decimal number that a float32 stands for."""
    return as_number(f"{float(value):.7g}") or 0.0


def _require_right_angles(directions: Any) -> None:
    lengths = np.linalg.norm(directions, axis=1, keepdims=True)
    units = directions / np.where(lengths > 0, lengths, 1)
    if np.abs(np.triu(units @ units.T, 1)).max() > 1e-3:
        raise ValueError(_SLANTED)


READERS = {
    "MRC": (read_mrc, (".mrc", ".rec", ".map", ".st")),
    "NIfTI": (read_nifti, (".nii", ".nii.gz")),
    "NRRD": (read_nrrd, (".nrrd", ".nhdr")),
    "HDF5": (read_hdf5, (".h5", ".hdf5", ".hdf")),
    "npy": (read_npy, (".npy",)),
}
