"""What an entry of the catalog can say about its operation."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from ..._checks.arguments import Progress
    from ..axes import Sampling
    from ..call import Call

    Matrix = NDArray[np.float64]

Values = dict[str, Any]  # by the names of options, or of a function's arguments
LayerKind = Literal["Image", "Labels", "Points", "Surface", "Vectors"]
GIVEN = object()  # Any value but None.
Kind = Literal[
    "positive", "not negative", "number", "count", "whole", "flag", "Labels", "Image",
    "sizes",  # a length for each space axis
]  # fmt: skip


@dataclass(frozen=True, eq=False)
class Option:
    """A flag and a control. With a default of None or "auto", it is automatic."""

    name: str
    title: str
    help: str
    default: Any = None
    kind: Kind | None = None  # None takes the `choices` alone.
    choices: Mapping[Any, str] = field(default_factory=dict)  # with their titles
    span: tuple[float, float] = (0, 10)  # of a slider, in pixels to the `power`
    power: int = 0  # of length, in its unit
    # Whether the span is instead the image's range of values, or shares of that range.
    span_from: Literal["values", "contrast"] | None = None
    advanced: bool = True
    per_channel: bool = False  # Whether it also takes a value for each channel.
    required: bool = False
    for_table: bool = False  # Whether it changes the table alone.
    only_if: tuple[str, Any] | None = None  # another option, and its value or `GIVEN`
    argument: str = ""  # of the function, if it has none of this name
    freezes: str = ""  # An option whose Auto would undo what a user does with this one.

    @property
    def is_array(self) -> bool:
        return self.kind in ("Labels", "Image")


@dataclass(frozen=True)
class Look:
    """What a result's values are, and so how they are shown and stored."""

    values: Literal["like the source", "unsigned", "signed", "angles"]
    limits: tuple[float, float] = (-math.pi, math.pi)  # of angles
    part: str = ""  # The name of each stacked image, from its {axis} or {number}.
    part_title: str = ""  # The same for a layer, where it differs.
    # Or else the names in full, by the number of space axes.
    named: Mapping[int, Sequence[str]] = field(default_factory=dict)

    def parts(self, axes: Sequence[str], titles: bool = False) -> list[str]:
        """Name the images that a stacked result holds, given the axes' names."""
        if self.named:
            return list(self.named[len(axes)])
        name = (titles and self.part_title) or self.part
        return [name.format(axis=a, number=k) for k, a in enumerate(axes, 1) if name]


LIKE_SOURCE, UNSIGNED = Look("like the source"), Look("unsigned")
SIGNED, ANGLES = Look("signed"), Look("angles")


class Resolved(NamedTuple):
    """Automatic values, with a report's lines under their heading, and a warning."""

    options: Values
    heading: str = ""
    lines: Sequence[str] = ()
    warning: str = ""


@dataclass(frozen=True, eq=False)
class Entry:
    """An operation. `result` is how a user picks it within its `command`."""

    function: str  # of the library, or else of `recipes`
    command: str
    result: str
    title: str
    help: str
    options: tuple[Option, ...]
    look: Look = SIGNED
    takes: LayerKind = "Image"
    gives: LayerKind = "Image"
    in_files: bool = True  # Whether the command has it, and not only a widget.
    space: int | None = None  # The number of space axes, if only one number will do.
    # The recipe for a lazy image, if a pixel may depend on all of its frame.
    whole_frames: str = ""

    # From the options to the function's arguments, given the turn of the layer.
    arguments: Callable[[Values, Sampling, Matrix], Values] = lambda values, *_: values
    # Finds the automatic values, once for all blocks and views.
    resolve: Callable[[Call, Progress | None], Resolved] = lambda *_: Resolved({})
    # Whether those differ by frame, so that a view can do without the other frames'.
    resolves_by_frame: bool = False
    # What the options came to, for their controls to show. () is one for each frame.
    chosen: Callable[[Call], Values] = lambda call: call.options
    # How many updates it takes, each of which reaches two pixels further.
    steps: Callable[[Call], int] | None = None
    # Splits it into passes whose halos are thin beside blocks with these edges.
    passes: Callable[[Call, Sequence[int]], list[Call]] = lambda call, _: [call]
    # The recipe that turns the result with its layer. Angles need none of their own.
    in_world: str = ""
    # The recipe that stacks the result in one array, if the function returns an object.
    stacked: str = ""
    # The recipe that also sums the result up in a table.
    with_table: str = ""

    def applicable(self, values: Mapping[str, Any]) -> list[Option]:
        """Return the options that have an effect, given the values of the others."""
        names = [option.name for option in self.options]

        def holds(name: str, wanted: object) -> bool:
            if name not in names:
                return True
            # A control that is on Auto gives None.
            return (
                values[name] is not None
                if wanted is GIVEN
                else values[name] in (wanted, None)
            )

        return [o for o in self.options if o.only_if is None or holds(*o.only_if)]


class Command(NamedTuple):
    """A command and its widget. The first of its entries is the default."""

    name: str
    help: str
    measures: bool = False  # Whether it gives tables, by an entry that suits the input.
