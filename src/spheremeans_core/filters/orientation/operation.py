"""The structure tensor and its analysis, as an operation of the engine.

A tile is a column through the stack, and is worked one plane after another. Only the
planes that the taps along z still need are kept, in a ring. So memory stays small, and
nothing is computed twice along z. A 2D image is a stack of one plane.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..._checks.arguments import Progress
from ..._checks.grid import Grid
from ..._compile.lanes import MOST_LANES
from ..._engine.boundaries import Box, extent, fold, grow, read_box, whole, within
from ..._engine.dispatch import working_dtype
from ..._engine.workspace import ALIGNMENT, Workspace, Workspaces
from ..._system.memory import require_memory
from ..._system.threads import run_tasks
from . import kernels
from .angles import facing_x
from .kernels import Planes
from .taps import Taps, slope_taps, window_taps

# Within this many sigmas of the border, a slope is mostly that of the mirror image.
_BORDER_SIGMAS = 2
_TILE_BYTES = 2**21, 2**23  # the least and the most for the buffers of one thread
_IMAGE_SHARE = 0.6  # of the image's bytes, for those of all threads


class _Axis(NamedTuple):
    """How one axis of the stack is filtered."""

    smooth: Taps
    slope: Taps
    window: Taps
    counted: tuple[float, float] = (-math.inf, math.inf)  # where slopes are averaged

    @property
    def halo(self) -> int:
        return len(self.smooth) + len(self.window) - 2

    def counts(self, start: int, stop: int) -> NDArray[np.bool_]:
        at = np.arange(start, stop)
        return (self.counted[0] <= at) & (at < self.counted[1])


@dataclass(frozen=True)
class StructureTensor:
    """An `Operation` that stacks the direction's components, coherence and energy."""

    grid: Grid  # with the Gaussian of the derivatives
    window_pixels: tuple[float, ...]
    thresholds: tuple[float, ...]  # one for each channel
    sheets: bool

    @property
    def components(self) -> tuple[int, ...]:
        return (len(self.grid.axes) + 2,)

    @property
    def halo(self) -> tuple[int, ...]:
        axes = [self._axis(k, np.float64) for k in range(len(self.grid.axes))]
        return self.grid.on_all_axes([axis.halo for axis in axes])

    def rounds(self, edges: Sequence[int]) -> Sequence["StructureTensor"]:
        return [self]

    def compute(
        self,
        sources: Mapping[str, Any],
        box: Box,
        out: NDArray[Any],
        workers: int,
        progress: Progress | None = None,
    ) -> None:
        grid, dtype = self.grid, working_dtype(sources["image"], out)
        axes = [self._axis(k, dtype) for k in np.argsort(grid.axes).tolist()]
        if len(axes) == 2:  # These taps leave the one plane as it is.
            axes.insert(
                0, _Axis(np.ones(1, dtype), np.zeros(1, dtype), np.ones(1, dtype))
            )
        workspaces, leading = Workspaces(dtype, 0), whole(self.components)

        def work(tile: Box) -> None:
            with workspaces.borrow() as workspace, np.errstate(all="ignore"):
                column = _Column(self, axes, sources, tile, workspace)
                column.write(out[within(leading + tile, leading + box)])

        tiles = self._tiles(box, axes, dtype.itemsize, workers)
        run_tasks(work, tiles, workers, progress)

    def _axis(self, index: int, dtype: DTypeLike) -> _Axis:
        grid = self.grid
        sigma, length = grid.sigma_pixels[index], grid.shape[grid.axes[index]]
        smooth, slope = slope_taps(sigma)
        # Per finest pixel, so that no unit of length can overflow the products.
        slope = slope * (min(grid.spacing) / grid.spacing[index])
        window = window_taps(self.window_pixels[index])
        axis = _Axis(smooth.astype(dtype), slope.astype(dtype), window.astype(dtype))
        if grid.mode == "wrap":
            return axis
        margin = max(round(_BORDER_SIGMAS * sigma), 1)
        margin = min(margin, length // 4, len(axis.window) - 1)
        return axis._replace(counted=(margin, length - margin))

    def _tiles(
        self, box: Box, axes: Sequence[_Axis], itemsize: int, workers: int
    ) -> list[Box]:
        """Cut each frame across y and x, until the buffers fit their budget."""
        (z, y, x), lengths = axes, extent(box)
        entries = 7 if len(self.grid.axes) == 3 else 4
        plane = sorted(self.grid.axes)[-2:]
        share = _IMAGE_SHARE * math.prod(lengths) * itemsize / workers
        budget = min(max(share, _TILE_BYTES[0]), _TILE_BYTES[1])
        edges, least = [lengths[a] for a in plane], [2 * y.halo, 4 * x.halo]
        while True:
            with_halo = (2 * len(z.smooth) + 8 + entries) * (edges[0] + 2 * y.halo)
            without = ((2 * len(z.window) + 1) * entries + 5) * edges[0]
            size = (with_halo + without) * (edges[1] + 2 * x.halo) * itemsize
            cut = int(edges[1] / least[1] > edges[0] / least[0])
            if size <= budget or edges[cut] <= least[cut]:
                break
            parts = -(-lengths[plane[cut]] // (edges[cut] - 1))
            edges[cut] = -(-lengths[plane[cut]] // parts)
        require_memory(size, "The tensor", "use a smaller `window`, or bin the image")
        shape = [n if a in self.grid.axes else 1 for a, n in enumerate(lengths)]
        shape[plane[0]], shape[plane[1]] = edges
        cuts = [
            [(first, min(first + edge, stop)) for first in range(start, stop, edge)]
            for (start, stop), edge in zip(box, shape, strict=True)
        ]
        return list(itertools.product(*cuts))


class _Column:
    """One tile of one frame.

    All its planes are flat, with rows of one pitch. A pass along y or x moves the first
    pixel by the taps' radius, so after the last pass the halo is gone.
    """

    def __init__(
        self,
        operation: StructureTensor,
        axes: Sequence[_Axis],
        sources: Mapping[str, Any],
        tile: Box,
        workspace: Workspace,
    ) -> None:
        self.operation, self.grid, self.sources = operation, operation.grid, sources
        self.tile, self.workspace = tile, workspace
        self.z, self.y, self.x = axes
        *depth, down, across = sorted(self.grid.axes)
        self.z_axis = depth[0] if depth else None
        self.planes = tile[depth[0]] if depth else (0, 1)
        self.rows, self.columns = tile[down], tile[across]
        halo = {down: self.y.halo, across: self.x.halo}
        self.padded = grow(tile, [halo.get(axis, 0) for axis in range(len(tile))])
        self.height, self.width = extent((self.rows, self.columns))
        self.pitch = _round_up(self.width + 2 * self.x.halo, ALIGNMENT)
        self.entries = 7 if depth else 4

    def write(self, out: NDArray[Any]) -> None:
        """Fill the tile's part of the stacked result."""
        grid, operation = self.grid, self.operation
        channel = 0 if grid.channel_axis is None else self.tile[grid.channel_axis][0]
        limits = min(grid.spacing) ** -2, operation.thresholds[channel]
        scratch = self._buffer("scratch", 1, kernels.SCRATCH)[0]
        result = self._buffer("result", 5, self._size(0))
        planes = result[:, : self.height * self.pitch].reshape(5, self.height, -1)
        order = np.argsort(np.argsort(grid.axes)) + 3 - len(grid.axes)
        frames = [1 + a for a in range(len(grid.shape)) if a not in grid.axes]
        stack = out.squeeze(tuple(frames))
        stack = stack[:, None] if self.z_axis is None else stack
        for index, tensor in enumerate(self._tensors()):
            kernels.analyse(tensor, operation.sheets, *limits, scratch, result)
            for target, row in zip(stack, [*order, 3, 4], strict=True):
                target[index] = planes[row, :, : self.width]
            if list(grid.axes) != sorted(grid.axes):  # The kernel chose by its own x.
                stack[:-2, index] = facing_x(stack[:-2, index])
        if (mask := self.sources.get("mask")) is not None:
            outside = mask[within(self.tile, whole(grid.shape))] == 0
            np.copyto(out[:-2], np.nan, where=outside)
            np.copyto(out[-2:], 0, where=outside)

    def _tensors(self) -> Iterator[Planes]:
        """Yield the averaged products in each plane of the tile."""
        z, y, x, size = self.z, self.y, self.x, self._size(0)
        reach, slots = len(z.window) - 1, 2 * len(z.window) - 1
        ring = self._buffer("ring", self.entries, slots * size)
        products = self._buffer("products", self.entries, self._size(y.halo, 2))
        rows = self._buffer("rows", self.entries, self._size(0, 1))
        tensor = self._buffer("tensor", self.entries, size)
        first, stop = self.planes[0] - reach, self.planes[1] + reach
        counted, inside = z.counts(first, stop), self._inside()
        slopes = self._slopes(first + int(counted.argmax()))
        for plane, counts in enumerate(counted, first):
            start = plane % slots * size
            if counts:
                kernels.products(next(slopes), inside, products)
                _along(products, y.window, self.pitch, rows, rows.shape[1])
                _along(rows, x.window, 1, ring, size, start)
            else:
                ring[:, start : start + size] = 0
            if plane - reach >= self.planes[0]:
                centre = (plane - reach) % slots
                kernels.correlate(ring, z.window, size, centre, tensor, 0, size)
                yield tensor

    def _slopes(self, first: int) -> Iterator[Planes]:
        """Yield the gradient in each plane from `first` on, with the window's halo."""
        z, y, x, size = self.z, self.y, self.x, self._size(self.y.halo, 3)
        reach, slots = len(z.smooth) - 1, 2 * len(z.smooth) - 1
        ring = self._buffer("image", 1, slots * size)
        plain, steep = (self._buffer(name, 1, size) for name in ("plain", "steep"))
        count, longer = self._size(len(y.window) - 1), self._size(len(y.window) - 1, 1)
        line = self._buffer("line", 1, longer)
        slopes = self._buffer("slopes", len(self.grid.axes), count)
        passes = [(plain, y.slope, x.smooth), (plain, y.smooth, x.slope)]
        if self.z_axis is not None:
            passes.insert(0, (steep, y.smooth, x.smooth))
        for plane in itertools.count(first - reach):
            self._read(plane, ring[0, plane % slots * size :])
            if plane - reach < first:
                continue
            centre = (plane - reach) % slots
            kernels.correlate(ring, z.smooth, size, centre, plain, 0, size)
            if self.z_axis is not None:
                kernels.correlate(ring, z.slope, size, centre, steep, 0, size)
            for k, (source, down, across) in enumerate(passes):
                _along(source, down, self.pitch, line, longer)
                _along(line, across, 1, slopes[k : k + 1], count)
            yield slopes

    def _read(self, plane: int, flat: NDArray[Any]) -> None:
        """Copy a plane of the image with its halo, and NaN outside the mask."""
        grid, box = self.grid, list(self.padded)
        height, width = self.height + 2 * self.y.halo, self.width + 2 * self.x.halo
        values = flat[: height * self.pitch].reshape(height, -1)[:, :width]
        if self.z_axis is not None:
            length = grid.shape[self.z_axis]
            if grid.mode == "constant" and not 0 <= plane < length:
                values[...] = 0
                return
            plane = fold(plane, length, grid.mode)
            box[self.z_axis] = plane, plane + 1
        values = values.reshape(extent(tuple(box)))
        read_box(self.sources["image"], tuple(box), grid.mode, 0, values)
        if (mask := self.sources.get("mask")) is not None:
            valid = read_box(
                mask, tuple(box), grid.mode, 1, np.empty(values.shape, bool)
            )
            values[~valid] = np.nan

    def _inside(self) -> NDArray[Any]:
        """Return a plane of 1 where slopes are far enough from the border to count."""
        reach = len(self.y.window) - 1, len(self.x.window) - 1
        rows, (left, _) = grow((self.rows, self.columns), reach)
        counts = self.y.counts(*rows)[:, None] & self.x.counts(left, left + self.pitch)
        inside = self._buffer("inside", 1, self._size(reach[0]))[0]
        inside[: counts.size] = counts.ravel()
        return inside

    def _size(self, halo: int, spare: int = 0) -> int:
        """Return the length of a plane with `halo` more rows on both sides.

        A pass along x reads beyond its last row, so its source needs `spare` rows.
        """
        rows = _round_up((self.height + 2 * halo) * self.pitch, MOST_LANES)
        return rows + spare * _round_up(self.pitch, MOST_LANES)

    def _buffer(self, name: str, count: int, size: int) -> Planes:
        return self.workspace.buffer(name, [count * size]).array.reshape(count, size)


def _along(
    source: Planes, taps: Taps, stride: int, out: Planes, count: int, start: int = 0
) -> None:
    kernels.correlate(source, taps, stride, len(taps) - 1, out, start, count)


def _round_up(length: int, step: int) -> int:
    return length + -length % step
