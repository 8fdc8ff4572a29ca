"""Diffusing one tile by a few steps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.grid import Grid
from .._engine.boundaries import Box, extent, grow, read_box
from .._engine.runs import covering, write_result
from .._engine.workspace import Buffer, Workspace
from ..filters import stencils
from ..filters.kernel_weights import (
    even_terms,
    first_legs,
    gradient_terms,
    is_usual,
    slope_factors,
)
from ..filters.separable import rows_of
from ..filters.smoothing import smoothing_radii
from ..means.lattices import grid_laplacian
from ..noise.samples import largest_value
from .gaps import find_gaps, guide_in_tile
from .kernels import CONDUCTANCES, add_slope, flow
from .parameters import Parameters


def step_halo(grid: Grid, smoothing: bool = True) -> tuple[int, ...]:
    """Return how far one step reads: to a neighbour, and on for its gradient."""
    return tuple(
        radius * smoothing + 2 * (axis in grid.axes)
        for axis, radius in enumerate(smoothing_radii(grid))
    )


@dataclass
class _Channel:
    """One channel of a tile. In its buffers, the filtered axes come last."""

    box: Box  # with the halo
    u: Buffer
    out: NDArray[Any]
    gaps: NDArray[np.bool_] | None
    originals: NDArray[Any]  # before the gaps became NaN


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

    Edges are found in the source "guide" if there is one, which allows one step only.
    """
    steps, halo = parameters.num_iter, step_halo(grid, "guide" not in sources)
    order = sorted(range(len(part)), key=lambda axis: axis in grid.axes)
    filtered = range(len(part) - len(grid.axes), len(part))
    padded = grow(part, [steps * r for r in halo])
    channels = _read_channels(
        sources, part, padded, grid, order, maybe_gaps, workspace, out
    )
    shape = channels[0].u.array.shape

    def inside(steps_done: int, spared: int = 0) -> tuple[slice, ...]:
        """Index what is still right after some steps, and `spared` pixels more."""
        lost = [(steps_done * halo[a] - spared) * (a in grid.axes) for a in order]
        return tuple([slice(r, n - r) for r, n in zip(lost, shape, strict=True)])

    def guide_of(channel: _Channel, done: int) -> Buffer:
        if "guide" in sources:
            guide = workspace.twin("guide", channel.u)
            _read(sources["guide"], channel.box, grid, order, guide)
        elif any(smoothing_radii(grid)):
            sigmas = list(zip(filtered, grid.sigma_pixels, strict=True))
            guide = guide_in_tile(
                channel.u, channel.gaps, inside(done, 2), sigmas, workspace
            )
        else:
            return channel.u
        if channel.gaps is not None:
            guide.array[channel.gaps] = np.nan
        return guide

    strides, dtype = channels[0].u.strides(filtered), workspace.dtype
    slope_terms = _slope_terms(
        grid, parameters.kappa, len(channels), strides, workspace
    )
    flux = grid_laplacian(grid.spacing, grid.w)
    flux_terms = even_terms(flux, strides, dtype, parameters.step / 2)
    legs, a = first_legs(flux, strides), workspace.twin("conductance", channels[0].u)
    for done in range(1, steps + 1):
        runs = covering(a.part(inside(done, 1)))
        for c, channel in enumerate(channels):
            # The channels add up their s², and the last makes it a conductance.
            kind = CONDUCTANCES.index(conductance) if channel is channels[-1] else -1
            flags = channel.gaps is not None, c > 0, kind
            add_slope(guide_of(channel, done).flat, *slope_terms, *flags, runs, a.flat)
        for c, channel in enumerate(channels):
            u = channel.u.part(inside(done))
            gap_legs = legs[:0] if channel.gaps is None else legs
            advance = partial(flow, u.flat, a.flat, *flux_terms, gap_legs)
            if done < steps:
                channel.u = workspace.twin(
                    f"{'spare' if done % 2 else 'u'} {c}", channel.u
                )
                advance(covering(u), channel.u.flat)
            elif channel.out.size:
                write_result(advance, u, workspace, channel.out)
    for channel in channels:
        if not channel.out.size:
            continue
        if not steps:
            channel.out[...] = channel.u.array
        if channel.gaps is not None:
            gaps = channel.gaps[inside(steps)]
            np.copyto(channel.out, channel.originals[inside(steps)], where=gaps)
    return any(channel.gaps is not None for channel in channels)


def _read_channels(
    sources: Mapping[str, Any],
    part: Box,
    padded: Box,
    grid: Grid,
    order: list[int],
    maybe_gaps: bool,
    workspace: Workspace,
    out: NDArray[Any],
) -> list[_Channel]:
    """Read all channels, with NaN in their gaps. `part` may leave some out."""
    colour, pairs = grid.channel_axis, [(padded, out)]
    if colour is not None:
        pairs, first = [], part[colour][0]
        for c in range(grid.shape[colour]):
            own = slice(max(c - first, 0), max(c - first + 1, 0))
            box = (*padded[:colour], (c, c + 1), *padded[colour + 1 :])
            pairs.append((box, out[(slice(None),) * colour + (own,)]))
    channels = []
    for c, (box, target) in enumerate(pairs):
        u = workspace.buffer(f"u {c}", [extent(box)[axis] for axis in order])
        values = _read(sources["image"], box, grid, order, u)
        gaps, originals = None, u.array
        if maybe_gaps:
            gaps = find_gaps(values, sources.get("mask"), box, grid.mode)
        if gaps is not None:
            gaps, originals = gaps.transpose(order), u.array.copy()
            u.array[gaps] = np.nan
        channels.append(_Channel(box, u, target.transpose(order), gaps, originals))
    return channels


def _read(source: Any, box: Box, grid: Grid, order: list[int], into: Buffer) -> Any:
    in_image_order = into.array.transpose([order.index(a) for a in range(len(order))])
    return read_box(source, box, grid.mode, 0, in_image_order)


def _slope_terms(
    grid: Grid,
    kappa: float,
    channels: int,
    strides: tuple[int, ...],
    workspace: Workspace,
) -> tuple[Any, ...]:
    # s² is the mean over channels, so that kappa means the same for any number of them.
    scale, dtype = 1 / kappa / math.sqrt(channels), workspace.dtype
    scale = min(scale, largest_value(dtype) * min(grid.spacing))
    general = stencils.derivatives(grid.spacing, grid.w)
    usual = strides if is_usual(grid, reordered=True) else ()
    return (
        *gradient_terms(general, strides, dtype, scale),
        *slope_factors(grid.spacing, grid.w, usual, dtype, scale),
        rows_of(workspace),
    )
