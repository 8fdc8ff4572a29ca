"""Weights of the differences f(neighbour) − f(point) that give a derivative.

The paper's mean of second derivatives takes 2 (f(Q) − f(P)) / |PQ|² for each. A
scattered neighbour has no opposite partner, so the weights must cancel the first-order
term as well as the harmonics. Those of least norm that do are exact on quadratics.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .neighbors import Indices
from .veronese import count_monomials, veronese

BLOCK_VALUES = 500_000
# Neighbours nearer than this share of the typical distance gain no further weight:
# a difference across a tiny gap is mostly noise.
CORE = 0.3


class Stencils(NamedTuple):
    """The stencils of some points. Gain and error are infinite where none exists."""

    rows: Indices
    table: Indices
    weights: NDArray[np.float64]  # (row, neighbour, component)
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
    size = max(
        1, BLOCK_VALUES // (table.shape[1] + 1) // count_conditions(points.shape[1])
    )
    blocks = []
    for start in range(0, len(rows), size):
        block = slice(start, start + size)
        offsets = points[table[block]] - points[rows[block], None]
        typical = _typical_distance(offsets) if radius is None else radius[block]
        unit = np.where(typical > 0, typical, 1)
        weights, gain, error = _solve(offsets / unit[:, None, None], order)
        weights /= unit[:, None, None] ** order
        blocks.append((weights, gain, error * unit ** (3 - order), typical))
    return Stencils(rows, table, *map(np.concatenate, zip(*blocks, strict=True)))


def _typical_distance(offsets: NDArray[np.float64]) -> NDArray[np.float64]:
    squares = np.einsum("nkd,nkd->nk", offsets, offsets)
    return np.sqrt(squares.sum(axis=1) / np.maximum(np.count_nonzero(squares, 1), 1))


def _solve(offsets: NDArray[np.float64], order: int) -> tuple[NDArray[np.float64], ...]:
    ndim = offsets.shape[-1]
    squares = np.einsum("nkd,nkd->nk", offsets, offsets)
    nearness = 1 / (squares[..., None] + CORE**2)
    terms = np.concatenate([offsets, veronese(offsets, harmonic=False)], axis=-1)
    terms *= nearness
    # What the derivative makes of each linear and quadratic term.
    if order == 1:
        wanted = np.eye(terms.shape[-1], ndim)
    else:
        traces = veronese(np.eye(ndim), harmonic=False).sum(axis=0)
        wanted = np.append(np.zeros(ndim), 2 * traces)[:, None]

    # The ridge lets symmetric neighbours leave out terms that do not matter, as the
    # five-point stencil does xy. Refining takes its bias out again.
    ridge = 1e-14 * (terms.shape[1] + 1) * np.eye(len(wanted))
    inverse = np.linalg.inv(terms.mT @ terms + ridge)
    weights = np.zeros((*squares.shape, wanted.shape[1]))
    missing = wanted
    for _ in range(4):
        weights += terms @ (inverse @ missing)
        missing = wanted - terms.mT @ weights
    weights *= nearness

    sizes = np.linalg.norm(weights, axis=-1) / (order * ndim)
    failed = np.where(np.abs(missing).max(axis=(1, 2)) < 1e-9, 0, np.inf)
    gain, error = (np.sum(sizes * squares ** (p / 2), axis=1) for p in (order, 3))
    return weights, gain + failed, error + failed
