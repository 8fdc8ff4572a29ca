"""The Laplacian and the gradient on irregular points, as sparse matrices."""

import numbers
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from .._checks.arguments import as_finite_array, check_integer
from .._system.memory import require_memory
from .neighbors import given_tables, group_equal, nearest, thinned
from .point_stencils import Stencils, count_conditions, fit_stencils

# A stencil's gain says how much more it magnifies errors than a centred one. A grid's
# corner stays below the first bound; above the second, the caller is warned.
GOOD_GAIN = 6
POOR_GAIN = 300
# A stencil that averages over more typical neighbour distances than this is poor too.
POOR_BLUR = 15
# Beside a gap, a stencil that spans it is preferred up to this factor of more error.
LOPSIDED_COST = 8
# Second differences over less than this share of the cloud's extent are all rounding.
RESOLUTION = 1e-7


def scattered_laplacian(points: ArrayLike, neighbors: Any = None) -> sparse.csr_array:
    """Build the Laplacian on irregular points, as a sparse matrix.

    It is exact on quadratics, also at the cloud's border. On smooth functions its error
    falls in proportion to the distance between points. Inside the cloud its weights are
    nearly all positive, so it also serves to solve heat and Poisson problems.

    Parameters
    ----------
    points : (N, d) array_like
        Positions in physical units. They must fill d dimensions, not lie on a surface.
    neighbors : int, N lists of indices or (N, N) sparse array, optional
        A number (by default 2d² + 6d) takes up to that many nearest points, and adds
        farther ones where those lie on one side or in one plane. Points at the same
        position then count as one, with the mean of their values. Lists of indices
        (-1 marks an unused place) and adjacency matrices are used as they are.

    Returns
    -------
    laplacian : (N, N) scipy.sparse.csr_array
        ``laplacian @ values`` is Δf at each point.

    Warns
    -----
    UserWarning
        With a count, if some points' neighbours do not determine the result (their rows
        give NaN) or barely do. If no point's do, it is a ValueError.

    See Also
    --------
    scattered_gradient
    laplace : For a regular grid.

    Notes
    -----
    Each row is a discrete spherical mean of second differences [1]_, over the nearest
    points.

    References
    ----------
    .. [1] Belyaev, Khesin and Tabachnikov, "Discrete spherical means of directional
       derivatives and Veronese maps".

    Examples
    --------
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> values = (points**2).sum(axis=1)
    >>> np.allclose(scattered_laplacian(points) @ values, 4)
    True
    """
    return _operator(points, neighbors, order=2)


def scattered_gradient(points: ArrayLike, neighbors: Any = None) -> sparse.csr_array:
    """Build the gradient on irregular points, as a sparse matrix.

    It is exact on quadratics, also at the cloud's border. On smooth functions its error
    falls with the square of the distance between points.

    Parameters
    ----------
    points : (N, d) array_like
        Positions in physical units.
    neighbors : int, N lists of indices or (N, N) sparse array, optional
        As for `scattered_laplacian`, which also describes the warnings.

    Returns
    -------
    gradient : (d·N, N) scipy.sparse.csr_array
        ``(gradient @ values).reshape(d, N)`` has a row for each axis, as the result of
        `gradient` has.

    See Also
    --------
    scattered_laplacian
    gradient : For a regular grid.

    Notes
    -----
    Each row is a weighted sum of differences to the nearest points, with weights that
    satisfy the moment conditions of [1]_.

    References
    ----------
    .. [1] Belyaev, Khesin and Tabachnikov, "Discrete spherical means of directional
       derivatives and Veronese maps".

    Examples
    --------
    >>> points = np.random.default_rng(0).random((100, 2))
    >>> slopes = (scattered_gradient(points) @ (points @ [3, -1])).reshape(2, 100)
    >>> slopes[:, 0].round(9)
    array([ 3., -1.])
    """
    return _operator(points, neighbors, order=1)


def _operator(points: ArrayLike, neighbors: Any, order: int) -> sparse.csr_array:
    points = as_finite_array(points, "points")
    if points.ndim != 2 or points.size == 0:
        raise ValueError(
            f"`points` has shape {points.shape}; pass an (N, d) array with one "
            "position in each row."
        )
    count, ndim = points.shape
    _check_extent(points)
    if neighbors is None or isinstance(neighbors, numbers.Real):
        near = 4 * count_conditions(ndim) if neighbors is None else neighbors
        near = check_integer(near, "neighbors", minimum=count_conditions(ndim))
        require_memory(
            count * min(near, count) * (70 + 25 * (ndim if order == 1 else 1)),
            f"An operator on {count:,} points with {near:,} neighbours each",
            "pass fewer `points` or a smaller `neighbors`",
        )
        first, position = group_equal(points)
        parts = _nearest_stencils(points[first], near, order)
    else:
        position = np.arange(count)
        tables = given_tables(neighbors, count)
        parts = [fit_stencils(points, rows, table, order) for rows, table in tables]

    copies = np.bincount(position)
    _warn_of_poor_stencils(parts, copies, points, order)
    average = sparse.csr_array((1 / copies[position], (position, np.arange(count))))
    components = range(parts[0].weights.shape[1])
    blocks = [_assemble(parts, i, len(copies))[position] @ average for i in components]
    return sparse.vstack(blocks, format="csr")


def _check_extent(points: NDArray[np.float64]) -> None:
    count, ndim = points.shape
    if (largest := np.abs(points).max()) and not 1e-50 < largest < 1e50:
        raise ValueError(
            f"`points` has coordinates of size {largest:.3g}, whose powers leave the "
            "range of float64; use units that bring them between 1e-50 and 1e50."
        )
    span = np.linalg.matrix_rank(points - points[0], rtol=1e-10)
    if span < ndim:
        raise ValueError(
            f"`points` has {ndim} columns, but its {count} points span only {span} "
            f"dimension(s); pass at least {count_conditions(ndim) + 1} points in "
            "general position, or coordinates within their line or plane."
        )


def _nearest_stencils(
    points: NDArray[np.float64], count: int, order: int
) -> list[Stencils]:
    """Fit to the nearest points, and try ever wider ones where that is not good."""
    everyone = np.arange(len(points))
    near = nearest(points, everyone, everyone, count)
    parts = [fit_stencils(points, everyone, near, order)]
    radius, cost = parts[0].radius, _cost(parts[0], order)
    best = np.zeros(len(points), dtype=int)
    rows = np.flatnonzero((parts[0].gain > GOOD_GAIN) | (cost > parts[0].error))
    finest = radius[radius > 0].min(initial=np.ptp(points))
    for among in thinned(points, finest):
        if rows.size == 0:
            break
        table = np.hstack([near[rows], nearest(points, rows, among, 2 * count)])
        wider = fit_stencils(points, rows, table, order, radius[rows])
        costs = _cost(wider, order)
        better = costs < cost[rows]
        cost[rows[better]], best[rows[better]] = costs[better], len(parts)
        parts.append(wider.select(better))
        rows = rows[wider.gain > GOOD_GAIN]
    return [part.select(best[part.rows] == i) for i, part in enumerate(parts)]


def _cost(stencils: Stencils, order: int) -> NDArray[np.float64]:
    """Return the error bound, and more for a Laplacian that is far from a true mean."""
    weights = stencils.weights[:, 0]
    lopsided = (order == 2) & (2 * weights.sum(axis=1) < np.abs(weights).sum(axis=1))
    return np.where(lopsided, LOPSIDED_COST, 1) * stencils.error


def _warn_of_poor_stencils(
    parts: list[Stencils],
    copies: NDArray[np.intp],
    points: NDArray[np.float64],
    order: int,
) -> None:
    count, ndim = points.shape
    extent = np.ptp(points, axis=0).max()
    undefined = unreliable = 0
    for part in parts:
        defined = np.isfinite(part.gain)
        poor = (part.gain > POOR_GAIN) | (part.radius < RESOLUTION * extent)
        # On a curved surface a stencil exists, but resolves nothing within the cloud.
        blur = part.error ** (1 / (3 - order))
        poor |= (blur > 2 * extent) & (blur > POOR_BLUR * part.radius)
        undefined += int(copies[part.rows[~defined]].sum())
        unreliable += int(copies[part.rows[defined & poor]].sum())
    remedy = (
        f"Each point needs at least {count_conditions(ndim)} distinct neighbours in "
        "general position: not all on two planes, a sphere or another quadric."
    )
    if undefined == count:
        raise ValueError(
            f"`points` and `neighbors` determine the derivative nowhere. {remedy}"
        )
    findings = []
    if undefined:
        findings.append(f"undefined (NaN) at {undefined} of {count} points")
    if unreliable:
        findings.append(
            f"unreliable at {unreliable} of {count} points, whose neighbours lie in a "
            "thin sheet or on a surface, far to one side or almost at one position"
        )
    if findings:
        message = f"The derivative is {' and '.join(findings)}. {remedy}"
        warnings.warn(message, stacklevel=4)


def _assemble(parts: list[Stencils], component: int, count: int) -> sparse.csr_array:
    entries = []
    for part in parts:
        defined = np.isfinite(part.gain)
        weights = np.where(defined[:, None], part.weights[:, component], 0)
        centres = np.where(defined, -weights.sum(axis=1), np.nan)
        columns = np.column_stack([part.table, part.rows])
        rows = np.repeat(part.rows, columns.shape[1])
        entries.append((np.column_stack([weights, centres]), rows, columns))
    values, rows, columns = (
        np.concatenate(field, axis=None) for field in zip(*entries, strict=True)
    )
    return sparse.csr_array((values, (rows, columns)), shape=(count, count))
