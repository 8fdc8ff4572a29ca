"""Reading plain, ImageJ and OME-TIFF files of any size."""

import logging
import math
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks.arguments import Progress
from ..._system.memory import require_memory
from ..errors import choose_series
from ..header import UNNAMED, StoredImage
from ..pixels import LOADED_BYTES, LazyArray, ReadPlane, Sliceable, by_planes
from ..raw import RawArray, scratch_array
from .metadata import describe
from .sets import open_tiff, set_files

# By their text, because which of these tifffile calls errors varies with its version.
_SIGNS_OF_LOSS = re.compile(
    "zeroed|out of range|failed to reshape|invalid TiffData|corrupted file|"
    r"TiffTag\.fromfile|incorrect Strip|missing ByteCounts|series shape does not match"
)
_TAG_CODE = re.compile(r"TiffTag (\d+)")
_FIRST_PRIVATE_TAG = 32768
_LONGEST_SAMPLE_AXIS = 4


def read_tiff(
    path: Path, series: int | None, scratch: Path | None, progress: Progress | None
) -> StoredImage:
    """Open a TIFF file. A large compressed one is unpacked into `scratch`."""
    with _refusing_damage() as check, ExitStack() as stack:
        tiff = stack.enter_context(open_tiff(path))
        options = {}
        if series is None and _written_plane_by_plane(tiff):
            options = {"is_shaped": False}
            tiff = stack.enter_context(open_tiff(path, **options))
        images = [image for image in tiff.series if image.size]
        check()
        # Thumbnails do not count.
        images = [image for image in images if not image.keyframe.is_reduced] or images
        chosen = images[choose_series(len(images), series)]
        _check_complete(chosen)
        scales, names, notes = describe(tiff, chosen)
        letters = _letters(tiff, chosen)
        notes += _notes(tiff, chosen)
        if scratch is None:
            number = [other is chosen for other in tiff.series].index(True)
            data: Sliceable = _unread(path, number, options, chosen)
        else:
            data = _pixels(tiff, chosen, scratch, progress)
        check()
        others = set_files(path, tiff)
    return StoredImage(data, letters, scales, names, notes, other_files=others)


def tiff_files(path: Path) -> tuple[Path, ...]:
    """Return the `other_files`, which are the same for every series."""
    with _refusing_damage(), open_tiff(path) as tiff:  # It keeps the log quiet.
        return set_files(path, tiff)


class _DamageLog(logging.Handler):
    """Collects what tifffile only logs before it returns too few planes, or zeros."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.faults: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        tag = _TAG_CODE.search(message)
        if tag and int(tag[1]) >= _FIRST_PRIVATE_TAG:
            return  # Many microscopes write a faulty tag of their own.
        if record.levelno >= logging.ERROR or _SIGNS_OF_LOSS.search(message):
            self.faults.append(re.sub(r"<[^<>]*> ?", "", message))

    def check(self) -> None:
        if self.faults:
            raise ValueError(
                f"it is truncated, or parts cannot be found ({self.faults[0]})"
            )


@contextmanager
def _refusing_damage() -> Iterator[Callable[[], None]]:
    log, logger = _DamageLog(), logging.getLogger("tifffile")
    logger.addHandler(log)
    try:
        yield log.check
    except Exception:
        log.check()  # The first fault says more than what followed from it.
        raise
    finally:
        logger.removeHandler(log)


def _written_plane_by_plane(tiff: Any) -> bool:
    """Tell whether pages were appended in a loop, which makes a series of each."""
    kinds = {(s.kind, s.shape, s.dtype, len(s)) for s in tiff.series}
    if len(tiff.series) < 2 or len(kinds) > 1:
        return False
    kind, _, _, pages = kinds.pop()
    return kind == "shaped" and pages == 1


def _check_complete(series: Any) -> None:
    """Refuse missing pixels now: some codecs decode half a strip without a word."""
    if series.dataoffset is not None:
        ends = [(series.dataoffset + series.nbytes, series.keyframe.parent)]
    elif len(series) * series.keyframe.size < series.size or any(
        page is None for page in series
    ):
        raise ValueError("it is truncated (planes are missing)")
    else:
        ends = [
            (max(map(sum, zip(p.dataoffsets, p.databytecounts, strict=True))), p.parent)
            for p in series
        ]
    if any(end > file.filehandle.size for end, file in ends):
        raise ValueError("it is truncated (it ends before its last pixel)")


def _letters(tiff: Any, series: Any) -> str:
    """Return the axes that the file names, as against those that tifffile infers."""
    if series.kind == "ome":
        return series.axes
    letters = re.sub("[IQ]", UNNAMED, series.axes.upper())
    # tifffile stores an unnamed (rows, columns, 2) array as pages 2 pixels wide.
    if (
        series.kind == "shaped"
        and "axes" not in tiff.shaped_metadata[0]
        and letters.endswith("?YX")
        and series.shape[-1] <= _LONGEST_SAMPLE_AXIS < min(series.shape[-3:-1])
    ):
        return letters[:-3] + "YX?"
    return letters


def _notes(tiff: Any, series: Any) -> tuple[str, ...]:
    notes = []
    if series.is_multifile:
        notes.append("this file is part of a set, and the whole set is read")
    if "cf" in (tiff.imagej_metadata or {}):
        notes.append("ImageJ's calibration of grey values is not applied")
    return tuple(notes)


def _unread(
    path: Path, number: int, options: dict[str, bool], series: Any
) -> LazyArray:
    """Return an array of the pages, or of one piece if they do not tile the series."""
    shape, pixels = series.shape, series.keyframe.size
    cuts = [k for k in range(len(shape) + 1) if math.prod(shape[k:]) == pixels]
    cut = cuts[-1] if cuts and len(series) * pixels == series.size else 0
    opened = partial(_pages, path, number, options, shape[:cut])
    return by_planes(shape[:cut], shape[cut:], series.dtype, opened)


@contextmanager
def _pages(
    path: Path, number: int, options: dict[str, bool], counts: tuple[int, ...]
) -> Iterator[ReadPlane]:
    with open_tiff(path, **options) as tiff:
        series = tiff.series[number]

        def read(index: tuple[int, ...]) -> Any:
            if not counts:
                return series.asarray()
            page = series[int(np.ravel_multi_index(index, counts))]
            with ExitStack() as stack:
                if (file := page.parent.filehandle).closed:  # Another of a set.
                    file.open()
                    stack.callback(file.close)
                return page.asarray()

        yield read


def _pixels(
    tiff: Any, series: Any, scratch: Path, progress: Progress | None
) -> Sliceable:
    if series.nbytes <= LOADED_BYTES or series.transform is not None:
        require_memory(series.nbytes, "The image", "save it as a plain TIFF")
        return series.asarray().reshape(series.shape)
    if series.dataoffset is not None:
        file = series.keyframe.parent
        dtype = np.dtype(file.byteorder + series.dtype.char)
        path = Path(file.filehandle.path)
        return RawArray(path, series.dataoffset, series.shape, dtype)
    page = series.keyframe
    require_memory(
        2 * math.prod(page.chunks) * series.dtype.itemsize,
        "One strip of the image",
        "save it as a tiled TIFF or as OME-Zarr, which are read in chunks",
    )
    unpacked = scratch_array(scratch, series.shape, series.dtype)
    batch = max(1, LOADED_BYTES // page.nbytes)
    for start in range(0, len(series), batch):
        keys = range(start, min(start + batch, len(series)))
        offset, shape = start * page.nbytes, (len(keys), *page.shape)
        planes = np.memmap(unpacked.path, unpacked.dtype, "r+", offset, shape)
        tiff.asarray(key=keys, series=series, out=planes)
        if progress is not None:
            progress(keys.stop, len(series))
    return unpacked
