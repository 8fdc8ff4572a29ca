"""Flattening the ripples that are left of a staircase, for display and for area."""

import numpy as np

from ...vectors import Floats
from ..estimating.field import Field
from ..estimating.heat import low_pass
from ..estimating.scale import ORDER

_WIDTH = 3.3  # In distances between vertices.
_MOST_MOVE = 1 / 3  # In voxels.


def polish(field: Field, voxel: Floats) -> Floats:
    """Return the positions, moved along the normals only.

    A ripple of height h and eigenvalue λ adds λh/2 to the mean curvature, so the fine
    part of the curvature tells how far to move.
    """
    smooth = low_pass(_WIDTH * field.pitch, ORDER)

    def lift(eigenvalues: Floats) -> Floats:
        return -2 * (1 - smooth(eigenvalues + 1e-9)) / (eigenvalues + 1e-9)

    bend = field.bend - field.level(field.bend) * field.weight
    height = field.heat.filter(bend[:, None], lift)
    reach = _MOST_MOVE * np.sqrt(field.normals**2 @ voxel**2)[:, None]
    return field.sheet.points + reach * np.tanh(height / reach) * field.normals
