"""The two Laplacians of a sheet: over its graph, and over its surface."""

import math

import numpy as np

from ...._compile.jit import loop
from ...runner import TaskRunner
from ...vectors import Floats, Indices, add, cross, dot, row
from ..polygons import Polygons, Sheet, centroid
from .low_pass import Laplacian

# Guards on cotangent weights, which are negative on obtuse triangles and unbounded on
# slivers. An equilateral mesh has 0.58.
_LEAST_CONDUCTANCE, _MOST_CONDUCTANCE = 1e-3, 5.0
# A filter's cost grows with the fastest vertex, so light ones are made heavier until
# they are at most this many times as fast as their surroundings.
# The value is a judgement between time and blur.
_MOST_LOCAL_RATE = 1.5


def over_graph(sheet: Sheet, runner: TaskRunner) -> Laplacian:
    """Return the mean over neighbours. A border sees only itself, so it stays out."""
    conductance = np.ones(len(sheet.on_border))
    if not sheet.is_closed:
        from_border = np.repeat(sheet.border, np.diff(sheet.graph.start))
        conductance[from_border] = sheet.on_border[from_border]
    mass = np.add.reduceat(conductance, sheet.graph.start[:-1])
    return Laplacian.of(sheet.graph, conductance, mass, runner)


def over_surface(
    sheet: Sheet, area: Floats, contrast: float, runner: TaskRunner
) -> Laplacian:
    """Return the Laplace–Beltrami operator, with no negative conductance.

    Where vertices are over `contrast` times as dense as on average, filters narrow.
    """
    (start, neighbors), conductance = sheet.graph, np.zeros(len(sheet.on_border))
    _conduct(sheet.points, sheet.polygons, sheet.links, conductance)
    np.clip(conductance, _LEAST_CONDUCTANCE, _MOST_CONDUCTANCE, out=conductance)
    degree = np.add.reduceat(conductance, start[:-1])
    rate: Floats | float = contrast * degree.sum() / area.sum()
    if contrast > _MOST_LOCAL_RATE:
        around = np.column_stack([degree, area])
        for _ in range(2):
            around = around + np.add.reduceat(around[neighbors], start[:-1])
        local = around[:, 0] / (around[:, 1] + 1e-300)
        rate = np.minimum(rate, _MOST_LOCAL_RATE * local)
    mass = np.maximum(area, degree / rate)
    return Laplacian.of(
        sheet.graph, conductance, mass * (area.sum() / mass.sum()), runner
    )


@loop
def _conduct(points: Floats, polygons: Polygons, links: Indices, out: Floats) -> None:
    """Add to each edge its distance from the polygon's centre, over its length.

    A triangle's centre is that of its circumcircle, which gives the cotangent weights.
    """
    start, corners = polygons
    for polygon in range(len(start) - 1):
        first, last = start[polygon], start[polygon + 1]
        centre, before = centroid(points, corners, first, last), last - 1
        for corner in range(first, last):
            a, b = row(points, corners[before]), row(points, corners[corner])
            edge, inward = add(b, -1.0, a), add(centre, -1.0, a)
            normal = cross(edge, inward)
            size, square = math.sqrt(dot(normal, normal)), dot(edge, edge)
            if last - first == 3:
                apex = add(edge, -3.0, inward)  # From the third corner to a.
                weight = dot(apex, add(apex, 1.0, edge)) / (
                    6 * size + 1e-6 * square + 1e-300
                )
            else:
                weight = size / (square + 1e-300)
            out[links[before, 0]] += weight
            out[links[before, 1]] += weight
            before = corner
