"""Choosing the two widths and the threshold, from a few crops of the image.

With too small a width, noise turns the directions. With too large a one, bends and
neighbours do. Either way they change when the width does, so the width is taken where
they change least.

The constants were set on 56 generated images of fibres, in 2D and 3D, that differ in
width, density, bending and brightness. benchmarks/orientation.py uses other images.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._checks.arguments import Progress, check_choice, is_lazy, result_dtype
from ..._checks.warnings import warn
from ..._engine.boundaries import Box, load_window, whole, within
from ..._engine.dispatch import run_operation
from .settings import OrientationInput, OrientationSettings
from .taps import noise_gain, slope_taps

_WINDOW_PER_SIGMA = 2
_LADDER = 0.7, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0  # sigmas, in the finest pixels
_HALF_A_RUNG = 2**0.25
_FINDING = 1.4, 2.8, 5.6  # The first of these that shows any structure marks it.
_USUAL_SIGMA = 1.0  # if none does
_STRONGEST_SHARE, _FEWEST_SHARE = 0.1, 0.02  # of a crop's pixels, that are compared
_NOISE_ENERGIES = 2  # Structure has at least the noise's energy, on top of it.
# Times the threshold. Peaks of noise would be steadiest at the width that found them.
_CLEARLY = 2
# These trade the time of a choice against its scatter. By the number of axes:
_CROP_PIXELS, _CROPS = {2: 2**16, 3: 2**17}, {2: 4, 3: 2}
_CANDIDATES, _MOST_TRIES = 12, 512


class _Sample(NamedTuple):
    """What stands for one channel."""

    crops: list[NDArray[Any]]  # with the filtered axes alone, and NaN for gaps
    variance: float  # of its white noise


def choose(
    given: OrientationInput,
    sigma: Any = "auto",
    window: Any = "auto",
    threshold: Any = "auto",
    workers: int | None = None,
    progress: Progress | None = None,
) -> OrientationSettings:
    """Return the settings with each "auto" replaced. Chunks play no part in it."""
    values = {"sigma": sigma, "window": window, "threshold": threshold}
    auto = {name for name, value in values.items() if isinstance(value, str)}
    for name in auto:
        check_choice(values[name], name, ["auto"])
    finest = min(given.grid.spacing)
    # Refuse the other values before any work.
    given.operation(OrientationSettings(**values | dict.fromkeys(auto, finest)))
    channels = range(given.channels if auto - {"window"} else 0)
    samples = [_sample(given, channel, progress) for channel in channels]
    if "sigma" in auto:
        sigma = finest * _steadiest(given, samples, workers, progress)
        if "window" not in auto:
            sigma = min(sigma, window / _WINDOW_PER_SIGMA)
    if "window" in auto:
        window = max(_WINDOW_PER_SIGMA * sigma, *given.widths(sigma), finest)
    if "threshold" in auto:
        threshold = [_threshold(given, sigma, sample.variance) for sample in samples]
        threshold = threshold[0] if given.grid.channel_axis is None else threshold
    levels = np.asarray(threshold, float).tolist()
    return OrientationSettings(
        float(sigma), float(window), tuple(levels) if np.ndim(levels) else levels
    )


def _threshold(given: OrientationInput, sigma: float, variance: float) -> float:
    spacing = np.array(given.grid.spacing)
    pairs = map(slope_taps, given.widths(sigma) / spacing)
    smooth, slope = np.array([[noise_gain(taps) for taps in pair] for pair in pairs]).T
    gain = smooth.prod() * (slope / smooth / spacing**2).sum()
    return float(_NOISE_ENERGIES * variance * gain)


def _steadiest(
    given: OrientationInput,
    samples: Sequence[_Sample],
    workers: int | None,
    progress: Progress | None,
) -> float:
    """Return a sigma between the first two rungs where the change stops falling."""
    crops = [(crop, sample.variance) for sample in samples for crop in sample.crops]
    if not crops:
        return _USUAL_SIGMA
    shape, spacing = crops[0][0].shape, given.grid.spacing
    grid = replace(
        given.grid,
        shape=shape,
        axes=tuple(range(len(shape))),
        channel_axis=None,
        spacing=tuple(spacing[k] / min(spacing) for k in np.argsort(given.grid.axes)),
        mode="reflect",
    )
    plain = OrientationInput(grid, {}, given.sheets, None)

    def measure(sigma: float) -> Iterator[NDArray[Any]]:
        operation = plain.operation(
            OrientationSettings(sigma, _WINDOW_PER_SIGMA * sigma, 0)
        )
        for crop, _ in crops:
            _still_working(progress)
            stacked = run_operation(operation, crop, {"image": crop}, None, workers)
            yield stacked.reshape(len(stacked), -1)

    for finding in _FINDING:
        marked, directions = [], []
        for stacked, (_, variance) in zip(measure(finding), crops, strict=True):
            marked.append(_strongest(stacked[-1], _threshold(plain, finding, variance)))
            directions.append(stacked[:-2, marked[-1]])
        if max(map(len, marked)) > _FEWEST_SHARE * math.prod(shape):
            break
    if not any(map(len, marked)):
        return _USUAL_SIGMA

    def directions_at(sigma: float) -> NDArray[np.float64]:
        found = (s[:-2, at] for s, at in zip(measure(sigma), marked, strict=True))
        return np.hstack(directions if sigma == finding else list(found), dtype=float)

    best, least = _USUAL_SIGMA, math.inf
    rungs = itertools.pairwise(map(directions_at, _LADDER))
    for sigma, (a, b) in zip(_LADDER, rungs, strict=False):
        apart = np.minimum(*(np.square(a - sense * b).sum(0) for sense in (1, -1)))
        change = np.median(np.nan_to_num(apart, nan=2))  # 2 is a right angle.
        if change >= least:
            break
        best, least = round(_HALF_A_RUNG * sigma, 1), float(change)
    return best


def _strongest(energy: NDArray[Any], threshold: float) -> NDArray[np.intp]:
    level = np.quantile(energy, 1 - _STRONGEST_SHARE)
    return np.flatnonzero((energy >= level) & (energy > _CLEARLY * threshold))


def _sample(
    given: OrientationInput, channel: int, progress: Progress | None
) -> _Sample:
    """Return the crops with the most contrast, of some that are spread at random."""
    grid = given.grid
    kept: list[tuple[float, NDArray[Any]]] = []
    variances = []
    for box in _boxes(given, channel):
        _still_working(progress)
        crop = _read(given, box)
        known = crop[np.isfinite(crop)]
        if not known.size or known.min() == known.max():
            continue
        _warn_of_range(known)
        # Times the count, or a crop that the mask only grazes could win.
        kept.append((float(known.var(dtype=float)) * known.size, crop))
        kept = sorted(kept, key=lambda pair: -pair[0])[: _CROPS[len(grid.axes)]]
        variances.append(_noise_variance(crop))
        if len(variances) == _CANDIDATES:
            break
    measured = [variance for variance in variances if math.isfinite(variance)]
    return _Sample([crop for _, crop in kept], float(np.median(measured or [0])))


def _boxes(given: OrientationInput, channel: int) -> Iterator[Box]:
    """Yield boxes of one shape, in an order that depends only on the image's shape."""
    grid = given.grid
    edges = [n if axis in grid.axes else 1 for axis, n in enumerate(grid.shape)]
    steps = dict(zip(grid.axes, grid.spacing, strict=True))
    while math.prod(edges) > _CROP_PIXELS[len(grid.axes)]:
        longest = max(sorted(steps), key=lambda a: (edges[a] - 8) * steps[a])
        edges[longest] -= max(edges[longest] // 16, 1)
    lengths = [1 if a == grid.channel_axis else n for a, n in enumerate(grid.shape)]
    counts = [-(-n // edge) for n, edge in zip(lengths, edges, strict=True)]
    total = math.prod(counts)
    # Unlike the newer generators, this one's stream is the same in every NumPy.
    draws = np.random.RandomState(0).random_sample(4 * _MOST_TRIES) * total
    for cell in list(dict.fromkeys(draws.astype(int).tolist()))[:_MOST_TRIES]:
        index = np.array(np.unravel_index(cell, counts))
        starts = np.minimum(index * edges, np.subtract(lengths, edges)).tolist()
        if grid.channel_axis is not None:
            starts[grid.channel_axis] = channel
        yield tuple((a, a + edge) for a, edge in zip(starts, edges, strict=True))


def _read(given: OrientationInput, box: Box) -> NDArray[Any]:
    grid = given.grid
    parts = {
        name: load_window(array, box, grid.shape).values
        if is_lazy(array)
        else np.broadcast_to(array, grid.shape)[within(box, whole(grid.shape))]
        for name, array in given.arrays.items()
    }
    crop = np.array(parts["image"], result_dtype(parts["image"].dtype), order="C")
    if "mask" in parts:
        crop[parts["mask"] == 0] = np.nan
    return crop.squeeze(tuple(a for a in range(crop.ndim) if a not in grid.axes))


def _noise_variance(crop: NDArray[Any]) -> float:
    """Measure the planes' finest detail, which holds the least of any structure."""
    planes = crop.reshape(-1, *crop.shape[-2:])
    planes = planes[:: max(len(planes) // 8, 1)].astype(float)
    with np.errstate(all="ignore"):
        # Fourth differences along one axis multiply the variance of white noise by 70.
        detail = np.abs(np.diff(np.diff(planes, 4, axis=1), 4, axis=2)) / 70
        detail = detail[np.isfinite(detail)]
        return float(np.pi / 2 * detail.mean() ** 2) if detail.size else math.nan


def _warn_of_range(values: NDArray[Any]) -> None:
    limits, span = np.finfo(values.dtype), float(values.max()) - float(values.min())
    if not math.sqrt(limits.tiny) / limits.eps < span < math.sqrt(limits.max):
        warn(
            f"`image` has contrasts whose squares {values.dtype} cannot hold, and they "
            "get no direction; scale its values nearer to 1."
        )


def _still_working(progress: Progress | None) -> None:
    """Let the caller cancel. There is no total, or a bar would fill twice."""
    if progress is not None:
        progress(0, 0)
