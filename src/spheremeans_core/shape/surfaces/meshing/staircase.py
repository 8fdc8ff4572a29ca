"""One label's closed mesh, with a vertex on each face between its voxels and others."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...._compile.jit import helper, loop
from ...vectors import Flags, Floats, Indices
from ..polygons import Polygons
from .cases import BITS, CORNERS, CaseTable, tables
from .cubes import Cubes


@dataclass(frozen=True)
class Staircase:
    """A vertex is named ``3 * voxel + axis``, by the voxel before it on its axis."""

    names: NDArray[np.intp]  # Ascending.
    strides: NDArray[np.intp]  # Of the voxels' numbers.
    points: Floats  # (n, 3), in the coordinates of cubes: whole on the vertex's axis.
    axis: NDArray[np.intp]
    sign: NDArray[np.int8]  # Of the step along that axis, out of the label.
    polygons: Polygons  # Anticlockwise from outside.
    triangles: Polygons

    def on_planes(self, planes: NDArray[np.intp]) -> Flags:
        """Return whether each vertex's face lies on one of (k, 3) planes of cubes."""
        along = self.points[np.arange(len(self.axis)), self.axis]
        return np.any([along == plane[self.axis] for plane in planes], axis=0)

    def count_voxels(self, piece: Indices) -> Floats:
        """Return the voxels inside each closed piece; a cavity's are negative."""
        return np.asarray(
            np.bincount(piece, self.sign * (self.axis == 2) * self.points[:, 2]), float
        )

    def across(self, depth: int) -> NDArray[np.intp]:
        """Return the vertex up to `depth` voxels behind each, or else −1."""
        found = np.full(len(self.names), -1)
        _look_behind(
            self.names, self.sign, self.strides, depth, np.zeros(3 * depth, int), found
        )
        return found


def build_staircase(cubes: Cubes) -> Staircase:
    """Join the polygons of neighbouring cubes."""
    place, case = cubes
    height, width = place[1:].max(axis=1) + 2
    strides = np.array([height * width, width, 1])
    cube = strides @ place
    # A vertex is numbered after the cube whose first corner its edge starts from.
    crossed = (case[:, None] ^ case[:, None] >> np.array(BITS, np.uint8)) & 1
    owner, axis = np.divmod(np.flatnonzero(crossed), 3)
    names = 3 * cube[owner] + axis
    points = place.T[owner] - 0.5 + np.eye(3)[axis] / 2
    sign = (2 * (case[owner] & 1)).astype(np.int8) - 1

    corner, side = np.divmod(np.arange(48), 6)
    offsets = (
        3 * (CORNERS[corner] @ strides - (side > 2) * strides[side % 3]) + side % 3
    )
    meshes = []
    for table in tables():
        first, (start, _) = table
        count = np.bincount(case, minlength=256)
        mesh = Polygons(
            np.zeros(count @ np.diff(first) + 1, np.int32),
            np.empty(count @ np.diff(start[first]), np.int32),
        )
        _look_up(table, cube, case, offsets, names, np.zeros(48, int), mesh)
        meshes.append(mesh)
    return Staircase(names, strides, points, axis, sign, *meshes)


@loop
def _look_up(
    table: CaseTable,
    cube: NDArray[np.intp],
    case: NDArray[np.uint8],
    offsets: NDArray[np.intp],
    names: NDArray[np.intp],
    cursors: NDArray[np.intp],
    out: Polygons,
) -> None:
    """Copy each cube's polygons. Cubes ascend, so each kind of vertex does too."""
    start, kinds = table.polygons
    polygons = filled = 0
    for i in range(len(cube)):
        for polygon in range(table.first[case[i]], table.first[case[i] + 1]):
            for corner in range(start[polygon], start[polygon + 1]):
                kind = kinds[corner]
                cursors[kind] = _advance(
                    names, cursors[kind], 3 * cube[i] + offsets[kind]
                )
                out.corners[filled] = cursors[kind]
                filled += 1
            polygons += 1
            out.start[polygons] = filled


@loop
def _look_behind(
    names: NDArray[np.intp],
    sign: NDArray[np.int8],
    strides: NDArray[np.intp],
    depth: int,
    cursors: NDArray[np.intp],
    out: NDArray[np.intp],
) -> None:
    for i in range(len(names)):
        if sign[i] > 0:
            continue
        axis = names[i] % 3
        for k in range(depth):
            name = names[i] + 3 * (k + 1) * strides[axis]
            j = cursors[3 * k + axis] = _advance(names, cursors[3 * k + axis], name)
            if names[j] == name:
                out[i], out[j] = j, i
                break


@helper
def _advance(names: NDArray[np.intp], cursor: int, name: int) -> int:
    """Return the first place from `cursor` on with `name` or more, or the last."""
    while cursor + 1 < len(names) and names[cursor] < name:
        cursor += 1
    return cursor
