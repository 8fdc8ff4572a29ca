"""Cutting a box into tiles that fit a core's cache."""

import itertools
import math
from collections.abc import Sequence

from .boundaries import Box, extent

# Two or three of the largest buffers stay in the level-3 cache. Below the smallest, the
# Python work per tile outweighs the kernel's.
TILE_BYTES = 2**18, 3 * 2**20
_ROOM_FOR_HALO = 1.5
_LONG_ROWS = 32  # Memory is read fastest in long runs, so rows are cut last.


def split_box(
    box: Box,
    halo: Sequence[int],
    pixel_bytes: int,
    fewest: int,
    uncut: int | None = None,
    sizes: tuple[int, int] = TILE_BYTES,
) -> list[Box]:
    """Return tiles that cover `box`, and that each span its axis `uncut`.

    There are at least `fewest` unless the box is small, so that threads share the work
    and buffers stay small beside the image. They never depend on the number of threads.
    `sizes` are the bytes below which a tile is not cut, and above which it is.
    """
    lengths = extent(box)
    row_axis = max((axis for axis, r in enumerate(halo) if r), default=len(box) - 1)
    counts = [1] * len(box)

    def edge(axis: int) -> int:
        return -(-lengths[axis] // counts[axis])

    def gain(axis: int) -> float:
        """How little a cut across `axis` costs; 0 where the halo would dominate."""
        if axis == uncut or edge(axis) <= max(4 * halo[axis], 1):
            return 0
        if axis < row_axis and not halo[axis]:
            return math.inf
        return edge(axis) / max(halo[axis], 1) / (1 if axis < row_axis else _LONG_ROWS)

    axes = range(len(box))
    share = math.prod(lengths) * pixel_bytes * _ROOM_FOR_HALO / fewest
    limit = min(max(share, sizes[0]), sizes[1])
    while math.prod(edge(a) + 2 * halo[a] for a in axes) * pixel_bytes > limit:
        axis = max(axes, key=gain)
        if not gain(axis):
            break
        counts[axis] = min(2 * counts[axis], lengths[axis])
    cuts = [
        itertools.pairwise([start + length * k // count for k in range(count + 1)])
        for (start, _), length, count in zip(box, lengths, counts, strict=True)
    ]
    tiles = list(itertools.product(*cuts))
    # Threads that work side by side would wait for the same new pages of the result.
    half = len(tiles) // 2
    return [tiles[k] for k in sorted(range(len(tiles)), key=lambda k: k % max(half, 1))]


def core_and_rim(box: Box, shape: Sequence[int], margin: Sequence[int]) -> list[Box]:
    """Return the part of `box` that is `margin` inside the image, then all the rest.

    Return nothing if there is no such part.
    """
    spans = zip(box, margin, shape, strict=True)
    core = tuple((max(a, r), min(b, n - r)) for (a, b), r, n in spans)
    rim = [
        (*core[:axis], span, *box[axis + 1 :])
        for axis, ((a, b), (first, last)) in enumerate(zip(box, core, strict=True))
        for span in ((a, first), (last, b))
        if span[0] < span[1]
    ]
    return [core, *rim] if min(extent(core)) > 0 else []
