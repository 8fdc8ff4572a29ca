"""Recognising marching cubes of a mask, whatever was done to it rigidly since.

Each vertex of such a mesh is the midpoint of a step between two voxels, and the true
surface crosses that step somewhere. Knowing the step tells how far to trust the vertex.
"""

import numpy as np

from .topology import Indices
from .vectors import Floats, dots, normalized

_SAMPLE = 2000  # Faces from which the voxel's axes are read.
_TOLERANCE = 0.02  # Of a step. Files often hold float32 or six decimals.
# Some variants of marching cubes add a few vertices inside the cubes.
_SHARE = 0.9


def find_steps(points: Floats, faces: Indices, sheet: Indices) -> Floats | None:
    """Return the step that each vertex halves, or None if there is no voxel lattice.

    The step is zero on the sheets that do not lie on it.
    """
    axes = _find_axes(points, faces[:: len(faces) // _SAMPLE + 1])
    if axes is None:
        return None
    first = np.zeros(sheet.max() + 1, int)
    first[sheet[::-1]] = np.arange(len(sheet))[::-1]
    halves = 2 * (points - points[first][sheet]) @ np.linalg.inv(axes)
    nearest = np.rint(halves)
    parity = (nearest % 2).astype(int) @ (1, 2, 4)
    parity[abs(halves - nearest).max(axis=1) > 2 * _TOLERANCE] = 7
    tally = np.bincount(8 * sheet + parity, minlength=8 * len(first)).reshape(-1, 8)
    # Midpoints along the three axes fill three of the four even classes. The empty one
    # holds the centres of the cubes, and differs from each in the other two axes.
    even = np.array([0, 3, 5, 6])
    centres = even[tally[:, even].argmin(axis=1)]
    filled = tally[:, even].sum(axis=1) - tally[:, even].min(axis=1)
    fits = (filled >= _SHARE * tally.sum(axis=1)) & ((tally[:, even] > 0).sum(1) >= 3)
    if not fits.any():
        return None
    choices = np.tile(axes[dots(axes, axes).argmax()], (8, 1))
    choices[[6, 5, 3]] = axes
    return choices[parity ^ centres[sheet]] * fits[sheet, None]


def _find_axes(points: Floats, faces: Indices) -> Floats | None:
    """Return three perpendicular steps, of whose halves nearly all edges are made."""
    edges = (points[faces] - points[np.roll(faces, 1, axis=1)]).reshape(-1, 3)
    kinds: list[Floats] = []
    left, tally = edges, []
    while len(left) > (1 - _SHARE) / 4 * len(edges) and len(kinds) < 40:
        kind = left[len(left) // 2]
        signed = left * np.where(left @ kind < 0, -1.0, 1.0)[:, None]
        same = dots(signed - kind, signed - kind) <= _TOLERANCE**2 * (kind @ kind)
        kinds.append(signed[same].mean(axis=0))
        tally.append(same.sum())
        left = left[~same]
    if not kinds or len(left) > (1 - _SHARE) * len(edges):
        return None
    vectors, counts = np.array(kinds), np.array(tally)
    lengths = np.linalg.norm(vectors, axis=1)
    square = abs(vectors @ vectors.T) < 1e-3 * np.outer(lengths, lengths)
    for i, j in np.argwhere(np.triu(square)):
        # A flat object has no edge a whole slice long, so that axis is inferred.
        third = normalized(np.cross(vectors[i], vectors[j]))
        heights = abs(vectors @ third)
        rises = (heights > _TOLERANCE * lengths) & (counts > 0.01 * len(edges))
        if not rises.any():
            continue
        lowest = rises & (heights < 1.02 * heights[rises].min())
        third *= 2 * np.average(heights[lowest], weights=counts[lowest])
        axes = np.array([vectors[i], vectors[j], third])
        halves = 2 * vectors @ np.linalg.inv(axes)
        nearest = np.rint(halves)
        is_whole = abs(halves - nearest).max(axis=1) < _TOLERANCE
        if counts[is_whole & (nearest.sum(axis=1) % 2 == 0)].sum() >= 0.8 * len(edges):
            return axes
    return None
