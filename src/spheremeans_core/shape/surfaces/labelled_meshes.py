"""Surfaces whose vertices carry labels, as those that were saved from a label image."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks.arguments import Progress
from ..._checks.warnings import collecting_warnings, warn
from ..._system.progress import with_progress
from ..columns import OF_VOXELS, Columns
from ..table import VertexValues, tabulate
from ..vectors import Flags, Floats
from .measures import PER_VERTEX, Curvature, concatenate, typical_radius
from .polygons import rows_of_each

Faces = NDArray[np.integer]


def measure_objects(
    points: Floats,
    faces: Faces,
    labels: NDArray[Any],
    valid: Flags,
    progress: Progress | None,
    **options: Any,
) -> tuple[Curvature, dict[float, float]]:
    """Measure each label where it is `valid`; return that, and each one's radius."""
    from .curvature import mesh_curvature  # Front ends start faster without it.

    empty, radii = concatenate([], np.nan), {}
    columns = {}
    for name in PER_VERTEX:
        like = getattr(empty, name)
        fill = False if like.dtype == bool else np.nan
        columns[name] = np.full((len(points), *like.shape[1:]), fill)
    wound = faces
    side = options.get("orientation", "outward")
    if side != "winding" and not _has_open_edge(faces, len(points)).any():
        # Closed objects wind as one, and only that tells a cavity from a piece.
        corners = points[faces] - points.mean(axis=0)
        owner = np.unique(labels[faces[:, 0]], return_inverse=True)[1]
        volumes = np.bincount(owner, np.linalg.det(corners))[owner]
        is_right = (volumes > 0) == (side == "outward")
        wound = np.where(is_right[:, None], faces, faces[:, ::-1])
        options["orientation"] = "winding"
    whole = wound[valid[faces].all(axis=1)]
    ids, owner = np.unique(labels[whole[:, 0]], return_inverse=True)
    groups = rows_of_each(owner, np.arange(len(ids)))
    with collecting_warnings() as warnings:
        for k, report in with_progress(range(len(ids)), progress):
            rows, triangles = np.unique(whole[groups[k]], return_inverse=True)
            found = mesh_curvature(
                points[rows], triangles.reshape(-1, 3), progress=report, **options
            )
            radii[ids[k].item()] = found.radius
            for name in PER_VERTEX:
                columns[name][rows] = getattr(found, name)
    if warnings:
        warn(f"On some labels: {warnings[0]}")
    first, second, third = points[faces.T]
    thirds = np.linalg.norm(np.cross(second - first, third - first), axis=1) / 6
    columns["area"] = np.bincount(faces.ravel(), np.repeat(thirds, 3), len(points))
    known = np.array([*radii.values()])
    radius = typical_radius(known, np.ones(len(known)), None)
    return Curvature(**columns, radius=radius), radii


def tabulate_objects(
    points: Floats,
    faces: Faces,
    own: Columns,
    curvature: Curvature,
    radii: dict[float, float],
) -> Columns:
    """Return the table of `label_curvature`, from the surfaces and `own` features."""
    used = np.unique(faces)
    ids, first, row = np.unique(
        own["label"][used], return_index=True, return_inverse=True
    )
    owner = np.searchsorted(ids, own["label"][faces[:, 0]])
    is_open = np.bincount(owner, _has_open_edge(faces, len(points))) > 0
    # An origin within each object keeps the digits of its volume.
    sums = np.column_stack([np.bincount(row, axis) for axis in points[used].T])
    centres = sums / np.bincount(row)[:, None]
    cones = np.linalg.det(points[faces] - centres[owner, None]) / 6
    volume = np.bincount(owner, cones)
    piece = _number_pieces(faces, len(points))
    is_solid = np.bincount(piece, cones * np.sign(volume)[owner]) > 0  # Not a cavity.
    piece_owner = owner[np.unique(piece, return_index=True)[1]]
    euler = (np.bincount(row) - np.bincount(owner) // 2) // 2
    is_cut = own.get("boundary", curvature.boundary)[used] != 0
    known = {
        "label": np.array(ids.tolist()),  # Widened, as a file may hold them in a byte.
        "volume": np.where(is_open, np.nan, abs(volume)),
        "radius": np.array([radii.get(label, np.nan) for label in ids.tolist()]),
        "touches_border": np.bincount(row, is_cut) > 0,
        "pieces": np.bincount(piece_owner[is_solid], minlength=len(ids)),
        "euler_number": np.where(is_open, np.nan, euler) if is_open.any() else euler,
    }
    middles = points[faces].sum(axis=1) / 4 + centres[owner] / 4  # of the cones
    if not is_open.any() and volume.all():
        moments = [np.bincount(owner, cones * axis) for axis in middles.T]
        known["centroid"] = np.column_stack(moments) / volume[:, None]
    known |= {name: own[name][used[first]] for name in OF_VOXELS if name in own}
    if "resolved" in known:
        known["resolved"] = known["resolved"] != 0
    arrays = {name: getattr(curvature, name)[used] for name in PER_VERTEX}
    measured = Curvature(**arrays | {"boundary": is_cut}, radius=np.nan)
    return tabulate(VertexValues.of_surfaces(measured, row, points[used]), known)


def _number_pieces(faces: Faces, count: int) -> NDArray[np.intp]:
    """Number the connected pieces from 0, and return each face's."""
    from scipy.sparse import coo_array, csgraph

    edges = (faces[:, :2].ravel(), faces[:, 1:].ravel())
    graph = coo_array((np.ones(len(edges[0])), edges), (count, count))
    piece = csgraph.connected_components(graph, directed=False)[1]
    return np.unique(piece[faces[:, 0]], return_inverse=True)[1]


def _has_open_edge(faces: Faces, count: int) -> Flags:
    """Return whether each face has an edge that no other face runs back along."""
    starts = faces.astype(np.int64).ravel()
    ends = np.roll(faces, 1, axis=1).astype(np.int64).ravel()
    names = np.minimum(starts, ends) * count + np.maximum(starts, ends)
    edge = np.unique(names, return_inverse=True)[1]
    balance = np.bincount(edge, np.sign(ends - starts))
    return (balance[edge].reshape(-1, 3) != 0).sum(axis=1) > 0
