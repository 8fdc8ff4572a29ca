"""From the values of an entry's options to a call that filters an image."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import recipes
from .axes import Sampling
from .call import Call, arguments_of
from .inputs import Input
from .operations.entry import Entry


def filter_call(
    entry: Entry,
    image: Input,
    values: Mapping[str, Any],
    sampling: Sampling,
    rotation: NDArray[np.float64] | None = None,
) -> Call:
    """Return the call for these values. `rotation` turns the axes onto the world's."""
    count = len(sampling.axes)
    if entry.space not in (None, count):
        raise ValueError(
            f"The {entry.result} needs {entry.space} space axes, not {count}"
            + "; work on each plane alone (--per-plane)." * (count == 3)
        )
    turn = np.eye(count) if rotation is None else rotation
    arrays, options = arguments_of(entry, values, sampling, turn)
    options["spacing"], options["axes"] = sampling.spacing, sampling.axes
    options["channel_axis"] = sampling.channel_axis(image.value.shape)
    call = Call(entry, {"image": image, **arrays}, options, sampling)
    if entry.stacked:
        call = call.through(getattr(recipes, entry.stacked))
    if entry.whole_frames and image.lazy:
        return call.through(getattr(recipes, entry.whole_frames))
    return call if np.array_equal(turn, np.eye(count)) else _in_world(call, turn)


def table_call(call: Call) -> Call:
    """Return the same call, made by the recipe that also gives its table."""
    return call.through(getattr(recipes, call.entry.with_table), **call.extras)


def require_upright(turn: NDArray[np.float64]) -> None:
    """Refuse planes that are tilted in the world, for what needs angles in them."""
    if len(turn) > turn.shape[1]:
        raise ValueError(
            "The layer's planes are tilted in the world, so angles in them have no "
            "fixed meaning. Work in 3D, or show the gradient's components instead."
        )


def _in_world(call: Call, turn: NDArray[np.float64]) -> Call:
    entry, rotation = call.entry, turn.tolist()
    if has_angles := entry.look.values == "angles":
        require_upright(turn)
    if entry.in_world:
        return call.through(getattr(recipes, entry.in_world), rotation=rotation)
    if has_angles:
        named = {"function": entry.function, "limits": entry.look.limits}
        return call.through(recipes.world_angles, rotation=rotation, **named)
    return call
