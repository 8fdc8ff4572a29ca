"""Derivatives of a feature between scattered points."""

from dataclasses import replace

from .entry import SIGNED, UNSIGNED, Command, Entry, Option

# fmt: off
_NEIGHBORS = Option(
    "neighbors", "Neighbours",
    "How many of the nearest points to compare each point with. More of them "
    "average out more noise, and blur more detail.",
    kind="count", span=(10, 200),
)
_MAGNITUDE = Entry(
    "point_derivatives", "points", "magnitude", "gradient magnitude",
    "the change per unit of length", (_NEIGHBORS,), UNSIGNED,
    takes="Points", gives="Points", in_files=False,
    arguments=lambda values, *_: {"order": 1} | values,
)

COMMANDS = (Command("points", "find how a feature varies between points"),)
ENTRIES = (
    _MAGNITUDE,
    replace(
        _MAGNITUDE, result="arrows", title="gradient arrows",
        help="they point to higher values", gives="Vectors",
    ),
    replace(
        _MAGNITUDE, result="laplacian", title="Laplacian", look=SIGNED,
        help="per length², and negative where a point is higher than its surroundings",
        arguments=lambda values, *_: {"order": 2} | values,
    ),
)
# fmt: on
