"""How the faces of a mesh hang together.

Corner ``3 * f + k`` of the flattened faces also names the edge that leaves it.
"""

import numpy as np
from numpy.typing import NDArray

from ...._compile.jit import loop
from ...vectors import Indices
from ..polygons import Graph

BORDER = -1  # The edge belongs to one face.
JUNCTION = -2  # The edge belongs to three faces or more.


def connect(faces: Indices, count: int) -> tuple[Graph, Indices]:
    """Return the graph of `count` vertices, and each edge's mate in the next face."""
    corners = faces.ravel()
    ends = np.zeros(count + 1, np.int32)
    ordered = np.empty_like(corners)
    _sort_corners(corners, ends, ordered)
    start = np.zeros(count + 1, np.int32)
    neighbors = np.empty(2 * len(corners), np.int32)
    mates = np.empty_like(corners)
    tally = np.empty((2 * np.diff(ends, prepend=0).max(), 3), np.int32)
    slot = np.full(count, -1, np.int32)
    _pair_edges(corners, ends, ordered, slot, tally, start, neighbors, mates)
    return Graph(start, neighbors[: start[-1]]), mates


def find_sheets(faces: Indices, mates: Indices) -> tuple[Indices, NDArray[np.int8]]:
    """Number the sheets from 1. They end at borders and junctions.

    Returns each face's sheet, and its winding (±1) relative to that sheet's first face.
    """
    sheet = np.empty(len(faces), np.int32)
    winding = np.zeros(len(faces), np.int8)
    _flood(faces.ravel(), mates, np.empty_like(sheet), sheet, winding)
    return sheet, winding


@loop
def _sort_corners(corners: Indices, ends: Indices, ordered: Indices) -> None:
    """Sort corners by vertex, by counting; vertex i's corners end at `ends[i]`."""
    for corner in range(len(corners)):
        ends[corners[corner] + 1] += 1
    for vertex in range(1, len(ends)):
        ends[vertex] += ends[vertex - 1]
    for corner in range(len(corners)):
        ordered[ends[corners[corner]]] = corner
        ends[corners[corner]] += 1


@loop
def _pair_edges(
    corners: Indices,
    ends: Indices,
    ordered: Indices,
    slot: Indices,
    tally: Indices,
    start: Indices,
    neighbors: Indices,
    mates: Indices,
) -> None:
    """Around each vertex, tally the edges to each neighbour: how many, first, last."""
    position = filled = 0
    for vertex in range(len(slot)):
        base = filled
        while position < ends[vertex]:
            corner = ordered[position]
            position += 1
            turn = corner % 3
            after = corner - 2 if turn == 2 else corner + 1
            before = corner + 2 if turn == 0 else corner - 1
            for side in range(2):
                other = corners[before if side else after]
                edge = before if side else corner
                row = slot[other] - base
                if row < 0:
                    row = filled - base
                    slot[other], neighbors[filled] = filled, other
                    filled += 1
                    tally[row, 0], tally[row, 1] = 0, edge
                if tally[row, 0] >= 2:
                    mates[tally[row, 2]] = JUNCTION
                tally[row, 0] += 1
                tally[row, 2] = edge
        start[vertex + 1] = filled
        for row in range(filled - base):
            first, last = tally[row, 1], tally[row, 2]
            if tally[row, 0] == 2:
                mates[first], mates[last] = last, first
            else:
                mates[first] = mates[last] = BORDER if first == last else JUNCTION


@loop
def _flood(
    corners: Indices,
    mates: Indices,
    stack: Indices,
    sheet: Indices,
    winding: NDArray[np.int8],
) -> None:
    sheets = 1
    for seed in range(len(sheet)):
        if winding[seed]:
            continue
        stack[0], winding[seed], height = seed, 1, 1
        while height:
            height -= 1
            face = stack[height]
            sheet[face] = sheets
            for edge in range(3 * face, 3 * face + 3):
                mate = mates[edge]
                if mate >= 0 and not winding[mate // 3]:
                    # Faces that agree run along their shared edge in opposite senses.
                    agree = corners[mate] != corners[edge]
                    winding[mate // 3] = winding[face] if agree else -winding[face]
                    stack[height] = mate // 3
                    height += 1
        sheets += 1
