"""Short uses of the core for what layers add to arrays: frames and rotations.

"Copy as Python" prints these functions, so they may use nothing but each other, `da`,
`np` and `sm`.
"""

from typing import Any

import dask.array as da
import numpy as np

import spheremeans_core as sm


def world_gradient(image: Any, rotation: Any, **options: Any) -> Any:
    """Return the gradient along the world's axes, for a turned or mirrored layer."""
    own = sm.gradient(image, **options)
    return np.stack(
        [sum(c * own[i] for i, c in enumerate(row) if c) for row in rotation]
    )


def world_orientation(image: Any, rotation: Any, **options: Any) -> Any:
    """Return the gradient's angle in the world, for a turned or mirrored layer."""
    return np.arctan2(*world_gradient(image, rotation, **options))


def inpaint_by_frame(image: Any, mask: Any, axes: Any, **options: Any) -> Any:
    """Fill the holes of a lazy image, reading one frame at a time."""
    chunks = tuple(-1 if axis in axes else 1 for axis in range(image.ndim))
    image = da.asarray(image).rechunk(chunks)
    mask = da.broadcast_to(da.asarray(mask), image.shape).rechunk(chunks)
    dtype = np.promote_types(image.dtype, np.float32)
    fill = sm.inpaint_pseudoharmonic
    return da.map_blocks(fill, image, mask, axes=axes, dtype=dtype, **options)


def label_curvature_by_frame(
    labels: Any, axes: Any, view: Any = None, progress: Any = None, **options: Any
) -> dict[Any, Any]:
    """Return {frame: its curvature}, reading one frame at a time."""
    others = [axis for axis in range(labels.ndim) if axis not in axes]
    frames = [
        f for f in np.ndindex(*(labels.shape[a] for a in others)) if seen(f, view)
    ]
    results = {}
    for frame, report in steps_of(frames, progress):
        at = dict(zip(others, frame, strict=True))
        volume = labels[tuple(at.get(axis, slice(None)) for axis in range(labels.ndim))]
        results[frame] = sm.label_curvature(volume, progress=report, **options)
    return results


def mesh_curvature_by_frame(
    vertices: Any,
    faces: Any,
    axes: Any,
    steps: Any,
    view: Any = None,
    progress: Any = None,
    **options: Any,
) -> dict[Any, Any]:
    """Return {frame: (its rows of `vertices`, its faces, their curvature)}."""
    frames, owners = frames_of(vertices, axes)
    face_owners = owners[faces]
    if (face_owners != face_owners[:, :1]).any():
        raise ValueError("Some triangles join two frames; check which axes are space.")
    filled = [i for i in np.unique(face_owners[:, 0]) if seen(frames[i], view)]
    results = {}
    for index, report in steps_of(filled, progress):
        rows = np.flatnonzero(owners == index)
        triangles = np.searchsorted(rows, faces[face_owners[:, 0] == index])
        points = vertices[rows][:, axes] @ np.transpose(steps)
        curvature = sm.mesh_curvature(points, triangles, progress=report, **options)
        results[frames[index]] = (rows, triangles, curvature)
    return results


def point_derivatives(
    points: Any,
    values: Any,
    axes: Any,
    steps: Any,
    order: int,
    neighbors: int | None = None,
    view: Any = None,
    progress: Any = None,
) -> Any:
    """Return a row for each point: the gradient (order 1) or the Laplacian (order 2).

    Rows are NaN where the value is missing, or its frame has too few points.
    """
    build = sm.scattered_gradient if order == 1 else sm.scattered_laplacian
    values = np.asarray(values, dtype=float)
    result = np.full((len(points), len(axes) if order == 1 else 1), np.nan)
    frames, owners = frames_of(points, axes)
    wanted = [index for index, frame in enumerate(frames) if seen(frame, view)]
    errors = []
    for index, _ in steps_of(wanted, progress):
        rows = np.flatnonzero((owners == index) & np.isfinite(values))
        try:
            operator = build(points[rows][:, axes] @ np.transpose(steps), neighbors)
        except ValueError as error:
            errors.append(error)
        else:
            result[rows] = (operator @ values[rows]).reshape(-1, len(rows)).T
    if errors and len(errors) == len(wanted):
        raise errors[0]
    return result


def frames_of(points: Any, axes: Any) -> tuple[list[Any], Any]:
    """Return the distinct positions along the other axes, and each point's index."""
    others, keys = np.delete(points, axes, 1), np.zeros(len(points), int)
    for column in others.T:  # Far quicker than sorting whole rows.
        values, ranks = np.unique(column, return_inverse=True)
        keys = keys * len(values) + ranks
    _, first, owners = np.unique(keys, return_index=True, return_inverse=True)
    return [tuple(frame) for frame in others[first].tolist()], owners


def seen(frame: Any, view: Any) -> bool:
    """Tell whether `frame` lies within the ranges of `view`, if there is one."""
    return view is None or all(
        a <= x <= b for x, (a, b) in zip(frame, view, strict=True)
    )


def steps_of(items: Any, progress: Any) -> Any:
    """Yield each item with a function that reports its share of the progress."""
    for index, item in enumerate(items):

        def report(done: int, total: int, index: int = index) -> None:
            if progress is not None:
                progress(index * total + done, len(items) * total)

        report(0, 1)
        yield item, report
