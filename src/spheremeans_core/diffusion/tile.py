"""Diffusing one tile by a few steps."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._shared.boundaries import Box, extent, grow, read_box, within
from .._shared.grid import Grid
from .._shared.vector_starts import everywhere, straight_to
from .._shared.workspace import Buffer, Workspace
from ..filters import stencils
from ..filters.kernel_weights import even_terms, first_legs, gradient_terms
from ..filters.smoothing import blur, smoothing_radii
from ..means.lattices import grid_laplacian
from . import kernels
from .conductances import CONDUCTANCES
from .parameters import Parameters


def step_halo(grid: Grid) -> tuple[int, ...]:
    """Return how far one step reads: to a neighbour, and on for its gradient."""
    return tuple(
        radius + 2 * (axis in grid.axes)
        for axis, radius in enumerate(smoothing_radii(grid))
    )


def largest_value(dtype: np.dtype[Any]) -> float:
    """Return the size from which on a value is a gap: differences could overflow."""
    return float(np.finfo(dtype).max) / 16


def diffuse_tile(
    sources: Mapping[str, Any],
    part: Box,
    grid: Grid,
    parameters: Parameters,
    conductance: str,
    maybe_gaps: bool,
    workspace: Workspace,
    out: NDArray[Any],
) -> bool:
    """Write the result in `part` to `out`, and tell whether it met any gaps.

    With `sigma`, it can take one step only.
    """
    steps, colour = parameters.num_iter, grid.channel_axis
    padded = grow(part, [steps * r for r in step_halo(grid)])
    if colour is not None:
        padded = (*padded[:colour], (0, grid.shape[colour]), *padded[colour + 1 :])
    # In the buffers, channels come first and the filtered axes last.
    order = sorted(range(len(part)), key=lambda a: (a != colour, a in grid.axes))
    lengths, inner = extent(padded), within(part, padded)
    shape = [1] * (colour is None) + [lengths[axis] for axis in order]
    u, spare = workspace.stack("u", shape), workspace.stack("spare", shape)

    def in_image_order(buffer: Buffer) -> NDArray[Any]:
        array = buffer.array[0] if colour is None else buffer.array
        return array.transpose([order.index(axis) for axis in range(len(order))])

    values = read_box(sources["image"], padded, grid.mode, 0, in_image_order(u))
    mask = sources.get("mask")
    gaps = _find_gaps(values, mask, padded, grid.mode) if maybe_gaps else None
    if gaps is not None:
        originals = values[inner].copy()
        values[gaps] = np.nan

    strides = u.strides(range(len(shape) - len(grid.axes), len(shape)))
    flux = grid_laplacian(grid.spacing, grid.w)
    # s² is the mean over channels, so that kappa means the same for any number of them.
    scale = 1 / parameters.kappa / math.sqrt(shape[0])
    scale = min(scale, largest_value(workspace.dtype) * min(grid.spacing))
    slopes = stencils.derivatives(grid.spacing, grid.w)
    legs = first_legs(flux, strides)
    starts, direct = everywhere(u.flat), None
    if steps and shape[0] == 1:
        direct = straight_to(
            out.transpose(order),
            values.transpose(order),
            tuple(inner[a] for a in order),
            workspace,
        )
    kernels.diffuse(
        u.flat,
        spare.flat,
        _smoothed(u, grid, gaps is not None, workspace).flat,
        workspace.buffer("conductance", shape[1:]).flat,
        steps,
        CONDUCTANCES.index(conductance),
        *gradient_terms(slopes, strides, workspace.dtype, scale),
        *even_terms(flux, strides, workspace.dtype, parameters.step / 2),
        legs[:0] if gaps is None else legs,
        starts,
        *(direct or (starts[:0], u.flat[0])),
    )
    if direct is None:
        out[...] = in_image_order(spare if steps % 2 else u)[inner]
    if gaps is not None:
        np.copyto(out, originals, where=gaps[inner])
    return gaps is not None


def _find_gaps(
    values: NDArray[Any], mask: Any, box: Box, mode: str
) -> NDArray[np.bool_] | None:
    """Return the pixels that take no part, or None if all do."""
    huge = largest_value(values.dtype)
    usable = None
    if not -huge < values.min() <= values.max() < huge:
        usable = np.abs(values) < huge
    if mask is not None:
        inside = read_box(mask, box, mode, 0, np.empty_like(values, bool))
        usable = inside if usable is None else inside & usable
    return None if usable is None or usable.all() else ~usable


def _smoothed(u: Buffer, grid: Grid, has_gaps: bool, workspace: Workspace) -> Buffer:
    """Return `u` under the Gaussian, which averages only the pixels that take part."""
    if not any(smoothing_radii(grid)):
        return u
    shape = u.array.shape

    def blurred(values: Buffer, name: str) -> Buffer:
        for axis, sigma in enumerate(grid.sigma_pixels, len(shape) - len(grid.axes)):
            values = blur(values, axis, sigma, workspace.stack(f"{name} {axis}", shape))
        return values

    with np.errstate(all="ignore"):  # The halo holds leftovers.
        if not has_gaps:
            return blurred(u, "guide")
        gaps, part = np.isnan(u.flat), workspace.stack("part", shape)
        part.flat[...] = np.where(gaps, 0, u.flat)
        guide = blurred(part, "guide")
        part.flat[...] = ~gaps
        guide.flat[...] = np.where(
            gaps, np.nan, guide.flat / blurred(part, "share").flat
        )
        return guide
