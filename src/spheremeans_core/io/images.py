"""Opening and creating an image file of any supported format."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from .._checks.arguments import Progress, is_lazy
from .errors import SeveralImages, choose_series, explaining_failure, import_extra
from .header import Header, StoredImage
from .jpeg import read_jpeg
from .pixels import LOADED_BYTES
from .png import create_png, png_order, read_png, require_png_room
from .records import Record
from .slices import read_slices
from .tiff.reading import read_tiff, tiff_files
from .tiff.sets import COMPANION
from .tiff.writing import create_tiff, require_tiff_room, tiff_order
from .vendors.bioio import bioio_can_open, format_advice, read_bioio
from .vendors.czi import read_czi
from .vendors.deltavision import read_deltavision
from .vendors.imaris import read_imaris
from .vendors.lif import read_lif
from .vendors.nd2 import read_nd2
from .volumes.hdf5 import read_hdf5
from .volumes.mrc import read_mrc
from .volumes.nifti import read_nifti
from .volumes.npy import read_npy
from .volumes.nrrd import read_nrrd
from .zarr.reading import is_zarr, read_zarr
from .zarr.writing import create_zarr, require_zarr_room, zarr_order


@dataclass(frozen=True)
class Writer:
    """How the files of one format are written."""

    suffixes: Sequence[str]
    order: Callable[[Header], Sequence[int]]
    require_room: Callable[[Path, int], None]  # given the folder, and the pixels' bytes
    create: Callable[..., AbstractContextManager[Any]]
    has_versions: bool = False


@dataclass(frozen=True)
class Format:
    """How the files of one format are recognised, read and written."""

    read: Callable[..., StoredImage]  # given the path, and the `options`
    suffixes: Sequence[str] = ()
    library: str | None = None  # which `read` imports, and `extra` installs
    extra: str = "formats"
    # Those of `open_image`. With no "series", a file holds one image.
    options: Sequence[str] = ()
    links: bool = False  # whether a file may refer to other files
    preload: bool = True  # whether `open_image` loads a small image
    writer: Writer | None = None


def _read_folder(path: Path, labels: bool) -> StoredImage:
    files = [f for f in path.iterdir() if image_format(f) and f.name[0] != "."]
    return read_slices(files, partial(open_image, labels=labels), files_read)


TIFF, ZARR, PNG = "TIFF", "OME-Zarr", "PNG"
_SLICES, _BIOIO = "a stack of slices", "an image, through bioio"
_TIFF_SUFFIXES = [".tif", ".tiff", ".btf", ".tf8"]
_MRC_SUFFIXES = [
    suffix + packing
    for suffix in (".mrc", ".rec", ".map", ".st")
    for packing in ("", ".gz", ".bz2")
]
_FORMATS = {
    TIFF: Format(
        read_tiff,
        [*_TIFF_SUFFIXES, ".lsm", ".stk", COMPANION],
        options=["series", "scratch", "progress"],
        links=True,
        preload=False,  # Its reader does that.
        writer=Writer(_TIFF_SUFFIXES, tiff_order, require_tiff_room, create_tiff),
    ),
    ZARR: Format(
        read_zarr,
        [".zarr"],
        "zarr",
        "dask",
        ["series"],
        links=True,
        preload=False,
        writer=Writer([".zarr"], zarr_order, require_zarr_room, create_zarr, True),
    ),
    PNG: Format(
        read_png,
        [".png"],
        options=["labels"],
        writer=Writer([".png"], png_order, require_png_room, create_png),
    ),
    "JPEG": Format(read_jpeg, [".jpg", ".jpeg"]),
    "CZI": Format(read_czi, [".czi"], "czifile", options=["series"], links=True),
    "ND2": Format(read_nd2, [".nd2"], "nd2", options=["series"]),
    "LIF": Format(read_lif, [".lif"], "liffile", options=["series"]),
    "Imaris": Format(read_imaris, [".ims"], "h5py", options=["series"], links=True),
    "DeltaVision": Format(read_deltavision, [".dv", ".r3d"], "mrc"),
    "MRC": Format(read_mrc, _MRC_SUFFIXES, "mrcfile"),
    "NIfTI": Format(read_nifti, [".nii", ".nii.gz"], "nibabel"),
    "NRRD": Format(read_nrrd, [".nrrd", ".nhdr"], "nrrd", links=True),
    "HDF5": Format(
        read_hdf5, [".h5", ".hdf5", ".hdf"], "h5py", options=["series"], links=True
    ),
    "npy": Format(read_npy, [".npy"]),
    _SLICES: Format(_read_folder, options=["labels"], links=True),
    _BIOIO: Format(read_bioio, options=["series"]),  # whatever its plugins claim
}
# The names of formats by suffix: those that are read, and those that are written too.
READ_FORMATS = {end: name for name, row in _FORMATS.items() for end in row.suffixes}
_WRITERS = {
    end: row.writer
    for row in _FORMATS.values()
    if row.writer
    for end in row.writer.suffixes
}
IMAGE_FORMATS = {end: READ_FORMATS[end] for end in _WRITERS}


def image_suffix(path: Path) -> str | None:
    """Return the known ending of a name, such as ".nii.gz"."""
    return next((end for end in READ_FORMATS if path.name.lower().endswith(end)), None)


def image_format(path: Path) -> str | None:
    """Return the format of an existing file or folder, if we know it by name."""
    if path.is_dir():
        return ZARR if is_zarr(path) or path.suffix.lower() == ".zarr" else None
    return READ_FORMATS.get(image_suffix(path) or "")


def open_image(
    path: Path,
    series: int | None = None,
    scratch: Path | None = None,
    progress: Progress | None = None,
    labels: bool = False,
) -> StoredImage:
    """Open an image, or a folder of slices. With `labels`, a palette is not applied.

    With a `scratch` folder, a small image is loaded, and a large one may be unpacked
    there. Without, as few pixels are read as the format allows.
    """
    kind = _kind_of(path)
    if kind == _BIOIO and not bioio_can_open(path):
        raise ValueError(
            f"'{path.name}' is of no format that can be read. {format_advice(path)}"
        )
    row = _FORMATS[kind]
    given = {
        "series": series,
        "scratch": scratch,
        "progress": progress,
        "labels": labels,
    }
    with explaining_failure(f"it as {kind}"):
        if not path.is_dir() and path.stat().st_size == 0:
            raise ValueError("it is empty")
        if row.library:
            import_extra(row.library, kind, row.extra)
        image = row.read(path, **{name: given[name] for name in row.options})
        if "series" not in row.options:
            choose_series(1, series)
        small = math.prod(image.data.shape) * image.data.dtype.itemsize <= LOADED_BYTES
        if row.preload and scratch is not None and small and is_lazy(image.data):
            return replace(image, data=image.data[...])
        return image


def _kind_of(path: Path) -> str:
    return image_format(path) or (_SLICES if path.is_dir() else _BIOIO)


def files_read(path: Path) -> tuple[Path, ...]:
    """Return the other files that are read for any series of `path`, without pixels.

    What cannot be opened reads none; `open_image` says why.
    """
    if not _FORMATS[kind := _kind_of(path)].links:
        return ()
    with suppress(ValueError, OSError, ImportError, MemoryError):
        try:
            with explaining_failure(f"it as {kind}"):
                return (
                    tiff_files(path) if kind == TIFF else open_image(path).other_files
                )
        except SeveralImages as several:
            for series in range(several.count):  # Each names those of the whole file.
                with suppress(ValueError, OSError, MemoryError):
                    return open_image(path, series).other_files
    return ()


def storage_order(path: Path, header: Header) -> Sequence[int]:
    """Return the axes of `header` as a file at `path` would store them.

    Axes of length 1 that the format cannot name are left out.
    """
    return _WRITERS[path.suffix.lower()].order(header)


def require_room(path: Path, header: Header) -> None:
    """Refuse an image that cannot be written."""
    _WRITERS[path.suffix.lower()].require_room(path.parent, header.nbytes)


def create_image(
    path: Path, header: Header, record: Record, zarr_version: str
) -> AbstractContextManager[Any]:
    """Yield an array to fill by slices, given a header in `storage_order`."""
    writer = _WRITERS[path.suffix.lower()]
    version = [zarr_version] if writer.has_versions else []
    return writer.create(path, header, record, *version)
