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

from .._engine.arrays import full_index
from .._system.mapped import reserve
from .._system.memory import sizes_apart
from .errors import CUT_SHORT, explaining_failure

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

    def checked(self) -> "RawArray":
        """Return this array, if its file is long enough to hold it."""
        end = self.offset + math.prod(self.shape) * self.dtype.itemsize
        if self.path.stat().st_size < end:
            raise ValueError(CUT_SHORT)
        return self

    def __getitem__(self, index: Any) -> NDArray[Any]:
        with explaining_failure("its pixels"):
            self.checked()  # The file may have changed since it was opened.
        ranges, shape = self._select(index)
        values = np.empty([*map(len, ranges)], self.dtype.newbyteorder("="))
        for piece, stored in self._pieces(ranges, "r"):
            values[piece] = stored
        return values.reshape(shape)

    def __setitem__(self, index: Any, values: NDArray[Any]) -> None:
        ranges, _ = self._select(index)
        values = values.reshape([*map(len, ranges)])
        for piece, stored in self._pieces(ranges, "r+"):
            stored[...] = values[piece]

    def _select(self, index: Any) -> tuple[list[range], list[int]]:
        """Return the positions along each axis, and the shape that NumPy would give."""
        parts = zip(self.shape, full_index(index, len(self.shape)), strict=True)
        chosen = [range(length)[part] for length, part in parts]
        ranges = [at if isinstance(at, range) else range(at, at + 1) for at in chosen]
        return ranges, [len(at) for at in chosen if isinstance(at, range)]

    def _pieces(
        self, ranges: list[range], mode: Literal["r", "r+"]
    ) -> Iterator[tuple[tuple[slice, ...], NDArray[Any]]]:
        """Map a part of the array in pieces that each span little of the file.

        The system loads the pages around each one that is touched, and ``ulimit -v``
        counts all that is mapped.
        """
        size = self.dtype.itemsize
        strides = [size * math.prod(self.shape[k + 1 :]) for k in range(len(ranges))]
        steps = [at.step * stride for at, stride in zip(ranges, strides, strict=True)]
        cuts = []
        for at, step in zip(ranges, steps, strict=True):
            count = max(MAPPED_BYTES // abs(step), 1)
            cuts.append([slice(k, k + count) for k in range(0, len(at), count)])
        for piece in itertools.product(*cuts):
            part = [at[cut] for at, cut in zip(ranges, piece, strict=True)]
            ends = np.array([(at[0], at[-1]) for at in part]).T * strides
            low, high = (int(end.sum()) for end in np.sort(ends, axis=0))
            span = np.memmap(
                self.path, "u1", mode, self.offset + low, high + size - low
            )
            first = int(ends[0].sum()) - low
            yield piece, np.ndarray([*map(len, part)], self.dtype, span, first, steps)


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
        wanted, left = sizes_apart(needed, free)
        raise OSError(
            f"{what} needs {wanted} of disk space beside the output but {left} is "
            f"free; put the output on a larger disk{otherwise}."
        )
