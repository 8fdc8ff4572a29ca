"""A first guess at which axes of a layer are space, from their names and units."""

import re
from collections.abc import Sequence
from typing import Any

_SPACE_NAMES = re.compile(r"[xyz]|rows?|col(umn)?s?|planes?|slices?|depth|height|width")
_CHANNEL_NAMES = re.compile(r"c|ch|chan|channels?|colou?rs?")
_TIME_NAMES = re.compile(r"t|time|times|timepoints?|frames?")
_NO_NAME = re.compile(r"(axis|dim)?[ _]?-?\d*")
# An axis this short that nothing describes more likely holds channels than planes.
_MOST_CHANNELS = 4


def is_unnamed(label: str) -> bool:
    """Tell whether `label` is a placeholder such as napari's "-2"."""
    return _NO_NAME.fullmatch(label.lower()) is not None


def is_channel(label: str) -> bool:
    """Tell whether `label` names a channel axis."""
    return _CHANNEL_NAMES.fullmatch(_first_word(label)) is not None


def is_time(label: str, unit: Any) -> bool:
    """Tell whether an axis with this label and unit is time."""
    named = _TIME_NAMES.fullmatch(_first_word(label)) is not None
    return named or unit.is_compatible_with("second")


def guess_space_axes(
    labels: Sequence[str], units: Sequence[Any], shape: Sequence[float], at_least: int
) -> tuple[int, ...]:
    """Return up to three axes, keeping `at_least` of them where the layer allows."""
    axes = [
        axis
        for axis, (label, unit) in enumerate(zip(labels, units, strict=True))
        if shape[axis] > 1 and not is_channel(label) and not is_time(label, unit)
    ]
    if lengths := [axis for axis in axes if units[axis].is_compatible_with("meter")]:
        axes = lengths
    named = [axis for axis in axes if _SPACE_NAMES.fullmatch(_first_word(labels[axis]))]
    if len(named) >= 2:  # Whoever named these would have called the rest z.
        axes = [axis for axis in axes if axis in named or is_unnamed(labels[axis])]
    axes = named if len(named) == 3 else axes[-3:]
    for axis in list(axes):
        described = axis in named or axis in lengths
        if len(axes) > at_least and shape[axis] <= _MOST_CHANNELS and not described:
            axes.remove(axis)
    return tuple(axes)


def _first_word(label: str) -> str:
    """Reduce a label such as "Time (s)" or "z_um" to its first word."""
    return re.split(r"[\W_]+", label.strip().lower())[0]
