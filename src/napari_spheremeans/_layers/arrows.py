"""Vectors layers that stay readable."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from napari.layers import Vectors
from numpy.typing import NDArray

from .geometry import Geometry, Space
from .results import Output

MOST_ARROWS = 10**6


def arrows_output(
    role: str,
    geometry: Geometry,
    axes: tuple[int, ...],
    positions: NDArray[Any],
    vectors: NDArray[Any],
    length: float,
    features: Mapping[str, Any] | None = None,
) -> Output:
    """Draw `vectors` from `positions`, with all but the longest few within `length`.

    Positions are in data coordinates. Vectors have true lengths and lie along `axes`.
    """
    space = geometry.space(axes)
    sizes = np.linalg.norm(vectors, axis=1)
    keep = np.isfinite(sizes) & (sizes > 0)
    longest = np.percentile(sizes[keep], 99) if keep.any() else 1.0
    data = np.zeros((np.count_nonzero(keep), 2, positions.shape[1]))
    data[:, 0] = positions[keep]
    data[:, 1, axes] = space.to_data(vectors[keep] / longest * length)
    style = {
        "features": {name: values[keep] for name, values in (features or {}).items()},
        "edge_width": length / min(space.spacing) / 8,
        "edge_color": "#ffb000",
        "vector_style": "arrow",
    }
    return Output(role, Vectors, data, geometry, style)


def gradient_features(
    vectors: NDArray[Any], space: Space, names: list[str]
) -> dict[str, NDArray[Any]]:
    """Return the length of each gradient, and its components along the world's axes."""
    components = zip(names, space.rotation @ vectors.T, strict=True)
    return {"gradient_magnitude": np.linalg.norm(vectors, axis=1)} | {
        f"gradient_{name}": values for name, values in components
    }
