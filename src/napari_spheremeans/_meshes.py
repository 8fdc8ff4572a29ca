"""napari's reader and writer for mesh files.

Mesh formats know neither units nor time, so PLY files carry both as vertex
properties, which other programs may ignore. docs/widgets.md gives their names.
"""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pint
from numpy.typing import NDArray

import spheremeans_core as sm
from spheremeans_core.io.meshes import MESH_SUFFIXES

from ._layers.colors import measure_style
from ._layers.geometry import Geometry
from ._layers.surfaces import has_curvature, matching_measure, vertex_features

Features = dict[str, NDArray[Any]]
Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
_VALUES = "values"
_COLORS = ("red", "green", "blue")


def get_reader(path: Paths) -> Callable[[Paths], list[Any]] | None:
    """Return a reader if every path names a mesh file."""
    meshes = all(file.suffix.lower() in MESH_SUFFIXES for file in _files(path))
    return read_surfaces if meshes else None


def read_surfaces(path: Paths) -> list[Any]:
    """Return a Surface layer for each file."""
    return [_read_surface(file) for file in _files(path)]


def write_surface(path: str, data: Any, state: dict[str, Any]) -> list[str]:
    """Write a Surface layer in world coordinates; a PLY file keeps its features too."""
    try:
        _write_surface(path, data, state)
    except ValueError as error:  # napari would report it as "no plugin found".
        raise OSError(f"Cannot save '{path}'. {error}") from error
    return [path]


def _write_surface(path: str, data: Any, state: dict[str, Any]) -> None:
    vertices, faces, values = (np.asarray(part) for part in data)
    leading = vertices.shape[1] - 3
    if leading < 0:
        raise ValueError("The surface is 2D, but mesh files hold only 3D vertices.")
    keeps_features = Path(path).suffix.lower() == ".ply"
    if not keeps_features and (vertices[:, :leading] != vertices[:1, :leading]).any():
        raise ValueError("The surface has several frames; save it as a .ply file.")
    geometry = Geometry.from_state(state).last_axes(3 + leading)
    world, unit = geometry.to_world(vertices, count=3)
    if np.linalg.det(geometry.matrix[-4:-1, -4:-1]) < 0:  # Keep the outside outside.
        faces = faces[:, ::-1]
    features = None
    if keeps_features:
        features = _layer_features(state, values)
        features |= _describe_axes(geometry, vertices[:, :leading], unit)
    sm.write_mesh(path, world, faces, features)


def _files(path: Paths) -> list[Path]:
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


def _describe_axes(geometry: Geometry, frames: NDArray[Any], unit: Any) -> Features:
    ones = np.ones(len(frames), np.uint8)
    features: Features = {} if unit == "pixel" else {f"unit_{unit}": ones}
    for axis, column in enumerate(frames.T):
        step, start = geometry.matrix[axis, [axis, -1]]
        features[f"axis_{axis}"] = column + start / step
        features[f"step_{axis}_{geometry.units[axis]}"] = ones * step
    return features


def _read_surface(path: Path) -> tuple[Any, dict[str, Any], str]:
    vertices, faces, stored = sm.read_mesh(path)
    features = {name: column for name, column in stored.items() if column.ndim == 1}
    for name, rows in stored.items():
        if rows.ndim == 2:  # A layer's features are flat.
            features |= {f"{name}_{i}": column for i, column in enumerate(rows.T)}
    frames: list[NDArray[Any]] = []
    steps = []
    while f"axis_{len(frames)}" in features:
        steps.append(_take_step(features, f"step_{len(frames)}_"))
        frames.append(features.pop(f"axis_{len(frames)}"))
    scale, units = zip(*steps, *[_take_step(features, "unit_")] * 3, strict=True)
    keywords: dict[str, Any] = {
        "name": path.stem,
        "shading": "smooth",
        "scale": scale,
        "units": units,
    }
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
    mesh = (np.column_stack([*frames, vertices]), faces)
    return (mesh if values is None else (*mesh, values)), keywords, "surface"


def _take_step(features: Features, prefix: str) -> tuple[float, str]:
    """Remove the constant property named `prefix` and a unit; return value and unit."""
    for name, column in features.items():
        unit = name.removeprefix(prefix)
        if (
            unit != name
            and unit.isalpha()
            and unit in pint.get_application_registry()
            and 0 < abs(column[0]) < np.inf
            and (column == column[0]).all()
        ):
            return float(features.pop(name)[0]), unit
    return 1.0, "pixel"
