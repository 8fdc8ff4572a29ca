"""Diffusing each channel alone, with parameters of its own."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from .._shared.boundaries import Box, within
from .._shared.checks import Progress
from .._shared.grid import Grid
from .._shared.progress import stage
from .operation import Diffusion
from .parameters import Parameters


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

    def rounds(self) -> Sequence["SeparateChannels"]:
        counts = [[r.parameters.num_iter for r in one.rounds()] for one in self._each()]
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
        wanted = range(*box[axis])
        for done, channel in enumerate(wanted):
            part = (*box[:axis], (channel, channel + 1), *box[axis + 1 :])
            report = stage(progress, done / len(wanted), (done + 1) / len(wanted))
            each[channel].compute(
                sources, part, out[within(part, box)], workers, report
            )

    def _each(self) -> list[Diffusion]:
        alone = replace(self.grid, channel_axis=None)
        return [
            Diffusion(alone, p, self.conductance) for p in self.parameters.channels()
        ]
