"""What the command may replace, and what it never does."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from ..io.atomic import atomic_output
from ..io.images import IMAGE_FORMATS, ZARR, files_read
from ..io.zarr.tasks import finish_zarr_tasks
from ..io.zarr.writing import is_former_output

Identity = tuple[int, int]  # The same for a file through any link or spelling.


class Outputs:
    """Hands out drafts, and guards what they would replace."""

    def __init__(self, sources: Iterable[Path], overwrite: bool) -> None:
        self._sources, self._overwrite = list(sources), overwrite
        self._folders = {_identity(path) for path in self._sources if path.is_dir()}
        self._written: set[Identity] = set()

    @contextmanager
    def draft(self, target: Path) -> Iterator[Path]:
        """Yield the path to write to. Its folder also takes scratch files."""
        self._check(target)
        with atomic_output(target) as draft:
            try:
                yield draft.absolute()
            except BaseException:
                finish_zarr_tasks()
                raise
            self._check(target)  # Hours may have passed.
        self._written.add(_identity(target))

    @cached_property
    def _in_use(self) -> set[Identity]:
        """Every file that an input reads, and the folders around them."""
        files: set[Path] = set()
        for source in self._sources:
            if source.absolute() not in files:  # or else a member of a known set
                files |= {source.absolute(), *files_read(source.absolute())}
            if source.is_dir():  # Its slices or levels may be links.
                files |= set(source.iterdir())
        return set().union(*map(_with_folders, files))

    def _check(self, target: Path) -> None:
        if self._folders & _with_folders(target):
            raise ValueError(f"OUTPUT '{target}' lies in an input; name another.")
        if not os.path.lexists(target):
            return
        if target.exists() and _identity(target) in self._in_use:
            raise ValueError(
                f"OUTPUT '{target}' is read as an input or part of one; name another."
            )
        if target.exists() and _identity(target) in self._written:
            raise FileExistsError(
                f"'{target}' was just written for another input; rename one of the two."
            )
        if target.is_dir() and not (
            is_zarr_name(target)
            and (is_former_output(target) or not any(target.iterdir()))
        ):
            raise FileExistsError(
                f"'{target}' exists, and is a folder that holds more than a former "
                "output, so not even --overwrite replaces it; name another."
            )
        if not self._overwrite:
            raise FileExistsError(f"'{target}' exists; pass --overwrite to replace it.")


def is_zarr_name(path: Path) -> bool:
    """Tell whether an output of this name is OME-Zarr."""
    return IMAGE_FORMATS.get(path.suffix.lower()) == ZARR


def check_not_inside(folder: Path, source: Path) -> None:
    """Refuse a folder for outputs that is the input, or lies in it."""
    if source.exists() and _identity(source) in _with_folders(folder):
        raise ValueError(f"OUTPUT '{folder}' is the input or lies in it; name another.")


def _with_folders(path: Path) -> set[Identity]:
    real = Path(os.path.realpath(path))
    return {_identity(part) for part in (real, *real.parents) if part.exists()}


def _identity(path: Path) -> Identity:
    status = path.stat()
    # Some network drives give every file the number 0.
    return status.st_dev, status.st_ino or hash(os.path.realpath(path).casefold())
