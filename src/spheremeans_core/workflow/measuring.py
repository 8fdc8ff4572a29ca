"""Curvature of labels or of a mesh, frame by frame, as one surface and one table."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._shared.checks import Progress
from ..surface.measures import MEASURES, Curvature
from ..surface.tabulating.statistics import summarize
from . import recipes
from .axes import Sampling
from .call import Call
from .catalog import ENTRIES
from .filtering import arguments_of
from .inputs import Input
from .labels import require_labels

Columns = dict[str, NDArray[Any]]
VECTORS = {"dir_max": "dir_max", "dir_min": "dir_min", "normal": "normals"}
_SIDES = {"outward": 1, "inward": -1}


class Measurement(NamedTuple):
    """Surfaces with their curvature."""

    points: NDArray[Any]  # true lengths, along the space axes
    frames: NDArray[Any]  # each point's index along the other axes
    faces: NDArray[Any]
    features: Columns
    table: Columns
    radius: float


def curvature_call(
    inputs: dict[str, Input],
    values: Mapping[str, Any],
    sampling: Sampling,
    shear: Any = None,
) -> Call:
    """Return the call for "labels", or for "vertices" and "faces".

    `shear` gives a mesh's axes their true angles, after they are scaled.
    """
    name = "label_curvature" if "labels" in inputs else "mesh_curvature"
    options = arguments_of(ENTRIES[name], values)[1] | {"spacing": sampling.spacing}
    call, axes = Call(name, inputs, options, sampling), sampling.axes
    if len(sampling.letters) == len(axes) and shear is None:
        return call
    if "labels" in inputs:
        return call.through(recipes.label_curvature_by_frame, axes=axes)
    matrix = np.eye(3) if shear is None else shear
    return call.through(
        recipes.mesh_curvature_by_frame, axes=axes, shear=matrix.tolist()
    )


def measure(
    call: Call,
    progress: Progress | None,
    view: Any = None,
    own: Columns | None = None,
    rotation: Any = None,
) -> Measurement | None:
    """Measure the frames in `view`, or all; return None if a view holds none.

    A mesh's `own` features are kept. `rotation` turns directions onto the world's axes.
    """
    if "labels" in call.inputs:
        require_labels(call.first.value, call.sampling.axes)
    result = call.evaluate(progress, **({"view": view} if view else {}))
    results = result if call.recipe else {(): result}
    is_mesh = call.function == "mesh_curvature"
    shape = [np.inf] * len(call.sampling.letters) if is_mesh else call.first.value.shape
    names = call.sampling.frame_names(shape)
    others = [axis for axis in range(len(shape)) if axis not in call.sampling.axes]
    parts = []
    for position, found in results.items():
        if is_mesh:
            points, faces, curvature, features, table = _of_mesh(call, found, own or {})
        else:
            points, faces, curvature = found.vertices, found.faces, found.curvature
            features, table = {"label": found.labels}, found.table
        at = {
            names[axis]: int(index) if index == int(index) else index
            for axis, index in zip(others, position, strict=True)
            if axis in names
        }
        features = _after(at, features | _vertex_columns(curvature, rotation))
        frames = np.full((len(points), len(position)), position)
        mesh = (points, frames, faces, features)
        parts.append(Measurement(*mesh, _after(at, table), curvature.radius))
    # The columns of an empty frame may have another type.
    parts = [part for part in parts if len(part.faces)] or parts
    if not parts:
        return None
    starts = np.cumsum([0] + [len(part.points) for part in parts[:-1]])
    return Measurement(
        np.vstack([part.points for part in parts]),
        np.vstack([part.frames for part in parts]),
        np.vstack([p.faces + start for p, start in zip(parts, starts, strict=True)]),
        _join([part.features for part in parts]),
        _join([part.table for part in parts]),
        float(np.median([part.radius for part in parts])),
    )


def vector_names(vector: str) -> list[str]:
    """Return the features that hold one of `VECTORS`, along three space axes."""
    return [f"{vector}_{axis}" for axis in range(3)]


def _of_mesh(call: Call, found: Any, own: Columns) -> tuple[Any, ...]:
    whole = (slice(None), np.asarray(call.inputs["faces"].value, np.intp), found)
    rows, faces, curvature = found if call.recipe else whole
    points = call.first.value[rows][:, call.sampling.axes] * call.sampling.spacing
    points = points @ np.transpose(call.extras.get("shear", np.eye(3)))
    if (side := _SIDES.get(call.options["orientation"])) is not None:
        # Faces that disagree with their normals are shaded in blotches.
        first, second, third = points[faces.T]
        facing = np.cross(second - first, third - first)
        facing *= curvature.normals[faces[:, 0]]
        faces = np.where(side * facing.sum(1, keepdims=True) < 0, faces[:, ::-1], faces)
    table = {name: np.array([value]) for name, value in summarize(curvature).items()}
    return points, faces, curvature, {k: v[rows] for k, v in own.items()}, table


def _vertex_columns(curvature: Curvature, rotation: Any) -> Columns:
    scalars = (*MEASURES, "area", "boundary", "valid")
    columns = {name: getattr(curvature, name) for name in scalars}
    turn = np.eye(3) if rotation is None else rotation
    for name, attribute in VECTORS.items():
        rows = turn @ getattr(curvature, attribute).T
        columns |= zip(vector_names(name), rows, strict=True)
    return columns


def _after(position: Mapping[str, float], columns: Columns) -> Columns:
    """Put a column for each index of `position` in front."""
    indices = {name: np.full(len(columns["area"]), at) for name, at in position.items()}
    return indices | columns


def _join(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
