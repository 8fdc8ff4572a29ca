"""Output that appears whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

# On Windows, what is made in a private folder stays private (python/cpython#118486).
_SCRATCH_MODE = 0o777 if os.name == "nt" else 0o700
_SYNCS_AT_ONCE = 16  # A Zarr image is many small files, and each sync mostly waits.


@contextmanager
def atomic_output(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path for a file or folder, and move it to `path` on success.

    A link stays, and what it points to is replaced, keeping its permissions.
    """
    name, target = Path(path).name, Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"Cannot write '{path}': its folder does not exist; create it first."
        )
    if os.path.lexists(target) and not (target.is_file() or target.is_dir()):
        raise OSError(f"Cannot write '{path}': it is no ordinary file; name another.")
    # Beside the target, because a rename is atomic only within one file system.
    scratch = target.with_name(f".spheremeans-unfinished-{secrets.token_hex(6)}")
    scratch.mkdir(_SCRATCH_MODE)
    draft, previous = scratch / name, scratch / f"{name}~"
    try:
        yield draft
        _sync_all(draft)  # Or a power cut could leave the new name on no data.
        if target.exists() and target.is_dir() == draft.is_dir():
            _copy_permissions(target, draft)
        if draft.is_dir() and target.exists():  # A folder cannot be renamed over.
            target.rename(previous)
        draft.replace(target)
        sync(target.parent)
    except BaseException:
        if previous.exists() and not target.exists():
            previous.rename(target)
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, is on the disk."""
    try:
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    except PermissionError:  # Windows opens no folders.
        return
    try:
        os.fsync(descriptor)
    except OSError as error:  # Some network drives cannot, but a full disk must show.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):
            raise
    finally:
        os.close(descriptor)


def _sync_all(path: Path) -> None:
    if path.is_dir():
        with ThreadPoolExecutor(_SYNCS_AT_ONCE) as pool:
            list(pool.map(sync, path.rglob("*")))
    sync(path)


def _copy_permissions(old: Path, new: Path) -> None:
    status = old.stat()
    if hasattr(os, "chown"):
        for owner in (-1, status.st_uid):  # Only root may give a file away.
            with suppress(OSError):
                os.chown(new, owner, status.st_gid)
    with suppress(OSError):  # FAT and some network drives have none.
        shutil.copymode(old, new)
