"""Meshes of polygons, and how their vertices hang together.

Labels are measured on polygons, because no way of splitting those into triangles
treats an image and its mirror image alike.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._compile.jit import helper, loop
from ..vectors import Flags, Floats, Indices, Vector, add, cross, dot, row


class Graph(NamedTuple):
    """The neighbours of vertex i are ``neighbors[start[i] : start[i + 1]]``.

    Each entry of `neighbors` is a link. An edge has two, one from either end.
    """

    start: Indices
    neighbors: Indices


class Polygons(NamedTuple):
    """Polygon i runs anticlockwise through ``corners[start[i] : start[i + 1]]``."""

    start: Indices
    corners: Indices

    @classmethod
    def of_sizes(cls, sizes: NDArray[np.integer], corners: Indices) -> "Polygons":
        start = np.zeros(len(sizes) + 1, np.int32)
        np.cumsum(sizes, out=start[1:])
        return cls(start, corners)

    @classmethod
    def of_triangles(cls, faces: Indices) -> "Polygons":
        return cls(np.arange(0, faces.size + 1, 3, dtype=np.int32), faces.ravel())

    def take(self, which: NDArray[np.intp]) -> "Polygons":
        """Return the polygons with these numbers."""
        sizes = self.start[which + 1] - self.start[which]
        shift = np.repeat(self.start[which] - np.cumsum(sizes) + sizes, sizes)
        return Polygons.of_sizes(sizes, self.corners[shift + np.arange(len(shift))])

    def without(self, vertices: Flags) -> "Polygons":
        """Return the polygons that have none of the marked vertices."""
        if not vertices.any():
            return self
        touches = np.logical_or.reduceat(vertices[self.corners], self.start[:-1])
        return self.take(np.flatnonzero(~touches))


@dataclass(frozen=True)
class Sheet:
    """A connected, oriented surface, each of whose vertices is on a polygon."""

    points: Floats
    polygons: Polygons
    graph: Graph
    links: Indices  # (corners, 2): those of the edge that leaves each corner.
    on_border: Flags  # Of each link: whether its edge has other than two polygons.

    @classmethod
    def of(cls, points: Floats, polygons: Polygons) -> "Sheet":
        count, corners = len(points), len(polygons.corners)
        graph = Graph(np.zeros(count + 1, np.int32), np.empty(2 * corners, np.int32))
        links, uses = np.empty((corners, 2), np.int32), np.zeros(2 * corners, np.int32)
        _link(
            *(polygons, np.zeros(count + 1, np.int32), np.full(count, -1, np.int32)),
            *(np.empty((2 * corners, 2), np.int32), graph, links.ravel(), uses),
        )
        used = graph.start[-1]
        graph = Graph(graph.start, graph.neighbors[:used])
        return cls(points, polygons, graph, links, uses[:used] != 2)

    def at(self, points: Floats) -> "Sheet":
        """Return the same mesh with its vertices elsewhere."""
        return replace(self, points=points)

    @property
    def border(self) -> Flags:
        """Whether each vertex is on an open border."""
        border = np.zeros(len(self.points), bool)
        border[self.graph.neighbors[self.on_border]] = True
        return border

    @property
    def is_closed(self) -> bool:
        return not self.on_border.any()

    @property
    def euler_characteristic(self) -> int:
        edges, faces = len(self.on_border) // 2, len(self.polygons.start) - 1
        return len(self.points) - edges + faces


def number_components(polygons: Polygons, count: int) -> Indices:
    """Number the connected parts of a mesh from 0, and return each vertex's."""
    component = np.arange(count, dtype=np.int32)
    _unite(polygons, component)
    return component


def split(
    points: Floats, polygons: Polygons, component: Indices, wanted: Flags
) -> Iterator[tuple[NDArray[np.intp], Sheet]]:
    """Yield the vertex numbers and the sheet of each `wanted` component."""
    if wanted.any() and component.min() == component.max():
        yield np.arange(len(points)), Sheet.of(points, polygons)
        return
    owner = component[polygons.corners[polygons.start[:-1]]]
    numbers, number = np.flatnonzero(wanted), np.empty(len(points), np.int32)
    for rows, faces in zip(
        rows_of_each(component, numbers), rows_of_each(owner, numbers), strict=True
    ):
        start, corners = polygons.take(faces)
        number[rows] = np.arange(len(rows))
        yield rows, Sheet.of(points[rows], Polygons(start, number[corners]))


def rows_of_each(
    owner: NDArray[np.integer], numbers: NDArray[np.intp]
) -> list[NDArray[np.intp]]:
    """Return the rows that each of `numbers` owns."""
    order = np.argsort(owner, kind="stable")
    spans = np.searchsorted(owner[order], np.column_stack([numbers, numbers + 1]))
    return [order[first:last] for first, last in spans]


def vertex_areas(points: Floats, polygons: Polygons) -> tuple[Floats, Floats]:
    """Return each vertex's share of its polygons' areas, and of their vector areas."""
    area, vectors = np.zeros(len(points)), np.zeros(points.shape)
    _share_areas(points, polygons, area, vectors)
    return area, vectors


@helper
def centroid(values: Floats, corners: Indices, first: int, last: int) -> Vector:
    """Return the mean of `values` over one polygon's corners."""
    total, share = (0.0, 0.0, 0.0), 1 / (last - first)
    for corner in range(first, last):
        total = add(total, share, row(values, corners[corner]))
    return total


@loop
def _share_areas(
    points: Floats, polygons: Polygons, area: Floats, vectors: Floats
) -> None:
    start, corners = polygons
    for polygon in range(len(start) - 1):
        first, last = start[polygon], start[polygon + 1]
        origin, total = row(points, corners[first]), (0.0, 0.0, 0.0)
        a = add(row(points, corners[first + 1]), -1.0, origin)
        for corner in range(first + 2, last):
            b = add(row(points, corners[corner]), -1.0, origin)
            total, a = add(total, 0.5 / (last - first), cross(a, b)), b
        size = math.sqrt(dot(total, total))
        for corner in range(first, last):
            area[corners[corner]] += size
            for axis in range(3):
                vectors[corners[corner], axis] += total[axis]


@loop
def _link(
    polygons: Polygons,
    ends: Indices,
    slot: Indices,
    halves: Indices,
    graph: Graph,
    links: Indices,
    uses: Indices,
) -> None:
    """Sort both ends of every edge by vertex, by counting, and merge the repeats."""
    start, corners = polygons
    for corner in range(len(corners)):
        ends[corners[corner] + 1] += 2
    for vertex in range(1, len(ends)):
        ends[vertex] += ends[vertex - 1]
    for polygon in range(len(start) - 1):
        before = start[polygon + 1] - 1
        for corner in range(start[polygon], start[polygon + 1]):
            a, b = corners[before], corners[corner]
            halves[ends[a], 0], halves[ends[a], 1] = b, 2 * before
            ends[a] += 1
            halves[ends[b], 0], halves[ends[b], 1] = a, 2 * before + 1
            ends[b] += 1
            before = corner
    half = filled = 0
    for vertex in range(len(slot)):
        while half < ends[vertex]:
            other = halves[half, 0]
            if slot[other] < graph.start[vertex]:
                slot[other], graph.neighbors[filled] = filled, other
                filled += 1
            links[halves[half, 1]] = slot[other]
            uses[slot[other]] += 1
            half += 1
        graph.start[vertex + 1] = filled


@loop
def _unite(polygons: Polygons, parent: Indices) -> None:
    """Union–find, in which a parent always comes before its child."""
    start, corners = polygons
    for polygon in range(len(start) - 1):
        a = _root(parent, corners[start[polygon]])
        for corner in range(start[polygon] + 1, start[polygon + 1]):
            b = _root(parent, corners[corner])
            a, b = (a, b) if a < b else (b, a)
            parent[b] = a
    components = 0
    for vertex in range(len(parent)):
        if parent[vertex] == vertex:
            parent[vertex] = components
            components += 1
        else:
            parent[vertex] = parent[parent[vertex]]


@helper
def _root(parent: Indices, vertex: int) -> int:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex
