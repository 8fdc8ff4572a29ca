"""Spherical means over a cubic lattice, and the Laplacians that they make."""

import itertools
import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import check_integer
from .._system.memory import require_memory
from .stencil import Stencil


def lattice_directions(ndim: int, m: int) -> NDArray[np.float64]:
    """Return the directions from a cube's centre to its *m*-mid-points.

    These are the neighbours that differ in exactly `m` coordinates: across the faces
    for 1, the edges for 2, and so on up to the corners. The plain average of any
    quadratic over them equals its mean over the whole sphere.

    Parameters
    ----------
    ndim : int
        Dimension of the lattice.
    m : int
        Number of non-zero coordinates, from 1 to `ndim`.

    Returns
    -------
    (C(ndim, m) * 2**m, ndim) ndarray
        Unit vectors, each with its opposite.

    See Also
    --------
    spherical_weights : Weights for any set of directions.

    Notes
    -----
    There are 2ᵐ · C(d, m) directions in d dimensions. The cube's symmetry cancels every
    harmonic of degree 2 over them [1]_.

    References
    ----------
    .. [1] Belyaev, Khesin and Tabachnikov, "Discrete spherical means of directional
       derivatives and Veronese maps".

    Examples
    --------
    >>> edges = lattice_directions(3, 2)
    >>> len(edges), round(float((edges[:, 0] ** 2).mean()), 6)
    (12, 0.333333)
    """
    ndim = check_integer(ndim, "ndim", minimum=1)
    m = check_integer(m, "m", minimum=1)
    if m > ndim:
        raise ValueError(f"`m` is {m}, more than `ndim`; use 1 to {ndim}.")
    count = math.comb(ndim, m) * 2**m
    require_memory(24 * count * ndim, "This lattice", "use a smaller `ndim` or `m`")
    signs = 1 - 2 * (np.arange(2**m)[:, None] >> np.arange(m) & 1)
    directions = np.zeros((math.comb(ndim, m), 2**m, ndim))
    for block, axes in zip(
        directions, itertools.combinations(range(ndim), m), strict=True
    ):
        block[:, axes] = signs / math.sqrt(m)
    return directions.reshape(count, ndim)


def lattice_laplacian(ndim: int, m: int) -> Stencil:
    """Return `ndim` times the mean second difference over the *m*-mid-points."""
    offsets = np.sign(lattice_directions(ndim, m)).astype(int)
    weight = ndim / len(offsets) / m  # Each offset has squared length m.
    return Stencil.of(
        (tuple((side * offset).tolist()), tap * weight)
        for offset in offsets
        for side, tap in ((-1, 1), (0, -2), (1, 1))
    )


@lru_cache(maxsize=64)
def grid_laplacian(spacing: tuple[float, ...], w: float) -> Stencil:
    """Return the paper's Laplacian for a grid with these steps.

    In each plane of two axes, a share 2 / (w + 2) of the mean over the axes moves to
    the mean over the diagonals. The coarser axis sets how much there is to move, so no
    weight turns negative however unequal the steps are.
    """
    ndim = len(spacing)
    along_axis = lattice_laplacian(1, 1)
    to_diagonals = lattice_laplacian(2, 2) - lattice_laplacian(2, 1)
    laplacian = Stencil({})
    for axis, step in enumerate(spacing):
        laplacian += step**-2 * along_axis.embedded((axis,), ndim)
    for plane in itertools.combinations(range(ndim), 2):
        coarser = max(spacing[axis] for axis in plane)
        laplacian += 2 / (w + 2) / coarser**2 * to_diagonals.embedded(plane, ndim)
    return laplacian
