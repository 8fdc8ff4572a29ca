"""Surfaces and tables in files, with their units, frames and record.

Mesh formats know neither units nor time, so PLY files carry both as vertex properties,
which other programs may ignore. docs/files.md gives their names.
"""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..io.atomic import atomic_output
from ..io.header import SPACE, Scale
from ..io.meshes.files import read_mesh, write_mesh
from ..io.meshes.ply import read_comments, with_comment
from ..io.records import RECORD_KEY, Record, read_record, record_text
from ..io.tables import write_table_parts
from ..io.units import is_known, parse_unit, unit_name
from .axes import Sampling
from .columns import Columns


class StoredSurface(NamedTuple):
    """A surface whose vertices may lie in several frames."""

    points: NDArray[Any]  # in `unit`
    frames: NDArray[Any]  # each point's index along the other axes
    faces: NDArray[Any]
    features: Columns
    unit: str | None
    scales: list[Scale]  # of the other axes
    record: Record | None


def write_surface(path: Path, surface: StoredSurface) -> None:
    """Write a mesh file. Only PLY keeps more than the shape."""
    points, frames, faces, features, unit, scales, record = surface
    if path.suffix.lower() != ".ply":
        if (frames != frames[:1]).any():
            raise ValueError("The surface has several frames; save it as a .ply file.")
        return write_mesh(path, points, faces)
    ones = np.ones(len(points), np.uint8)
    features = features | ({f"unit_{unit_name(unit)}": ones} if unit else {})
    for axis, (column, scale) in enumerate(zip(frames.T, scales, strict=True)):
        step = scale.step or 1.0
        features[f"axis_{axis}"] = column + scale.origin / step
        features[f"step_{axis}_{unit_name(scale.unit or 'pixel')}"] = ones * step
    with atomic_output(path) as draft:
        write_mesh(draft, points, faces, features)
        if record is not None:
            draft.write_bytes(with_comment(draft.read_bytes(), record_text(record)))


def read_surface(
    path: Path, is_unit: Callable[[str], bool] = is_known
) -> StoredSurface:
    """Read a mesh file. `is_unit` tells a unit's name from any other word."""
    points, faces, features = read_mesh(path)
    record = _record_in(path)

    def take_scale(prefix: str) -> Scale:
        """Remove the constant property that is named `prefix` and a unit."""
        for name, column in features.items():
            unit = parse_unit(word := name.removeprefix(prefix))
            named = word != name and (word == "pixel" or (unit and is_unit(unit)))
            if named and np.ptp(column) == 0 and 0 < abs(column.flat[0]) < np.inf:
                return Scale(float(features.pop(name).flat[0]), unit)
        return Scale()

    frames: list[NDArray[Any]] = []
    scales: list[Scale] = []
    while (name := f"axis_{len(frames)}") in features:
        if not (scale := take_scale(f"step_{len(frames)}_")).step:
            break
        frames.append(features.pop(name))
        scales.append(scale)
    unit = take_scale("unit_").unit
    if record is not None and not frames and "space_axes" not in record:
        # The command of 0.1.0 wrote only its record and the table's columns.
        letters, unit = record.get("axes") or "", record["unit"]
        space = tuple(i for i, letter in enumerate(letters) if letter in SPACE)
        names = Sampling(letters, space, (), unit).frame_names([2] * len(letters))
        frames = [features[name] for name in names.values() if name in features]
        scales = [Scale()] * len(frames)
    indices = np.column_stack([np.empty((len(points), 0)), *frames])
    record = record and read_record(record)
    return StoredSurface(points, indices, faces, features, unit, scales, record)


def write_measures(
    path: Path, parts: Iterable[Mapping[str, Any]], record: Record
) -> None:
    """Write a CSV file, with the record in its first row: it has no other place."""
    unwritten = [record_text(record)]

    def completed(table: Mapping[str, Any]) -> dict[str, Any]:
        rows = len(next(iter(table.values())))
        records = np.full(rows, None)
        if rows and unwritten:
            records[0] = unwritten.pop()
        names = ("unit", "time_unit") if "time" in table else ("unit",)
        units = {name: np.full(rows, record.get(name), object) for name in names}
        return {**table, **units, RECORD_KEY: records}

    write_table_parts(path, map(completed, parts))


def vertex_table(points: NDArray[Any], features: Columns, first: int = 0) -> Columns:
    """Return a row for each vertex, numbered from `first`, with flags as 0 and 1."""
    table = {"vertex": np.arange(len(points)) + first}
    table |= {f"position_{axis}": column for axis, column in enumerate(points.T)}
    return table | {name: column * 1 for name, column in features.items()}


def _record_in(path: Path) -> Record | None:
    with path.open("rb") as file:
        record = read_comments(file).get(RECORD_KEY)
    return record if isinstance(record, dict) else None
