"""The tile loop behind every gradient and Laplacian: read, smooth, evaluate, mask."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._shared.boundaries import Box, extent, grow, read_box, whole, within
from .._shared.checks import Progress
from .._shared.dispatch import working_dtype
from .._shared.grid import Grid
from .._shared.threads import run_tasks
from .._shared.tiles import split_box
from .._shared.vector_starts import write_inner
from .._shared.workspace import Buffer, Workspace, Workspaces
from .kernel_weights import Strides
from .smoothing import smooth, smoothing_radii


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

    def apply(self, kernel: Any, *arguments: Any, out: NDArray[Any]) -> None:
        """Fill `out` with the result of one of `kernels` on `values`."""
        bound = partial(kernel, self.values.flat, *arguments)
        write_inner(bound, self.values, self.inner, self.workspace, out)


@dataclass(frozen=True)
class Filter:
    """An `Operation` that takes one pass over the image."""

    grid: Grid
    evaluate: Callable[[Tile, NDArray[Any]], None]  # fills the array with the result
    reach: int  # of `evaluate`, along each filtered axis
    mask_margin: int  # how near to the mask's edge the result is set to 0
    components: tuple[int, ...] = ()

    @property
    def halo(self) -> tuple[int, ...]:
        return self._with_smoothing(self.reach)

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
        workspaces = Workspaces(working_dtype(image, out), self.reach)
        if mask is not None:
            image = _NaNOutside(image, mask, grid.shape, workspaces.dtype)
        reach = grid.on_all_axes([self.reach] * len(grid.axes))
        margin = self._with_smoothing(self.mask_margin)
        leading = whole(self.components)
        smoothed = any(smoothing_radii(grid))

        def filter_tile(part: Box) -> None:
            padded = grow(part, reach)
            target = out[within(leading + part, leading + box)]
            # NaN and overflow show in the result, as in the compiled kernels.
            with workspaces.borrow() as workspace, np.errstate(all="ignore"):
                source = smooth(image, padded, grid, workspace) if smoothed else image
                values = workspace.buffer("values", extent(padded))
                read_box(source, padded, grid.mode, grid.cval, values.array)
                inner = within(part, padded)
                tile = Tile(grid, values, padded, inner, sources, workspace)
                self.evaluate(tile, target)
            if mask is not None:
                np.copyto(target, 0, where=~_eroded(mask, part, margin))

        tiles = split_box(box, self.halo, workspaces.dtype.itemsize, fewest=32)
        run_tasks(filter_tile, tiles, workers, progress)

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


def _eroded(mask: Any, box: Box, margin: Sequence[int]) -> NDArray[np.bool_]:
    """Return where all pixels within `margin` lie in both the mask and the image."""
    padded = grow(box, margin)
    inside = read_box(mask, padded, "constant", 0, np.empty(extent(padded), bool))
    for axis, (radius, length) in enumerate(zip(margin, extent(box), strict=True)):
        lines = inside.swapaxes(0, axis)
        kept = lines[:length].copy(order="K")
        for shift in range(1, 2 * radius + 1):
            kept &= lines[shift : shift + length]
        inside = kept.swapaxes(0, axis)
    return inside
