"""The explicit scheme on a grid: which grids it can run on, and how large a step."""

import math
from dataclasses import replace
from typing import Any

from .._checks.arguments import check_positive
from .._checks.grid import Grid
from ..means.lattices import grid_laplacian

MODES = ("reflect", "wrap")  # The two that let nothing flow out of the image.
_MOST_AXES = 4
# At the limit itself, the finest pattern can flip its sign without fading.
_DEFAULT_SHARE = 0.8
_ROUNDING = 1e-9


def diffusion_grid(grid: Grid) -> Grid:
    """Return `grid` with sorted axes, less those of length 1, where nothing flows."""
    if len(grid.axes) > _MOST_AXES:
        raise ValueError(
            f"`axes` has {len(grid.axes)} entries, but diffusion works on at most "
            f"{_MOST_AXES}; name the spatial ones, such as axes=(-3, -2, -1)."
        )
    if not all(1e-100 < step < 1e100 for step in grid.spacing):
        raise ValueError(
            f"`spacing` {grid.spacing} is too extreme to square; use a unit nearer to "
            "the pixel size, such as micrometres."
        )
    rows = sorted(zip(grid.axes, grid.spacing, grid.sigma_pixels, strict=True))
    kept = [row for row in rows if grid.shape[row[0]] > 1] or rows[-1:]
    axes, spacing, sigma_pixels = zip(*kept, strict=True)
    # The coarsest axis gives a share 2 / (w + 2) of its weight to the diagonals of
    # each plane that it lies in.
    smallest_w = 2 * (len(axes) - 1) - 2
    if grid.w < smallest_w:
        raise ValueError(
            f"`w` is {grid.w}, which gives some neighbours a negative weight on "
            f"{len(axes)} axes, so diffusion could make new extrema; use at least "
            f"{smallest_w}."
        )
    return replace(grid, axes=axes, spacing=spacing, sigma_pixels=sigma_pixels)


def resolve_step(step: Any, grid: Grid) -> float:
    """Return the time step, in units of length squared."""
    limit = 1 / (2 * sum(grid_laplacian(grid.spacing, grid.w).half().values()))
    if step is None:
        return _DEFAULT_SHARE * limit
    step = check_positive(step, "step")
    if step > limit * (1 + _ROUNDING):
        # Rounded down, so that the number in the message is itself accepted.
        unit = 10.0 ** (math.floor(math.log10(limit)) - 5)
        shown = math.floor(limit * (1 + _ROUNDING / 2) / unit) * unit
        raise ValueError(
            f"`step` is {step}, which is unstable at this spacing; the largest stable "
            f"step is {shown:.6g}. Use that or less, and raise `num_iter`."
        )
    return step
