"""Uncompressed pixels in a file, read and written a part at a time."""

import itertools
import math
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._engine.arrays import LazyArray, Slices, positions, shape_of, split_index
from .._system.mapped import reserve
from .._system.memory import sizes_apart
from .errors import CUT_SHORT, explaining_failure

MAPPED_BYTES = 2**26


class RawArray(LazyArray):
    """A C-ordered array at `offset` in a file.

    Unlike a memory map, it holds no pages between two accesses, leaves the file free
    to be renamed, and is pickled without its pixels.
    """

    def __init__(
        self, path: Path, offset: int, shape: tuple[int, ...], dtype: np.dtype[Any]
    ) -> None:
        # Any part can be read alone. Having chunks keeps it from being read whole.
        super().__init__(shape, dtype, (1,) * len(shape), self._read_pieces)
        self.path, self._offset, self._stored_dtype = path, offset, dtype
        self._require_whole()

    def __setitem__(self, index: Any, values: NDArray[Any]) -> None:
        slices, within = split_index(index, self.shape)
        forwards = tuple(slice(None) if part == 0 else part for part in within)
        values = values.reshape(shape_of(slices))[forwards]
        for piece, stored in self._pieces(slices, "r+"):
            stored[...] = values[piece]

    def _read_pieces(self, slices: Slices) -> NDArray[Any]:
        with explaining_failure("its pixels"):
            self._require_whole()  # The file may have changed since it was opened.
        values = np.empty(shape_of(slices), self.dtype)
        for piece, stored in self._pieces(slices, "r"):
            values[piece] = stored
        return values

    def _require_whole(self) -> None:
        size = math.prod(self.shape) * self.dtype.itemsize
        if self.path.stat().st_size < self._offset + size:
            raise ValueError(CUT_SHORT)

    def _pieces(
        self, slices: Slices, mode: Literal["r", "r+"]
    ) -> Iterator[tuple[Slices, NDArray[Any]]]:
        """Map a part of the array in pieces that each span little of the file.

        The system loads the pages around each one that is touched, and ``ulimit -v``
        counts all that is mapped.
        """
        size, ranges = self.dtype.itemsize, [*map(positions, slices)]
        strides = [size * math.prod(self.shape[k + 1 :]) for k in range(self.ndim)]
        steps = [at.step * stride for at, stride in zip(ranges, strides, strict=True)]
        cuts = []
        for at, step in zip(ranges, steps, strict=True):
            count = max(MAPPED_BYTES // step, 1)
            cuts.append([slice(k, k + count) for k in range(0, len(at), count)])
        for piece in itertools.product(*cuts):
            part = [at[cut] for at, cut in zip(ranges, piece, strict=True)]
            first, last = np.dot(strides, [(at[0], at[-1]) for at in part]).tolist()
            span = np.memmap(
                self.path, "u1", mode, self._offset + first, last + size - first
            )
            yield (
                piece,
                np.ndarray([*map(len, part)], self._stored_dtype, span, 0, steps),
            )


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
