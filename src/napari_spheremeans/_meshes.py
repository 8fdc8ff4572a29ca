"""napari's reader and writer for mesh files."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spheremeans_core.io.header import Scale
from spheremeans_core.io.meshes.files import MESH_SUFFIXES
from spheremeans_core.io.records import RECORD_KEY, read_record
from spheremeans_core.io.units import parse_unit
from spheremeans_core.workflow import surface_files

from ._layers.calibration import pint_name
from ._layers.colors import measure_style
from ._layers.geometry import Geometry
from ._layers.results import TABLES
from ._layers.surfaces import has_curvature, matching_measure, vertex_features

Features = dict[str, NDArray[Any]]
Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
_VALUES = "values"
_COLORS = ("red", "green", "blue")


def get_reader(path: Paths) -> Callable[[Paths], list[Any]] | None:
    """Return a reader if every path names a mesh file."""
    meshes = all(file.suffix.lower() in MESH_SUFFIXES for file in files_in(path))
    return read_surfaces if meshes else None


def read_surfaces(path: Paths) -> list[Any]:
    """Return a Surface layer for each file."""
    return [_read_surface(file) for file in files_in(path)]


def write_surface(path: str, data: Any, state: dict[str, Any]) -> list[str]:
    """Write a Surface layer in world coordinates; a PLY file keeps its features too."""
    path += "" if Path(path).suffix.lower() in MESH_SUFFIXES else ".ply"
    try:
        _write_surface(path, data, state)
    except ValueError as error:  # napari would report it as "no plugin found".
        raise OSError(f"Cannot save '{path}'. {error}") from error
    return [path]


def _write_surface(path: str, data: Any, state: dict[str, Any]) -> None:
    vertices, faces, values = (np.asarray(part) for part in data)
    if (count := vertices.shape[1]) < 3:
        raise ValueError("The surface is 2D, but mesh files hold only 3D vertices.")
    record = state["metadata"].get(RECORD_KEY)
    record = record and {
        k: v for k, v in read_record(record).items() if k not in (*TABLES, "python")
    }
    space = list(record["space_axes"] if record else ())
    if len(space) != 3 or max(space) >= count:
        space = list(range(count))[-3:]
    others = [axis for axis in range(count) if axis not in space]
    geometry = Geometry.from_state(state).last_axes(count)
    world, unit = geometry.to_world(vertices, space)
    matrix = geometry.matrix
    if np.linalg.det(matrix[np.ix_(space, space)]) < 0:  # Keep the outside outside.
        faces = faces[:, ::-1]
    scales = [
        Scale(matrix[a, a], parse_unit(geometry.units[a]), matrix[a, -1])
        for a in others
    ]
    mesh = (world, vertices[:, others], faces, _layer_features(state, values))
    stored = surface_files.StoredSurface(*mesh, parse_unit(unit), scales, record)
    surface_files.write_surface(Path(path), stored)


def files_in(path: Paths) -> list[Path]:
    """Return the one or several paths that napari gives a reader."""
    return [Path(path)] if isinstance(path, str | os.PathLike) else [*map(Path, path)]


def _layer_features(state: dict[str, Any], values: NDArray[Any]) -> Features:
    """Return the layer's numeric features, its values and its colours."""
    features = {
        str(name): column
        for name, column in vertex_features(state["features"], values.shape[-1]).items()
        if column.dtype.kind in "biuf"
    }
    if values.ndim > 1:
        rows = values.reshape(-1, values.shape[-1])
        features |= {f"{_VALUES}_{index}": row for index, row in enumerate(rows)}
    elif (values != 1).any():  # napari fills in ones where there are no values.
        features[_VALUES] = values
    if np.ndim(colors := state["vertex_colors"]) == 2:
        levels = np.round(255 * np.clip(colors, 0, 1)).astype(np.uint8)
        features |= dict(zip(_COLORS, levels.T, strict=False))
    return features


def _axis_label(positions: NDArray[Any], features: Features) -> str:
    """Name an axis of frames after the feature that counts along it, if one does."""
    for name, label in (("frame", "t"), ("channel", "c")):
        if name in features and np.ptp(positions - features[name]) < 1e-6:
            return label
    return ""


def _read_surface(path: Path) -> tuple[Any, dict[str, Any], str]:
    stored = surface_files.read_surface(path, lambda unit: pint_name(unit) != "pixel")
    features = {name: c for name, c in stored.features.items() if c.ndim == 1}
    for name, rows in stored.features.items():
        if rows.ndim == 2:  # A layer's features are flat.
            features |= {f"{name}_{i}": column for i, column in enumerate(rows.T)}
    scales = [*stored.scales, *[Scale(1, stored.unit)] * 3]
    keywords: dict[str, Any] = {
        "name": path.stem,
        "shading": "smooth",
        "scale": [scale.step or 1 for scale in scales],
        "units": [pint_name(scale.unit) for scale in scales],
    }
    if stored.frames.shape[1] > 1:  # Or napari's order of axes would be guessed.
        labels = [_axis_label(column, features) for column in stored.frames.T]
        keywords["axis_labels"] = [
            label or str(axis - len(scales))
            for axis, label in enumerate([*labels, "", "", ""])
        ]
    if stored.record is not None:
        space = {"space_axes": list(range(len(scales)))[-3:]}
        keywords["metadata"] = {RECORD_KEY: stored.record | space}
    values = features.pop(_VALUES, None)
    if all(name in features and features[name].dtype == np.uint8 for name in _COLORS):
        colors = np.column_stack([features.pop(name) for name in _COLORS])
        keywords["vertex_colors"] = colors / 255
    elif has_curvature(features):
        values = features["mean"] if values is None else values
        if measure := matching_measure(features, values):
            keywords |= measure_style(measure, features)
    if features:
        keywords["features"] = features
    mesh = (np.hstack([stored.frames, stored.points]), stored.faces)
    return (mesh if values is None else (*mesh, values)), keywords, "surface"
