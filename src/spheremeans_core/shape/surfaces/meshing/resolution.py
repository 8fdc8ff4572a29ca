"""The parts of a label that its voxels are too coarse for."""

import numpy as np

from ...vectors import Flags, Floats, Indices, dots
from .staircase import Staircase

FEWEST_ACROSS = 3  # Voxels along any axis: it takes three points to tell a curvature.
# Two judgements. A vertex faces along its axis if its normal is nearly steepest there,
# and the two sides of a wall have normals more than 120° apart.
_NEARLY_STEEPEST, _OPPOSED = 0.8, -0.5


def find_specks(stairs: Staircase, piece: Indices, voxels: Floats) -> Flags:
    """Return whether each closed piece, with so many `voxels`, is a speck or a pinhole.

    A flake is one too, unless it is the label's main piece.
    """
    is_small = abs(voxels) < FEWEST_ACROSS**3
    if len(voxels) == 1:
        return is_small
    starts = np.append(0, np.cumsum(np.bincount(piece))[:-1])
    points = stairs.points[np.argsort(piece, kind="stable")]
    spans = np.maximum.reduceat(points, starts) - np.minimum.reduceat(points, starts)
    return is_small | (spans.min(axis=1) < FEWEST_ACROSS) & (voxels < voxels.max())


def find_walls(
    stairs: Staircase, normals: Floats, voxel: Floats
) -> tuple[Flags, Flags]:
    """Return the vertices that face along their own axis, and those on a thin wall.

    Only the former can tell: along any other axis, a line grazes the surface.
    """
    steepness = abs(normals * voxel)
    own = steepness[np.arange(len(normals)), stairs.axis]
    is_facing = (own >= _NEARLY_STEEPEST * steepness.max(axis=1)) & (own > 0)
    behind = stairs.across(FEWEST_ACROSS - 1)
    is_opposed = (behind >= 0) & (dots(normals, normals[behind]) < _OPPOSED)
    return is_facing, is_facing & is_opposed
