"""The curvature of patches of points, from a quadric (in 2D, a conic) through each.

A quadric is the zero set of f(x) = x·Ax + b·x + c. Unlike a height over a plane, it
serves a flat patch and most of a ball alike.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile.jit import loop
from .vectors import Floats

_PASSES = 2  # The first gives normals that no longer turn at the rim.
_RIDGE = 1e-10  # Keeps the equations solvable for points exactly on a plane.


class PatchShapes(NamedTuple):
    """A value for each patch."""

    curvature: Floats  # The mean of H or κ.
    limit: Floats  # The curvature that would bow it by half a voxel.
    misfit: Floats  # The RMS distance of its points from the quadric, in voxels.
    width: Floats  # In voxels, along its narrowest side.


class _Patches:
    """Means over runs of points. Arrays have the points along their last axis."""

    def __init__(self, starts: NDArray[np.intp], count: int) -> None:
        self.bounds = np.append(starts, count)
        self.sizes = np.diff(self.bounds)

    def mean(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.bounds[:-1], axis=-1) / self.sizes

    def spread(self, values: Floats) -> Floats:
        return np.repeat(values, self.sizes, axis=-1)

    def centred(self, values: Floats) -> Floats:
        return values - self.spread(self.mean(values))

    def products(self, terms: Floats) -> Floats:
        """Return for each patch the matrix of the mean products of `terms`."""
        sums = np.zeros((len(self.sizes), len(terms), len(terms)))
        _add_products(self.bounds, np.ascontiguousarray(terms), sums)
        return sums / self.sizes[:, None, None]


def fit_quadrics(
    starts: NDArray[np.intp], points: Floats, normals: Floats, spacing: Floats
) -> PatchShapes:
    """Fit the runs of `points` that begin at the ascending `starts`.

    The fit makes f small at the points, and its slope along the normals near 1, so that
    f is a distance. A slope counts as it would over the coarsest step. With much less,
    two terraces of a staircase would be fitted as a pair of planes.
    """
    patches, ndim = _Patches(starts, len(points)), len(spacing)
    coarsest = abs(spacing).max()  # The unit of length from here on.
    voxel = spacing[:, None] / coarsest
    x = patches.centred(np.ascontiguousarray(points.T)) / coarsest
    n = np.ascontiguousarray(normals.T)
    pairs = list(itertools.combinations_with_replacement(range(ndim), 2))
    terms = patches.centred(np.array([*(x[i] * x[j] for i, j in pairs), *x]))
    closeness = patches.products(terms)
    covariance = closeness[:, -ndim:, -ndim:]
    ridge = _RIDGE * (closeness + 1) * np.eye(len(terms))
    for _ in range(_PASSES):
        slopes = np.array([*(x[i] * n[j] + x[j] * n[i] for i, j in pairs), *n])
        matrix = closeness + patches.products(slopes) + ridge
        target = patches.mean(slopes).T[..., None]
        solution = np.asarray(np.linalg.solve(matrix, target), float)[..., 0].T
        hessian = np.zeros((ndim, ndim, len(starts)))
        for (i, j), coefficient in zip(pairs, solution, strict=False):
            hessian[i, j] += coefficient
            hessian[j, i] += coefficient
        hessian = patches.spread(hessian)
        n = np.einsum("ijn,jn->in", hessian, x) + patches.spread(solution[-ndim:])
        slope = np.maximum(np.linalg.norm(n, axis=0), _RIDGE)
        n /= slope
    bend = (np.trace(hessian) - np.einsum("in,ijn,jn->n", n, hessian, n)) / slope

    # The least variance is across the patch. Along a half-width ρ it is ρ²/3 for a
    # segment and ρ²/4 for a disc, and a curvature k bows that by kρ²/2.
    along = np.maximum(np.linalg.eigvalsh(covariance)[:, 1:], _RIDGE)
    step = patches.mean(np.linalg.norm(n * voxel, axis=0))
    squares = np.einsum("ip,pij,jp->p", solution, closeness, solution)
    in_voxels = np.linalg.eigvalsh(covariance / (voxel * voxel.T))[:, 1]
    return PatchShapes(
        curvature=patches.mean(bend) / (ndim - 1) / coarsest,
        limit=step * (1 / along).mean(axis=1) / (ndim + 1) / coarsest,
        misfit=np.sqrt(np.maximum(squares, 0)) / np.maximum(step, _RIDGE),
        width=np.sqrt(12 * np.maximum(in_voxels, 0) + 1),  # Exact for a row of voxels.
    )


@loop(fastmath={"reassoc"})
def _add_products(bounds: NDArray[np.intp], terms: Floats, sums: Floats) -> None:
    for patch in range(len(sums)):
        for i in range(len(terms)):
            first = terms[i, bounds[patch] : bounds[patch + 1]]
            for j in range(i + 1):
                second = terms[j, bounds[patch] : bounds[patch + 1]]
                total = 0.0
                for k in range(len(first)):
                    total += first[k] * second[k]
                sums[patch, i, j] = sums[patch, j, i] = total
