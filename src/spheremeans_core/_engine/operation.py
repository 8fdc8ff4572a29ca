"""What an image function must provide to run in memory, on a region or on dask."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from numpy.typing import NDArray

from .._checks.arguments import Progress
from .._checks.grid import Grid
from .boundaries import Box


class Operation(Protocol):
    """A result that, at each pixel, depends only on the pixels within a halo."""

    @property
    def grid(self) -> Grid: ...

    @property
    def halo(self) -> tuple[int, ...]:
        """How far it reads along each axis of the image."""

    @property
    def components(self) -> tuple[int, ...]:
        """The shape that the result has in front of the image's."""

    def rounds(self, edges: Sequence[int]) -> Sequence["Operation"]:
        """Split it into passes whose halos are thin beside blocks with these edges."""

    def compute(
        self,
        sources: Mapping[str, Any],
        box: Box,
        out: NDArray[Any],
        workers: int,
        progress: Progress | None = None,
    ) -> None:
        """Write the result in `box` to `out`. Sources are arrays or windows."""
