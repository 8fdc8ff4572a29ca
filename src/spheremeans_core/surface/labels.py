"""Curvature of the objects in a label image."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage
from skimage.measure import marching_cubes

from .._shared.checks import Progress, as_real_array, check_spacing
from .curvature import mesh_curvature
from .measures import MEASURES, Curvature


@dataclass(frozen=True, eq=False)
class LabelCurvature:
    """The surfaces of all labels, their curvature, and a row for each label."""

    vertices: NDArray[np.float64]
    faces: NDArray[np.int64]
    labels: NDArray[Any]
    curvature: Curvature
    table: dict[str, NDArray[Any]]


def label_curvature(
    labels: ArrayLike,
    *,
    spacing: ArrayLike | None = None,
    radius: float | str = "auto",
    workers: int | None = None,
    progress: Progress | None = None,
) -> LabelCurvature:
    """Mesh each label of a 3D image and measure its curvature."""
    image = as_real_array(labels, "labels")
    if image.ndim != 3:
        raise ValueError(f"`labels` has {image.ndim} axes; pass a 3D label image.")
    steps = np.array(check_spacing(spacing, 3, signed=True))
    ids = np.unique(image[image != 0])
    points, faces, owners = [np.empty((0, 3))], [np.empty((0, 3), int)], [ids[:0]]
    parts = []
    for done, label in enumerate(ids, 1):
        mask = np.pad(image == label, 2).astype(float)
        v, f, *_ = marching_cubes(mask + ndimage.gaussian_filter(mask, 1), 0.99)
        faces.append(f + sum(map(len, points)))
        points.append((v - 2) * steps)
        owners.append(np.full(len(v), label))
        parts.append(mesh_curvature(points[-1], f))
        if progress is not None:
            progress(done, len(ids))
    table: dict[str, NDArray[Any]] = {"label": ids}
    table["volume"] = np.array([np.sum(image == i) for i in ids]) * abs(steps.prod())
    table["area"] = np.array([part.area.sum() for part in parts])
    table["sphericity"] = np.cbrt(36 * np.pi * table["volume"] ** 2) / table["area"]
    for name in MEASURES:
        stem = f"{name}_curvature" if name in ("mean", "gaussian") else name
        table[f"{stem}_mean"] = np.array([getattr(p, name).mean() for p in parts])
        table[f"{stem}_std"] = np.array([getattr(p, name).std() for p in parts])
    table["concave_fraction"] = np.array([np.mean(p.mean < 0) for p in parts])
    table["bending_energy"] = np.array([p.mean**2 @ p.area for p in parts])
    table["radius"] = np.array([p.radius for p in parts])
    rim = [image.take([0, -1], axis).ravel() for axis in range(3)]
    table["touches_border"] = np.isin(ids, np.concatenate(rim))
    joined: dict[str, Any] = {
        field.name: np.concatenate([getattr(p, field.name) for p in parts] or [[]])
        for field in fields(Curvature)[:-1]
    }
    curvature = Curvature(**joined, radius=parts[0].radius if parts else np.nan)
    return LabelCurvature(
        np.concatenate(points),
        np.concatenate(faces),
        np.concatenate(owners),
        curvature,
        table,
    )
