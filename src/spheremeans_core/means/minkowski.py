"""Facet volumes of the polytope that tangent planes of the unit sphere cut out.

By Minkowski's relation Σ volumeⱼ · normalⱼ = 0, so the volumes are weights that cancel
every linear function of the normals.
"""

import bisect
import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import orth
from scipy.spatial import ConvexHull, KDTree, QhullError

# Every face of every dimension is visited once; this many take a few seconds.
MAX_FACES = 1_000_000
SAME_NORMAL = 1e-12


def minkowski_weights(normals: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return a multiple of the signed facet volumes, one for each unit normal.

    Equal normals share their facet equally. The result is NaN where the polytope has a
    vertex at infinity.
    """
    # Along directions that no normal has a part in (lattices), the polytope is an
    # endless prism: measure its cross-section.
    normals = normals @ orth(normals.T, rcond=SAME_NORMAL)
    if normals.shape[1] == 0:
        return np.ones(len(normals))
    first, facet, shares = np.unique(
        _first_twins(normals), return_inverse=True, return_counts=True
    )
    distinct = normals[first]
    count, ndim = distinct.shape
    if count == ndim + 1:
        # A simplex. Its signed volumes are the cofactors of the normals, which make up
        # their only linear relation.
        volumes = np.linalg.svd(distinct)[0][:, -1]
    elif count > (limit := max_facets(ndim)):
        raise ValueError(
            f"`points` has {count} distinct directions, but method='minkowski' takes "
            f"at most {limit} where their Veronese images span {ndim} dimensions, as "
            "the number of faces grows explosively; use method='least_norm'."
        )
    else:
        try:
            volumes = facet_volumes(distinct)
        except (QhullError, np.linalg.LinAlgError):
            volumes = np.full(count, np.nan)
    return (volumes / shares)[facet]


def _first_twins(normals: NDArray[np.float64]) -> NDArray[np.intp]:
    """Return, for each normal, the first that equals it to rounding."""
    tree, twins = KDTree(normals), np.arange(len(normals))
    gaps = tree.query(normals, [2], distance_upper_bound=SAME_NORMAL)[0]
    for row in np.flatnonzero(np.isfinite(gaps)):
        if twins[row] == row:
            twins[tree.query_ball_point(normals[row], SAME_NORMAL)] = row
    return twins


def max_facets(ndim: int) -> int:
    """Return how many facets a polytope may have and stay within `MAX_FACES`."""

    def most_faces(count: int) -> int:  # McMullen's upper bound theorem
        halves = (min(i, ndim - i) for i in range(ndim + 1))
        return sum(
            math.comb(count - ndim - 1 + half, half) * 2**i
            for i, half in enumerate(halves)
        )

    if 2**ndim > MAX_FACES:
        return ndim + 1
    counts = range(ndim + 2, MAX_FACES)
    return ndim + 1 + bisect.bisect_right(counts, MAX_FACES, key=most_faces)


def facet_volumes(normals: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the signed facet volumes of {x : normals @ x ≤ 1}, for distinct normals.

    A face is named by the planes that meet in it. Going up from the vertices, its
    volume is the sum of the pyramids over its own facets, with their apex at one of
    its vertices.
    """
    faces, volumes = _vertices(normals)
    corners = np.linalg.solve(normals[faces], np.ones(normals.shape[1]))
    apexes = np.arange(len(faces))
    for dimension in range(1, normals.shape[1]):
        size = faces.shape[1]
        all_but_one = np.nonzero(~np.eye(size, dtype=bool))[1]
        parents = faces[:, all_but_one].reshape(-1, size - 1)
        names = parents.copy().view(f"V{parents.itemsize * (size - 1)}").ravel()
        _, first, parent = np.unique(names, return_index=True, return_inverse=True)
        apexes = apexes[first // size]
        heights = _heights(normals, faces, corners, apexes[parent].reshape(-1, size))
        pyramids = volumes[:, None] * heights / dimension
        faces, volumes = parents[first], np.zeros(len(first))
        np.add.at(volumes, parent, pyramids.ravel())
    facets = np.zeros(len(normals))
    facets[faces[:, 0]] = volumes
    return facets


def _vertices(
    normals: NDArray[np.float64],
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """Return the planes that meet in each vertex, and the vertex's sign."""
    # Vertices are the facets of the normals' hull. Shifting the planes a little splits
    # those where too many meet; the volumes are still taken at the true positions.
    gaps = KDTree(normals).query(normals, k=2)[0][:, 1:]
    shifts = 1e-6 * gaps**2 * np.random.default_rng(0).random(gaps.shape)
    hull = ConvexHull(normals * (1 + shifts))
    # Where the hull leaves the origin out, the planes meet on the far side, and the
    # vertex counts negatively. In between it passes through infinity.
    offsets = -hull.equations[:, -1]
    signs = np.where(np.abs(offsets) > SAME_NORMAL, np.sign(offsets), np.nan)
    return np.sort(hull.simplices, axis=1), signs


def _heights(
    normals: NDArray[np.float64],
    faces: NDArray[np.int32],
    corners: NDArray[np.floating],
    apexes: NDArray[np.intp],
) -> NDArray[np.float64]:
    """Return each face's signed distance from the apex of the faces that it bounds."""
    heights = np.empty(faces.shape)
    for start in range(0, len(faces), 10_000):
        block = slice(start, start + 10_000)
        planes = normals[faces[block]]
        below = 1 - np.einsum("fpd,fpd->fp", planes, corners[apexes[block]])
        # A row of this is as long as 1 / sin of that plane's angle with the others.
        root = np.linalg.inv(np.linalg.qr(planes.mT, mode="r"))
        heights[block] = below * np.linalg.norm(root, axis=2)
    return heights
