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
# An object is cut at a neck that is under this share of the width on both sides. It and
# the next two were tuned so that single objects such as those of benchmarks/motion.py
# stay whole.
_NECK = 0.85
_STAIRS = 0.25  # The ripple that a coarse axis leaves in depth, over its excess step.
_DEPTH_SIGMA = 0.7  # In the finest steps. It evens out the pixels' own ripple.
_SPLIT_BYTES = 100  # For each pixel around an object; an estimate of the peak.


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
    split: bool = False,
) -> NDArray[Any]:
    """Return the connected objects of one frame, numbered from the largest down.

    With `split`, objects that touch are parted at their necks.
    """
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
    if split:
        steps = np.abs(check_spacing(spacing, values.ndim, signed=True))
        _split_objects(labels, steps, least)
    sizes = np.bincount(labels.ravel())[1:]
    kept = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes >= least)]
    numbers = np.zeros(len(sizes) + 1, np.min_scalar_type(len(kept)))
    numbers[kept + 1] = np.arange(1, len(kept) + 1)
    return numbers[labels]


def _split_objects(labels: NDArray[Any], steps: NDArray[Any], least: int) -> None:
    """Give new numbers, in place, to the parts of objects that have necks."""
    from scipy import ndimage

    boxes = ndimage.find_objects(labels)
    highest = len(boxes)
    for number, box in enumerate(boxes, start=1):
        crop = labels[tuple(slice(max(s.start - 1, 0), s.stop + 1) for s in box)]
        mask = crop == number
        if 2 * max(least, 1) <= np.count_nonzero(mask) < mask.size:
            parts = _parts(mask, steps, least)[mask]
            crop[mask] = np.where(parts > 1, highest + parts - 1, number)
            highest += parts.max() - 1


def _parts(mask: NDArray[np.bool_], steps: NDArray[Any], least: int) -> NDArray[Any]:
    """Return one object's parts, of `least` pixels or more, by a watershed on depth."""
    from scipy import ndimage
    from skimage import measure, morphology, segmentation

    require_memory(
        _SPLIT_BYTES * mask.size, "Splitting an object", "choose a coarser level"
    )
    # Pinholes of noise would make necks between them.
    holes = ndimage.label(ndimage.binary_fill_holes(mask) & ~mask)[0]
    is_pinhole = np.bincount(holes.ravel()) < _FEWEST_ACROSS**mask.ndim
    solid = mask | (is_pinhole[holes] & (holes > 0))
    depth = ndimage.distance_transform_edt(solid, steps)
    depth = ndimage.gaussian_filter(depth, _DEPTH_SIGMA * steps.min() / steps) * solid

    # Cutting each peak down to the depth of a neck joins those with no neck between.
    lowered = np.maximum(_NECK * depth - _STAIRS * np.ptp(steps), 0)
    peaks = morphology.local_maxima(morphology.reconstruction(lowered, depth))
    markers, count = measure.label(peaks & solid, return_num=True)
    for _ in range(count - 1):
        # Flooding across corners creeps along the rim, so it only fills what is left.
        parts = segmentation.watershed(-depth, markers, mask=solid)
        parts = segmentation.watershed(-depth, parts, mask.ndim, mask=solid)
        numbers = np.unique(markers[markers > 0])
        sizes = np.bincount(parts[mask], minlength=count + 1)[numbers]
        if sizes.min() >= least:
            return np.asarray(parts)
        markers[markers == numbers[sizes.argmin()]] = 0  # Its neighbours take it over.
    return mask.astype(np.intp)
