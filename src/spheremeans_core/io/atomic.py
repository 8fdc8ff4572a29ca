"""Output that appears whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic_output(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path for a file or folder, and move it to `path` on success."""
    target = Path(path)
    if not target.parent.is_dir():
        raise FileNotFoundError(
            f"Cannot write '{target}': its folder does not exist; create it first."
        )
    # Beside the target, because a rename is atomic only within one file system.
    scratch = Path(tempfile.mkdtemp(prefix=".spheremeans-", dir=target.parent))
    draft, previous = scratch / target.name, scratch / f"{target.name}~"
    try:
        yield draft
        if draft.is_dir() and target.exists():  # A folder cannot be renamed over.
            target.rename(previous)
        draft.replace(target)
    except BaseException:
        if previous.exists() and not target.exists():
            previous.rename(target)
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
