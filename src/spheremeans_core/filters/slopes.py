"""The boundary mode "slope": a reflection that carries the background's slope on.

A reflected slope makes a crest along the edge, which is a ridge. So detail is
reflected, and the slope is not. To tell the two apart, a slope is fitted to each of
three stretches that lead in from the edge. A line tilts some up and others down, so
their median is the background's. It counts only as far as the outermost one agrees.

No linear rule does this. Reflecting through the edge pixel, for one, erases a line on
the border, and multiplies the noise there.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.boundaries import fold

SLOPE = "slope"
_STRETCHES = 3
# A stretch holds one flank of the lines that a sigma finds. At 2 sigmas such a line,
# near the edge, passes for a slope; longer stretches follow a curved background less.
_SIGMAS_PER_STRETCH = 3
_FEWEST_STEPS = 2  # One step's slope is mostly noise.


def fitted_depth(sigma: float, length: int) -> int:
    """Return how many steps in from the edge the fit reads. `sigma` is in pixels."""
    steps = max(round(_SIGMAS_PER_STRETCH * sigma), _FEWEST_STEPS)
    return _STRETCHES * min(steps, (length - 1) // _STRETCHES)


def with_fitted(span: tuple[int, int], sigma: float, length: int) -> tuple[int, int]:
    """Widen a span that passes an edge, to hold the pixels of that edge's fit."""
    (start, stop), count = span, fitted_depth(sigma, length) + 1
    return (
        min(start, length - count) if stop > length else start,
        max(stop, count) if start < 0 else stop,
    )


def continue_slope(
    lines: NDArray[Any], span: tuple[int, int], sigma: float, length: int
) -> None:
    """Fill what lies outside the image along axis 0, where `span` is `with_fitted`."""
    (start, stop), depth = span, fitted_depth(sigma, length)
    inside = lines[max(-start, 0) : length - start]
    for inward, outward in (
        (inside, lines[: max(-start, 0)][::-1]),
        (inside[::-1], lines[min(stop, length) - start :]),
    ):
        if len(outward):
            slope = _background_slope(inward[: depth + 1])
            for k, line in enumerate(outward):
                origin = fold(k, length, "reflect")
                line[...] = inward[origin] - (origin + k + 1) * slope


def _background_slope(lines: NDArray[Any]) -> Any:
    """Return the rise per step along axis 0, or 0 where a NaN hides it."""
    steps = (len(lines) - 1) // _STRETCHES
    if not steps:
        return 0
    # Least squares, term by term: a matrix product would round by the tile's shape.
    norm = steps * (steps + 1) * (steps + 2) / 6
    slopes = np.zeros_like(lines[:_STRETCHES])
    for k in range((steps + 1) // 2):
        far, near = (lines[i::steps][:_STRETCHES] for i in (steps - k, k))
        slopes += (steps - 2 * k) / norm * (far - near)
    slope = _median(_median(*slopes), slopes[0], 0)
    return np.where(np.isfinite(slope), slope, 0)


def _median(a: NDArray[Any], b: NDArray[Any], c: NDArray[Any] | float) -> Any:
    return np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
