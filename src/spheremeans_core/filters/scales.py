"""The operations behind the ridge filters: one pass over the image for each scale."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import Progress, as_finite_array, check_choice, is_lazy
from .._checks.grid import Grid, Region, with_sigma
from .._engine.blocks import plan_blocks
from .._engine.boundaries import Box, extent, whole
from .._engine.dispatch import run_operation
from .._system.progress import with_progress
from . import eigenvalues
from .options import check_units
from .slopes import SLOPE
from .tile_filter import Filter, Tile

Scales = list[tuple[float, Grid]]  # each sigma, and the grid that smooths with it
_ORDER = 6  # At a lower one, a thin tube's response depends on its angle to a coarse z.
_MOST_SCALES = 1000
_BLOCK_PIXELS = 2**18, 2**24


def check_hessian(grid: Grid, image: Any) -> None:
    """Refuse a grid on which no Hessian can be taken."""
    if len(grid.axes) not in (2, 3):
        raise ValueError(
            f"`axes` is {grid.axes}, but the Hessian needs two or three; name the "
            "spatial ones, such as axes=(-2, -1)."
        )
    check_units(grid, image, 2)


def scale_grids(grid: Grid, image: Any, sigmas: Any) -> Scales:
    """Return the scales, in the order given."""
    check_hessian(grid, image)
    listed = list(sigmas) if isinstance(sigmas, Iterator | Set) else sigmas
    widths = np.atleast_1d(as_finite_array(listed, "sigmas"))
    if widths.ndim != 1 or not 0 < widths.size <= _MOST_SCALES or widths.min() <= 0:
        raise ValueError(
            f"`sigmas` is {np.array2string(widths, threshold=8)}; pass from 1 to "
            f"{_MOST_SCALES} numbers above 0, in the units of `spacing`."
        )
    if grid.mode == "reflect":  # A reflected slope would be a ridge along the border.
        grid = replace(grid, mode=SLOPE)
    return [(sigma, with_sigma(grid, sigma, "sigmas")) for sigma in widths.tolist()]


def eigenvalue_filter(grid: Grid, order: int) -> Filter:
    """Return the operation of `hessian_eigenvalues`."""
    write = partial(_write, eigenvalues.EIGENVALUES, order)
    return Filter(grid, write, 2, (len(grid.axes),), needs_twins=True)


def ridge_filter(
    scales: Scales, kind: int, black_ridges: bool, *shape: float
) -> "Strongest":
    """Return the operation of `sato` or `frangi`, as the `kind` of measure says.

    Frangi's takes alpha and beta as its `shape`, and reads the source "gamma".
    """
    sign = 1 if check_choice(black_ridges, "black_ridges", (True, False)) else -1
    filters = []
    for sigma, grid in sorted(dict(scales).items()):
        factor = sign * sigma**2 if kind == eigenvalues.SATO else sign
        filters.append(
            _at_one_scale(grid, partial(_keep_larger, kind, (factor, *shape)))
        )
    return Strongest(filters)


def gamma_by_frame(
    gamma: Any, image: Any, arrays: Mapping[str, Any], grid: Grid, workers: int | None
) -> Any:
    """Return Frangi's gamma, with length 1 along the filtered axes. It may be lazy."""
    shape = [1 if axis in grid.axes else n for axis, n in enumerate(grid.shape)]
    if gamma is None:
        norms = _at_one_scale(grid, partial(_write, eigenvalues.NORM, _ORDER))
        if is_lazy(image):
            lazy = run_operation(norms, image, arrays, None, workers)
            largest = np.where(lazy > 0, lazy, 0).max(grid.axes, keepdims=True)
        else:
            largest = _largest(norms, image, arrays, shape, workers)
        return np.where(largest > 0, largest / 2, 1)  # A flat frame scores 0 anyway.
    given = as_finite_array(gamma, "gamma")
    frames = tuple(n for axis, n in enumerate(grid.shape) if axis not in grid.axes)
    if given.shape not in ((), frames) or np.any(given <= 0):
        raise ValueError(
            f"`gamma` is {np.array2string(given, threshold=8)}; pass a number above 0, "
            f"or such numbers in the shape {frames} of the unfiltered axes."
        )
    return given.reshape(shape if given.ndim else [1] * len(shape))


@dataclass(frozen=True)
class Strongest:
    """An `Operation` that keeps the largest result of `filters`, the widest last."""

    filters: Sequence[Filter]
    components: tuple[int, ...] = ()

    @property
    def grid(self) -> Grid:
        return self.filters[-1].grid

    @property
    def halo(self) -> tuple[int, ...]:
        return self.filters[-1].halo

    def rounds(self, edges: Sequence[int]) -> Sequence["Strongest"]:
        return [self]

    def compute(
        self,
        sources: Mapping[str, Any],
        box: Box,
        out: NDArray[Any],
        workers: int,
        progress: Progress | None = None,
    ) -> None:
        out[...] = 0
        for one, report in with_progress(self.filters, progress):
            one.compute(sources, box, out, workers, report)


def _at_one_scale(grid: Grid, evaluate: Callable[[Tile, NDArray[Any]], None]) -> Filter:
    # On unequal spacing, order 6 widens the stencils along the coarser axes.
    reach = 2 if min(grid.spacing) == max(grid.spacing) else 3
    return Filter(grid, evaluate, reach, needs_twins=True)


def _write(kind: int, order: int, tile: Tile, out: NDArray[Any]) -> None:
    results = eigenvalues.measure(tile, kind, order)
    for target, result in zip(out if results[1:] else [out], results, strict=True):
        target[...] = result


def _keep_larger(
    kind: int, factors: tuple[float, ...], tile: Tile, out: NDArray[Any]
) -> None:
    np.maximum(out, eigenvalues.measure(tile, kind, _ORDER, *factors)[0], out=out)


def _largest(
    norms: Filter,
    image: Any,
    arrays: Mapping[str, Any],
    shape: Sequence[int],
    workers: int | None,
) -> NDArray[Any]:
    """Return the maximum of each frame that is asked for, holding a block at a time."""
    grid, progress = norms.grid, None
    frames = whole(grid.shape)
    if isinstance(image, Region):
        asked, progress = image.box(grid.shape), image.progress
        frames = tuple(frames[a] if a in grid.axes else s for a, s in enumerate(asked))
    lengths, largest = extent(frames), np.zeros(shape)
    pixels = int(np.clip(math.prod(lengths) // 2, *_BLOCK_PIXELS))
    for block in plan_blocks(lengths, [1] * len(shape), grid.axes, pixels).slices():
        index = tuple(
            slice(first + part.start, first + part.stop)
            for part, (first, _) in zip(block, frames, strict=True)
        )
        # Without a total, or a bar would fill twice.
        region = Region(
            arrays["image"], index, progress and (lambda *_: progress(0, 0))
        )
        values = run_operation(norms, region, arrays, None, workers)
        own = largest[
            tuple(slice(None) if a in grid.axes else s for a, s in enumerate(index))
        ]
        np.fmax(own, np.fmax.reduce(values, grid.axes, keepdims=True), out=own)
        del values  # Before the next block is made.
    return largest
