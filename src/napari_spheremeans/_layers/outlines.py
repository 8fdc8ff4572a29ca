"""Vectors layers that hold the curvature of outlines: a stroke from each vertex on."""

from typing import Any

import numpy as np
from napari.layers import Layer, Vectors

from spheremeans_core.workflow.columns import intensities

from .colors import measure_style
from .geometry import Geometry
from .results import Output

_COLUMNS = ("label", "outline", "distance", "curvature", "length")
_STROKES_ACROSS = 350  # Thinner lines would vanish when all of the image is in view.


def has_outlines(layer: Layer) -> bool:
    """Tell whether `layer` holds measured outlines."""
    return isinstance(layer, Vectors) and all(c in layer.features for c in _COLUMNS)


def outline_style(features: Any, measure: str = "curvature") -> dict[str, Any]:
    """Return the colour map and its limits."""
    columns = {measure: features[measure], "area": features["length"]}
    return measure_style(measure, columns)


def stroke_colors(features: Any, measure: str = "curvature") -> Any:
    """Return each stroke's colour. One without a value is not drawn."""
    look, values = outline_style(features, measure), np.asarray(features[measure])
    shares = np.interp(np.nan_to_num(values), look["contrast_limits"], (0, 1))
    colors = look["colormap"].map(shares)
    colors[np.isnan(values), 3] = 0
    return colors


def measure_on(layer: Vectors) -> str:
    """Return the feature that colours the outlines."""
    for name in intensities(features := layer.features):
        if np.allclose(layer.edge_color, stroke_colors(features, name)):
            return name
    return "curvature"


def outlines_output(
    role: str, geometry: Geometry, vertices: Any, edges: Any, features: Any, size: int
) -> Output:
    """Draw outlines over an image that is `size` pixels wide."""
    starts, ends = vertices[edges.T]
    style = {
        "features": features,
        "edge_width": float(np.clip(size / _STROKES_ACROSS, 0.8, 4)),
        "edge_color": stroke_colors(features),
        "vector_style": "line",
        "length": 1.3,  # Or wedges would show between the strokes of a bend.
        "opacity": 1,
    }
    return Output(role, Vectors, np.stack([starts, ends - starts], 1), geometry, style)
