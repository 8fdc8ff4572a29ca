"""Many diffusion steps, as sweeps over tiles that each take a few."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import Progress
from .._checks.grid import Grid
from .._engine.boundaries import Box, Window, extent, grow, support, within
from .._engine.dispatch import IN_CHUNKS, working_dtype
from .._engine.tiles import split_box
from .._engine.workspace import Workspaces
from .._system.mapped import file_behind, scratch_beside
from .._system.memory import require_memory
from .._system.progress import stage, with_progress
from .._system.threads import run_tasks
from ..filters.smoothing import is_wide, smoothing_radii, split_into_blocks
from .gaps import guide_in_block
from .parameters import Parameters
from .scheme import diffusion_grid
from .tile import diffuse_tile, step_halo

# By the number of axes. More steps per tile save trips to memory, but widen the halo.
_STEPS_PER_TILE = {1: 16, 2: 8, 3: 1, 4: 1}
# Of a block's edge. A wider halo costs more memory and work than another pass does.
_HALO_SHARE = 0.2


@dataclass(frozen=True)
class Diffusion:
    """The `Operation` of `perona_malik`, on a grid from `diffusion_grid`."""

    grid: Grid
    parameters: Parameters
    conductance: str
    components: tuple[int, ...] = ()

    @property
    def halo(self) -> tuple[int, ...]:
        return self._halo_of(self.parameters.num_iter)

    def rounds(self, edges: Sequence[int]) -> Sequence["Diffusion"]:
        # Whole sweeps, so that rounding is the same as in memory.
        sweep, grid = self._steps_per_sweep, self.grid
        total = most = max(math.ceil(self.parameters.num_iter / sweep), 1)
        for edge, length, reach in zip(edges, grid.shape, step_halo(grid), strict=True):
            if reach and edge < length:
                most = min(most, max(int(_HALO_SHARE * edge / reach / sweep), 1))
        parts = _split(
            self.parameters, sweep * math.ceil(total / math.ceil(total / most))
        )
        return [replace(self, parameters=part) for part in parts]

    def compute(
        self,
        sources: Mapping[str, Any],
        box: Box,
        out: NDArray[Any],
        workers: int,
        progress: Progress | None = None,
    ) -> None:
        grid = self.grid
        halo = self._halo_of(self._steps_per_sweep)[grid.axes[-1]]
        workspaces = Workspaces(working_dtype(sources["image"], out), halo)
        remaining = self.parameters.num_iter
        count = max(math.ceil(remaining / self._steps_per_sweep), 1)
        scratch = _Scratch(out, workspaces.dtype)
        gaps = True  # Once a sweep finds none, the later ones need not look.
        for done, sweep in enumerate(_split(self.parameters, self._steps_per_sweep)):
            remaining -= sweep.num_iter
            # What the remaining steps will read of this sweep's result.
            needed = support(grow(box, self._halo_of(remaining)), grid.shape, grid.mode)
            needed = needed if remaining else box
            target = (
                scratch.take(extent(needed), count - 1 - done) if remaining else out
            )
            report = stage(progress, done / count, (done + 1) / count)
            gaps = self._sweep(
                sources, sweep, needed, target, gaps, workspaces, workers, report
            )
            sources = {**sources, "image": Window(target, needed, grid.shape)}

    @property
    def _steps_per_sweep(self) -> int:
        smoothed = any(smoothing_radii(self.grid))
        return 1 if smoothed else _STEPS_PER_TILE[len(self.grid.axes)]

    def _halo_of(self, steps: int) -> tuple[int, ...]:
        """Return how far `steps` read; each channel reads all the others."""
        return tuple(
            self.grid.shape[axis] if axis == self.grid.channel_axis else steps * reach
            for axis, reach in enumerate(step_halo(self.grid))
        )

    def _sweep(
        self,
        sources: Mapping[str, Any],
        sweep: Parameters,
        box: Box,
        out: NDArray[Any],
        gaps: bool,
        workspaces: Workspaces,
        workers: int,
        progress: Progress | None,
    ) -> bool:
        """Write the result of a sweep in `box`, and tell whether it met any gaps."""
        grid, size = self.grid, workspaces.dtype.itemsize
        colour = grid.channel_axis

        def diffuse(sources: Mapping[str, Any], part: Box) -> bool:
            target = out[within(part, box)]
            with workspaces.borrow() as workspace:
                return diffuse_tile(
                    sources,
                    part,
                    grid,
                    sweep,
                    self.conductance,
                    gaps,
                    workspace,
                    target,
                )

        halo = [sweep.num_iter * reach for reach in step_halo(grid)]
        tiles = split_box(box, halo, size, fewest=8, uncut=colour)
        if not is_wide(tiles[0], halo, grid, size):
            return any(run_tasks(partial(diffuse, sources), tiles, workers, progress))
        # A wide Gaussian would make tiles mostly halo, so smooth whole blocks first.
        reach, met = step_halo(grid, smoothing=False), []
        blocks = split_into_blocks(box, grid, size, colour)
        for block, report in with_progress(blocks, progress):
            first, then = stage(report, 0, 0.6), stage(report, 0.6, 1)
            read = list(grow(block, reach))
            if colour is not None:
                read[colour] = 0, grid.shape[colour]
            guide = guide_in_block(
                sources, tuple(read), grid, workspaces, workers, first
            )
            work = partial(diffuse, {**sources, "guide": guide})
            tiles = split_box(block, reach, size, fewest=16, uncut=colour)
            met += run_tasks(work, tiles, workers, then)
            del guide, work  # Before the next one is made.
        return any(met)


@dataclass(frozen=True)
class SeparateChannels:
    """The `Operation` of `perona_malik` when `parameters` hold a value per channel."""

    grid: Grid
    parameters: Parameters
    conductance: str
    components: tuple[int, ...] = ()

    @property
    def halo(self) -> tuple[int, ...]:
        return tuple(map(max, zip(*(one.halo for one in self._each()), strict=True)))

    def rounds(self, edges: Sequence[int]) -> Sequence["SeparateChannels"]:
        counts = [
            [r.parameters.num_iter for r in one.rounds(edges)] for one in self._each()
        ]
        return [
            replace(self, parameters=replace(self.parameters, num_iter=steps))
            for steps in itertools.zip_longest(*counts, fillvalue=0)
        ]

    def compute(
        self,
        sources: Mapping[str, Any],
        box: Box,
        out: NDArray[Any],
        workers: int,
        progress: Progress | None = None,
    ) -> None:
        axis, each = self.grid.channel_axis, self._each()
        assert axis is not None
        for channel, report in with_progress(range(*box[axis]), progress):
            part = (*box[:axis], (channel, channel + 1), *box[axis + 1 :])
            each[channel].compute(
                sources, part, out[within(part, box)], workers, report
            )

    def _each(self) -> list[Diffusion]:
        alone = replace(self.grid, channel_axis=None)
        return [
            Diffusion(alone, p, self.conductance) for p in self.parameters.channels()
        ]


def diffusion_of(grid: Grid, parameters: Parameters, conductance: str) -> Any:
    """Return the operation for shared parameters, or for those of each channel."""
    kind = SeparateChannels if parameters.per_channel else Diffusion
    return kind(diffusion_grid(grid), parameters, conductance)


def _split(parameters: Parameters, most: int) -> Iterator[Parameters]:
    """Yield runs of at most `most` steps; one run even for no steps."""
    total = parameters.num_iter
    for start in range(0, max(total, 1), most):
        yield replace(parameters, num_iter=min(most, total - start))


class _Scratch:
    """Two arrays that take turns to hold a sweep's result. `out` is one, if it can."""

    def __init__(self, out: NDArray[Any], dtype: np.dtype[Any]) -> None:
        self._out, self._dtype = out, dtype
        self._arrays: dict[int, NDArray[Any]] = {}

    def take(self, shape: tuple[int, ...], sweeps_left: int) -> NDArray[Any]:
        """Return an array for one sweep. Shapes never grow from call to call."""
        turn, size = sweeps_left % 2, math.prod(shape)
        if turn == 0 and (shape, self._dtype) == (self._out.shape, self._out.dtype):
            return self._out
        if turn not in self._arrays:
            self._arrays[turn] = self._allocate(size)
        return self._arrays[turn][:size].reshape(shape)

    def _allocate(self, size: int) -> NDArray[Any]:
        # Beside `out`, because the system's temporary folder is often in memory.
        if (path := file_behind(self._out)) is not None:
            return scratch_beside(path, size, self._dtype)
        require_memory(size * self._dtype.itemsize, "Diffusion", IN_CHUNKS)
        return np.empty(size, self._dtype)
