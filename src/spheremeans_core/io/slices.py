"""A folder of single slices, as one stack."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .header import UNNAMED, StoredImage
from .pixels import ReadPlane, by_planes

OpenSlice = Callable[[Path], StoredImage]


def natural_order(path: Path) -> list[str | int]:
    """Return the key that sorts "s2" before "s10"."""
    parts = re.split(r"(\d+)", path.name.casefold())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]


def counting_places(paths: list[Path]) -> list[int] | None:
    """Return which numbers in the names differ, or None if more than numbers do."""
    keys = [natural_order(path) for path in paths]
    if len({tuple(key[::2]) for key in keys}) != 1:
        return None
    return [
        k for k, column in enumerate(zip(*keys, strict=True)) if len(set(column)) > 1
    ]


def read_slices(
    paths: list[Path],
    open_slice: OpenSlice,
    files_read: Callable[[Path], tuple[Path, ...]],
) -> StoredImage:
    """Stack files in natural order. The first gives the pixel size."""
    paths = sorted(paths, key=natural_order)
    if len(paths) < 2:
        raise ValueError("it holds fewer than two slices")
    if (places := counting_places(paths)) is None or len(places) != 1:
        raise ValueError(
            "its files' names must differ in one number alone; put each channel or "
            "time point in a folder of its own"
        )
    first, notes = open_slice(paths[0]), []
    if len(set(np.diff([natural_order(path)[places[0]] for path in paths]))) > 1:
        notes.append("the slices' numbers have gaps, but they are stacked evenly")
    shape, dtype = tuple(first.data.shape), np.dtype(first.data.dtype)
    opened = partial(_slices, paths, open_slice, shape, dtype)
    data = by_planes((len(paths),), shape, dtype, opened)
    referred = (other for path in paths for other in files_read(path))
    return replace(
        first,
        data=data,
        letters=UNNAMED + first.letters,
        notes=(*first.notes, *notes),
        other_files=tuple(dict.fromkeys([*paths, *referred])),
    )


@contextmanager
def _slices(
    paths: list[Path], open_slice: OpenSlice, shape: tuple[int, ...], dtype: object
) -> Iterator[ReadPlane]:
    def read(index: tuple[int, ...]) -> ArrayLike:
        data = open_slice(path := paths[index[0]]).data
        if (tuple(data.shape), data.dtype) != (shape, dtype):
            raise ValueError(
                f"'{path.name}' is {data.dtype} {data.shape}, but the first slice is "
                f"{dtype} {shape}; move it out of the folder"
            )
        return data[...]

    yield read
