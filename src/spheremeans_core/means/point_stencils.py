"""Weights of the differences f(neighbour) − f(point) that give a derivative.

The paper's mean of second derivatives takes 2 (f(Q) − f(P)) / |PQ|² for each. A
scattered neighbour has no opposite partner, so the weights must cancel the first-order
term as well as the harmonics. Those of least norm that do are exact on quadratics.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile.jit import kernel
from .neighbors import Indices
from .veronese import count_monomials, veronese

_BLOCK_VALUES = 200_000
# Neighbours nearer than this share of the typical distance gain no further weight:
# a difference across a tiny gap is mostly noise.
_CORE = 0.3
# A Laplacian's negative weights cost 1 / 0.2² times as much as its positive ones. That
# keeps it near to a true mean, which is what makes heat and Poisson problems stable.
_NEGATIVE_SHARE = 0.2
_REWEIGHTINGS = 3
# A term that the others explain to within this, in typical distances, adds nothing.
_DEPENDENT = 1e-8


class Stencils(NamedTuple):
    """The stencils of some points. Gain and error are infinite where none exists."""

    rows: Indices
    table: Indices
    weights: NDArray[np.float64]  # (row, component, neighbour)
    gain: NDArray[np.float64]  # Σ|weight|·rᵒʳᵈᵉʳ, about 1 with neighbours all around
    error: NDArray[np.float64]  # Σ|weight|·r³, which bounds the truncation error
    radius: NDArray[np.float64]

    def select(self, chosen: NDArray[np.bool_]) -> "Stencils":
        return Stencils._make(field[chosen] for field in self)


def count_conditions(ndim: int) -> int:
    """Return how many neighbours in general position determine a quadratic."""
    return ndim + count_monomials(ndim, 2)


def fit_stencils(
    points: NDArray[np.float64],
    rows: Indices,
    table: Indices,
    order: int,
    radius: NDArray[np.float64] | None = None,
) -> Stencils:
    """Return stencils for the gradient (`order` 1) or the Laplacian (`order` 2).

    `radius` is the typical distance to a near neighbour, by default the table's.
    """
    ndim = points.shape[1]
    wanted = _derivatives_of_terms(ndim, order)
    reweightings = _REWEIGHTINGS if order == 2 else 0
    size = max(1, _BLOCK_VALUES // (table.shape[1] + 1) // count_conditions(ndim))
    blocks = []
    for start in range(0, len(rows), size):
        block = slice(start, start + size)
        offsets = points[table[block]] - points[rows[block], None]
        squares = np.einsum("nkd,nkd->nk", offsets, offsets)
        typical = _typical_distance(squares) if radius is None else radius[block]
        unit = np.where(typical > 0, typical, 1)[:, None]
        offsets /= unit[..., None]
        terms = np.concatenate([offsets.mT, veronese(offsets, harmonic=False).mT], 1)
        nearness = 1 / (squares / unit**2 + _CORE**2)
        weights, misses = _solve_all(
            np.ascontiguousarray(terms), nearness, wanted, reweightings
        )
        weights /= unit[..., None] ** order
        sizes = np.linalg.norm(weights, axis=1) * squares ** (order / 2) / order / ndim
        failed = np.where(misses < _DEPENDENT, 0, np.inf)
        gain = sizes.sum(axis=1) + failed
        error = np.sum(sizes * squares ** ((3 - order) / 2), axis=1) + failed
        blocks.append((weights, gain, error, typical))
    return Stencils(rows, table, *map(np.concatenate, zip(*blocks, strict=True)))


def _derivatives_of_terms(ndim: int, order: int) -> NDArray[np.float64]:
    """Return what each component makes of each linear and quadratic term."""
    if order == 1:
        return np.eye(ndim, count_conditions(ndim))
    traces = veronese(np.eye(ndim), harmonic=False).sum(axis=0)
    return np.append(np.zeros(ndim), 2 * traces)[None]


def _typical_distance(squares: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.sqrt(squares.sum(axis=1) / np.maximum(np.count_nonzero(squares, 1), 1))


@kernel
def _solve_all(
    terms: NDArray[np.float64],
    nearness: NDArray[np.float64],
    wanted: NDArray[np.float64],
    reweightings: int,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return each point's weights, and by how much they miss the `wanted` sums."""
    count, conditions, width = terms.shape
    weights, misses = np.zeros((count, len(wanted), width)), np.zeros(count)
    basis, sums = np.empty((conditions, width)), np.empty(wanted.shape)
    scales = np.empty(width)
    for point in range(count):
        found = weights[point]
        for _ in range(reweightings + 1):
            for k in range(width):
                share = _NEGATIVE_SHARE if found[0, k] < 0 else 1.0
                scales[k] = share * nearness[point, k]
            _least_norm(terms[point], scales, wanted, basis, sums, found)
        for c in range(len(wanted)):
            for i in range(conditions):
                misses[point] += abs(_dot(found, c, terms[point], i) - wanted[c, i])
    return weights, misses


@kernel
def _least_norm(
    terms: NDArray[np.float64],
    scales: NDArray[np.float64],
    wanted: NDArray[np.float64],
    basis: NDArray[np.float64],
    sums: NDArray[np.float64],
    found: NDArray[np.float64],
) -> None:
    """Solve found @ terms.T = wanted with the least |found / scales|, by Gram–Schmidt.

    Dependent terms are skipped: symmetric neighbours can do without some, as the
    five-point stencil does without xy. `basis` and `sums` are scratch space.
    """
    conditions, width = terms.shape
    for i in range(conditions):
        for k in range(width):
            basis[i, k] = terms[i, k] * scales[k]
        for c in range(len(wanted)):
            sums[c, i] = wanted[c, i]
    for i in range(conditions):
        length = np.sqrt(_dot(basis, i, basis, i))
        factor = 1 / length if length > _DEPENDENT else 0.0
        for k in range(width):
            basis[i, k] *= factor
        for c in range(len(wanted)):
            sums[c, i] *= factor
        for j in range(i + 1, conditions):
            overlap = _dot(basis, i, basis, j)
            for k in range(width):
                basis[j, k] -= overlap * basis[i, k]
            for c in range(len(wanted)):
                sums[c, j] -= overlap * sums[c, i]
    for c in range(len(wanted)):
        for k in range(width):
            found[c, k] = 0
        # Going backwards makes up for the orthogonality that rounding took.
        for i in range(conditions - 1, -1, -1):
            lacking = sums[c, i] - _dot(basis, i, found, c)
            for k in range(width):
                found[c, k] += lacking * basis[i, k]
        for k in range(width):
            found[c, k] *= scales[k]


@kernel(fastmath={"reassoc", "contract"})
def _dot(a: NDArray[np.float64], i: int, b: NDArray[np.float64], j: int) -> float:
    total = 0.0
    for k in range(a.shape[1]):
        total += a[i, k] * b[j, k]
    return total
