"""Gaussian pre-smoothing of part of an image."""

from functools import lru_cache
from typing import Any

import numpy as np

from .._shared.boundaries import Box, Window, extent, grow, read_box, support, within
from .._shared.grid import Grid
from .._shared.tiles import Workspace
from ..means.stencil import Stencil
from .terms import apply_even, strides_of

_TRUNCATE = 4.0  # in standard deviations, as in scipy.ndimage


def smoothing_radii(grid: Grid) -> tuple[int, ...]:
    """Return how far the Gaussian reaches along each axis of the image."""
    return grid.on_all_axes([int(_TRUNCATE * s + 0.5) for s in grid.sigma_pixels])


def smooth(source: Any, box: Box, grid: Grid, workspace: Workspace) -> Any:
    """Return a source whose values in the support of `box` are smoothed.

    It lives in `workspace`, until the next call.
    """
    remaining = list(smoothing_radii(grid))
    for axis, sigma in sorted(zip(grid.axes, grid.sigma_pixels, strict=True)):
        radius, remaining[axis] = remaining[axis], 0
        if not radius:
            continue
        kept = support(grow(box, remaining), grid.shape, grid.mode)
        padded = grow(kept, [radius * (a == axis) for a in range(len(box))])
        values = workspace.buffer("unsmoothed", extent(padded))
        read_box(source, padded, grid.mode, grid.cval, values)
        change = workspace.buffer("smoothed", values.shape)
        apply_even(_gaussian(sigma, radius), values, strides_of(values, [axis]), change)
        change += values
        source = Window(change[within(kept, padded)], kept, grid.shape)
    return source


@lru_cache(maxsize=64)
def _gaussian(sigma: float, radius: int) -> Stencil:
    """Return the Gaussian less the identity: it leaves a constant exactly as it is."""
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    taps /= taps.sum()
    taps[radius] -= 1
    return Stencil.line(taps.tolist(), 0, 1)
