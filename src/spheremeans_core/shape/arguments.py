"""Checking the arguments that only surfaces have."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks.arguments import as_finite_array, as_real_array, check_positive
from .vectors import Floats, Indices

# Edges are numbered in 32 bits, from both of their ends.
_MOST_ROWS = 2**31 // 6
_MOST_LABELS = 500_000  # Even single voxels then take minutes, and gigabytes.


def check_mesh(vertices: ArrayLike, faces: ArrayLike) -> tuple[Floats, Indices]:
    """Return finite (n, 3) vertices, and (m, 3) faces that all refer to them."""
    points = as_finite_array(vertices, "vertices")
    if points.ndim != 2 or points.shape[1] != 3:
        raise ValueError(
            f"`vertices` has shape {points.shape}; pass 3D points, shape (n, 3)."
        )
    indices = as_real_array(faces, "faces")
    if indices.ndim != 2 or indices.shape[1] != 3:
        raise ValueError(
            f"`faces` has shape {indices.shape}; pass triangles, shape (m, 3), and "
            "split larger polygons first."
        )
    if not len(indices):
        raise ValueError("`faces` is empty; pass at least one triangle.")
    if not holds_whole_numbers(indices) or indices.dtype == bool:
        raise TypeError(
            "`faces` holds values that are not whole numbers; pass the indices of "
            "each triangle's vertices."
        )
    if max(len(points), len(indices)) > _MOST_ROWS:
        raise ValueError(
            f"The mesh has more than {_MOST_ROWS} `vertices` or `faces`; split it."
        )
    if indices.min() < 0 or indices.max() >= len(points):
        raise ValueError(
            f"`faces` is out of range: its indices run from {indices.min()} to "
            f"{indices.max()}, but there are {len(points)} vertices; count them from 0."
        )
    return points, indices.astype(np.int32, order="C")


def check_radius(radius: Any) -> float | None:
    """Return a physical radius, or None for "auto"."""
    if not isinstance(radius, str):
        return check_positive(radius, "radius")
    if radius != "auto":
        raise ValueError(f"`radius` cannot be {radius!r}; use 'auto' or a length.")
    return None


def check_radii(radius: Any) -> Callable[[float], float | None]:
    """Return the function that gives a label's radius, or None for "auto"."""
    if isinstance(radius, Mapping):
        if wrong := [key for key in radius if not isinstance(key, Real)]:
            raise TypeError(f"`radius` has the key {wrong[0]!r}; pass labels as keys.")
        return {label: check_radius(value) for label, value in radius.items()}.get
    length = check_radius(radius)
    return lambda _: length


def check_background(background: Any, dtype: np.dtype[Any]) -> Any:
    """Return `background` as a value of the labels' `dtype`."""
    is_number = isinstance(background, Real | np.bool_)
    if not is_number or not float(background).is_integer():
        raise TypeError(f"`background` cannot be {background!r}; pass a whole number.")
    whole = int(background)
    if dtype.kind == "f":
        fits = abs(whole) <= 2 ** (np.finfo(dtype).nmant + 1)
    elif dtype.kind == "b":
        fits = whole in (0, 1)
    else:
        fits = np.iinfo(dtype).min <= whole <= np.iinfo(dtype).max
    if not fits:
        raise ValueError(
            f"`background` is {whole}, which `labels` of type {dtype} cannot hold; "
            "pass the value that surrounds the objects."
        )
    return dtype.type(whole)


def holds_whole_numbers(values: np.ndarray) -> bool:
    """Return whether every value is a finite whole number, whatever its dtype."""
    return values.dtype.kind != "f" or bool(
        np.all(np.isfinite(values) & (np.trunc(values) == values))
    )


def require_whole_labels(values: np.ndarray) -> None:
    """Refuse values of `labels` that can be no label."""
    if not holds_whole_numbers(values):
        raise TypeError(
            "`labels` holds values that are not whole numbers; segment the image "
            "first, for example with `image > threshold`."
        )


def require_few_labels(count: int) -> None:
    """Refuse more labels than any segmentation that fits in one measurement has."""
    if count > _MOST_LABELS:
        raise ValueError(
            f"`labels` has {count:,} different values, and at most {_MOST_LABELS:,} "
            "are measured at once. If it is a grey image, segment it first; otherwise "
            "measure it in parts."
        )
