"""The last moves of a smoothed staircase: flatten its ripples, restore its volume."""

import numpy as np

from ...vectors import Flags, Floats, Indices, dots, normalized
from ..estimating.departure import lost_height
from ..estimating.smoothing import SmoothSheet
from ..polygons import Polygons, vertex_areas

# Ripples up to this width, in distances between vertices, are flattened. It is tuned
# (see `estimating`), and affects positions and areas more than curvature.
_WIDTH = 3.3
_MOST_MOVE = 1 / 3  # In voxels; below the half voxel that the mask leaves open.
_TOLERANCE = 1e-4  # Of the volume; far below the error of counting voxels.
_MOST_ROUNDS = 12  # A guard: Newton's method needs a few, of half a voxel at most.
_MOST_FIXED = 0.65  # A guard: a piece with more has too few other vertices to move.


def polish(surface: SmoothSheet, voxel: Floats) -> Floats:
    """Return the positions without their ripples, moved along the normals only."""
    level = surface.level(surface.mean_density)
    departure = surface.mean_density - level * surface.area_density
    height = -surface.laplacian.filter(
        departure[:, None], lost_height(_WIDTH * surface.pitch)
    )
    reach = _MOST_MOVE * np.sqrt(surface.normals**2 @ voxel**2)[:, None]
    return surface.sheet.points + reach * np.tanh(height / reach) * surface.normals


def inflate(
    points: Floats, polygons: Polygons, piece: Indices, volume: Floats, fixed: Flags
) -> tuple[Floats, Floats]:
    """Move each closed piece along its normals until it encloses its `volume`.

    Returns the points and their areas. Lengths are in voxels of the finest axis.
    """
    movable = ~fixed | (np.bincount(piece, fixed - _MOST_FIXED) > 0)[piece]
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
