"""Cutting an image into blocks that fit in memory: for dask, the command and napari."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

Slices = tuple[slice, ...]


@dataclass(frozen=True)
class Blocks:
    """A regular grid of blocks over an image."""

    shape: tuple[int, ...]
    edges: tuple[int, ...]

    def slices(self) -> list[Slices]:
        """Return the blocks in C order."""
        cuts = [
            [slice(start, min(start + edge, n)) for start in range(0, n, edge)]
            for n, edge in zip(self.shape, self.edges, strict=True)
        ]
        return list(itertools.product(*cuts))


def plan_blocks(
    shape: tuple[int, ...], grain: Sequence[int], axes: Sequence[int], pixels: int
) -> Blocks:
    """Return the largest blocks of at most `pixels` that are multiples of `grain`.

    `axes` have halos, so they are cut last and into cubes.
    """
    edges = list(shape)
    while math.prod(edges) > pixels:
        cuttable = [axis for axis, edge in enumerate(edges) if edge > grain[axis]]
        if not cuttable:
            break
        free = [axis for axis in cuttable if axis not in axes]
        axis = free[0] if free else max(cuttable, key=edges.__getitem__)
        # The next shorter edge that cuts the axis into nearly equal parts.
        grains = -(-shape[axis] // grain[axis])
        parts = -(-grains // (-(-edges[axis] // grain[axis]) - 1))
        edges[axis] = -(-grains // parts) * grain[axis]
    return Blocks(shape, tuple(edges))
