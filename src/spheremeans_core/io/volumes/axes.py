"""The names, directions and origin that volume formats give to their axes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..header import UNNAMED, Scale, as_text
from ..units import convert_length, tidy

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


def letter_of(name: object) -> str:
    """Return the letter of an axis that is called "z" or "Time", for example."""
    return _LETTERS.get(as_text(name).strip().lower(), UNNAMED)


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
    scales = [  # A norm has one right digit fewer than a product.
        Scale(
            tidy(step / factors[k], 14) or None, units[k], tidy(start / factors[k], 14)
        )
        for step, start, k in zip(steps, starts, nearest, strict=True)
    ]
    upright = np.allclose(along[steps > 0], np.eye(*along.shape)[steps > 0], atol=1e-3)
    return scales, () if upright else (_TURNED,)
