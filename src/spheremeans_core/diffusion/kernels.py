"""Compiled Perona–Malik steps on a flattened tile, with one row per channel.

The loops follow the rules of `filters.kernels`. A NaN is a gap, which takes no part.
`legs` is empty for a tile without gaps, and then their tests are skipped.
"""

from typing import Any

from numpy.typing import NDArray

from .._shared.denormals import flush_denormals, restore_denormals
from .._shared.jit import kernel
from .._shared.lanes import fits, load, store, where, zeros
from .._shared.vector_starts import Starts
from ..filters.kernels import Flat, Offsets, Weights, derivatives_at, farthest, flux_at
from .conductances import conductance_at


@kernel
def diffuse(
    u: NDArray[Any],
    spare: NDArray[Any],
    guide: NDArray[Any],
    a: Flat,
    steps: int,
    kind: int,
    slope_offsets: Offsets,
    slope_weights: Weights,
    flux_offsets: Offsets,
    flux_weights: Weights,
    legs: Offsets,
    starts: Starts,
    last_starts: Starts,
    out: Flat,
) -> None:
    """Take `steps` steps. The result is in `u` after an even number, else in `spare`.

    With `last_starts`, the only channel's result goes to `out` instead. The first step
    takes its conductance from `guide`. Each step spoils two more pixels at the tile's
    edge, and the next leaves those at the buffer's ends out.
    """
    state = flush_denormals()
    reach = max(farthest(slope_offsets), farthest(flux_offsets))
    for k in range(len(legs)):
        reach = max(reach, abs(legs[k]), abs(flux_offsets[k] - legs[k]))
    channels = min(len(u), len(spare), len(guide))
    for step in range(steps):
        for c in range(channels):
            _add_slope(
                guide[c],
                starts,
                (2 * step + 1) * reach,
                slope_offsets,
                slope_weights,
                legs.size > 0,
                c > 0,
                kind if c == channels - 1 else -1,
                a,
            )
        last = step == steps - 1 and last_starts.size > 0
        for c in range(channels):
            _flow(
                u[c],
                a,
                last_starts if last else starts,
                (2 * step + 2) * reach,
                flux_offsets,
                flux_weights,
                legs,
                out if last else spare[c],
            )
        u, spare = spare, u
        guide = u
    restore_denormals(state)


@kernel
def _add_slope(
    u: Flat,
    starts: Starts,
    reach: int,
    offsets: Offsets,
    weights: Weights,
    gaps: bool,
    add: bool,
    kind: int,
    out: Flat,
) -> None:
    """Write or `add` one channel's s²; with a `kind`, turn the sum into conductance."""
    for run in range(len(starts)):
        i = starts[run, 0]
        if not (fits(u, i, reach) and fits(out, i, 0)):
            continue
        squares = zeros(u)
        for group in range(len(weights)):
            x, y, z = derivatives_at(u, i, offsets, weights, group, gaps)
            squares = squares + x * x + y * y + z * z
        if gaps:
            squares = where(load(u, i) != load(u, i), 0, squares)
        if add:
            squares = squares + load(out, i)
        if kind >= 0:
            squares = conductance_at(kind, squares)
        store(out, i, squares)


@kernel
def _flow(
    u: Flat,
    a: Flat,
    starts: Starts,
    reach: int,
    offsets: Offsets,
    weights: Weights,
    legs: Offsets,
    out: Flat,
) -> None:
    for run in range(len(starts)):
        i, j = starts[run, 0], starts[run, 1]
        if not (fits(u, i, reach) and fits(a, i, reach) and fits(out, j, 0)):
            continue
        centre, change = load(u, i), flux_at(u, a, i, offsets, weights, legs)
        # Adding 0 would flush a denormal pixel.
        store(out, j, where(change == 0, centre, centre + change))
