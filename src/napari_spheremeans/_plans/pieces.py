"""Computing an image result piece by piece, so that its input is never held whole."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spheremeans_core._shared.checks import Progress
from spheremeans_core._shared.memory import require_memory

from .._layers.source import Source
from .recipes import steps_of

Slices = tuple[slice, ...]
PIECE_PIXELS = 2**25


def assemble(
    compute: Callable[[Slices, Progress], NDArray[Any]],
    source: Source,
    wanted: Slices,
    progress: Progress,
) -> NDArray[Any]:
    """Return the result at `wanted`, whose slices may have steps, from that of pieces.

    A piece's result may have components before the image's axes, and colours after.
    """
    ranges = [range(part.start, part.stop, part.step or 1) for part in wanted]
    counts = _samples_per_piece(ranges, source)
    starts = [range(0, len(r), count) for r, count in zip(ranges, counts, strict=True)]
    colors = (slice(None),) * source.rgb
    result = None
    for corner, report in steps_of(list(itertools.product(*starts)), progress):
        place = [
            slice(at, at + count) for at, count in zip(corner, counts, strict=True)
        ]
        samples = [r[part] for r, part in zip(ranges, place, strict=True)]
        piece = compute(tuple(slice(r[0], r[-1] + 1) for r in samples), report)
        thinned: Any = (..., *(slice(None, None, r.step) for r in ranges), *colors)
        piece = piece[thinned]
        if result is None:
            leading = piece.shape[: piece.ndim - len(ranges) - source.rgb]
            shape = (*leading, *map(len, ranges), *piece.shape[-1:] * source.rgb)
            require_memory(
                math.prod(shape) * piece.itemsize,
                "The whole result",
                "untick 'Compute it all now' to compute what you look at",
            )
            result = np.empty(shape, piece.dtype)
        target: Any = (..., *place, *colors)
        result[target] = piece
    assert result is not None
    return result


def _samples_per_piece(ranges: list[range], source: Source) -> list[int]:
    """Split time before space, where a cut means reading a halo twice."""
    counts = [len(r) for r in ranges]

    def span(axis: int) -> int:
        return (counts[axis] - 1) * ranges[axis].step + 1

    while math.prod(map(span, range(len(ranges)))) > PIECE_PIXELS:
        others = [axis for axis in source.other_axes if counts[axis] > 1]
        axis = others[0] if others else max(source.axes, key=span)
        counts[axis] = (counts[axis] + 1) // 2
    return counts
