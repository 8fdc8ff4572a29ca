"""Turning a mesh as it comes into oriented sheets on which curvature has a meaning."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from ...._compile.jit import loop
from ...runner import TaskRunner
from ...vectors import Floats, Indices, add, cross, dot, row
from ..polygons import Graph
from .topology import BORDER, JUNCTION, connect, find_sheets

# Vertices closer than this share of a typical edge are copies of one vertex. The value
# is a judgement: far below any real edge, and above most rounding in files.
_WELD = 1e-5
# A guard: a triangle whose sharpest corner is below this angle has no area.
_SLIVER = 1e-9


@dataclass(frozen=True)
class Sheets:
    """Separate, consistently oriented sheets; a node is a vertex on one of them."""

    points: Floats
    faces: Indices  # Anticlockwise around the normals.
    graph: Graph
    sheet: Indices  # Of each node; 0 where it is on no face.
    area: Floats  # Of each node; 0 where it is on no triangle with an area.
    normals: Floats  # Not of unit length.
    boundary: NDArray[np.bool_]
    valid: NDArray[np.bool_]  # Whether the node is on a sheet that can bend.
    node: NDArray[np.intp] | slice  # The node whose result each input vertex gets.
    vertex: NDArray[np.intp] | None  # The input vertex at each node, if any was split.
    original: Indices | None  # The vertex that each is a copy of, if any was welded.

    def vertex_area(self, area: Floats) -> Floats:
        """Return the input vertices' shares of the nodes' `area`."""
        share: Any = area if self.vertex is None else np.bincount(self.vertex, area)
        if self.original is None:
            return share
        return share[self.original] / np.bincount(self.original)[self.original]


def repair(
    points: Floats,
    faces: Indices,
    orientation: str,
    by_area: bool,
    runner: TaskRunner,
) -> Sheets:
    """Weld, clean, split and orient a mesh whose edges are about 1 long.

    Normals weigh faces `by_area`, which cancels noise, or else so that they are exact
    on a sphere.
    """
    count = len(points)
    faces = _without_collapsed(faces)
    graph, mates = connect(faces, count)
    runner.report(0.3)
    original = _find_copies(points, faces, mates)
    runner.report(0.4)
    if original is not None:
        faces = _without_collapsed(original[faces])
        graph, mates = connect(faces, count)
    if np.any(mates == JUNCTION):
        _, first = np.unique(np.sort(faces, axis=1), axis=0, return_index=True)
        faces = faces[np.sort(first)]
        graph, mates = connect(faces, count)

    runner.report(0.6)
    face_sheet, winding = find_sheets(faces, mates)
    sheets = face_sheet.max(initial=0) + 1
    vertex = _split_shared(faces, face_sheet, count) if sheets > 2 else None
    if vertex is not None:
        points = points[vertex]
        graph, _ = connect(faces, len(points))

    runner.report(0.8)
    area, normals = np.zeros(len(points)), np.zeros(points.shape)
    sheet, sums = np.zeros(len(points), np.int32), np.zeros((sheets, 12))
    _measure(points, faces, face_sheet, winding, by_area, sheet, area, normals, sums)
    flip = _needs_flip(sums, orientation)
    if flip.any():
        normals *= np.where(flip, -1.0, 1.0)[sheet, None]

    edges = np.flatnonzero(mates == BORDER)
    boundary = np.zeros(len(points), bool)
    boundary[faces[edges // 3, edges % 3]] = True
    boundary[faces[edges // 3, (edges + 1) % 3]] = True
    turned = (winding < 0) ^ flip[face_sheet]
    if turned.any():
        faces = np.where(turned[:, None], faces[:, ::-1], faces)

    valid = (np.bincount(sheet, area > 0, sheets) > 3)[sheet] & (area > 0)
    node: NDArray[np.intp] | slice = slice(None)
    if vertex is not None:  # A shared vertex takes its largest sheet's result.
        order = np.lexsort((-sums[sheet, 0] * (area > 0), vertex))
        node = order[np.searchsorted(vertex[order], np.arange(count))]
    if original is not None:
        node = np.arange(len(points))[node][original]
    return Sheets(
        points,
        faces,
        graph,
        sheet,
        area,
        normals,
        boundary,
        valid,
        node,
        vertex,
        original,
    )


def _without_collapsed(faces: Indices) -> Indices:
    a, b, c = faces.T
    collapsed = (a == b) | (b == c) | (c == a)
    return faces[~collapsed] if collapsed.any() else faces


def _find_copies(points: Floats, faces: Indices, mates: Indices) -> Indices | None:
    """Return the vertex that each vertex is a copy of, or None if there are none.

    Only seams are welded, so closed objects that touch stay apart.
    """
    on_seam = np.zeros(len(points), bool)
    _mark_seams(points, faces, mates, on_seam)
    suspects = np.flatnonzero(on_seam)
    if not len(suspects):
        return None
    # These are slow to import, and closed meshes never need them.
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    # A seam may also end on the middle of a sheet, as that of a repeated face does.
    key = points[:, 0] + math.e * points[:, 1] + math.pi * points[:, 2]
    known = np.sort(key[suspects])
    is_used = np.zeros(len(points), bool)
    is_used[faces] = True
    is_known = known.take(known.searchsorted(key), mode="clip") == key
    suspects = np.flatnonzero(is_used & is_known)
    # Sorting removes the exact copies of a soup far faster than a tree would.
    suspects = suspects[np.lexsort(points[suspects].T)]
    is_new = np.append(True, np.diff(points[suspects], axis=0).any(axis=1))
    distinct = suspects[is_new]
    pairs = KDTree(points[distinct]).query_pairs(_WELD, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(distinct),) * 2)
    groups, group = connected_components(links, directed=False)
    if groups == len(suspects):
        return None
    leader = distinct[np.unique(group, return_index=True)[1]]
    original = np.arange(len(points), dtype=np.int32)
    original[suspects] = leader[group][np.cumsum(is_new) - 1]
    return original


def _split_shared(
    faces: Indices, face_sheet: Indices, count: int
) -> NDArray[np.intp] | None:
    """Give each sheet its own node at a shared vertex; return each node's vertex."""
    owner = np.zeros(count, np.int32)
    owner[faces] = face_sheet[:, None]
    face, corner = np.nonzero(owner[faces] != face_sheet[:, None])
    if not len(face):
        return None
    keys = face_sheet[face].astype(np.int64) * count + faces[face, corner]
    keys, extra = np.unique(keys, return_inverse=True)
    faces[face, corner] = count + extra
    return np.append(np.arange(count), keys % count)


def _needs_flip(sums: Floats, orientation: str) -> NDArray[np.bool_]:
    """Return whether each sheet must be turned over from its first face's winding."""
    area, majority, cone = sums[:, :3].T
    if orientation == "winding":
        return majority < 0
    # Three times the volume between the sheet and its centroid. A plane or a saddle
    # encloses none, and then the winding decides.
    volume = cone * area - np.sum(sums[:, 3:6] * sums[:, 6:9], axis=1)
    inverted = np.where(abs(volume) > 1e-7 * area**2.5, volume, majority) < 0
    return inverted ^ (orientation == "inward")


@loop
def _mark_seams(
    points: Floats, faces: Indices, mates: Indices, on_seam: NDArray[np.bool_]
) -> None:
    """Mark the ends of edges that lack a length, or a mate in another triangle."""
    for face in range(len(faces)):
        for k in range(3):
            a, b = faces[face, k], faces[face, (k + 1) % 3]
            is_doubled = mates[3 * face + k] // 3 == mates[3 * face + (k + 2) % 3] // 3
            edge = add(row(points, a), -1.0, row(points, b))
            if is_doubled or mates[3 * face + k] < 0 or dot(edge, edge) <= _WELD**2:
                on_seam[a] = on_seam[b] = True


@loop
def _measure(
    points: Floats,
    faces: Indices,
    face_sheet: Indices,
    winding: NDArray[np.int8],
    by_area: bool,
    sheet: Indices,
    area: Floats,
    normals: Floats,
    sums: Floats,
) -> None:
    """Sum areas and normals at the nodes, and what orients a sheet in its `sums`.

    Their columns: area, area signed by winding, ∫p·n, ∫p (3), ∫n (3), and the origin
    of p (3), which lies on the sheet so that a far offset costs no digits.
    """
    for face in range(len(faces)):
        own = face_sheet[face]
        a = row(points, faces[face, 0])
        ab = add(row(points, faces[face, 1]), -1.0, a)
        ac = add(row(points, faces[face, 2]), -1.0, a)
        bc = add(ac, -1.0, ab)
        normal = add((0.0, 0.0, 0.0), winding[face] / 2, cross(ab, ac))
        size = math.sqrt(dot(normal, normal))
        opposite = dot(bc, bc), dot(ac, ac), dot(ab, ab)
        for k in range(3):
            sheet[faces[face, k]] = own
        if size <= _SLIVER * (opposite[0] + opposite[1] + opposite[2]):
            continue
        product = opposite[0] * opposite[1] * opposite[2]
        for k in range(3):
            node = faces[face, k]
            area[node] += size / 3
            # Dividing by both edges' squares is Max's (1999) weighting.
            weight = 1 / 3 if by_area else opposite[k] / product
            for axis in range(3):
                normals[node, axis] += weight * normal[axis]
        for axis in range(3):
            if sums[own, 0] == 0:
                sums[own, 9 + axis] = a[axis]
            middle = a[axis] - sums[own, 9 + axis] + (ab[axis] + ac[axis]) / 3
            sums[own, 2] += middle * normal[axis]
            sums[own, 3 + axis] += middle * size
            sums[own, 6 + axis] += normal[axis]
        sums[own, 0] += size
        sums[own, 1] += size * winding[face]
