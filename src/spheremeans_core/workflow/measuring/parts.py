"""The result of one frame, in the same form for outlines, surfaces and meshes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...shape.columns import MEASURES, OF_VOXELS, Columns
from ...shape.curves.labels import OutlineCurvature
from ...shape.intensity import intensity_columns
from ...shape.sampling import CurvedPoints
from ...shape.surfaces.labelled_meshes import tabulate_objects
from ...shape.surfaces.labels import LabelCurvature
from ...shape.surfaces.measures import Curvature
from ...shape.table import tabulate_mesh
from ..call import Call
from .frames import Floats

VECTORS = {"dir_max": "dir_max", "dir_min": "dir_min", "normal": "normals"}
_SIDES = {"outward": 1, "inward": -1}
_NO_FRAMES = np.empty((0, 0))


class Measurement(NamedTuple):
    """Surfaces or outlines, with their curvature."""

    points: NDArray[Any]  # true lengths, along the space axes
    frames: NDArray[Any]  # each point's index along the other axes
    faces: NDArray[Any]  # triangles, or each point of an outline and the next
    features: Columns
    table: Columns
    radius: float
    contacts: Columns | None = None


def vector_names(vector: str) -> list[str]:
    """Return the features that hold one of `VECTORS`, along three space axes."""
    return [f"{vector}_{axis}" for axis in range(3)]


def of_labels(found: LabelCurvature, turn: Floats) -> Measurement:
    features = {"label": found.labels} | _vertex_columns(found.curvature, turn)
    row = np.searchsorted(found.table["label"], found.labels)
    features |= {name: found.table[name][row] for name in OF_VOXELS}
    mesh = (found.vertices, _NO_FRAMES, found.faces)
    features |= _related(found)
    radius = found.curvature.radius
    return Measurement(*mesh, features, found.table, radius, found.contacts)


def of_outlines(found: OutlineCurvature, turn: Floats) -> Measurement:
    first = np.searchsorted(found.outlines, found.outlines)
    here, ends = np.arange(len(first)), np.diff(found.outlines, append=-1) != 0
    edges = np.column_stack([here, np.where(ends, first, here + 1)])
    before = np.cumsum(found.length) - found.length / 2
    features = {
        "label": found.labels,
        "outline": found.outlines,
        "distance": before - before[first],
        "curvature": found.curvature,
        "length": found.length,
        "valid": np.isfinite(found.curvature),
        **{
            name: getattr(found, name)
            for name in ("uncertainty", "boundary", "flattened", "concave")
        },
    }
    features |= {f"normal_{i}": row for i, row in enumerate(turn @ found.normals.T)}
    radii = found.table["radius"][np.isfinite(found.table["radius"])]
    radius = float(np.median(radii)) if len(radii) else np.nan
    mesh = (found.vertices, _NO_FRAMES, edges)
    features |= _related(found)
    return Measurement(*mesh, features, found.table, radius, found.contacts)


def of_mesh(
    call: Call, found: Curvature | tuple[Any, ...], own: Columns, turn: Floats
) -> Measurement:
    whole = (slice(None), np.asarray(call.inputs["faces"].value, np.intp), found)
    rows, faces, curvature, *radii = found if isinstance(found, tuple) else whole
    points = call.first.value[rows][:, call.sampling.axes] * call.sampling.spacing
    points = points @ np.transpose(call.extras.get("shear", np.eye(3)))
    own = {name: column[rows] for name, column in own.items()}
    if sampled := by_channel(curvature.intensity):
        own = {n: c for n, c in own.items() if not n.startswith("intensity")}
    features = own | _vertex_columns(curvature, turn) | sampled
    if radii:
        table = tabulate_objects(points, faces, own, curvature, *radii)
        # It says where the image's border cut the object, which no mesh can tell.
        features |= {name: own[name] != 0 for name in ("boundary",) if name in own}
    else:
        table = tabulate_mesh(curvature, points)
    if curvature.intensity is not None:
        labels = table.get("label", np.ones(1, int))
        row = (
            np.searchsorted(labels, own["label"])
            if radii
            else np.zeros(len(points), int)
        )
        grid = call.extras["intensity_grid"]
        normals = curvature.normals @ np.array(grid["matrix"])[:, :3].T
        # A vertex on no face has no curvature, so its row does not matter.
        samples = CurvedPoints(
            row % len(labels),
            points,
            normals,
            curvature.mean,
            curvature.area,
            features["boundary"],
        )
        table |= intensity_columns(
            curvature.intensity, samples, labels, grid["spacing"]
        )
    if (side := _SIDES.get(call.options["orientation"])) is not None:
        # Faces that disagree with their normals are shaded in blotches.
        first, second, third = points[faces.T]
        facing = np.cross(second - first, third - first)
        facing *= curvature.normals[faces[:, 0]]
        # A labelled object keeps its cut faces, which have no normals, and its winding.
        is_wrong = (side * facing.sum(1, keepdims=True) < 0) & (not radii)
        faces = np.where(is_wrong, faces[:, ::-1], faces)
    return Measurement(points, _NO_FRAMES, faces, features, table, curvature.radius)


def _vertex_columns(curvature: Curvature, turn: Floats) -> Columns:
    scalars = (
        *MEASURES,
        "area",
        "boundary",
        "valid",
        "uncertainty",
        "flattened",
        "concave",
    )
    columns = {name: getattr(curvature, name) for name in scalars}
    for name, attribute in VECTORS.items():
        rows = turn @ getattr(curvature, attribute).T
        columns |= zip(vector_names(name), rows, strict=True)
    return columns


def _related(found: LabelCurvature | OutlineCurvature) -> Columns:
    across = {} if found.neighbors is None else {"neighbor": found.neighbors}
    return by_channel(found.intensity) | across


def by_channel(intensity: Floats | None, ndim: int = 1) -> Columns:
    """Name each channel of an intensity, which has `ndim` axes for one channel."""
    if intensity is None or intensity.ndim == ndim:
        return {} if intensity is None else {"intensity": intensity}
    return {f"intensity_{k}": intensity[..., k] for k in range(intensity.shape[-1])}
