"""Curvature of a triangle mesh."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from .._shared.checks import Progress, as_finite_array, check_choice, check_spacing
from .measures import MEASURES, Curvature

__all__ = ["MEASURES", "Curvature", "mesh_curvature"]


def mesh_curvature(
    vertices: ArrayLike,
    faces: ArrayLike,
    *,
    radius: float | str = "auto",
    method: str = "patch",
    spacing: ArrayLike | None = None,
    orientation: str = "outward",
    workers: int | None = None,
    progress: Progress | None = None,
) -> Curvature:
    """Measure the curvature at each vertex of a triangle mesh."""
    check_choice(method, "method", ("patch", "ring", "tangent"))
    check_choice(orientation, "orientation", ("outward", "inward", "winding"))
    p = as_finite_array(vertices, "vertices") * check_spacing(spacing, 3, signed=True)
    f = np.asarray(faces)
    cross = np.cross(p[f[:, 1]] - p[f[:, 0]], p[f[:, 2]] - p[f[:, 0]])
    if orientation != "winding":
        sign = np.sign(np.sum(cross * (p[f[:, 0]] - p.mean(0)))) or 1
        cross *= sign if orientation == "outward" else -sign
    n: Any = np.zeros_like(p)
    np.add.at(n, f, cross[:, None])
    area = np.bincount(f.ravel(), np.repeat(np.linalg.norm(cross, axis=1), 3), len(p))
    distance, near = KDTree(p).query(p, min(40, len(p)))
    n = n[near].sum(1) + 1e-300
    n /= np.abs(n).max(1, keepdims=True)
    n /= np.linalg.norm(n, axis=1, keepdims=True)
    u = np.cross(n, np.eye(3)[np.abs(n).argmin(1)])
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    v = np.cross(n, u)
    x, y, z = (np.einsum("ijk,ik->ij", p[near] - p[:, None], e) for e in (u, v, n))
    terms = [x**0, x, y, (x * x + y * y + z * z) / 2, (x * x - y * y) / 2, x * y]
    fit = -np.einsum("ijk,ik->ji", np.linalg.pinv(np.stack(terms, -1)), z)
    mean, spread = fit[3], np.hypot(fit[4], fit[5])
    angle = np.arctan2(fit[5], fit[4])[:, None] / 2
    first = np.cos(angle) * u + np.sin(angle) * v
    if progress is not None:
        progress(1, 1)
    return Curvature(
        mean,
        mean**2 - spread**2,
        np.hypot(mean, spread),
        np.arctan2(mean, spread) * 2 / np.pi,
        mean + spread,
        mean - spread,
        first,
        np.cross(n, first),
        n,
        area / 6,
        np.zeros(len(p), bool),
        np.ones(len(p), bool),
        float(np.median(distance[:, -1])),
    )
