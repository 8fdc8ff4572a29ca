"""Opening and creating an image file of any supported format."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from .._checks.arguments import Progress, is_lazy
from .._system.memory import require_memory
from .failures import explaining_failure
from .header import Header, SeveralImages, StoredImage, choose_series
from .jpeg import read_jpeg
from .png import IN_CHUNKS, create_png, png_order, read_png
from .raw import require_disk
from .records import Record, as_json
from .slices import read_slices
from .tiff.reading import LOADED_BYTES as LOADED_BYTES
from .tiff.reading import read_tiff, tiff_files
from .tiff.sets import COMPANION
from .tiff.writing import create_tiff, tiff_order
from .vendors.bioio import bioio_can_open, format_advice, read_bioio
from .vendors.czi import read_czi
from .vendors.deltavision import read_deltavision
from .vendors.imaris import read_imaris
from .vendors.lif import read_lif
from .vendors.nd2 import read_nd2
from .volumes import npy as volumes
from .zarr.reading import is_zarr, read_zarr
from .zarr.writing import create_zarr, zarr_order

TIFF, ZARR, PNG, SLICES = "TIFF", "OME-Zarr", "PNG", "a stack of slices"
_BIOIO = "an image, through bioio"
# Those that can be written, by suffix.
IMAGE_FORMATS = dict.fromkeys((".tif", ".tiff", ".btf", ".tf8"), TIFF)
IMAGE_FORMATS |= {".zarr": ZARR, ".png": PNG}
_READERS: dict[
    str, tuple[Callable[[Path, int | None], StoredImage], tuple[str, ...]]
] = {
    "CZI": (read_czi, (".czi",)),
    "ND2": (read_nd2, (".nd2",)),
    "LIF": (read_lif, (".lif",)),
    "Imaris": (read_imaris, (".ims",)),
    "DeltaVision": (read_deltavision, (".dv", ".r3d")),
    **volumes.READERS,
    "JPEG": (read_jpeg, (".jpg", ".jpeg")),
    _BIOIO: (read_bioio, ()),  # whatever its plugins claim
}
READ_FORMATS = IMAGE_FORMATS | dict.fromkeys((".lsm", ".stk", COMPANION), TIFF)
READ_FORMATS |= {end: name for name, (_, ends) in _READERS.items() for end in ends}
_BEST_COMPRESSION = 100  # Filtered noise shrinks by a fifth; only blank chunks vanish.
_SELF_CONTAINED = (PNG, "JPEG", "ND2", "LIF", "DeltaVision", "MRC", "NIfTI", "npy")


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
    kind = image_format(path) or (SLICES if path.is_dir() else None)
    if kind is None and not bioio_can_open(path):
        raise ValueError(
            f"'{path.name}' is of no format that can be read. {format_advice(path)}"
        )
    kind = kind or _BIOIO
    with explaining_failure(f"it as {kind}"):
        if kind == ZARR:
            return read_zarr(path, series)
        if kind == SLICES:
            files = [f for f in path.iterdir() if image_format(f) and f.name[0] != "."]
            image = read_slices(files, partial(open_image, labels=labels), files_read)
            image = choose_series([image], series)
        elif path.stat().st_size == 0:
            raise ValueError("it is empty")
        elif kind == TIFF:
            return read_tiff(path, series, scratch, progress)
        elif kind == PNG:
            image = choose_series([read_png(path, labels)], series)
        else:
            image = _READERS[kind][0](path, series)
        small = math.prod(image.data.shape) * image.data.dtype.itemsize <= LOADED_BYTES
        if scratch is not None and small and is_lazy(image.data):
            return replace(image, data=image.data[...])
        return image


def files_read(path: Path) -> tuple[Path, ...]:
    """Return the other files that are read for any series of `path`, without pixels.

    What cannot be opened reads none; `open_image` says why.
    """
    kind = image_format(path)
    if kind in _SELF_CONTAINED or not (kind or path.is_dir()):  # bioio names none.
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
    orders = {TIFF: tiff_order, ZARR: zarr_order, PNG: png_order}
    return orders[IMAGE_FORMATS[path.suffix.lower()]](header)


def require_room(path: Path, header: Header) -> None:
    """Refuse an image that cannot be written."""
    kind = IMAGE_FORMATS[path.suffix.lower()]
    if kind == PNG:
        require_memory(3 * header.nbytes, "Writing a PNG file", IN_CHUNKS)
    elif kind == TIFF:
        otherwise = ", or write .ome.zarr, which is compressed"
        require_disk(path.parent, header.nbytes, "The result", otherwise)
    else:
        what = f"Even compressed {_BEST_COMPRESSION} times, the result"
        require_disk(path.parent, header.nbytes // _BEST_COMPRESSION, what)


def create_image(
    path: Path, header: Header, record: Record, zarr_version: str
) -> AbstractContextManager[Any]:
    """Yield an array to fill by slices, given a header in `storage_order`."""
    kind = IMAGE_FORMATS[path.suffix.lower()]
    if kind == ZARR:
        return create_zarr(path, header, as_json(record), zarr_version)
    return (create_png if kind == PNG else create_tiff)(path, header, record)
