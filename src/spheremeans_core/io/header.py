"""What an image file says about its pixels, in the same terms for every format."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .pixels import Sliceable
from .units import tidy

SPACE = "ZYX"
CHANNELS = "CS"  # S: the samples of a colour pixel, such as red, green and blue
UNNAMED = "?"


@dataclass(frozen=True)
class Scale:
    """Where the pixels of an axis lie: at ``origin + index * step``, in `unit`."""

    step: float | None = None
    unit: str | None = None
    origin: float = 0.0


@dataclass(frozen=True)
class Axis:
    """An axis: T, one of `SPACE` or `CHANNELS`, or another letter if none of these."""

    letter: str
    length: int
    scale: Scale = Scale()


@dataclass(frozen=True)
class Header:
    """Everything about an image but its pixels."""

    axes: tuple[Axis, ...]
    dtype: np.dtype[Any]
    channel_names: tuple[str, ...] = ()  # one for each index of C, or none

    @property
    def letters(self) -> str:
        return "".join(axis.letter for axis in self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.length for axis in self.axes)

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def axis(self, letter: str) -> Axis:
        """Return the axis with this letter; one that is absent has length 1."""
        return next((a for a in self.axes if a.letter == letter), Axis(letter, 1))


@dataclass(frozen=True)
class StoredImage:
    """An image as a reader found it, with nothing guessed about its axes yet."""

    data: Sliceable
    letters: str  # `UNNAMED` where the file does not say
    scales: dict[str, Scale] = field(default_factory=dict)  # by letter
    channel_names: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # what the user should know about this reading
    zarr_version: str | None = None
    name: str = ""  # among several in one file
    other_files: tuple[Path, ...] = ()  # read too, for this series or another


def as_number(value: Any) -> float | None:
    """Return a finite number from a field of metadata, or None if it holds none."""
    try:
        number = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) else None


def from_float32(value: float) -> float:
    """Return the decimal number that a float32 stands for, or 0 if it is not finite."""
    return tidy(as_number(value) or 0.0, 7)


def as_text(value: object) -> str:
    """Return a field as text. Bytes that are not UTF-8 are taken for Latin-1."""
    try:
        return value.decode() if isinstance(value, bytes) else str(value)
    except UnicodeDecodeError as error:
        return error.object.decode("latin-1")


def even_step(positions: ArrayLike) -> float | None:
    """Return the step between positions, if it is the same throughout within 5 %."""
    steps = np.diff(np.asarray(positions, float))
    mean = float(steps.mean()) if len(steps) else 0.0
    return mean if mean and np.all(np.abs(steps / mean - 1) < 0.05) else None


def mean_step(positions: ArrayLike, letter: str, notes: list[str]) -> float | None:
    """Return the size of the mean step along an axis, and note if steps differ."""
    positions = np.asarray(positions, float)
    if len(positions) < 2 or not np.isfinite(positions).all():
        return None
    step = abs(positions[-1] - positions[0]) / (len(positions) - 1)
    if step and even_step(positions) is None:
        notes.append(
            f"the planes are unevenly spaced along {letter}; their mean step is used"
        )
    return tidy(step, 10) or None


def known_letters(axes: Iterable[str]) -> str:
    """Return a library's names of axes as letters, with Q for those of other kinds."""
    return "".join(axis if axis in ("T", *SPACE, *CHANNELS) else "Q" for axis in axes)
