"""Quadrics F(p) = pᵀAp/2 + b·p + c, which stand for the surface near a point.

A row holds A (xx, yy, zz, xy, xz, yz), b and c, scaled so that F is the signed distance
to first order. Rows can be averaged, and fits of one quadric average to that quadric.
"""

import math

import numpy as np

from .compiled import loop
from .principal import Principal, allocate, store
from .vectors import Floats, add, apply, dot, frame, row


def evaluate(quadrics: Floats, points: Floats) -> tuple[Principal, Floats]:
    """Return each quadric's curvature next to its point, and the point's height."""
    out, height = allocate(len(points)), np.empty(len(points))
    _evaluate(np.ascontiguousarray(quadrics), points, out, height)
    return out, height


@loop
def _evaluate(quadrics: Floats, points: Floats, out: Principal, height: Floats) -> None:
    for i in range(len(points)):
        p = row(points, i)
        linear = quadrics[i, 6], quadrics[i, 7], quadrics[i, 8]
        pull = apply(quadrics, i, p)
        value = quadrics[i, 9] + dot(add(linear, 0.5, pull), p)
        gradient = add(linear, 1.0, pull)
        n = frame(gradient)[2]
        slope, turn = dot(gradient, n) + 1e-9, apply(quadrics, i, n)
        # Go along the normal to F = 0. A point far off a tight quadric could miss it,
        # so the slope on arrival is bounded.
        square = slope * slope - 2 * value * dot(turn, n)
        arrival = math.sqrt(square if square > 0.04 else 0.04)
        height[i] = 2 * value / (slope + arrival)
        gradient = add(gradient, -height[i], turn)
        gradient = add(gradient, arrival - dot(gradient, n), n)
        u, v, n = frame(gradient)
        slope, along_u = dot(gradient, n), apply(quadrics, i, u)
        uu, vv = dot(along_u, u) / slope, dot(apply(quadrics, i, v), v) / slope
        cosine, sine = (uu - vv) / 2, dot(along_u, v) / slope
        spread = math.sqrt(cosine * cosine + sine * sine)
        store(out, i, (u, v, n), (uu + vv) / 2, spread, cosine, sine)
