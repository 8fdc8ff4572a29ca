"""Which files to read, and what to call the results."""

import argparse
import os
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from ..io.errors import HOW_TO_CONVERT
from ..io.images import (
    IMAGE_FORMATS,
    PNG,
    ZARR,
    image_format,
    image_suffix,
)
from ..io.meshes.files import MESH_SUFFIXES, mesh_advice
from ..io.vendors.bioio import bioio_can_open, format_advice
from .outputs import check_not_inside, is_zarr_name

_CURVATURE_OUTPUTS = (".csv", ".ply")
_MAIN_MESHES = (".ply", ".stl", ".obj", ".off")


@dataclass(frozen=True)
class FilePair:
    """One input and its output."""

    source: Path
    target: Path
    optional: bool = False  # Whether it is passed over if it does not suit the command.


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
    curvature = options.measures
    outputs = _CURVATURE_OUTPUTS if curvature else tuple(IMAGE_FORMATS)
    outputs += (".csv",) * bool(options.entry.with_table)
    kinds = "label image or mesh" if curvature else "image"
    to_file = target.suffix.lower() in outputs
    is_folder = source.is_dir() and image_format(source) is None
    if options.stack and not is_folder:
        raise ValueError("--stack is for a folder of slices, and this is none.")
    if is_folder and not options.stack:
        entries = [p for p in sorted(source.iterdir()) if not p.name.startswith(".")]
        sources = [path for path in entries if _is_input(path, curvature)]
        if not sources:
            hint = next(filter(None, map(mesh_advice, entries)), HOW_TO_CONVERT)
            raise ValueError(f"The folder holds no {kinds} that can be read. {hint}")
        if to_file and not is_combined(options):
            also = " or a .csv" * (".csv" in outputs)
            raise ValueError(
                f"It is a folder, so OUTPUT must be one{also}, not "
                f"'{target}'. To read its slices as one stack, pass --stack."
            )
        if target.exists() and target.samefile(source):
            raise ValueError("OUTPUT is this same folder; name another one.")
        return _pairs_into(target, sources, options), len(entries) - len(sources)
    if not is_folder and not _is_input(source, curvature):
        hint = "A mesh takes only 'curvature'." * is_mesh(source) or mesh_advice(source)
        if hint or not bioio_can_open(source):
            hint = hint or format_advice(source)
            raise ValueError(f"It is no {kinds} of a format that can be read. {hint}")
    if to_file:
        _check_format(target, options)
        _check_zarr_version([target], options)
        return [FilePair(source, target)], 0
    if target.is_dir() or options.output.endswith(("/", os.sep)):
        return _pairs_into(target, [source], options), 0
    raise ValueError(
        f"OUTPUT '{target}' must be a folder or end in one of {', '.join(outputs)}."
    )


def is_combined(options: argparse.Namespace) -> bool:
    """Tell whether all files of a folder go into one table."""
    source = Path(options.input)
    is_folder = source.is_dir() and image_format(source) is None and not options.stack
    has_table = bool(options.measures or options.entry.with_table)
    return is_folder and has_table and Path(options.output).suffix.lower() == ".csv"


def _is_input(path: Path, curvature: bool) -> bool:
    return image_format(path) is not None or (curvature and is_mesh(path))


def _is_main(path: Path, curvature: bool) -> bool:
    """Tell whether a file is of a kind that folder runs have always taken.

    Others, such as a JPEG preview beside a stack, change neither its name nor its fate.
    """
    if is_mesh(path):
        return path.suffix.lower() in _MAIN_MESHES
    kind = (
        image_format(path) if path.is_dir() else IMAGE_FORMATS.get(path.suffix.lower())
    )
    return kind is not None and not (curvature and kind == PNG)


def _pairs_into(
    folder: Path, sources: list[Path], options: argparse.Namespace
) -> list[FilePair]:
    main = {path for path in sources if _is_main(path, options.measures)}
    parts = {source: _output_name(source, options) for source in sources}
    names = {source: "".join(part).casefold() for source, part in parts.items()}
    of_main, of_all = Counter(map(names.get, main)), Counter(names.values())
    pairs = []
    for source in sorted(sources, key=lambda path: path not in main):
        (stem, suffix), uses = parts[source], of_main if source in main else of_all
        # a.png beside a.tif gives a.png.tif.
        if uses[names[source]] > 1 and stem + suffix != source.name:
            stem = source.name
        optional = bool(main) and source not in main
        pairs.append(FilePair(source, folder / (stem + suffix), optional))
    if is_combined(options):
        _check_format(folder, options)
        _check_zarr_version([folder], options)
        return [replace(pair, target=folder) for pair in pairs]
    _check_zarr_version([pair.target for pair in pairs], options)
    for pair in pairs:
        check_not_inside(folder, pair.source)
    if os.path.lexists(folder) and not folder.is_dir():
        raise NotADirectoryError(f"OUTPUT '{folder}' is a file; name a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    return pairs


def stem_of(source: Path) -> str:
    """Return a name without the ending of its format, such as ".ome.tif"."""
    name = Path(os.path.abspath(source))  # noqa: PTH100 (a link keeps its own name)
    ending = image_suffix(name) or ("" if name.is_dir() else name.suffix)
    stem = name.name[: len(name.name) - len(ending)]
    return stem[: -len(".ome")] if stem.lower().endswith(".ome") else stem


def _output_name(source: Path, options: argparse.Namespace) -> tuple[str, str]:
    """Return the stem and the suffix of an output in a folder."""
    name, stem = Path(os.path.abspath(source)), stem_of(source)  # noqa: PTH100
    if options.format:
        return stem, f".{options.format}"
    if options.measures:
        return stem, ".ply" if is_mesh(source) else ".csv"
    if image_format(source) == ZARR and name.suffix.lower() != ".zarr":
        return name.name, ".ome.zarr"
    if IMAGE_FORMATS.get(image_suffix(name) or "") in (None, PNG):
        return stem, ".tif"
    return stem, name.name[len(stem) :]


def _check_format(target: Path, options: argparse.Namespace) -> None:
    if options.format and f".{options.format}" not in target.name.lower():
        raise ValueError(f"--format {options.format} contradicts '{target}'.")


def _check_zarr_version(targets: list[Path], options: argparse.Namespace) -> None:
    if getattr(options, "zarr_version", None) and not any(map(is_zarr_name, targets)):
        raise ValueError("--zarr-version is given, but no output is OME-Zarr.")
