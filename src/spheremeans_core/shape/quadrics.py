"""The curvature of patches of points, from a quadric (in 2D, a conic) through each.

A quadric is the zero set of f(x) = x·Ax + b·x + c. Unlike a height over a plane, it
serves a flat patch and most of a ball alike.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from .sampling import Floats, Groups

_PASSES = 3  # After these, the normals that the fit started from no longer matter.
_RIDGE = 1e-10  # Keeps the equations solvable for points exactly on a plane.


def quadric_curvature(
    patches: Groups, points: Floats, normals: Floats, step: float
) -> Floats:
    """Return the mean of H or κ over each patch.

    `points` and `normals` have a row for each axis, and the points are centred on their
    patch. The fit makes f small at the points, and its slope along the normals near 1,
    so that f is a distance. A slope counts as it would over the length `step`. With
    less, two terraces of a staircase would be fitted as a pair of planes.
    """
    ndim, row = len(points), patches.row
    size = np.sqrt(patches.mean((points**2).sum(axis=0)))
    x, stiffness = points / size[row], (step / size) ** 2
    pairs = list(itertools.combinations_with_replacement(range(ndim), 2))
    terms = np.array([*(x[i] * x[j] for i, j in pairs), *x])
    closeness = patches.products(np.array([patches.centred(term) for term in terms]))
    closeness += _RIDGE * np.eye(len(terms))
    for _ in range(_PASSES):
        slopes = np.array(
            [*(x[i] * normals[j] + x[j] * normals[i] for i, j in pairs), *normals]
        )
        matrix = closeness + stiffness[:, None, None] * patches.products(slopes)
        target = stiffness * np.array([patches.mean(slope) for slope in slopes])
        solution = np.linalg.solve(matrix, target.T[..., None])[..., 0].T
        hessian = _hessian(solution, pairs, ndim)[..., row]
        gradient = np.einsum("ijn,jn->in", hessian, x) + solution[-ndim:, row]
        slope = np.maximum(np.linalg.norm(gradient, axis=0), _RIDGE)
        normals = gradient / slope
    along = np.einsum("in,ijn,jn->n", normals, hessian, normals)
    return patches.mean((np.trace(hessian) - along) / slope) / (ndim - 1) / size


def _hessian(
    solution: Floats, pairs: list[tuple[int, ...]], ndim: int
) -> NDArray[np.float64]:
    hessian = np.zeros((ndim, ndim, solution.shape[1]))
    for (i, j), coefficient in zip(pairs, solution, strict=False):
        hessian[i, j] += coefficient
        hessian[j, i] += coefficient
    return hessian
