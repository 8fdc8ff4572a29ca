"""Telling label images from grey ones, by a quick look at a few of their planes."""

from typing import NamedTuple

import numpy as np

from .._engine.arrays import Sliceable

_PLANES, _EDGE = 5, 1024
_FEWEST_GREY_LEVELS = 16


class _Look(NamedTuple):
    """Shares of the pairs of neighbours that are not background."""

    levels: int
    changing: float  # that differ
    by_one: float  # that differ by 1, as on the terraces of a smooth image
    pairs_per_pixel: float  # Single photons have no neighbours.


def is_grey(image: Sliceable, axes: tuple[int, ...]) -> bool:
    """Tell whether an image is plainly no label image: most neighbours differ."""
    look = _look(image, axes)
    return look.levels >= _FEWEST_GREY_LEVELS and look.changing > 0.5


def is_labels(image: Sliceable, axes: tuple[int, ...]) -> bool:
    """Tell whether an image plainly holds labels: whole numbers, in flat patches."""
    if np.dtype(image.dtype).kind not in "biu":
        return False
    look = _look(image, axes)
    terraced = look.levels >= _FEWEST_GREY_LEVELS and look.by_one > 0.8 * look.changing
    return look.changing < 0.25 and look.pairs_per_pixel > 0.4 and not terraced


def require_labels(image: Sliceable, axes: tuple[int, ...]) -> None:
    """Refuse a grey image, each of whose levels would be measured as an object."""
    if is_grey(image, axes):
        raise ValueError(
            "This is no label image: its values change from pixel to pixel. Threshold "
            "it: pass --threshold to the command, or give the widget the Image layer."
        )


def _look(image: Sliceable, axes: tuple[int, ...]) -> _Look:
    """Look at the middles of planes in the last two `axes`, spread over the rest."""
    planes = []
    for share in (np.arange(_PLANES) + 0.5) / _PLANES:
        index = tuple(
            slice(max(n - _EDGE, 0) // 2, (n + _EDGE) // 2)
            if axis in axes[-2:]
            else int(share * n)
            for axis, n in enumerate(image.shape)
        )
        planes.append(np.asarray(image[index]))
    values, counts = np.unique(sample := np.array(planes), return_counts=True)
    objects = sample != values[counts.argmax()]
    looks = []
    for axis in range(1, sample.ndim):
        inside = objects.swapaxes(0, axis)
        pairs = inside[1:] & inside[:-1]
        jumps = np.abs(np.diff(sample.swapaxes(0, axis).astype(float), axis=0)[pairs])
        shares = (
            np.sum(found) / max(len(jumps), 1) for found in (jumps > 0, jumps == 1)
        )
        looks.append(
            _Look._make([len(values), *shares, len(jumps) / max(objects.sum(), 1)])
        )
    return min(looks)
