"""Giving a smoothed surface back the volume of its voxels."""

import numpy as np

from ...vectors import Flags, Floats, Indices, dots, normalized
from ..polygons import Polygons, vertex_areas

_MOST_ROUNDS = 12
_TOLERANCE = 1e-4


def inflate(
    points: Floats, polygons: Polygons, piece: Indices, volume: Floats, fixed: Flags
) -> tuple[Floats, Floats]:
    """Move each closed piece along its normals until it encloses its `volume`.

    Returns the points and their areas. Lengths are in voxels of the finest axis.
    """
    # A piece that is nearly all fixed has too few other vertices to move.
    movable = ~fixed | (np.bincount(piece, fixed - 0.65) > 0)[piece]
    direction = None
    for _ in range(_MOST_ROUNDS):
        area, growth = vertex_areas(points, polygons)
        missing = volume - np.bincount(piece, dots(points, growth)) / 3
        missing[abs(missing) < _TOLERANCE * abs(volume)] = 0
        if not missing.any():
            break
        if direction is None:
            direction = normalized(growth) * movable[:, None]
        step = missing / np.bincount(piece, dots(direction, growth))
        points = points + np.clip(step, -0.5, 0.5)[piece, None] * direction
    return points, area
