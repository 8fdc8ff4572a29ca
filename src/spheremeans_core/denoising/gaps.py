"""Pixels that take no part in diffusion, and a Gaussian that leaves them out.

The guide is the image smoothed by `sigma`, from which the conductance is computed.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import Progress
from .._checks.grid import Grid
from .._engine.boundaries import Box, Window, read_box
from .._engine.workspace import Buffer, Workspace, Workspaces
from .._system.progress import stage
from ..filters.smoothing import smooth_block, smooth_tile
from ..noise.samples import largest_value


def find_gaps(
    values: NDArray[Any], mask: Any, box: Box, mode: str
) -> NDArray[np.bool_] | None:
    """Return the pixels that take no part, or None if all do."""
    huge = largest_value(values.dtype)
    usable = None
    if not -huge < values.min() <= values.max() < huge:
        usable = np.abs(values) < huge
    if mask is not None:
        inside = read_box(mask, box, mode, 0, np.empty_like(values, bool))
        usable = inside if usable is None else inside & usable
    return None if usable is None or usable.all() else ~usable


def guide_in_tile(
    u: Buffer,
    gaps: NDArray[np.bool_] | None,
    inner: tuple[slice, ...],
    sigmas: list[tuple[int, float]],
    workspace: Workspace,
) -> Buffer:
    """Return a twin of `u` with the smoothed image in `inner`."""
    if gaps is None:
        return smooth_tile(u, inner, sigmas, workspace, ("guide", "halfway"))
    part = workspace.twin("part", u)
    part.array[...] = np.where(gaps, 0, u.array)
    guide = smooth_tile(part, inner, sigmas, workspace, ("guide", "halfway"))
    part.array[...] = ~gaps
    share = smooth_tile(part, inner, sigmas, workspace, ("share", "part"))
    with np.errstate(all="ignore"):
        guide.array[inner] /= share.array[inner]
    return guide


def guide_in_block(
    sources: Any,
    box: Box,
    grid: Grid,
    workspaces: Workspaces,
    workers: int,
    progress: Progress | None,
) -> Window:
    """Return what `guide_in_tile` does, in the support of a whole block."""
    usable = _Usable(
        sources["image"], sources.get("mask"), grid.shape, workspaces.dtype, []
    )
    first, then = stage(progress, 0, 0.7), stage(progress, 0.7, 1)
    guide = smooth_block(usable, box, grid, workspaces, workers, first)
    if usable.met_gaps:
        ones = replace(usable, as_ones=True)
        share = smooth_block(ones, box, grid, workspaces, workers, then)
        with np.errstate(all="ignore"):
            np.divide(guide.values, share.values, out=guide.values)
    return guide


@dataclass(frozen=True)
class _Usable:
    """The image, or ones, with 0 in the gaps."""

    image: Any
    mask: Any
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    met_gaps: list[Box]
    as_ones: bool = False

    def __getitem__(self, index: tuple[slice, ...]) -> Any:
        values = np.asarray(self.image[index], self.dtype)
        box = tuple((span.start, span.stop) for span in index)
        if (gaps := find_gaps(values, self.mask, box, "reflect")) is None:
            return 1 if self.as_ones else values
        self.met_gaps.append(box)
        return ~gaps if self.as_ones else np.where(gaps, 0, values)
