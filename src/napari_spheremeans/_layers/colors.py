"""Colour maps and contrast limits that suit a result."""

from typing import Any

import numpy as np
from napari.utils import Colormap
from napari.utils.colormaps import AVAILABLE_COLORMAPS
from numpy.typing import ArrayLike

from spheremeans_core.workflow.columns import describe

# Zero is light grey, not white, so that shading and the light theme leave it visible.
DIVERGING = Colormap(
    ["#1f4ea3", "#6fa3d8", "#e8e8e8", "#ee8f63", "#b3151f"], name="blue-gray-red"
)
SEQUENTIAL = AVAILABLE_COLORMAPS["viridis"]
CYCLIC = "twilight"
_LEAST_HALF_RANGE = 0.05  # of the middle value: about the error on a smooth shape
_SAMPLE_SIZE = 2**16


def color_style(
    values: ArrayLike, *, signed: bool, colormap: str = "gray", percentile: float = 99.9
) -> dict[str, Any]:
    """Return a map and distinct limits that ignore the values past `percentile`.

    Signed values get a diverging map centred on 0; the others start at 0.
    """
    values = np.asarray(values)
    if values.size > _SAMPLE_SIZE:  # At random: a fixed stride may follow a pattern.
        picks = np.random.default_rng(0).integers(values.size, size=_SAMPLE_SIZE)
        limit = _percentile(values.flat[picks], percentile) or _percentile(values, 100)
    else:
        limit = _percentile(values, percentile) or _percentile(values, 100)
    limit = limit or 1.0
    if signed:
        return {"colormap": DIVERGING, "contrast_limits": (-limit, limit)}
    return {"colormap": colormap, "contrast_limits": (0.0, limit)}


def measure_style(measure: str, features: Any) -> dict[str, Any]:
    """Return the map and limits for a measure of curvature, which has long tails."""
    low, high = describe(measure, 3).bounds
    if np.isfinite([low, high]).all():
        return {"colormap": DIVERGING, "contrast_limits": (float(low), float(high))}
    values = np.asarray(features[measure])
    if "area" in features:  # By area, because meshes are densest where they bend most.
        ends = np.nancumsum(np.asarray(features["area"]))
        if 0 < ends[-1] < np.inf:
            shares = (np.arange(_SAMPLE_SIZE) + 0.5) / _SAMPLE_SIZE
            values = values.take(np.searchsorted(ends, shares * ends[-1]), mode="clip")
    finite = values[np.isfinite(values)]
    # A small dent still counts as the other sign, unlike a few stray vertices.
    least, low, high, most = np.percentile(
        finite if finite.size else [0], [0.1, 2, 98, 99.9]
    ).tolist()
    if least < 0 < most or low == high == 0:
        return color_style(values, signed=True, percentile=98)
    # Values of one sign get their own range, unless that would only show their noise.
    middle = (low + high) / 2
    half = max(high - middle, _LEAST_HALF_RANGE * abs(middle))
    return {"colormap": SEQUENTIAL, "contrast_limits": (middle - half, middle + half)}


def _percentile(values: np.ndarray, percentile: float) -> float:
    """Return a percentile of the finite sizes, or 0 if there are none."""
    finite = np.isfinite(values)
    if percentile == 100:  # Without a copy, because this sees the whole result.
        low, high = (f(where=finite, initial=0) for f in (values.min, values.max))
        return max(-float(low), float(high))
    sizes = np.abs(values[finite])
    return float(np.percentile(sizes, percentile)) if sizes.size else 0.0
