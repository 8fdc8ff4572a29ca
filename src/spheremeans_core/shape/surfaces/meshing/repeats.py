"""Undoing an enlargement that repeated slices, rows or columns.

Such a label has steps several voxels high, which would be measured as shape.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...vectors import Floats
from .cubes import Cubes

# The bits of a case that lie on the near side of its cube, and the shift to the far.
_HALVES = ((0x0F, 4), (0x33, 2), (0x55, 1))
# Two judgements: with fewer steps, or longer ones, the label may really be boxes.
_FEWEST_PLANES, _LONGEST_RUN = 5, 10
# Enlarging by a fraction rounds each plane by up to 0.5; the rest allows for the fit.
_MOST_OFFSET = 0.7


class DrawnGrid(NamedTuple):
    """Cube i lies at ``origin + i * stride`` among the image's cubes."""

    origin: Floats
    stride: Floats
    border: NDArray[np.intp]  # (2, 3): the cubes on the image's border.

    def to_image(self, points: Floats, shape: tuple[int, ...]) -> Floats:
        """Return array indices for `points`, which are in the coordinates of cubes."""
        indices = points * self.stride + self.origin - 0.5
        # The runs at the border may be shorter or longer than the others.
        for axis in np.flatnonzero(self.stride > 1):
            for plane, end in zip(self.border[:, axis], (0, shape[axis]), strict=True):
                indices[abs(points[:, axis] - plane) < 1e-9, axis] = end - 0.5
            np.clip(indices[:, axis], -0.5, shape[axis] - 0.5, out=indices[:, axis])
        return indices


def drop_repeats(cubes: Cubes, shape: tuple[int, ...]) -> tuple[Cubes, DrawnGrid]:
    """Return the label's cubes on the grid that it was drawn on, and that grid."""
    grid = DrawnGrid(np.zeros(3), np.ones(3), np.array([(0, 0, 0), shape]))
    for axis, (near, shift) in enumerate(_HALVES):
        place, case = cubes
        changes = np.bincount(place[axis, (case ^ case >> shift) & near != 0])
        planes = np.flatnonzero(changes)
        lattice = find_lattice(planes[(planes > 0) & (planes < shape[axis])])
        if lattice is None:
            continue
        origin, stride = lattice
        # A plane on the border ends a run that was cut short.
        index = np.rint((planes - origin) / stride).astype(int)
        index[0] = min(index[0], index[1] - 1)
        index[-1] = max(index[-1], index[-2] + 1)
        kept = np.rint(np.interp(np.arange(index[0], index[-1] + 1), index, planes))
        number = np.full(planes[-1] + 1, -1)
        number[kept.astype(int)] = np.arange(len(kept))
        is_kept = number[place[axis]] >= 0
        cubes = Cubes(place[:, is_kept], case[is_kept])
        cubes.place[axis] = number[cubes.place[axis]]
        grid.origin[axis], grid.stride[axis] = origin + index[0] * stride, stride
        # Move a border that the label does not touch away, so that it cuts nothing.
        grid.border[0, axis] = 0 if planes[0] == 0 else -9
        grid.border[1, axis] = len(kept) - 1 if planes[-1] == shape[axis] else -9
    return cubes, grid


def find_lattice(planes: NDArray[np.intp]) -> tuple[float, float] | None:
    """Return the origin and the stride, of 2 or more, that `planes` keep to."""
    gaps = np.diff(planes)
    if len(planes) < _FEWEST_PLANES or not 2 <= gaps.min() <= _LONGEST_RUN:
        return None
    single = gaps[gaps <= gaps.min() + 1]
    index = np.append(0, np.cumsum(np.rint(gaps / single.mean())))
    stride, origin = np.polyfit(index, planes, 1)
    is_regular = abs(origin + stride * index - planes).max() < _MOST_OFFSET
    return (origin, stride) if is_regular and 2 * len(single) > len(gaps) else None
