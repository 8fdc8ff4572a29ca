"""Integrals of curvature over polygons, from positions and a field of unit normals.

These are the curvature measures of the corrected normal current, with normals that are
interpolated between vertices: Lachaud, Romon, Thibert and Coeurjolly, "Interpolated
corrected curvature measures for polygonal surfaces" (2020). Each depends only on the
polygon's rim, so noise cancels in a sum of neighbours.
"""

import math

import numpy as np

from ...._compile.jit import helper, loop
from ...vectors import Floats, Vector, add, cross, dot, frame, row, unit
from ..polygons import Graph, Polygons, Sheet, centroid
from .principal import Principal, allocate, store


def area_and_mean(sheet: Sheet, normals: Floats) -> Floats:
    """Return the columns ∫1 and ∫H, for each vertex's share of its polygons."""
    out = np.zeros((len(normals), 2))
    _area_and_mean(sheet.points, normals, sheet.polygons, out)
    return out


def gaussian(sheet: Sheet, normals: Floats) -> Floats:
    """Return ∫K at each vertex. On a closed sheet the sum is 2πχ."""
    out = np.zeros(len(normals))
    _solid_angles(normals, sheet.polygons, out)
    total = 2 * np.pi * sheet.euler_characteristic
    if not sheet.is_closed or abs(out.sum() - total) < 1e-6:
        return out
    # The normals missed a fold. Angle defects are noisier, but cannot.
    out[:] = 2 * np.pi
    _angle_defects(sheet.points, sheet.polygons, out)
    return out


def turning(sheet: Sheet, normals: Floats, planes: Floats) -> Principal:
    """Return the principal curvatures and directions of the field `normals`.

    They are read in the planes that have the normals `planes`.
    """
    sums, out = np.zeros((len(normals), 7)), allocate(len(normals))
    _shape_operators(sheet.points, normals, sheet.polygons, sums)
    _diagonalize(sums, sheet.graph, planes, out)
    return out


@loop
def _area_and_mean(
    points: Floats, normals: Floats, polygons: Polygons, out: Floats
) -> None:
    start, corners = polygons
    for polygon in range(len(start) - 1):
        first, last = start[polygon], start[polygon + 1]
        up = unit(centroid(normals, corners, first, last))
        origin, before = row(points, corners[first]), corners[last - 1]
        area = mean = 0.0
        for corner in range(first, last):
            here = corners[corner]
            outward = cross(add(row(points, here), -1.0, row(points, before)), up)
            area += dot(outward, add(row(points, here), -1.0, origin))
            mean += dot(outward, add(row(normals, here), 1.0, row(normals, before)))
            before = here
        for corner in range(first, last):
            out[corners[corner], 0] += abs(area) / (2 * (last - first))
            out[corners[corner], 1] += mean / (4 * (last - first))


@loop
def _solid_angles(normals: Floats, polygons: Polygons, out: Floats) -> None:
    start, corners = polygons
    for polygon in range(len(start) - 1):
        first, last = start[polygon], start[polygon + 1]
        up = unit(centroid(normals, corners, first, last))
        a, total = row(normals, corners[last - 1]), 0.0
        for corner in range(first, last):
            b = row(normals, corners[corner])
            cosine = 1 + dot(a, b) + dot(up, a) + dot(up, b)
            total, a = total + 2 * math.atan2(dot(up, cross(a, b)), cosine), b
        for corner in range(first, last):
            out[corners[corner]] += total / (last - first)


@loop
def _angle_defects(points: Floats, polygons: Polygons, out: Floats) -> None:
    """Subtract the angles at each vertex, and share out a bent polygon's own defect."""
    start, corners = polygons
    for polygon in range(len(start) - 1):
        first, last = start[polygon], start[polygon + 1]
        before, here = corners[last - 2], corners[last - 1]
        excess = -math.pi * (last - first - 2)
        for corner in range(first, last):
            a = add(row(points, before), -1.0, row(points, here))
            b = add(row(points, corners[corner]), -1.0, row(points, here))
            angle = math.atan2(math.sqrt(dot(cross(a, b), cross(a, b))), dot(a, b))
            out[here] -= angle
            excess, before, here = excess + angle, here, corners[corner]
        for corner in range(first, last):
            out[corners[corner]] += excess / (last - first)


@loop
def _shape_operators(
    points: Floats, normals: Floats, polygons: Polygons, out: Floats
) -> None:
    """Sum the area, and xx, yy, zz, xy, xz and yz of the symmetric part of ∫∇n."""
    start, corners = polygons
    for polygon in range(len(start) - 1):
        first, last = start[polygon], start[polygon + 1]
        middle = centroid(normals, corners, first, last)
        origin, before, up = (
            row(points, corners[first]),
            corners[last - 1],
            unit(middle),
        )
        area = xx = yy = zz = xy = xz = yz = 0.0
        for corner in range(first, last):
            here = corners[corner]
            o = cross(add(row(points, here), -1.0, row(points, before)), up)
            n = add(row(normals, here), 1.0, row(normals, before))
            area += dot(o, add(row(points, here), -1.0, origin))
            xx, yy, zz = xx + o[0] * n[0], yy + o[1] * n[1], zz + o[2] * n[2]
            xy += (o[0] * n[1] + o[1] * n[0]) / 2
            xz += (o[0] * n[2] + o[2] * n[0]) / 2
            yz += (o[1] * n[2] + o[2] * n[1]) / 2
            before = here
        sums, share = (abs(area), xx, yy, zz, xy, xz, yz), 1 / (last - first)
        for corner in range(first, last):
            for k in range(7):
                out[corners[corner], k] += share * sums[k]


@loop
def _diagonalize(sums: Floats, graph: Graph, normals: Floats, out: Principal) -> None:
    """Pool each vertex's sums with its neighbours', and read them in its own plane."""
    for i in range(len(normals)):
        area, square, mixed = (
            sums[i, 0] + 1e-100,
            row(sums[:, 1:], i),
            row(sums[:, 4:], i),
        )
        share = 1 / (graph.start[i + 1] - graph.start[i])
        for link in range(graph.start[i], graph.start[i + 1]):
            j = graph.neighbors[link]
            area += share * sums[j, 0]
            square = add(square, share, row(sums[:, 1:], j))
            mixed = add(mixed, share, row(sums[:, 4:], j))
        u, v, n = frame(row(normals, i))
        uu, vv = _form(square, mixed, u, u) / area, _form(square, mixed, v, v) / area
        cosine, sine = (uu - vv) / 2, _form(square, mixed, u, v) / area
        spread = math.sqrt(cosine * cosine + sine * sine)
        store(out, i, (u, v, n), (uu + vv) / 2, spread, cosine, sine)


@helper
def _form(square: Vector, mixed: Vector, a: Vector, b: Vector) -> float:
    """Return aᵀMb, for the symmetric M with these entries on and off its diagonal."""
    on = a[0] * b[0], a[1] * b[1], a[2] * b[2]
    off = (
        a[0] * b[1] + a[1] * b[0],
        a[0] * b[2] + a[2] * b[0],
        a[1] * b[2] + a[2] * b[1],
    )
    return dot(square, on) + dot(mixed, off)
