"""The command that measures the curvature of a mesh or of a label image."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._shared.checks import check_spacing
from .._shared.progress import stage
from ..io.images import open_image
from ..io.meshes import read_mesh, write_mesh
from ..io.records import RECORD_KEY, Record, make_record, record_text
from ..io.tables import write_table
from ..io.units import parse_unit
from ..surface.curvature import mesh_curvature
from ..surface.labels import label_curvature
from ..surface.measures import MEASURES
from .blocks import require_chunk_memory
from .console import Console
from .geometry import Geometry, settle_geometry
from .paths import is_mesh
from .volumes import split_volumes

Columns = dict[str, NDArray[Any]]

_FEWEST_GREY_LEVELS = 16
_SPHERICITY_OF_DUST = 0.25


def measure_file(
    source: Path, draft: Path, options: argparse.Namespace, console: Console
) -> None:
    """Measure one mesh or label image, and write a surface or a table to `draft`."""
    measure = _measure_mesh if is_mesh(source) else _measure_labels
    measure(source, draft, options, console)


def _measure_mesh(
    source: Path, draft: Path, options: argparse.Namespace, console: Console
) -> None:
    if options.axes is not None or options.series is not None:
        raise ValueError("It is a mesh, to which --axes and --series do not apply.")
    if options.background:
        raise ValueError("It is a mesh; --background is for label images.")
    vertices, faces, features = read_mesh(source)
    sizes = options.spacing or [1.0]
    spacing = check_spacing(sizes[0] if len(sizes) == 1 else sizes, 3)
    unit = parse_unit(options.unit)
    console.say(f"{len(vertices)} vertices, {len(faces)} triangles", "mesh")
    console.say(f"{spacing}, in {unit or 'the units of the file'}", "spacing")
    names = ("radius", "method", "orientation")
    parameters: dict[str, Any] = {name: getattr(options, name) for name in names}
    parameters["spacing"] = spacing
    with console.progress() as progress:
        found = mesh_curvature(
            vertices, faces, **parameters, workers=options.workers, progress=progress
        )
    console.say(f"{found.radius:.6g}", "radius")
    record = make_record(
        "mesh_curvature", parameters, input=source.name, unit=unit, radius=found.radius
    )
    vertices, columns = vertices * spacing, _vertex_columns(found)
    columns |= {
        name: values for name, values in features.items() if name not in columns
    }
    if _is_table(draft):
        places = {f"position_{axis}": vertices[:, axis] for axis in range(3)}
        table = {"vertex": np.arange(len(vertices)), **places, **columns}
        _write_table(draft, table, record)
    else:
        _write_surface(draft, vertices, faces, columns, record)


def _measure_labels(
    source: Path, draft: Path, options: argparse.Namespace, console: Console
) -> None:
    if (options.method, options.orientation) != ("patch", "outward"):
        raise ValueError("It is an image; --method and --orientation are for meshes.")
    with console.progress() as progress:
        image = open_image(source, options.series, draft.parent, progress)
    geometry = settle_geometry(image, options, console)
    _check_labels(geometry)
    require_chunk_memory(image.data)
    parameters = {"radius": options.radius, "spacing": geometry.spacing}
    if options.background:
        parameters["background"] = options.background
    volumes = split_volumes(image.data, geometry.header)
    tables, faces, features = [], [], []
    points: list[NDArray[Any]] = []
    with console.progress() as progress:
        for done, (volume, position) in enumerate(volumes):
            found = label_curvature(
                volume,
                **parameters,
                workers=options.workers,
                progress=stage(
                    progress, done / len(volumes), (done + 1) / len(volumes)
                ),
            )
            tables.append(_with_position(position, found.table))
            if not _is_table(draft):
                columns = {"label": found.labels, **_vertex_columns(found.curvature)}
                features.append(_with_position(position, columns))
                faces.append(found.faces + sum(map(len, points)))
                points.append(found.vertices + geometry.origin)
    table = _join(tables)
    console.say(len(table["label"]), "objects")
    if _looks_like_intensities(table):
        warnings.warn(
            "most labels are scattered or thin; if these are grey values, segment the "
            "image first.",
            stacklevel=1,
        )
    record = make_record(
        "label_curvature",
        parameters,
        input=source.name,
        series=options.series,
        axes=geometry.header.letters,
        unit=geometry.unit,
    )
    if _is_table(draft):
        _write_table(draft, table, record)
    elif not len(table["label"]):
        raise ValueError("It holds only background, so there is no surface to write.")
    else:
        surface = np.concatenate(points), np.concatenate(faces), _join(features)
        _write_surface(draft, *surface, record)


def _check_labels(geometry: Geometry) -> None:
    header = geometry.header
    if len(geometry.axes) != 3:
        raise ValueError(
            f"Curvature needs a 3D label image, but axes {header.letters} of shape "
            f"{header.shape} have {len(geometry.axes)} in space; see --axes."
        )
    if header.axis("S").length > 1:
        raise ValueError(
            "It is a colour image; pass labels, with one number an object."
        )


def _looks_like_intensities(table: Columns) -> bool:
    sphericity = table["sphericity"]
    return len(sphericity) >= _FEWEST_GREY_LEVELS and bool(
        np.median(sphericity) < _SPHERICITY_OF_DUST
    )


def _vertex_columns(curvature: Any) -> Columns:
    numbers = {name: getattr(curvature, name) for name in (*MEASURES, "area")}
    flags = {name: getattr(curvature, name) for name in ("boundary", "valid")}
    return numbers | {name: flag.astype(np.uint8) for name, flag in flags.items()}


def _with_position(position: dict[str, int], columns: Columns) -> Columns:
    rows = len(columns["label"])
    return {name: np.full(rows, index) for name, index in position.items()} | columns


def _join(parts: list[Columns]) -> Columns:
    # The columns of an empty frame may have another type.
    parts = [part for part in parts if len(part["label"])] or parts
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _is_table(path: Path) -> bool:
    return path.suffix.lower() == ".csv"


def _write_table(path: Path, table: Columns, record: Record) -> None:
    """Write the record once, in the first row: CSV has no other place for it."""
    rows = len(next(iter(table.values())))
    records = np.full(rows, None)
    records[:1] = record_text(record)
    units = np.full(rows, record["unit"], object)
    write_table(path, {**table, "unit": units, RECORD_KEY: records})


def _write_surface(
    path: Path,
    vertices: NDArray[Any],
    faces: NDArray[Any],
    features: Columns,
    record: Record,
) -> None:
    """Write a PLY file, with the record as a comment after its two opening lines."""
    write_mesh(path, vertices, faces, features)
    magic, encoding, rest = path.read_bytes().split(b"\n", 2)
    # Some parsers look for their keywords anywhere in a line, even in a file's name.
    text = record_text(record)
    for word in ("end_header", "element", "property"):
        text = text.replace(word, f"\\u{ord(word[0]):04x}{word[1:]}")
    comment = f"comment {text}".encode()
    path.write_bytes(b"\n".join([magic, encoding, comment, rest]))
