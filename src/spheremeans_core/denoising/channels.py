"""Diffusing each channel alone, with parameters of its own."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from .._checks.arguments import Progress
from .._checks.grid import Grid
from .._engine.boundaries import Box, within
from .._system.progress import with_progress
from .operation import Diffusion
from .parameters import Parameters
from .scheme import diffusion_grid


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
