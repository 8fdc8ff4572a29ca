"""The polygons in each of the 256 cases of marching cubes, derived by one rule.

Voxels of a label that share a face, an edge or a corner are connected, as in
scikit-image's `label`. The rule prefers no axis or direction, so neither does the mesh.
"""

import itertools
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from ...vectors import Indices
from ..polygons import Polygons

CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))  # Bit k of a case.
BITS = (4, 2, 1)  # What a step along each axis adds to a corner's number.

# A vertex stands on an edge of the cube: from a corner inside to a corner outside.
Vertex = tuple[int, int]
Loop = list[Vertex]


class CaseTable(NamedTuple):
    """Case c has ``polygons[first[c] : first[c + 1]]``, of vertices 6·corner + side.

    Sides 0 to 2 are steps forward along an axis, and 3 to 5 are steps back.
    """

    first: Indices
    polygons: Polygons


@cache
def tables() -> tuple[CaseTable, CaseTable]:
    """Return the table of polygons, and that of the same polygons as triangles."""
    polygons = [_polygons(case) for case in range(256)]
    triangles = [[t for loop in loops for t in _triangles(loop)] for loops in polygons]
    return _table(polygons), _table(triangles)


def _table(cases: list[list[Loop]]) -> CaseTable:
    loops = list(itertools.chain(*cases))
    names = [
        6 * a + BITS.index(a ^ b) + 3 * (b < a) for a, b in itertools.chain(*loops)
    ]
    sizes = np.array([len(loop) for loop in loops])
    first = np.cumsum([0, *map(len, cases)], dtype=np.int32)
    return CaseTable(first, Polygons.of_sizes(sizes, np.array(names, np.int32)))


def _polygons(case: int) -> list[Loop]:
    inside = {corner for corner in range(8) if case >> corner & 1}
    left = {(a, a ^ bit) for a in inside for bit in BITS if a ^ bit not in inside}
    loops = []
    while left:
        loop = [min(left)]
        while (following := _following(loop[-1], inside)) != loop[0]:
            loop.append(following)
        loops.append(loop)
        left -= set(loop)
    if len(inside) == 2 and sum(inside) == 7:
        return list(_tube(*loops))
    return loops


def _following(vertex: Vertex, inside: set[int]) -> Vertex:
    """Return the next vertex anticlockwise, which is on the same face of the cube."""
    a, b = vertex
    axis = BITS.index(a ^ b)
    bit = BITS[(axis + 1 + a.bit_count() % 2) % 3]
    if b ^ bit in inside:
        return b ^ bit, b
    return (a ^ bit, b ^ bit) if a ^ bit in inside else (a, a ^ bit)


def _tube(one: Loop, other: Loop) -> Iterator[Loop]:
    """Join two opposite corners: each edge of their triangles to the vertex across."""
    for near, far in ((one, other), (other, one)):
        for k in range(3):
            bit = near[k - 2][0] ^ near[k - 2][1]
            yield [near[k - 1], near[k], next(v for v in far if v[0] ^ v[1] == bit)]


def _triangles(loop: Loop) -> list[Loop]:
    """Split a polygon along its shortest diagonals."""

    def length(a: Vertex, b: Vertex) -> int:
        p, q = CORNERS[list(a)].sum(0), CORNERS[list(b)].sum(0)
        # A diagonal on a face of the cube could be the next cube's too, so it costs
        # more than all others together.
        return ((p - q) ** 2).sum() + 100 * ((p == q) & (p != 1)).any()

    @cache
    def best(i: int, j: int) -> tuple[int, list[Loop]]:
        if j - i < 2:
            return 0, []
        cost, k = min((best(i, k)[0] + best(k, j)[0], k) for k in range(i + 1, j))
        pieces = [*best(i, k)[1], [loop[i], loop[k], loop[j]], *best(k, j)[1]]
        return cost + length(loop[i], loop[j]), pieces

    return best(0, len(loop) - 1)[1]
