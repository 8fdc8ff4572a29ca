"""The order in which the voxels of holes are filled, and from which sources."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from .._system.threads import run_tasks
from .fit import fill_voxels
from .rays import Sources, depth_map, fan_of_lines, trace_lines

# The finest fan for each number of axes: 1, 128, 193 and 272 lines.
MAX_FINENESS = {1: 1, 2: 32, 3: 4, 4: 2}
# Leverage says how far a fit extrapolates: 0 amid its points, 8 at the image's border.
_SAFE_LEVERAGE = 25.0
_NEAREST = 32  # known voxels to fit to, where no line finds enough
_SOURCES_PER_TASK = 60_000

# Flat indices of voxels, the most sources of each, and a function of their coordinates.
Group = tuple[NDArray[np.intp], int, Callable[[NDArray[np.intp]], Sources]]


def fill_holes(
    frames: NDArray[Any],
    missing: NDArray[np.bool_],
    known: NDArray[np.bool_],
    spacing: NDArray[np.float64],
    workers: int,
    advance: Callable[[int], None],
) -> None:
    """Fill `missing` in each flattened frame, and add it to `known`.

    One round fills ordinary holes. Where few voxels are known, lines may see too little
    to fix a slope. Such a voxel waits for a later round, in which its filled neighbours
    count as known, and in the end takes the nearest known voxels without lines.
    """
    pending = np.flatnonzero(missing)

    def fill_round(find: Callable[..., Iterator[Group]], *demands: float) -> float:
        """Fill the voxels that meet the `demands`, and return their share."""
        nonlocal pending
        if not (before := len(pending)):
            return 0
        groups = find(pending, known, spacing)
        filled = _fill_groups(frames, known.shape, groups, demands, workers, advance)
        known.flat[filled] = True
        pending = pending[~known.flat[pending]]
        return len(filled) / before

    # Repeat the cautious round while it fills a fair share, then drop each demand.
    while fill_round(_along_lines, known.ndim, _SAFE_LEVERAGE) > 1 / 4:
        pass
    fill_round(_along_lines, known.ndim, math.inf)
    fill_round(_from_nearest, 0, math.inf)


def _fill_groups(
    frames: NDArray[Any],
    shape: tuple[int, ...],
    groups: Iterator[Group],
    demands: tuple[float, ...],
    workers: int,
    advance: Callable[[int], None],
) -> NDArray[np.intp]:
    """Fill the voxels that meet the `demands` of `fill_voxels`, and return them."""
    tasks = []
    for voxels, most, find in groups:
        size = max(1, _SOURCES_PER_TASK // most // (1 + len(frames) // 16))
        tasks += [(voxels[i : i + size], find) for i in range(0, len(voxels), size)]
    unreported: list[int] = []

    def work(number: int) -> NDArray[np.intp]:
        voxels, find = tasks[number]
        sources = find(np.column_stack(np.unravel_index(voxels, shape)))
        filled = voxels[fill_voxels(frames, voxels, *sources, *demands)]
        unreported.append(len(filled) * len(frames))
        return filled

    def report(*_: int) -> None:
        advance(sum(unreported.pop() for _ in range(len(unreported))))

    return np.concatenate(run_tasks(work, range(len(tasks)), workers, report))


def _along_lines(
    pending: NDArray[np.intp], known: NDArray[np.bool_], spacing: NDArray[np.float64]
) -> Iterator[Group]:
    depth = depth_map(known)
    # Deeper voxels get more lines, so that the result converges as a hole grows.
    wanted = np.where(depth[pending] > 1, 2.0 * depth[pending], 1)
    fineness = np.minimum(2 ** np.ceil(np.log2(wanted)), MAX_FINENESS[known.ndim])
    for level in np.unique(fineness):
        slopes, angles = fan_of_lines(int(level), spacing)
        trace = partial(trace_lines, depth, known.shape, spacing, slopes, angles)
        yield pending[fineness == level], 2 * len(slopes), trace


def _from_nearest(
    pending: NDArray[np.intp], known: NDArray[np.bool_], spacing: NDArray[np.float64]
) -> Iterator[Group]:
    rim = known & ~ndimage.minimum_filter(known, 5)
    indices, places = np.flatnonzero(rim), np.argwhere(rim)
    tree, corners = KDTree(places * spacing), _spanning_rows(places)
    ranks = np.arange(min(_NEAREST, len(places))) + 1

    def find(voxels: NDArray[np.intp]) -> Sources:
        nearest = tree.query(voxels * spacing, ranks)[1]
        rows = np.hstack([nearest, np.tile(corners, (len(voxels), 1))])
        offsets = (places[rows] - voxels[:, None]).astype(float)
        weights = 1 / np.sum((offsets * spacing) ** 2, axis=-1)
        counts = np.full(len(voxels), rows.shape[1])
        return indices[rows], weights, np.ascontiguousarray(offsets.mT), counts

    yield pending, len(ranks) + len(corners), find


def _spanning_rows(places: NDArray[np.intp]) -> list[int]:
    """Return a few rows that span as many dimensions as all of `places` do."""
    rows, rest = [0], (places - places[0]).astype(float)
    while (lengths := np.linalg.norm(rest, axis=1)).max() > 1e-7:
        rows.append(int(lengths.argmax()))
        direction = rest[rows[-1]] / lengths.max()
        rest -= np.outer(rest @ direction, direction)
    return rows
