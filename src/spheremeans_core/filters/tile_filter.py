"""The tile loop behind every filter: read, smooth, evaluate, mask."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import Progress
from .._checks.grid import Grid
from .._compile.lanes import MOST_LANES
from .._engine.boundaries import Box, extent, fold, grow, read_box, whole, within
from .._engine.dispatch import working_dtype
from .._engine.runs import LONGEST_RUN, has_long_lines, write_result
from .._engine.tiles import core_and_rim, split_box
from .._engine.workspace import Buffer, Workspace, Workspaces
from .._system.progress import stage, with_progress
from .._system.threads import run_tasks
from .kernel_weights import Strides, is_usual
from .separable import rows_of
from .slopes import SLOPE, fitted_depth
from .smoothing import (
    is_wide,
    read_plain,
    read_smoothed,
    smooth_block,
    smoothing_radii,
    split_into_blocks,
)
from .stencils import Steps

Read = Callable[[Box, Workspace], Buffer]
Task = tuple[Read, Sequence[int], Box]  # how to read, with what halo, for which tile
# The `sizes` of tiles that are read in place, and of those that are copied.
_VIEW_BYTES, _RIM_BYTES = (2**20, 2**23), (2**21, 2**21)
_FEWEST_PIXELS = 2**20  # With fewer, the rim's tiles cost more than a copy does.


@dataclass(frozen=True)
class Tile:
    """A box of the image with its halo, in a C-ordered buffer."""

    grid: Grid
    values: Buffer
    box: Box  # what `values` holds
    inner: tuple[slice, ...]  # the part of `values` that gets a result
    sources: Mapping[str, Any]
    workspace: Workspace

    @property
    def strides(self) -> Strides:
        return self.values.strides(self.grid.axes)

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.workspace.dtype

    @property
    def rows(self) -> NDArray[Any]:
        return rows_of(self.workspace)

    def usual_axes(self) -> tuple[Steps, Strides]:
        """Return the spacing and strides in C order; none unless `is_usual`."""
        if not is_usual(self.grid):
            return (), ()
        pairs = sorted(zip(self.grid.axes, self.grid.spacing, strict=True))
        axes, spacing = zip(*pairs, strict=True)
        return spacing, self.values.strides(axes)

    def line_ends(self) -> tuple[int, int]:
        """Return the steps from a run's two end pixels to their outer neighbours."""
        if self.inner[-1].start or len(self.inner) - 1 not in self.grid.axes:
            return -1, 1
        length, mode = self.grid.shape[-1], self.grid.mode
        return fold(-1, length, mode), fold(length, length, mode) - (length - 1)

    def read_companion(self, name: str, into: Buffer) -> None:
        """Read another source under the tile. `cval` is a value of the image alone."""
        mode = "nearest" if self.grid.mode in ("constant", SLOPE) else self.grid.mode
        read_box(self.sources[name], self.box, mode, 0, into.array)

    def apply(self, kernel: Any, *arguments: Any, out: NDArray[Any]) -> None:
        """Fill `out` with the result of a kernel on `values`."""
        flat = self.values.flat.view()
        flat.flags.writeable = False  # Like the image itself, so one version compiles.
        bound = partial(kernel, flat, *arguments)
        write_result(bound, self.values.part(self.inner), self.workspace, out)


@dataclass(frozen=True)
class Filter:
    """An `Operation` that takes one pass over the image."""

    grid: Grid
    evaluate: Callable[[Tile, NDArray[Any]], None]  # fills the array with the result
    reach: int  # of `evaluate`, along each filtered axis
    components: tuple[int, ...] = ()
    mask_margin: int | None = None  # of zeros inside the mask's edge, if not `reach`
    needs_twins: bool = False  # Whether it lays out buffers like the tile's values.
    folds_lines: bool = False  # Whether it takes whole lines that have no halo.

    @property
    def halo(self) -> tuple[int, ...]:
        grid, halo = self.grid, self._with_smoothing(self.reach)
        if grid.mode != SLOPE:
            return halo
        lengths = [grid.shape[axis] for axis in grid.axes]
        depths = list(map(fitted_depth, grid.sigma_pixels, lengths))
        return tuple(map(max, halo, grid.on_all_axes(depths)))

    def rounds(self, edges: Sequence[int]) -> Sequence["Filter"]:
        return [self]

    def compute(
        self,
        sources: Mapping[str, Any],
        box: Box,
        out: NDArray[Any],
        workers: int,
        progress: Progress | None = None,
    ) -> None:
        grid, image, mask = self.grid, sources["image"], sources.get("mask")
        dtype = working_dtype(image, out)
        if mask is not None:
            image = _NaNOutside(image, mask, grid.shape, dtype)
        reach = grid.on_all_axes([self.reach] * len(grid.axes))
        leading = whole(self.components)

        def evaluate(read: Read, halo: Sequence[int], part: Box) -> None:
            padded = grow(part, halo)
            # NaN and overflow show in the result, as in the compiled kernels.
            with workspaces.borrow() as workspace, np.errstate(all="ignore"):
                values, inner = read(padded, workspace), within(part, padded)
                tile = Tile(grid, values, padded, inner, sources, workspace)
                self.evaluate(tile, out[within(leading + part, leading + box)])

        def apply_mask(part: Box) -> None:
            if mask is not None:
                margin = self._with_smoothing(self.mask_margin or self.reach)
                valid = _eroded(mask, part, margin)
                np.copyto(out[within(leading + part, leading + box)], 0, where=~valid)

        def finish(task: Task) -> None:
            evaluate(*task)
            apply_mask(task[2])

        halo, size = self._with_smoothing(self.reach), dtype.itemsize
        tiles = split_box(box, halo, size, fewest=32 if halo == reach else 16)
        if not is_wide(tiles[0], halo, grid, size):
            workspaces = Workspaces(dtype, halo[-1])
            copied = partial(read_smoothed, image, grid)
            tasks: list[Task] = [(copied, reach, tile) for tile in tiles]
            if not self.needs_twins and halo == reach and out.dtype == dtype:
                tasks = (
                    _without_copy(image, grid, box, reach, out, self.folds_lines)
                    or tasks
                )
            run_tasks(finish, tasks, workers, progress)
            return
        workspaces = Workspaces(dtype, reach[-1])
        blocks = split_into_blocks(box, grid, size)
        for block, report in with_progress(blocks, progress):
            first, then = stage(report, 0, 0.7), stage(report, 0.7, 1)
            padded = grow(block, reach)
            smoothed = smooth_block(image, padded, grid, workspaces, workers, first)
            work = partial(evaluate, partial(read_plain, smoothed, grid), reach)
            run_tasks(work, split_box(block, reach, size, fewest=8), workers, then)
            del smoothed, work  # Before the next one is made.
            apply_mask(block)

    def _with_smoothing(self, distance: int) -> tuple[int, ...]:
        return tuple(
            radius + distance * (axis in self.grid.axes)
            for axis, radius in enumerate(smoothing_radii(self.grid))
        )


@dataclass(frozen=True)
class _NaNOutside:
    """A source in which no result can depend on a masked-out pixel unnoticed."""

    image: Any
    mask: Any
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def __getitem__(self, index: tuple[slice, ...]) -> NDArray[Any]:
        return np.where(self.mask[index], self.image[index], self.dtype.type(np.nan))


def _without_copy(
    image: Any,
    grid: Grid,
    box: Box,
    reach: Sequence[int],
    out: NDArray[Any],
    folds_lines: bool,
) -> list[Task]:
    """Return tasks that copy only the image's rim, or none if that does not pay.

    The rim at the ends of short lines is slow to copy, so those need a kernel that
    `folds_lines`.
    """
    if not isinstance(image, np.ndarray) or image.ndim < 2:
        return []
    plain = image.flags.c_contiguous and image.flags.aligned
    if not plain or not has_long_lines(out, image.dtype):
        return []
    halo, length = list(reach), extent(box)[-1]
    if length <= LONGEST_RUN:
        if not folds_lines or not MOST_LANES <= length == image.shape[-1]:
            return []
        halo[-1] = 0
    # Two lines more, for the lanes that overhang a run.
    parts = core_and_rim(box, image.shape, [*halo[:-2], halo[-2] + 2, halo[-1]])
    if not parts or math.prod(extent(parts[0])) < _FEWEST_PIXELS:
        return []
    view = partial(_view, Buffer(image, image.reshape(-1), 0))
    copy, size = partial(read_plain, image, grid), image.itemsize
    # No buffer needs room, so tiles can keep to long stretches of memory.
    core = split_box(parts[0], [0] * image.ndim, size, 16, image.ndim - 1, _VIEW_BYTES)
    rim = [
        tile
        for part in parts[1:]
        for tile in split_box(part, reach, size, 1, None, _RIM_BYTES)
    ]
    return [(view, halo, t) for t in core] + [(copy, reach, t) for t in rim]


def _view(image: Buffer, box: Box, workspace: Workspace) -> Buffer:
    return image.part(within(box, whole(image.array.shape)))


def _eroded(mask: Any, box: Box, margin: Sequence[int]) -> NDArray[np.bool_]:
    """Return where all pixels within `margin` lie in both the mask and the image."""
    valid = np.zeros(extent(box), bool)
    if not (parts := core_and_rim(box, mask.shape, margin)):
        return valid
    core = parts[0]
    inside = np.asarray(mask[within(grow(core, margin), whole(mask.shape))], bool)
    for axis, radius in enumerate(margin):
        lines, covered = inside.swapaxes(0, axis), 1
        while shift := min(covered, 2 * radius + 1 - covered):
            lines, covered = lines[shift:] & lines[:-shift], covered + shift
        inside = lines.swapaxes(0, axis)
    valid[within(core, box)] = inside
    return valid
