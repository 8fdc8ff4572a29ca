"""Splitting the polygons and strips of a mesh file into triangles."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def triangulate(
    polygons: Iterable[Sequence[int]], points: ArrayLike
) -> NDArray[np.int64]:
    """Split polygons, keeping their order and winding. A convex one becomes a fan."""
    polygons, points = list(polygons), np.asarray(points, float)
    lengths = np.array([len(corners) for corners in polygons], int)
    if np.any(lengths < 3):
        raise ValueError("a face has fewer than three vertices")
    concave: set[int] = set()
    for length in np.unique(lengths[lengths > 3]):
        rows = np.flatnonzero(lengths == length)
        corners = np.array([polygons[row] for row in rows], np.int64)
        if corners.min() < 0 or corners.max() >= len(points):
            raise ValueError("a face names a vertex that does not exist")
        spokes = points[corners[:, 1:]] - points[corners[:, :1]]
        fan = np.cross(spokes[:, :-1], spokes[:, 1:])
        folds = np.einsum("ptx,px->pt", fan, fan.sum(1)) < 0
        concave.update(rows[folds.any(1)].tolist())
    triangles: list[Any] = []
    for row, ring in enumerate(polygons):
        triangles += _clip_ears(list(ring), points) if row in concave else _fan(ring)
    return np.array(triangles, np.int64).reshape(-1, 3)


def unstrip(strips: Iterable[Sequence[int]]) -> NDArray[np.int64]:
    """Return the triangles of strips, in which -1 starts a new one."""
    triangles = []
    for strip in strips:
        indices = np.asarray(strip, np.int64)
        for run in np.split(indices, np.flatnonzero(indices < 0)):
            run = run[run >= 0]
            faces = np.column_stack([run[:-2], run[1:-1], run[2:]])
            faces[1::2] = faces[1::2, [1, 0, 2]]
            # Repeated vertices only join two strips.
            triangles.append(faces[(faces != np.roll(faces, 1, axis=1)).all(1)])
    return np.vstack([np.empty((0, 3), np.int64), *triangles])


def _fan(ring: Sequence[int]) -> list[tuple[int, int, int]]:
    return [(ring[0], ring[k - 1], ring[k]) for k in range(2, len(ring))]


def _clip_ears(ring: list[int], points: NDArray[Any]) -> list[tuple[int, int, int]]:
    """Cut off convex corners that hold no other vertex, until a triangle is left."""
    centred = points[ring] - points[ring].mean(0)
    normal = np.cross(centred, np.roll(centred, -1, axis=0)).sum(0)

    def side(a: int, b: int, others: Any) -> Any:
        return np.cross(points[b] - points[a], points[others] - points[a]) @ normal

    triangles = []
    while len(ring) > 3:
        for k, b in enumerate(ring):
            a, c = ring[k - 1], ring[(k + 1) % len(ring)]
            rest = [vertex for vertex in ring if vertex not in (a, b, c)]
            inside = (
                np.min([side(a, b, rest), side(b, c, rest), side(c, a, rest)], 0) >= 0
            )
            if side(a, b, c) > 0 and not inside.any():
                triangles.append((a, ring.pop(k), c))
                break
        else:  # It crosses itself, so no split is right.
            break
    return triangles + _fan(ring)
