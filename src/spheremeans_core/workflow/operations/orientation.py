"""The direction of fibres and sheets."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from .entry import Command, Entry, Look, Option, Resolved, Values
from .options import MASK, MODE

if TYPE_CHECKING:
    from ..._checks.arguments import Progress
    from ..axes import Sampling
    from ..call import Call

# By the number of space axes.
MAPS = {
    2: ("angle", "coherence", "energy"),
    3: ("azimuth", "elevation", "coherence", "energy"),
}
_AUTOMATIC = ("sigma", "window", "threshold")


def _arguments(values: Values, sampling: Sampling, *_: object) -> Values:
    count, widths = len(sampling.axes), values["resolution"]
    if count not in MAPS:
        raise ValueError(f"An orientation needs two or three space axes, not {count}.")
    if widths is not None:
        if len(widths) != count or not all(0 < x < math.inf for x in widths):
            raise ValueError(
                f"`resolution` needs {count} widths above 0, one for each space axis."
            )
        values["resolution"] = tuple(map(float, widths))
    return {name: value for name, value in values.items() if name != "gap"}


def _resolve(call: Call, progress: Progress | None) -> Resolved:
    from ..._checks.warnings import collecting_warnings
    from ...filters.orientation.choosing import choose
    from ...filters.orientation.settings import OrientationInput

    options, mask = dict(call.options), call.inputs.get("mask")
    wanted = {name: options.pop(name) for name in _AUTOMATIC}
    given = OrientationInput.check(
        call.first.value, mask=mask and mask.value, **options
    )
    with collecting_warnings() as doubts:
        found = choose(given, **wanted, workers=call.workers, progress=progress)
    unit = call.sampling.unit or (
        "px" if set(call.sampling.spacing) == {1} else "in the unit of the spacing"
    )
    line = f"smoothing {found.sigma:.3g} and window {found.window:.3g} {unit}"
    return Resolved(found._asdict(), "widths", [line], " ".join(doubts))


def _chosen(call: Call) -> Values:
    return {n: call.options[n] for n in _AUTOMATIC if call.options[n] != "auto"}


# fmt: off
_OPTIONS = (
    Option(
        "structure", "Structure",
        "The direction is that along fibres, or that across sheets.", "fibers",
        choices={"fibers": "Fibres", "sheets": "Sheets"}, advanced=False,
    ),
    Option(
        "labels", "Regions",
        "Labels. Each gets a row of the table, and the background is left out.",
        kind="Labels", advanced=False, for_table=True,
    ),
    Option(
        "resolution", "Resolution",
        "The microscope's full width at half maximum along each space axis, in the "
        "unit of the spacing. The sharper axes are blurred to match the worst. Without "
        "it, a random network in a stack seems to run along z.",
        kind="sizes", power=1, advanced=False,
    ),
    Option(
        "sigma", "Smoothing",
        "The width of the Gaussian whose slopes are taken, in the unit of the spacing. "
        "Auto takes the one at which directions depend least on it.",
        "auto", "positive", span=(0.5, 10), power=1,
    ),
    Option(
        "window", "Window",
        "The width over which slopes make one direction. Auto is twice the smoothing.",
        "auto", "positive", span=(1, 50), power=1,
    ),
    Option(
        "threshold", "Least energy",
        "With no more than this mean squared slope, a pixel has no direction. Auto is "
        "twice what the image's noise gives.",
        "auto", "not negative", span=(0.001, 10000), power=-2, per_channel=True,
    ),
    replace(MASK, help="Labels. Pixels outside them count as missing."),
    MODE,
)
_GAP = Option(
    "gap", "Segment gap", "The distance between segments, in the unit of the spacing.",
    kind="positive", span=(2, 100), power=1, advanced=False,
)
_ANGLES = Look("angles", (-math.pi / 2, math.pi / 2))
_MAPS = Entry(
    "local_orientation", "orientation", "maps", "orientation angle, coherence, energy",
    "an image of each, with angles in radians", _OPTIONS, replace(_ANGLES, named=MAPS),
    arguments=_arguments, resolve=_resolve, chosen=_chosen,
    stacked="orientation_maps", in_world="orientation_maps",
    with_table="measure_orientation",
)
COMMANDS = (Command("orientation", "find which way fibres run or sheets face"),)
ENTRIES = (
    replace(
        _MAPS, result="survey", title="orientation survey", look=_ANGLES,
        help="the image with hue for direction and saturation for coherence",
        in_files=False,
    ),
    replace(
        _MAPS, result="segments", title="orientation segments", gives="Vectors",
        help="short lines along the direction, longer where it is coherent",
        options=(*_OPTIONS, _GAP), in_files=False,
    ),
    _MAPS,
)
# fmt: on
