"""Choosing the neighbours of scattered points.

A table of neighbours has a row of indices for each point. A point's own index fills
the places that are not used.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

Indices = NDArray[np.intp]


def group_equal(rows: NDArray[np.float64]) -> tuple[Indices, Indices]:
    """Return the first of each set of equal rows, and the set that each row is in."""
    order = np.lexsort(rows.T)
    starts = np.append(True, np.any(np.diff(rows[order], axis=0) != 0, axis=1))
    groups = np.empty_like(order)
    groups[order] = np.cumsum(starts) - 1
    return order[starts], groups


def nearest(
    points: NDArray[np.float64], rows: Indices, among: Indices, count: int
) -> Indices:
    """Return up to `count` neighbours of each of `rows`, taken from `among`."""
    wanted = count + 2  # With the point itself, and the first that is left out.
    ranks = np.arange(1, min(wanted, len(among)) + 1)
    distances, found = KDTree(points[among]).query(points[rows], k=ranks)
    if len(among) < wanted:
        return among[found]
    # Leaving out all that tie with the first left out keeps a grid's symmetry.
    inside = distances[:, :-1] < distances[:, -1:] * (1 - 1e-6)
    return np.where(inside, among[found[:, :-1]], rows[:, None])


def thinned(points: NDArray[np.float64], cell: float) -> Iterator[Indices]:
    """Yield all points, then one for each cube of side `cell`, 2·`cell` and so on.

    Some level is about as dense along the fine axes of a stack as along its coarse
    one, so a few of its points reach the next planes.
    """
    # Shuffled, or every cube would keep a point from the same plane.
    kept = np.random.default_rng(0).permutation(len(points))
    corner = points.min(axis=0)
    yield kept
    while len(kept) > 2 ** points.shape[1]:
        first, _ = group_equal(np.floor((points[kept] - corner) / cell))
        if len(first) < 0.9 * len(kept) or len(first) <= 2 ** points.shape[1]:
            kept = kept[np.sort(first)]
            yield kept
        cell *= 2


def given_tables(neighbors: Any, count: int) -> Iterator[tuple[Indices, Indices]]:
    """Check the caller's neighbours, and yield (rows, table) for each row length."""
    if sparse.issparse(neighbors):
        if neighbors.shape != (count, count):
            raise ValueError(
                f"`neighbors` is a sparse matrix of shape {neighbors.shape}; pass one "
                f"with a row and a column for each of the {count} points."
            )
        graph = sparse.csr_array(neighbors != 0)
        lengths, flat = np.diff(graph.indptr), graph.indices
    else:
        try:
            lists = list(neighbors)
            lengths = np.array([len(row) for row in lists], dtype=np.intp)
            flat = np.array(list(itertools.chain.from_iterable(lists)))
        except (TypeError, ValueError) as error:
            raise TypeError(
                "`neighbors` is not a list of indices for each point; pass that, a "
                "sparse adjacency matrix, a whole number of nearest points, or None."
            ) from error
    if len(lengths) != count:
        raise ValueError(
            f"`neighbors` has {len(lengths)} rows but there are {count} points; pass "
            "one row of indices for each point."
        )
    if flat.size and (flat.ndim != 1 or flat.dtype.kind not in "iu"):
        raise TypeError(
            f"`neighbors` holds {flat.dtype} values or nested lists; pass rows of "
            "whole numbers that index `points`."
        )
    if np.any(outside := (flat < -1) | (flat >= count)):
        raise ValueError(
            f"`neighbors` holds the index {flat[outside][0]}; pass indices from 0 to "
            f"{count - 1}, or -1 for an unused place."
        )
    starts = np.cumsum(lengths) - lengths
    for length in np.unique(lengths):
        rows = np.flatnonzero(lengths == length)
        table = flat[starts[rows, None] + np.arange(length)].astype(np.intp)
        yield rows, np.where(table < 0, rows[:, None], table)
