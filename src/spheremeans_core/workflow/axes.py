"""Which axes are space, time and channels. Axes are named by letters, as in `io`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..io.header import CHANNELS, SPACE, UNNAMED

_NAMES = {
    "X": r"x|col(umn)?s?|width",
    "Y": r"y|rows?|height",
    "Z": r"z|planes?|slices?|depth",
    "C": r"c|ch|chan|channels?|colou?rs?",
    "T": r"t|time|times|timepoints?|frames?",
}
_MOST_CHANNELS = 4  # An unnamed axis this short more likely holds channels than planes.


@dataclass(frozen=True)
class Sampling:
    """How an array samples space."""

    letters: str
    axes: tuple[int, ...]  # the ones to work along
    spacing: tuple[float, ...]  # for each of `axes`
    unit: str | None  # None for pixels

    def channel_axis(self, shape: Sequence[float]) -> int | None:
        """Return the axis of colours or channels, if there are several."""
        found = (self.letters.find(letter) for letter in CHANNELS)
        return next((axis for axis in found if axis >= 0 and shape[axis] > 1), None)

    def frame_names(self, shape: Sequence[float]) -> dict[int, str]:
        """Name a table's column for each axis that is not space, unless it is flat."""
        return {
            axis: {"T": "frame", "C": "channel"}.get(letter, f"axis_{axis}")
            for axis, letter in enumerate(self.letters)
            if axis not in self.axes and shape[axis] > 1
        }


def guess_letters(
    known: str, shape: Sequence[float], space: str = "XYZ", short_as: str = "C"
) -> str:
    """Name a short axis `short_as`, and the rest `space` and T from the last one back.

    Label images seldom have channels, so theirs is better taken for time. Where that
    puts Z before T, or makes a long axis channels, `guess_in_order` decides.
    """
    letters = _name_unnamed(known, shape, space, short_as, _MOST_CHANNELS)
    thick = {name: n for name, n in zip(letters, shape, strict=True) if n > 1}
    many_channels = "C" not in known and thick.get("C", 0) > _MOST_CHANNELS
    if many_channels or re.search("Z.*T", "".join(thick)):
        return guess_in_order(known, shape, space)
    return letters


def guess_in_order(known: str, shape: Sequence[float], space: str = "XYZ") -> str:
    """Name a short axis C, and the rest `space` and T however short they are."""
    return _name_unnamed(known, shape, space, "C", 1)


def _name_unnamed(
    known: str, shape: Sequence[float], space: str, short_as: str, too_thin: int
) -> str:
    """An axis of up to `too_thin` entries is not taken for depth."""
    letters = list(known)

    def name(candidates: Sequence[int], wanted: str) -> None:
        free = [letter for letter in wanted if letter not in letters]
        unnamed = [i for i in reversed(candidates) if letters[i] == UNNAMED]
        for index, letter in zip(unnamed, free, strict=False):
            letters[index] = letter

    thick = [i for i, length in enumerate(shape) if length > 1]
    if len(thick) > 2 and not set(CHANNELS) & set(letters):
        name([i for i in thick if shape[i] <= _MOST_CHANNELS], short_as)
    name(thick, space[:2])
    name([i for i in thick if shape[i] > too_thin], space[2:])
    name(thick, "TC")
    name(range(len(shape)), f"{space}CT")
    return "".join(letters).replace(UNNAMED, "Q")


def letters_from_labels(
    labels: Sequence[str],
    measures: Sequence[str | None],
    shape: Sequence[float],
    rgb: bool = False,
    short_as: str = "C",
) -> str:
    """Guess from labels such as "Time (s)", and from "length" or "time" in units."""
    letters: list[str] = []
    for label, measure in zip(labels, measures, strict=True):
        word = re.split(r"[\W_]+", label.strip().lower())[0]
        named = [key for key, names in _NAMES.items() if re.fullmatch(names, word)]
        letter = "T" if measure == "time" else [*named, UNNAMED][0]
        letters.append("Q" if letter != UNNAMED and letter in letters else letter)
    if sum(letter in SPACE for letter in letters) >= 2:
        # Whoever named these would have called a depth z.
        for axis, label in enumerate(labels):
            if letters[axis] == UNNAMED and not is_unnamed(label):
                letters[axis] = "Q"
    lengths = [i for i, measure in enumerate(measures) if measure == "length"]
    for axis in reversed(lengths):
        free = [letter for letter in "XYZ" if letter not in letters]
        if letters[axis] == UNNAMED and shape[axis] > 1 and free:
            letters[axis] = free[0]
    # Beside calibrated axes, one without a length is no distance.
    known, full = "".join(letters) + "S" * rgb, [*shape, *[3] * rgb]
    guess = guess_letters(known, full, "" if lengths else "XYZ", short_as)
    if short_as == "T" and guess == "ZCYX" and known.startswith(2 * UNNAMED):
        return "TZYX"  # A Labels layer more likely holds a thin stack than channels.
    return guess[: len(shape)]


def with_space(letters: str, axes: Sequence[int], shape: Sequence[float]) -> str:
    """Return the letters after a user has said which axes are space."""
    if space_axes(letters, shape) == tuple(axes):
        return letters
    known = [UNNAMED if letter in SPACE else letter for letter in letters]
    for axis, letter in zip(reversed(axes), "XYZ" + "Q" * len(axes), strict=False):
        known[axis] = letter
    return guess_letters("".join(known), shape, "")


def space_axes(letters: str, shape: Sequence[float]) -> tuple[int, ...]:
    """Return the axes that are space and longer than one pixel."""
    return tuple(i for i, name in enumerate(letters) if name in SPACE and shape[i] > 1)


def is_unnamed(label: str) -> bool:
    """Tell whether `label` is a placeholder such as napari's "-2"."""
    return re.fullmatch(r"(axis|dim)?[ _]?-?\d*", label.lower()) is not None
