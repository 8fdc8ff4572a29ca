"""The options that all image functions share, checked."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arguments import (
    Progress,
    as_finite_array,
    check_choice,
    check_companion,
    check_image,
    check_integer,
    check_number,
    check_positive,
    check_spacing,
)

MODES = ("reflect", "constant", "nearest", "mirror", "wrap")
Axes = int | Iterable[int] | None
_MOST_AXES = 10  # Each one more triples the time that building a stencil takes.
_SIGMA_PIXELS_ALWAYS_ALLOWED = 32  # On a tiny image, a sigma may exceed its size.


@dataclass(frozen=True)
class Grid:
    """An image's geometry and how to filter it. Tuples follow the order of `axes`."""

    shape: tuple[int, ...]
    axes: tuple[int, ...]
    channel_axis: int | None
    spacing: tuple[float, ...]
    sigma_pixels: tuple[float, ...]
    mode: str
    cval: float
    w: float

    def on_all_axes(self, values: Sequence[int]) -> tuple[int, ...]:
        """Spread one value per filtered axis over the image's axes, with 0 between."""
        given = dict(zip(self.axes, values, strict=True))
        return tuple(given.get(axis, 0) for axis in range(len(self.shape)))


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


def check_inputs(
    image: Any,
    spacing: ArrayLike | None,
    axes: Axes,
    channel_axis: int | None,
    mode: str,
    cval: float,
    sigma: ArrayLike,
    mask: Any,
    w: float,
    modes: Sequence[str] = MODES,
) -> tuple[Grid, dict[str, Any]]:
    """Return the grid, and the arrays to read by name: "image", and "mask" if given."""
    values = check_image(image.image if isinstance(image, Region) else image)
    shape = tuple(map(int, values.shape))
    axes, channel_axis = check_axes(len(shape), axes, channel_axis)
    sizes = check_spacing(spacing, len(axes))
    mode = check_choice(mode, "mode", modes)
    cval = check_number(cval, "cval")
    if cval != 0 and mode != "constant":
        raise ValueError(
            f"`cval` is {cval}, but `mode` {mode!r} does not use it; pass "
            "mode='constant', or leave `cval` out."
        )
    sigma_pixels = _check_sigma(sigma, sizes, max(shape[axis] for axis in axes))
    w = check_positive(w, "w", zero=True, infinite=True)
    arrays = {"image": values}
    if mask is not None:
        arrays["mask"] = check_companion(mask, "mask", shape, axes)
    return Grid(shape, axes, channel_axis, sizes, sigma_pixels, mode, cval, w), arrays


def with_sigma(grid: Grid, sigma: float, name: str) -> Grid:
    """Return the grid with another Gaussian, which the argument `name` gave."""
    longest = max(grid.shape[axis] for axis in grid.axes)
    return replace(grid, sigma_pixels=_check_sigma(sigma, grid.spacing, longest, name))


def check_axes(
    ndim: int, axes: Axes, channel_axis: int | None
) -> tuple[tuple[int, ...], int | None]:
    """Return the filtered axes, in the caller's order, and the channel axis.

    Both come back non-negative.
    """
    if channel_axis is not None:
        channel_axis = _check_axis(channel_axis, "channel_axis", ndim)
    if axes is None:
        given: list[Any] = [axis for axis in range(ndim) if axis != channel_axis]
    else:
        given = list(axes) if isinstance(axes, Iterable) else [axes]
    spatial = tuple(_check_axis(axis, "axes", ndim) for axis in given)
    if not spatial:
        raise ValueError(
            f"`axes` leaves nothing to filter in a {ndim}D image with `channel_axis` "
            f"{channel_axis}; name at least one spatial axis."
        )
    if len(spatial) > _MOST_AXES:
        raise ValueError(
            f"`axes` has {len(spatial)} entries, so a pixel would have "
            f"{3 ** len(spatial) - 1:,} neighbours; name at most {_MOST_AXES} axes as "
            "space, such as axes=(-3, -2, -1)."
        )
    if len(set(spatial)) < len(spatial):
        raise ValueError(f"`axes` {spatial} repeats an axis; name each one once.")
    if channel_axis in spatial:
        raise ValueError(
            f"`channel_axis` {channel_axis} is also in `axes` {spatial}; an axis is "
            "either space or colour, so remove it from one of them."
        )
    return spatial, channel_axis


def _check_axis(value: Any, name: str, ndim: int) -> int:
    axis = check_integer(value, name)
    if not -ndim <= axis < ndim:
        raise ValueError(
            f"`{name}` names axis {axis}, which is out of range for a {ndim}D image; "
            f"use {-ndim} to {ndim - 1}."
        )
    return axis % ndim


def _check_sigma(
    sigma: ArrayLike, spacing: tuple[float, ...], longest_axis: int, name: str = "sigma"
) -> tuple[float, ...]:
    widths = as_finite_array(sigma, "sigma")
    if widths.shape not in ((), (len(spacing),)) or np.any(widths < 0):
        raise ValueError(
            f"`sigma` is {widths.tolist()}; pass a number of 0 or more, or one for "
            f"each of the {len(spacing)} filtered axes."
        )
    pixels = widths / np.array(spacing)
    if pixels.max() > max(longest_axis, _SIGMA_PIXELS_ALWAYS_ALLOWED):
        raise ValueError(
            f"`{name}` spans {pixels.max():.3g} pixels, more than the whole image; "
            "give it in the same units as `spacing`."
        )
    return tuple(pixels.tolist())
