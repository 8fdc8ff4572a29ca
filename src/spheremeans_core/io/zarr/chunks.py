"""Reading the pixels of a Zarr array, and refusing damaged chunks. Needs zarr."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.storage import LocalStore

from ..._engine.arrays import LazyArray, Slices

_BLOSC_LENGTH = slice(12, 16)  # where a Blosc header gives the compressed length
_METADATA = ("zarr.json", ".zarray", ".zattrs", ".zgroup", ".zmetadata")
_NO_CHUNK = 2**64 - 1  # in a shard's index


def checked_pixels(root: Path, array: Any) -> LazyArray:
    """Return a Zarr array on disk, whose codecs' many errors become one."""
    store = _CheckedStore(root / array.path, read_only=True)
    store.describe(array)
    checked = zarr.open_array(store, mode="r", zarr_format=array.metadata.zarr_format)
    return LazyArray(array.shape, array.dtype, array.chunks, partial(_read, checked))


def _read(array: Any, slices: Slices) -> NDArray[Any]:
    try:
        return array[slices]
    except (MemoryError, PermissionError):
        raise
    except Exception as error:
        raise ValueError(
            f"One of its chunks is truncated, or cannot be decoded ({error})."
        ) from error


class _CheckedStore(LocalStore):
    """Finds the faults for which zarr returns zeros or wrong pixels without a word."""

    def describe(self, array: Any) -> None:
        codecs = [type(codec).__name__ for codec in array.compressors]
        self._blosc = bool(codecs) and codecs[-1].startswith("Blosc")
        # Older writers nested their chunks in folders without saying so.
        self._nested = array.metadata.zarr_format == 2 and any(
            entry.is_dir() and entry.name.isdigit() for entry in self.root.iterdir()
        )
        self._index_rows = 0
        if array.shards is not None:
            sharding = array.metadata.codecs[0]
            self._index_rows = math.prod(array.shards) // math.prod(array.chunks)
            self._checksum_bytes = 4 * (len(sharding.index_codecs) - 1)
            self._index_first = "start" in str(sharding.index_location)

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        if key.endswith(_METADATA):
            return await super().get(key, prototype, byte_range)
        key = key.replace(".", "/") if self._nested else key
        if (path := self.root / key).is_file() and not self._is_whole(path):
            raise ValueError(key)
        return await super().get(key, prototype, byte_range)

    def _is_whole(self, path: Path) -> bool:
        size = path.stat().st_size
        with path.open("rb") as file:
            if not self._index_rows:
                # Blosc trusts the length in a chunk's header, and reads past its end.
                length = file.read(16)[_BLOSC_LENGTH] if self._blosc else b"\1\0\0\0"
                return len(length) == 4 and size >= int.from_bytes(length, "little")
            if size < (index_bytes := 16 * self._index_rows + self._checksum_bytes):
                return False
            file.seek(0 if self._index_first else size - index_bytes)
            rows = file.read(16 * self._index_rows)
        index = np.frombuffer(rows, "<u8").reshape(-1, 2)  # offsets and lengths
        stored = index[index[:, 0] != _NO_CHUNK].astype(float)
        return bool(np.all(stored.sum(1) <= size))
