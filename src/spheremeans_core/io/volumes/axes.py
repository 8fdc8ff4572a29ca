"""The names, directions and origin that volume formats give to their axes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..header import UNNAMED, Scale, as_number
from ..units import convert_length

SLANTED = "its axes are not at right angles; resample it first"
RIGHT_ANGLE = 1e-3  # The largest cosine: headers round directions to a few digits.
_TURNED = (
    "the file turns or mirrors the image; positions are along the image's own axes"
)
_LETTERS = {letter.lower(): letter for letter in "TCZYX"} | {
    "time": "T",
    "frame": "T",
    "channel": "C",
    "channels": "C",
}


def as_text(value: object) -> str:
    """Return a field that a file may store as bytes or as text."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def letter_of(name: object) -> str:
    """Return the letter of an axis that is called "z" or "Time", for example."""
    return _LETTERS.get(as_text(name).strip().lower(), UNNAMED)


def single(value: float) -> float:
    """Return the decimal number that a float32 stands for, or 0 for none."""
    return as_number(f"{float(value):.7g}") or 0.0


def place_axes(
    directions: ArrayLike,
    origin: ArrayLike,
    units: Sequence[str | None],
    tolerance: float = RIGHT_ANGLE,
) -> tuple[list[Scale], tuple[str, ...]]:
    """Return a scale for each row of `directions`, and notes. Columns have `units`.

    We keep no rotation, so the origin is measured along the image's own axes. Then
    images that are turned alike, such as a stack and a crop of it, still line up.
    """
    factors = np.array([convert_length(1.0, unit, units[0]) or 1.0 for unit in units])
    vectors = np.nan_to_num(np.asarray(directions, float)) * factors
    steps = np.linalg.norm(vectors, axis=1)
    along = vectors / np.where(steps > 0, steps, 1)[:, None]
    if np.any(np.abs(np.triu(along @ along.T, 1)) > tolerance):
        raise ValueError(SLANTED)
    starts = along @ (np.nan_to_num(np.asarray(origin, float)) * factors)
    nearest = np.abs(along).argmax(axis=1)
    scales = [
        Scale(_tidy(step / factors[k]) or None, units[k], _tidy(start / factors[k]))
        for step, start, k in zip(steps, starts, nearest, strict=True)
    ]
    upright = np.allclose(along[steps > 0], np.eye(*along.shape)[steps > 0], atol=1e-3)
    return scales, () if upright else (_TURNED,)


def _tidy(value: float) -> float:
    """Drop the rounding error of a norm, and the sign of a zero."""
    return float(f"{value:.14g}") + 0.0
