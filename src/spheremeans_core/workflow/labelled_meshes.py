"""Surfaces whose vertices carry labels, as those that were saved from a label image."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spheremeans_core as sm

from .._checks.warnings import collecting_warnings, warn
from .._system.progress import with_progress
from ..shape.surfaces.measures import PER_VERTEX, Curvature, concatenate
from ..shape.tabulating.statistics import COLUMNS, summarize, typical_radius

Columns = dict[str, NDArray[Any]]
OF_VOXELS = ("resolved", "unresolved_fraction")  # Columns that no surface can tell.


def object_features(features: Mapping[str, Any], faces: Any) -> dict[str, str]:
    """Name the features to pass as `labels` and `valid`, if labels part the mesh."""
    if "label" not in features or np.asarray(features["label"]).dtype.kind not in "iuf":
        return {}
    owners = np.asarray(features["label"]).take(faces, mode="clip")
    if owners.ndim != 2 or not owners.size or (owners != owners[:, :1]).any():
        return {}
    return {"labels": "label"} | ({"valid": "valid"} if "valid" in features else {})


def measure_objects(
    points: Any, faces: Any, labels: Any, valid: Any, progress: Any, **options: Any
) -> tuple[Curvature, dict[Any, float]]:
    """Measure each label where it is `valid`; return that, and each one's radius."""
    empty, radii = concatenate([], np.nan), {}
    columns = {}
    for name in PER_VERTEX:
        like = getattr(empty, name)
        fill = False if like.dtype == bool else np.nan
        columns[name] = np.full((len(points), *like.shape[1:]), fill)
    wound = faces
    side = options.get("orientation", "outward")
    if side != "winding" and _is_closed(faces, len(points)):
        # Closed objects wind as one, and only that tells a cavity from a piece.
        corners = points[faces] - points.mean(axis=0)
        volumes = np.linalg.det(corners)
        for chosen in _groups(labels[faces[:, 0]]).values():
            volumes[chosen] = volumes[chosen].sum()
        is_right = (volumes > 0) == (side == "outward")
        wound = np.where(is_right[:, None], faces, faces[:, ::-1])
        options["orientation"] = "winding"
    whole = wound[valid[faces].all(axis=1)]
    groups = _groups(labels[whole[:, 0]])
    with collecting_warnings() as doubts:
        for label, report in with_progress(list(groups), progress):
            rows, triangles = np.unique(whole[groups[label]], return_inverse=True)
            found = sm.mesh_curvature(
                points[rows], triangles.reshape(-1, 3), progress=report, **options
            )
            radii[label] = found.radius
            for name in PER_VERTEX:
                columns[name][rows] = getattr(found, name)
    if doubts:
        warn(f"On some labels: {doubts[0]}")
    first, second, third = points[faces.T]
    thirds = np.linalg.norm(np.cross(second - first, third - first), axis=1) / 6
    columns["area"] = np.bincount(faces.ravel(), np.repeat(thirds, 3), len(points))
    known = np.array([*radii.values()])
    radius = typical_radius(known, np.ones(len(known)), None)
    return Curvature(**columns, radius=radius), radii


def tabulate_objects(
    points: Any, faces: Any, own: Columns, curvature: Curvature, radii: Any
) -> Columns:
    """Return the table of `label_curvature`, from the surfaces and `own` features."""
    from scipy.sparse import coo_array, csgraph

    edges = (faces[:, :2].ravel(), faces[:, 1:].ravel())
    graph = coo_array((np.ones(len(edges[0])), edges), (len(points),) * 2)
    piece = csgraph.connected_components(graph, directed=False)[1]
    of_faces, rows = _groups(own["label"][faces[:, 0]]), []
    for label, chosen in of_faces.items():
        vertices = np.unique(faces[chosen])
        part = {name: getattr(curvature, name)[vertices] for name in PER_VERTEX}
        summary = summarize(replace(curvature, **part, radius=radii.get(label, np.nan)))
        corners = points[faces[chosen]] - points[vertices].mean(axis=0)
        volumes = np.bincount(piece[faces[chosen, 0]], np.linalg.det(corners) / 6)
        volumes *= np.sign(volumes.sum())
        is_closed = _is_closed(faces[chosen], len(points))
        volume = volumes.sum() if is_closed else np.nan
        row = {"label": label, "volume": volume, "area": summary["area"]}
        row["sphericity"] = np.cbrt(36 * np.pi * volume**2) / summary["area"]
        row |= {name: summary[name] for name in COLUMNS}
        row["touches_border"] = own.get("boundary", curvature.boundary)[vertices].any()
        row |= {name: own[name][vertices[0]] for name in OF_VOXELS[:1] if name in own}
        row["pieces"] = np.count_nonzero(volumes > 0)
        euler = (len(vertices) - len(chosen) // 2) // 2
        row["euler_number"] = euler if is_closed else np.nan
        row |= {name: own[name][vertices[0]] for name in OF_VOXELS[1:] if name in own}
        rows.append(row)
    table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return table | {n: table[n].astype(bool) for n in ("resolved",) if n in table}


def _is_closed(faces: Any, count: int) -> bool:
    faces = faces.astype(np.int64)
    starts, ends = faces.ravel(), np.roll(faces, 1, axis=1).ravel()
    return np.array_equal(
        np.sort(starts * count + ends), np.sort(ends * count + starts)
    )


def _groups(keys: NDArray[Any]) -> dict[Any, NDArray[np.intp]]:
    order = np.argsort(keys, kind="stable")
    values, starts = np.unique(keys[order], return_index=True)
    return dict(zip(values.tolist(), np.split(order, starts[1:]), strict=False))
