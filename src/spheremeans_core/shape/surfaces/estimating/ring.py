"""The paper's estimators: discrete circular means over one ring of neighbours."""

import math

import numpy as np

from ...._compile.jit import helper, loop
from ...runner import TaskRunner
from ...vectors import Floats, add, dot, frame, row
from ..polygons import Graph
from ..repair.sheets import Sheets
from .principal import Principal, allocate, store

# A guard: tangent weights do not exist where the cosine of a gap between neighbours,
# or the sum of the tangents, is below this.
_POLE = 1e-9
# A guard that keeps the weights finite where all neighbours lie along two lines.
_RIDGE = 1e-13
# Measured: the ratio is 0.3 on smooth meshes, and 0.75 on noisy ones.
_ERROR_PER_SCATTER = 0.56


def ring_curvature(sheets: Sheets, tangent: bool, runner: TaskRunner) -> Principal:
    """Return the means of the normal curvature and of the normal's rate of turning."""
    out = allocate(len(sheets.points))
    widest = np.diff(sheets.graph.start).max()

    def work(first: int, last: int) -> None:
        ring = np.empty((6, widest + 1))
        _measure(
            sheets.graph, sheets.points, sheets.normals, tangent, first, last, ring, out
        )

    runner.run(work, len(sheets.points), rows=2**15)
    return out


def ring_uncertainty(graph: Graph, mean: Floats) -> Floats:
    """Return the standard error of `mean`, from how it scatters among neighbours."""
    squares, out = np.zeros((2, len(mean)))
    _average_neighbors(graph, mean, squares)
    squares = (mean - squares) ** 2
    _average_neighbors(graph, squares, out)
    return _ERROR_PER_SCATTER * np.sqrt((squares + out) / 2)


@loop
def _average_neighbors(graph: Graph, values: Floats, out: Floats) -> None:
    """Leave out NaN. A node without other neighbours gets 0."""
    for node in range(len(values)):
        total, count = 0.0, 0
        for link in range(graph.start[node], graph.start[node + 1]):
            value = values[graph.neighbors[link]]
            if not math.isnan(value):
                total, count = total + value, count + 1
        out[node] = total / max(count, 1)


@loop
def _measure(
    graph: Graph,
    points: Floats,
    normals: Floats,
    tangent: bool,
    first: int,
    last: int,
    ring: Floats,
    out: Principal,
) -> None:
    """The rows of `ring`: cos φ, sin φ, k(φ), |∂n/∂t|², weight, and scratch."""
    for node in range(first, last):
        u, v, n = frame(row(normals, node))
        size = 0
        c = s = k = cc = cs = ss = ck = sk = 0.0  # Sums, with c + is = exp(2iφ).
        for link in range(graph.start[node], graph.start[node + 1]):
            other = graph.neighbors[link]
            edge = add(row(points, other), -1.0, row(points, node))
            x, y, square = dot(edge, u), dot(edge, v), dot(edge, edge)
            there = row(normals, other)
            if not (x * x + y * y > 1e-12 * square and dot(there, there) > 0):
                continue
            turn = add(n, -1 / math.sqrt(dot(there, there)), there)
            scale = 1 / math.sqrt(x * x + y * y)
            x, y, k_edge = x * scale, y * scale, -2 * dot(edge, n) / square
            ring[0, size], ring[1, size], ring[2, size] = x, y, k_edge
            ring[3, size] = dot(turn, turn) / square
            size += 1
            x, y = x * x - y * y, 2 * x * y
            c, s, k, ck, sk = c + x, s + y, k + k_edge, ck + x * k_edge, sk + y * k_edge
            cc, cs, ss = cc + x * x, cs + x * y, ss + y * y

        # Least-norm weights are an affine function of (cos 2φ, sin 2φ).
        c, s = c / size, s / size
        cc, cs, ss = cc - size * c * c, cs - size * c * s, ss - size * s * s
        ridge = _RIDGE if cc * ss - cs * cs > 1e-9 else 1e-6
        cc, ss = cc + ridge, ss + ridge
        inverse = 1 / (cc * ss - cs * cs)
        a, b = (ss * c - cs * s) * inverse, (cc * s - cs * c) * inverse
        by_tangents = tangent and _weigh_by_tangents(ring, size)
        mean = square = 0.0
        for j in range(size):
            x, y = ring[0, j], ring[1, j]
            least = 1 / size - a * (x * x - y * y - c) - b * (2 * x * y - s)
            weight = ring[4, j] if by_tangents else least
            mean, square = mean + weight * ring[2, j], square + weight * ring[3, j]
        spread = math.sqrt(square - mean * mean) if square > mean * mean else 0.0
        ck, sk = ck - c * k, sk - s * k
        store(out, node, (u, v, n), mean, spread, ss * ck - cs * sk, cc * sk - cs * ck)


@helper
def _weigh_by_tangents(ring: Floats, size: int) -> bool:
    """Sort the ring by angle and fill in its weights; return False at their pole."""
    for j in range(size):
        ring[5, j] = math.atan2(ring[1, j], ring[0, j])
    gap = size // 2
    while gap:  # Shell's sort, which is quick to compile and copes with a huge fan.
        for j in range(gap, size):
            while j >= gap and ring[5, j - gap] > ring[5, j]:
                for line in range(6):
                    ring[line, j], ring[line, j - gap] = (
                        ring[line, j - gap],
                        ring[line, j],
                    )
                j -= gap
        gap //= 2
    total = 0.0
    for j in range(size):
        after = (j + 1) % size
        cosine = ring[0, j] * ring[0, after] + ring[1, j] * ring[1, after]
        if abs(cosine) < _POLE:
            return False
        ring[5, j] = (
            ring[0, j] * ring[1, after] - ring[1, j] * ring[0, after]
        ) / cosine
        total += 2 * ring[5, j]
    for j in range(size):
        ring[4, j] = (ring[5, j] + ring[5, (j + size - 1) % size]) / total
    return abs(total) > _POLE
