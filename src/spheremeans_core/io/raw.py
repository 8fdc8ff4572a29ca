"""Uncompressed pixels in a file, read and written a part at a time."""

import itertools
import math
import os
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._shared.mapped import reserve

MAPPED_BYTES = 2**26


@dataclass(frozen=True)
class RawArray:
    """A C-ordered array at `offset` in a file.

    Unlike a memory map, it holds no pages between two accesses, leaves the file free
    to be renamed, and is pickled without its pixels.
    """

    path: Path
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def chunks(self) -> tuple[int, ...]:
        """Any part can be read alone. Having chunks keeps it from being read whole."""
        return (1,) * len(self.shape)

    def __getitem__(self, index: Any) -> NDArray[Any]:
        values = np.empty(self.map("r")[index].shape, self.dtype.newbyteorder("="))
        for piece in self._pieces(index):
            values[piece] = self.map("r")[index][piece]
        return values

    def __setitem__(self, index: Any, values: NDArray[Any]) -> None:
        for piece in self._pieces(index):
            self.map("r+")[index][piece] = values[piece]

    def map(self, mode: Literal["r", "r+"]) -> NDArray[Any]:
        """Return a memory map, which lasts as long as it is referred to."""
        return np.memmap(self.path, self.dtype, mode, self.offset, self.shape)

    def _pieces(self, index: Any) -> Iterator[tuple[slice, ...]]:
        """Cut the part at `index` into pieces that each span little of the file.

        The system maps the pages around each one that is touched, so a narrow block of
        a wide image would bring in many times its size.
        """
        part = self.map("r")[index]
        cuts = []
        for length, stride in zip(part.shape, part.strides, strict=True):
            step = max(MAPPED_BYTES // stride, 1)
            cuts.append([slice(k, k + step) for k in range(0, length, step)])
        return itertools.product(*cuts)


def scratch_array(
    folder: Path, shape: tuple[int, ...], dtype: np.dtype[Any]
) -> RawArray:
    """Return an array in a new file. The file goes when the caller removes `folder`."""
    size = math.prod(shape) * dtype.itemsize
    require_disk(folder, size, "A temporary copy of the image")
    descriptor, name = tempfile.mkstemp(suffix=".raw", dir=folder)
    with os.fdopen(descriptor, "r+b") as file:
        file.truncate(size)
        reserve(file, "A temporary copy of the image")
    return RawArray(Path(name), 0, shape, dtype)


def require_disk(folder: Path, needed: int, what: str, otherwise: str = "") -> None:
    """Raise OSError if `needed` bytes are not free in `folder`."""
    if needed > (free := shutil.disk_usage(folder).free):
        raise OSError(
            f"{what} needs {needed / 1e9:.1f} GB of disk space beside OUTPUT but "
            f"{free / 1e9:.1f} GB is free; put OUTPUT on a larger disk{otherwise}."
        )
