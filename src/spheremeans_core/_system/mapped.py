"""Arrays that are maps of files: which file is behind one, and whether it has room."""

import contextlib
import errno
import mmap
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .memory import size_text

_PIECE = 2**24  # bytes


def file_behind(array: Any) -> Path | None:
    """Return the file that `array` is a view of, if NumPy mapped it by name."""
    root = _root(array)
    return None if root is None else Path(root.filename)


def may_overlap(first: NDArray[Any], second: NDArray[Any]) -> bool:
    """Tell whether writing to one may change the other, also through two maps."""
    if np.may_share_memory(first, second):
        return True
    maps = [m for a in (first, second) for m in _owners(a) if isinstance(m, mmap.mmap)]
    if len(maps) < 2:
        return False
    one, other = file_behind(first), file_behind(second)
    with contextlib.suppress(OSError):  # The file may have been renamed.
        if one is not None and other is not None:
            return one.samefile(other)
    with contextlib.suppress(OSError, ValueError):
        return maps[0].size() == maps[1].size()  # Of the whole files.
    return True


def scratch_beside(path: Path, size: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Return a flat array in a nameless file, on the disk that holds `path`."""
    with tempfile.TemporaryFile(dir=path.parent) as file:
        file.truncate(size * dtype.itemsize)
        reserve(file, f"A temporary file beside `out`, in {path.parent},")
        return np.memmap(file, dtype, "r+", shape=(size,))


def reserve(file: IO[bytes], what: str) -> None:
    """Claim a sparse file's space: writing to a map on a full disk kills a process."""
    size = file.seek(0, os.SEEK_END)
    with _explained(what, size):
        if not _allocate(file, 0, size):  # As on macOS.
            for start in range(0, size, _PIECE):
                file.seek(start)
                piece = file.read(_PIECE)
                file.seek(start)
                file.write(piece)
            file.flush()


def reserve_under(out: NDArray[Any]) -> None:
    """Claim the space under a caller's map, where the system has a call for that."""
    if (root := _root(out)) is None or root.mode == "c" or not out.flags.forc:
        return
    start = root.offset + np.lib.array_utils.byte_bounds(out)[0] - root.ctypes.data
    with (
        contextlib.suppress(FileNotFoundError, PermissionError),
        Path(root.filename).open("r+b") as file,
        _explained(f"`out`, in {root.filename},", out.nbytes),
    ):
        if start + out.nbytes <= file.seek(0, os.SEEK_END):
            _allocate(file, start, out.nbytes)


def _allocate(file: IO[bytes], start: int, size: int) -> bool:
    try:
        os.posix_fallocate(file.fileno(), start, size)
    except AttributeError:
        return False
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
            raise
        return False
    return True


@contextlib.contextmanager
def _explained(what: str, size: int) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(
            error.errno,
            f"{what} needs {size_text(size)} of disk space ({error.strerror}); free "
            "some, or use a larger disk.",
        ) from error


def _root(array: Any) -> Any:
    maps = [owner for owner in _owners(array) if isinstance(owner, np.memmap)]
    return maps[-1] if maps and isinstance(maps[-1].filename, str | Path) else None


def _owners(array: Any) -> Iterator[Any]:
    while array is not None:
        yield array
        is_view = isinstance(array, memoryview)
        array = array.obj if is_view else getattr(array, "base", None)
