"""Gaussian pre-smoothing of part of an image."""

from functools import lru_cache
from typing import Any

import numpy as np

from .._shared.boundaries import Box, Window, extent, grow, read_box, support, within
from .._shared.grid import Grid
from .._shared.vector_starts import everywhere
from .._shared.workspace import Buffer, Workspace
from ..means.stencil import Stencil
from .kernel_weights import even_terms
from .kernels import second_differences

_TRUNCATE = 4.0  # in standard deviations, as in scipy.ndimage


def smoothing_radii(grid: Grid) -> tuple[int, ...]:
    """Return how far the Gaussian reaches along each axis of the image."""
    return grid.on_all_axes([_radius(sigma) for sigma in grid.sigma_pixels])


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
        read_box(source, padded, grid.mode, grid.cval, values.array)
        values = blur(values, axis, sigma, workspace.buffer("smoothed", extent(padded)))
        source = Window(values.array[within(kept, padded)], kept, grid.shape)
    return source


def blur(tile: Buffer, axis: int, sigma: float, out: Buffer) -> Buffer:
    """Return a tile smoothed along one axis, in `out` unless `sigma` is too small."""
    if not _radius(sigma):
        return tile
    terms = even_terms(_gaussian(sigma), tile.strides([axis]), tile.flat.dtype)
    values = tile.flat.ravel()
    second_differences(values, *terms, everywhere(values), out.flat.ravel())
    np.add(out.flat, tile.flat, out=out.flat)
    return out


def _radius(sigma: float) -> int:
    return int(_TRUNCATE * sigma + 0.5)


@lru_cache(maxsize=64)
def _gaussian(sigma: float) -> Stencil:
    """Return the Gaussian less the identity: it leaves a constant exactly as it is."""
    radius = _radius(sigma)
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    taps /= taps.sum()
    taps[radius] -= 1
    return Stencil.line(taps.tolist(), 0, 1)
