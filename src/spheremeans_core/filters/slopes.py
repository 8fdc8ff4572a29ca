"""The boundary mode "slope": a reflection that carries the background's slope on.

A reflected slope makes a crest along the edge, which is a ridge. So detail is
reflected, and the slope is not. To tell the two apart, a slope is fitted to each of
three stretches that lead in from the edge. A line tilts some up and others down, so
their median is the background's. It is capped at the outermost stretch's slope, and is
0 where the two differ in sign.

No linear rule does this. Reflecting through the edge pixel, for one, erases a line on
the border, and multiplies the noise there.
"""

from typing import Any

import numpy as np

from .._compile.jit import kernel
from .._engine.boundaries import folds
from .._engine.runs import flat_indices
from .._engine.workspace import Buffer
from .kernels import Flat, Offsets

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
    values: Buffer, axis: int, span: tuple[int, int], sigma: float, length: int
) -> None:
    """Fill what lies outside the image along `axis`, where `span` is `with_fitted`."""
    start, stop = span
    if start >= 0 and stop <= length:
        return
    shape, strides = (
        list(values.array.shape),
        list(values.strides(range(values.array.ndim))),
    )
    del shape[axis]
    stride, steps = strides.pop(axis), fitted_depth(sigma, length) // _STRETCHES
    rows = flat_indices(shape[:-1], strides[:-1], values.start - start * stride)
    for edge, inward, beyond in (
        (0, stride, -start),
        (length - 1, -stride, stop - length),
    ):
        if beyond > 0:
            origins = folds(0, beyond, length, "reflect")
            firsts = rows + edge * stride
            _continue_rows(
                values.flat, firsts, shape[-1], strides[-1], inward, steps, origins
            )


@kernel
def _continue_rows(
    u: Flat,
    firsts: Offsets,
    count: int,
    across: int,
    inward: int,
    steps: int,
    origins: Offsets,
) -> None:
    """Go on past rows of `count` edge pixels, which lie `across` apart from `firsts`.

    A stretch has `steps` strides `inward`. The k-th pixel outside reflects the one at
    the depth ``origins[k]``.
    """
    deepest = _STRETCHES * steps
    for origin in origins:
        deepest = max(deepest, origin)
    inner, outer = deepest * inward, -len(origins) * inward
    number, slopes = u.dtype.type, np.empty((_STRETCHES, count), u.dtype)
    norm = steps * (steps + 1) * (steps + 2) / 6
    for first in firsts:
        last = first + (count - 1) * across
        if first + min(inner, outer) < 0 or last + max(inner, outer) >= u.size:
            raise IndexError("The edge does not fit its buffer.")
        for stretch in range(_STRETCHES):
            for j in range(count):
                slopes[stretch, j] = 0
            for k in range((steps + 1) // 2):  # Least squares, by pairs of pixels.
                weight = number((steps - 2 * k) / norm)
                near = first + (stretch * steps + k) * inward
                far = near + (steps - 2 * k) * inward
                for j in range(count):
                    rise = (
                        u[np.uintp(far + j * across)] - u[np.uintp(near + j * across)]
                    )
                    slopes[stretch, j] += weight * rise
        for j in range(count):
            a, b, c = slopes[0, j], slopes[1, j], slopes[2, j]
            slope = _median(_median(a, b, c), a, number(0))
            is_known = (a == a) & (b == b) & (c == c) & np.isfinite(slope)
            slopes[0, j] = slope if is_known else number(0)
        for k in range(len(origins)):
            source, target = first + origins[k] * inward, first - (k + 1) * inward
            distance = number(origins[k] + k + 1)
            for j in range(count):
                mirrored = u[np.uintp(source + j * across)]
                u[np.uintp(target + j * across)] = mirrored - distance * slopes[0, j]


@kernel
def _median(a: Any, b: Any, c: Any) -> Any:
    return max(min(a, b), min(max(a, b), c))
