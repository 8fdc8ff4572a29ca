"""Reading the pixels of a Zarr array, and refusing damaged chunks. Needs zarr."""

from pathlib import Path
from typing import Any

import zarr
from numpy.typing import NDArray
from zarr.storage import LocalStore

_BLOSC_LENGTH = slice(12, 16)  # where a Blosc header gives the compressed length


class ZarrPixels:
    """A Zarr array on disk, whose codecs' many errors become one."""

    def __init__(self, root: Path, array: Any) -> None:
        self.shape, self.dtype, self.chunks = array.shape, array.dtype, array.chunks
        codecs = [type(codec).__name__ for codec in array.compressors]
        blosc = codecs and codecs[-1].startswith("Blosc") and array.shards is None
        store = (_BloscStore if blosc else LocalStore)(root, read_only=True)
        self._array = zarr.open_array(
            store, path=array.path, mode="r", zarr_format=array.metadata.zarr_format
        )

    def __getitem__(self, index: Any) -> NDArray[Any]:
        try:
            return self._array[index]  # type: ignore[return-value]
        except (MemoryError, PermissionError):
            raise
        except Exception as error:
            raise ValueError(
                f"One of its chunks is truncated or damaged ({error})."
            ) from error


class _BloscStore(LocalStore):
    """Blosc trusts the length in a chunk's header, and reads on past a cut one."""

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        content = await super().get(key, prototype, byte_range)
        if content is not None and not key.endswith(
            ("zarr.json", ".zarray", ".zattrs")
        ):
            header = content[_BLOSC_LENGTH].to_bytes()
            if len(header) < 4 or len(content) < int.from_bytes(header, "little"):
                raise ValueError(key)
        return content
