"""Which files to read, what to call the results, and what may be replaced."""

import argparse
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ..io.atomic import atomic_output
from ..io.images import (
    HOW_TO_CONVERT,
    IMAGE_FORMATS,
    PNG,
    ZARR,
    image_format,
    image_suffix,
)
from ..io.meshes import MESH_SUFFIXES
from ..io.zarr_tasks import finish_zarr_tasks
from ..io.zarr_writing import is_former_output

_CURVATURE_OUTPUTS = (".csv", ".ply")


@dataclass(frozen=True)
class FilePair:
    """One input and its output."""

    source: Path
    target: Path


def is_mesh(path: Path) -> bool:
    """Tell whether `path` is named like a mesh file."""
    return path.suffix.lower() in MESH_SUFFIXES and not path.is_dir()


def list_pairs(options: argparse.Namespace) -> tuple[list[FilePair], int]:
    """Return the pairs, and the number of a folder's entries that are no input."""
    if "://" in options.input or "://" in options.output:
        raise ValueError("URLs are not supported; pass paths on a mounted disk.")
    source, target = Path(options.input), Path(options.output)
    if not source.exists():
        raise FileNotFoundError("There is no such file or folder.")
    curvature = options.command == "curvature"
    outputs = _CURVATURE_OUTPUTS if curvature else tuple(IMAGE_FORMATS)
    kinds = "label image or mesh" if curvature else "image"
    to_file = target.suffix.lower() in outputs
    is_folder = source.is_dir() and image_format(source) is None
    if options.stack and not is_folder:
        raise ValueError("--stack is for a folder of slices, and this is none.")
    if is_folder and not options.stack:
        entries = [p for p in sorted(source.iterdir()) if not p.name.startswith(".")]
        sources = [path for path in entries if _is_input(path, curvature)]
        if not sources:
            raise ValueError(
                f"The folder holds no {kinds} that can be read. {HOW_TO_CONVERT}"
            )
        if to_file:
            raise ValueError(
                f"It is a folder, so OUTPUT must be one, not '{target}'. To read its "
                "slices as one stack, pass --stack."
            )
        if target.exists() and target.samefile(source):
            raise ValueError("OUTPUT is this same folder; name another one.")
        return _pairs_into(target, sources, options), len(entries) - len(sources)
    if not is_folder and not _is_input(source, curvature):
        hint = "A mesh takes only 'curvature'." if is_mesh(source) else HOW_TO_CONVERT
        raise ValueError(f"It is no {kinds} of a format that can be read. {hint}")
    if to_file:
        if options.format and f".{options.format}" not in target.name.lower():
            raise ValueError(f"--format {options.format} contradicts '{target}'.")
        _check_zarr_version([target], options)
        return [FilePair(source, target)], 0
    if target.is_dir() or options.output.endswith(("/", os.sep)):
        return _pairs_into(target, [source], options), 0
    raise ValueError(
        f"OUTPUT '{target}' must be a folder or end in one of {', '.join(outputs)}."
    )


def _is_input(path: Path, curvature: bool) -> bool:
    return image_format(path) is not None or (curvature and is_mesh(path))


def _pairs_into(
    folder: Path, sources: list[Path], options: argparse.Namespace
) -> list[FilePair]:
    parts = [_output_name(source, options) for source in sources]
    uses = Counter((stem + suffix).casefold() for stem, suffix in parts)
    pairs = []
    for source, (stem, suffix) in zip(sources, parts, strict=True):
        # a.png beside a.tif gives a.png.tif.
        if uses[(stem + suffix).casefold()] > 1 and stem + suffix != source.name:
            stem = source.name
        pairs.append(FilePair(source, folder / (stem + suffix)))
    _check_zarr_version([pair.target for pair in pairs], options)
    for pair in pairs:
        _check_not_inside(folder, pair.source)
    if os.path.lexists(folder) and not folder.is_dir():
        raise NotADirectoryError(f"OUTPUT '{folder}' is a file; name a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    return pairs


def _output_name(source: Path, options: argparse.Namespace) -> tuple[str, str]:
    """Return the stem and the suffix of an output in a folder."""
    name = Path(os.path.abspath(source))  # noqa: PTH100 (a link keeps its own name)
    ending = name.suffix if is_mesh(name) else image_suffix(name) or ""
    stem = name.name[: len(name.name) - len(ending)]
    if stem.lower().endswith(".ome"):
        stem = stem[: -len(".ome")]
    if options.format:
        return stem, f".{options.format}"
    if options.command == "curvature":
        return stem, ".ply" if is_mesh(source) else ".csv"
    if image_format(source) == ZARR and name.suffix.lower() != ".zarr":
        return name.name, ".ome.zarr"
    if IMAGE_FORMATS.get(ending) in (None, PNG):
        return stem, ".tif"
    return stem, name.name[len(stem) :]


def _check_zarr_version(targets: list[Path], options: argparse.Namespace) -> None:
    if getattr(options, "zarr_version", None) and not any(map(_is_zarr_name, targets)):
        raise ValueError("--zarr-version is given, but no output is OME-Zarr.")


def _is_zarr_name(path: Path) -> bool:
    return IMAGE_FORMATS.get(path.suffix.lower()) == ZARR


def _check_not_inside(target: Path, source: Path) -> None:
    if _lies_in(target, source):
        raise ValueError(f"OUTPUT '{target}' is the input or lies in it; name another.")


def _lies_in(path: Path, outer: Path) -> bool:
    """Tell whether `path` is `outer` or below it, through any link or spelling."""
    path = path.resolve()
    return outer.exists() and any(
        part.exists() and part.samefile(outer) for part in (path, *path.parents)
    )


class Outputs:
    """Hands out drafts, and guards what they would replace."""

    def __init__(self, sources: Iterable[Path], overwrite: bool) -> None:
        self._overwrite = overwrite
        self._in_use = {path.resolve() for path in sources}
        self._written: set[tuple[int, int]] = set()

    @contextmanager
    def draft(self, pair: FilePair) -> Iterator[Path]:
        """Yield the path to write to. Its folder also takes scratch files."""
        self._check(pair)
        with atomic_output(pair.target) as draft:
            try:
                yield draft.absolute()
            except BaseException:
                finish_zarr_tasks()
                raise
            self._check(pair)  # Hours may have passed.
        self._written.add(_identity(pair.target))

    def _check(self, pair: FilePair) -> None:
        target = pair.target
        _check_not_inside(target, pair.source)
        if not os.path.lexists(target):
            return
        if target.resolve() in self._in_use or _lies_in(pair.source, target):
            raise ValueError(f"OUTPUT '{target}' holds an input; name another.")
        if _identity(target) in self._written:
            raise FileExistsError(
                f"'{target}' was just written for another input; rename one of the two."
            )
        if target.is_dir() and not (
            _is_zarr_name(target)
            and (is_former_output(target) or not any(target.iterdir()))
        ):
            raise FileExistsError(
                f"'{target}' exists, and is a folder that holds more than a former "
                "output, so not even --overwrite replaces it; name another."
            )
        if not self._overwrite:
            raise FileExistsError(f"'{target}' exists; pass --overwrite to replace it.")


def _identity(path: Path) -> tuple[int, int]:
    status = path.lstat()
    # Some network drives give every file the number 0.
    return status.st_dev, status.st_ino or hash(path.name.casefold())
