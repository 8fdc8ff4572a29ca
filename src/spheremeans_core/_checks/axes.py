"""Which axes of an image are space, colour, or independent of each other."""

from collections.abc import Iterable
from typing import Any

from .arguments import check_integer

_MOST_AXES = 10  # Each one more triples the time that building a stencil takes.


def check_axes(
    ndim: int, axes: int | Iterable[int] | None, channel_axis: int | None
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
