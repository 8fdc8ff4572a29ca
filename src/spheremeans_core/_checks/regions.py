"""Asking for part of a result, as a viewer's preview does. Not public API."""

from dataclasses import dataclass
from typing import Any

from .arguments import Progress


@dataclass(frozen=True, eq=False)
class Region:
    """Stands in for `image` in a filter, to get the result in `slices` alone.

    The values are those of a run on the whole image, but only the region and the halo
    that it depends on are read. `progress` follows the work, and can cancel it.
    """

    image: Any
    slices: tuple[slice, ...]
    progress: Progress | None = None

    def box(self, shape: tuple[int, ...]) -> tuple[tuple[int, int], ...]:
        """Return the region's pixels in an image of `shape`."""
        spans = [part.indices(n) for part, n in zip(self.slices, shape, strict=False)]
        if len(self.slices) != len(shape) or any(
            start >= stop or step != 1 for start, stop, step in spans
        ):
            raise ValueError(
                f"`slices` {self.slices} is no region of an image of shape {shape}; "
                "give each axis one non-empty slice of step 1."
            )
        return tuple((start, stop) for start, stop, _ in spans)
