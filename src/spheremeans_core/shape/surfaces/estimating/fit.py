"""Curvature of a mesh without noise, from a quartic fitted around each vertex.

Over a plane through the vertex, the height z is a polynomial in w = x + iy, with |p|²
in place of |w|². So the fit is exact on spheres, and no direction in the plane matters.
"""

import math

import numpy as np

from ...._compile.jit import helper, loop
from ...runner import TaskRunner
from ...vectors import Floats, Frame, Indices, add, dot, frame, row
from ..polygons import Graph
from .principal import Principal, allocate, store

_TERMS = 14  # Nine of degree 4 and 3, two slopes, two of saddles, and last |p|².
_POINTS = (18, 32)  # Two rings of a regular mesh, and a second try.
_MOST_POINTS = 1000  # A guard: only near the hub of a fan are there more.
# H is the coefficient of |p|², so a fit is as firm as the part of |p|² that the other
# terms cannot mimic. Above _FIRM (tuned) no more points are tried, and below _LOOSE
# that part is rounding.
_FIRM, _LOOSE = 3e-3, 1e-8
_CORE = 0.5  # Weights level off within this share of the mean squared distance; tuned.
# The variance of the result, over that which the misfit suggests. The fit passes
# through the vertex, whose own noise is in every row; tuned.
_CENTRE_NOISE = 60
# Guards: penalties on terms that the points do not determine, most on the high orders.
_RIDGES = (1e-9,) * 5 + (1e-11,) * 4 + (1e-13,) * 5


def fit_quartics(
    graph: Graph, points: Floats, normals: Floats, runner: TaskRunner
) -> tuple[Principal, Floats]:
    """Return the curvature at each vertex, and an estimate of the error of its mean."""
    out, errors = allocate(len(points)), np.full(len(points), np.inf)

    def work(first: int, last: int) -> None:
        seen, patch = np.zeros(len(points), np.int32), np.empty(_MOST_POINTS, np.int32)
        scratch = np.empty((_MOST_POINTS, 16)), np.empty((16, 16))
        _fit(graph, points, normals, first, last, seen, patch, *scratch, out, errors)

    runner.run(work, len(points), rows=2**15)
    return out, errors


@loop(fastmath={"contract"})
def _fit(
    graph: Graph,
    points: Floats,
    normals: Floats,
    first: int,
    last: int,
    seen: Indices,
    patch: Indices,
    terms: Floats,
    gram: Floats,
    out: Principal,
    errors: Floats,
) -> None:
    for vertex in range(first, last):
        axes, seen[vertex], patch[0] = frame(row(normals, vertex)), vertex + 1, vertex
        done, count = 0, 1
        # At a border, the points lie to one side, and it takes more to fix the fit.
        for wanted in _POINTS:
            done, count = _grow(graph, wanted, done, count, seen, patch)
            if count <= _POINTS[0]:
                break
            scale = _write_terms(points, patch, count, axes, terms)
            _eliminate(terms, count - 1, gram)
            firmness = gram[_TERMS - 1, _TERMS - 1] / count
            if firmness > _LOOSE:
                _store_curvature(gram[15], axes, scale, out, vertex)
                errors[vertex] = 2 * scale * _error(gram, count - 1)
                axes = frame(row(out.normals, vertex))
            if firmness > _FIRM:
                break


@helper
def _grow(
    graph: Graph, wanted: int, done: int, count: int, seen: Indices, patch: Indices
) -> tuple[int, int]:
    """Add whole rings to ``patch[:count]``, whose last ring begins at `done`.

    Returns both numbers anew, or zeros if the patch overflows.
    """
    while done < count <= wanted:
        ring, done = done, count
        for k in range(ring, done):
            for link in range(graph.start[patch[k]], graph.start[patch[k] + 1]):
                other = graph.neighbors[link]
                if seen[other] != patch[0] + 1:
                    if count == len(patch):
                        return 0, 0
                    seen[other], patch[count] = patch[0] + 1, other
                    count += 1
    return done, count


@helper
def _write_terms(
    points: Floats, patch: Indices, count: int, axes: Frame, terms: Floats
) -> float:
    """Fill a row for each point but the centre. Return the factor on their lengths."""
    origin, square = row(points, patch[0]), 0.0
    for k in range(1, count):
        p = add(row(points, patch[k]), -1.0, origin)
        square += dot(p, p)
    scale = math.sqrt((count - 1) / square)
    for k in range(1, count):
        p = add(row(points, patch[k]), -1.0, origin)
        x, y, z = (
            scale * dot(p, axes[0]),
            scale * dot(p, axes[1]),
            scale * dot(p, axes[2]),
        )
        r, c, s, t = x * x + y * y, x * x - y * y, 2 * x * y, terms[k - 1]
        t[0], t[1], t[2], t[3], t[4] = c * c - s * s, 2 * c * s, r * c, r * s, r * r
        t[5], t[6], t[7], t[8] = c * x - s * y, c * y + s * x, r * x, r * y
        t[9], t[10], t[11], t[12], t[13], t[14], t[15] = x, y, c, s, r + z * z, z, 0.0
        weight = 1 / (r + z * z + _CORE) ** 2  # Far points err most.
        for i in range(16):
            t[i] *= weight
    return scale


@helper(fastmath={"contract"})
def _eliminate(terms: Floats, count: int, gram: Floats) -> None:
    """Solve the normal equations into the last row of `gram`.

    The pivots stay on its diagonal, the last of them being the sum of squared misfits.
    """
    for i in range(_TERMS + 1):
        for j in range(16):
            gram[i, j] = 0.0
        for k in range(count):
            factor = terms[k, i]
            for j in range(16):
                gram[i, j] += factor * terms[k, j]
    for i in range(_TERMS):
        gram[i, i] += _RIDGES[i] * count
        inverse = 1 / gram[i, i]
        for k in range(i + 1, _TERMS + 1):
            factor = gram[i, k] * inverse
            for j in range(16):
                gram[k, j] -= factor * gram[i, j]
    for i in range(_TERMS - 1, -1, -1):
        rest = gram[i, _TERMS]
        for j in range(i + 1, _TERMS):
            rest -= gram[i, j] * gram[15, j]
        gram[15, i] = rest / gram[i, i]


@helper
def _error(gram: Floats, count: int) -> float:
    """Estimate the error of the last coefficient, from noise and from missing terms."""
    noise = _CENTRE_NOISE * abs(gram[_TERMS, _TERMS]) / (count - _TERMS)
    fourth = second = 0.0
    for i in range(5):
        fourth += gram[15, i] ** 2
    for i in range(11, _TERMS):
        second += gram[15, i] ** 2
    # Estimate the sixth-order terms, assuming that orders shrink geometrically.
    missing = fourth * fourth / (second + fourth + 1e-300)
    return math.sqrt(noise / gram[_TERMS - 1, _TERMS - 1] + missing)


@helper
def _store_curvature(
    solution: Floats,
    axes: Frame,
    scale: float,
    out: Principal,
    vertex: int,
) -> None:
    """Read the Hessian of the fit in the plane that its slopes give."""
    u, v, n = axes
    normal = add(add(n, -solution[9], u), -solution[10], v)
    factor, plane = -2 * scale / math.sqrt(dot(normal, normal)), frame(normal)
    ax, ay, bx, by = (
        dot(plane[0], u),
        dot(plane[0], v),
        dot(plane[1], u),
        dot(plane[1], v),
    )
    c, s = factor * solution[11], factor * solution[12]
    aa = c * (ax * ax - ay * ay) + 2 * s * ax * ay
    bb = c * (bx * bx - by * by) + 2 * s * bx * by
    cosine, sine = (aa - bb) / 2, c * (ax * bx - ay * by) + s * (ax * by + ay * bx)
    mean, spread = factor * solution[13] + (aa + bb) / 2, math.hypot(cosine, sine)
    store(out, vertex, plane, mean, spread, cosine, sine)
