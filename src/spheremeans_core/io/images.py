"""Opening and creating an image file of any supported format."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from .._shared.checks import Progress
from .._shared.memory import require_memory
from .header import Header, StoredImage, choose_series
from .png import IN_CHUNKS, create_png, png_order, read_png
from .raw import require_disk
from .records import Record, as_json
from .tiff_reading import read_tiff
from .tiff_writing import create_tiff, tiff_order
from .zarr_reading import is_zarr, read_zarr
from .zarr_writing import create_zarr, zarr_order

TIFF, ZARR, PNG = "TIFF", "OME-Zarr", "PNG"
IMAGE_FORMATS = {
    ".tif": TIFF,
    ".tiff": TIFF,
    ".btf": TIFF,
    ".tf8": TIFF,
    ".zarr": ZARR,
    ".png": PNG,
}


def image_format(path: Path) -> str | None:
    """Return the format of an existing file or folder, if it is an image's."""
    if path.is_dir():
        return ZARR if is_zarr(path) or path.suffix.lower() == ".zarr" else None
    return IMAGE_FORMATS.get(path.suffix.lower())


def open_image(
    path: Path, series: int | None, scratch: Path, progress: Progress | None = None
) -> StoredImage:
    """Open an image. A large one stays on disk, perhaps unpacked into `scratch`."""
    kind = image_format(path)
    try:
        if kind == ZARR:
            return read_zarr(path, series)
        if path.stat().st_size == 0:
            raise ValueError("it is empty")
        if kind == PNG:
            return choose_series([read_png(path)], series)
        return read_tiff(path, series, scratch, progress)
    except (ImportError, MemoryError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:  # Parsers and codecs raise all kinds on a bad file.
        cause = str(error).rstrip(".")
        if isinstance(error, LookupError | TypeError | AttributeError) or not cause:
            cause = f"its metadata is damaged ({type(error).__name__} {cause})"
        raise ValueError(f"Cannot read it as {kind}: {cause}.") from error


def storage_order(path: Path, header: Header) -> Sequence[int]:
    """Return the axes of `header` as a file at `path` would store them.

    Axes of length 1 that the format cannot name are left out.
    """
    orders = {TIFF: tiff_order, ZARR: zarr_order, PNG: png_order}
    return orders[IMAGE_FORMATS[path.suffix.lower()]](header)


def require_room(path: Path, header: Header) -> None:
    """Refuse an image that cannot be written. How small Zarr's will be is unknown."""
    kind = IMAGE_FORMATS[path.suffix.lower()]
    if kind == PNG:
        require_memory(3 * header.nbytes, "Writing a PNG file", IN_CHUNKS)
    elif kind == TIFF:
        require_disk(
            path.parent,
            header.nbytes,
            "The result",
            ", or write .ome.zarr, which is compressed",
        )


def create_image(
    path: Path, header: Header, record: Record, zarr_version: str
) -> AbstractContextManager[Any]:
    """Yield an array to fill by slices, given a header in `storage_order`."""
    kind = IMAGE_FORMATS[path.suffix.lower()]
    if kind == ZARR:
        return create_zarr(path, header, as_json(record), zarr_version)
    return (create_png if kind == PNG else create_tiff)(path, header, record)
