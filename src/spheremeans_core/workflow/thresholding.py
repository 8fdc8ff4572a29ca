"""From a grey image to labels, by one threshold. scikit-image does the work."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks.arguments import (
    check_integer,
    check_number,
    check_positive,
    check_spacing,
)
from .._engine.arrays import Sliceable
from .._system.memory import require_memory

_SAMPLE_PLANES, _SAMPLE_PIXELS = 256, 2**24
_FEWEST_ACROSS = 5


def otsu_threshold(image: Sliceable, channel: Sequence[int] | None = None) -> float:
    """Return Otsu's threshold of all planes, or of many that are spread over them.

    `channel` is an axis and an index along it.
    """
    from skimage.filters import threshold_otsu

    axis, at = channel or (None, 0)
    axes = [a for a in range(len(image.shape)) if a != axis]
    lengths = [image.shape[a] for a in axes[:-2]]
    size = math.prod(image.shape[a] for a in axes[-2:])
    count = math.prod(lengths)
    picks = np.random.default_rng(0).choice(
        count, min(count, _SAMPLE_PLANES, max(_SAMPLE_PIXELS // size, 16)), False
    )
    step = math.isqrt(len(picks) * size // _SAMPLE_PIXELS) or 1
    planes = []
    for pick in np.sort(picks):
        index: Any = dict(zip(axes, np.unravel_index(pick, lengths), strict=False))
        index |= {} if axis is None else {axis: at}
        whole = slice(None, None, step)
        plane = image[tuple(index.get(a, whole) for a in range(len(image.shape)))]
        planes.append(np.asarray(plane).ravel())
    values = np.concatenate(planes).astype(float)
    values = values[np.isfinite(values)]
    if not len(values) or values.min() == values.max():
        raise ValueError(
            "The image has no two different values, so there is no `threshold` to "
            "find; check the layer or the channel."
        )
    whole_numbers = np.dtype(image.dtype).kind in "biu" and np.ptp(values) < 2**16
    return float(threshold_otsu(values.astype(int) if whole_numbers else values, 4096))


def threshold_labels(
    frame: Sliceable,
    threshold: float,
    min_size: int | None = None,
    fill_holes: bool = False,
    dark_objects: bool = False,
    sigma: float = 0.0,
    spacing: ArrayLike | None = None,
) -> NDArray[Any]:
    """Return the connected objects of one frame, numbered from the largest down."""
    from scipy import ndimage
    from skimage.measure import label

    if not math.isfinite(level := check_number(threshold, "threshold")):
        raise ValueError(f"`threshold` is {level}; pass a finite number.")
    least = _FEWEST_ACROSS ** len(frame.shape) if min_size is None else min_size
    least = check_integer(least, "min_size", minimum=0)
    require_memory(
        24 * math.prod(frame.shape), "Thresholding a frame", "choose a coarser level"
    )
    values = np.asarray(frame[:])
    if check_positive(sigma, "sigma", zero=True):
        widths = sigma / np.array(check_spacing(spacing, values.ndim))
        if (widths > values.shape).all():
            raise ValueError(f"`sigma` is {sigma}, wider than the image; lower it.")
        values = ndimage.gaussian_filter(values.astype(np.float32), widths)
    mask = values <= np.float64(level) if dark_objects else values > np.float64(level)
    labels = label(ndimage.binary_fill_holes(mask) if fill_holes else mask)
    sizes = np.bincount(labels.ravel())[1:]
    kept = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= least)]
    numbers = np.zeros(len(sizes) + 1, np.min_scalar_type(len(kept)))
    numbers[kept + 1] = np.arange(1, len(kept) + 1)
    return numbers[labels]
