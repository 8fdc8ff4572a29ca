"""The curvature method of docs/mathematics.md in plain NumPy, with dense matrices.

It takes a closed, outward triangle mesh whose triangles are alike in size.
"""

import math

import numpy as np


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def to_vertices(faces, values):
    """Give each corner a third of its triangle's value."""
    out = np.zeros((faces.max() + 1, *values.shape[1:]))
    np.add.at(out, faces, values[:, None] / 3)
    return out


def low_pass(conductance, mass, values, sigma, order=1):
    """Filter columns by the eigenvectors of L = (degree − conductance) / mass."""
    root = np.sqrt(mass)[:, None]
    stiffness = np.diag(conductance.sum(axis=1)) - conductance
    eigenvalues, modes = np.linalg.eigh(stiffness / root / root.T)
    y = order * sigma**2 * eigenvalues[:, None] / 2
    gain = np.exp(-y) * sum(y**k / math.factorial(k) for k in range(order))
    return modes @ (gain * (modes.T @ (root * values))) / root


def smooth_positions(points, faces, width):
    edges = np.zeros((len(points),) * 2)
    edges[faces, np.roll(faces, 1, axis=1)] = 1
    return low_pass(edges, edges.sum(axis=1), points, width, order=2)


def areas_and_normals(points, faces):
    a, b, c = points[faces.T]
    vectors = np.cross(b - a, c - a) / 2
    area = to_vertices(faces, np.linalg.norm(vectors, axis=1))
    return area, unit(to_vertices(faces, vectors))


def cotangents(points, faces):
    out = np.zeros((len(points),) * 2)
    for turn in range(3):
        i, j, k = np.roll(faces, turn, axis=1).T
        u, v = points[i] - points[k], points[j] - points[k]
        out[i, j] += np.sum(u * v, axis=1) / np.linalg.norm(np.cross(u, v), axis=1) / 2
    return out + out.T


def integrals(points, faces, normals):
    """Return the columns ∫1, ∫H and ∫K, for each vertex's share of its triangles."""
    (a, b, c), (l, m, n) = points[faces.T], normals[faces.T]  # noqa: E741
    up = unit(l + m + n)
    area = np.vecdot(up, np.cross(b - a, c - a)) / 2
    turning = np.cross(m - l, c - a) + np.cross(b - a, n - l)
    cosine = 1 + np.vecdot(l, m) + np.vecdot(m, n) + np.vecdot(n, l)
    solid_angle = 2 * np.arctan2(np.vecdot(l, np.cross(m, n)), cosine)
    columns = [area, np.vecdot(up, turning) / 4, solid_angle]
    return to_vertices(faces, np.column_stack(columns))


def mean_and_gaussian(points, faces, width, radius):
    """Return H and K at `radius`, before Gauss–Bonnet shares out what they miss."""
    points = smooth_positions(points, faces, width)
    area, normals = areas_and_normals(points, faces)
    densities = integrals(points, faces, normals) / area[:, None]
    conductance = np.maximum(cotangents(points, faces), 0)
    blurred = low_pass(conductance, area, densities, radius / 3)
    return (blurred[:, 1:] / blurred[:, :1]).T
