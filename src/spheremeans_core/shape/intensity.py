"""An image's intensity along a surface or outline, and its relation to curvature."""

import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks.arguments import (
    as_finite_array,
    as_real_array,
    check_image,
    check_spacing,
    result_dtype,
)
from .._checks.warnings import warn
from .._system.threads import resolve_workers, run_tasks
from .columns import Column, Columns
from .sampling import CurvedPoints, Floats, Groups, slabs_around

Band = str | float | tuple[float, float]

COLUMNS = (
    Column(
        "intensity_mean",
        "Intensity, average",
        help="The mean within the band, over the outline or the surface.",
    ),
    Column(
        "intensity_std",
        "Intensity, SD",
        help="The standard deviation over the outline or the surface.",
    ),
    Column(
        "intensity_correlation",
        "Correlation with curvature",
        formula="Pearson's r with H or κ",
        help="Positive if bulges are brighter. Blur alone can make it large.",
        bounds=(-1, 1),
    ),
    Column(
        "intensity_partial_correlation",
        "Correlation, tilt taken out",
        formula="r with the normal's z component held fixed",
        help="What is left of the correlation among places that z blurs alike.",
        bounds=(-1, 1),
    ),
)
INTENSITY = Column("intensity", "Intensity", help="The mean within the band.")

# A named band reaches this many of the finest or of the coarsest steps, if that is
# more. Well-sampled blur has a σ of about one step, and the band must hold nearly all
# of a membrane's light whichever way it faces.
_FINE_STEPS, _COARSE_STEPS = 3, 2
# In units of that reach. The one-sided bands keep clear of the blurred edge.
_BANDS = {"auto": (-1.0, 1.0), "inside": (-1.0, -1 / 3), "outside": (1 / 3, 1.0)}
_POINTS_PER_TASK = 4096  # Bounds the scratch memory; no effect on results.
_ROUNDING = 1e-6  # A spread this small beside the values is none.
_NOTABLE = 0.3  # By convention, a weaker correlation is not read as a finding.
# The share of the mean intensity that blur alone tied to curvature on evenly labelled
# phantoms stayed below this, unless it came from tilt (benchmarks/relations.py).
_BLUR_EFFECT = 0.1

_SPARSE = (
    "Over half of the intensity is missing (NaN) on {}: `band` leaves the image or "
    "meets NaN. Use a narrower `band`, and check that the image lies over the objects."
)
_TILT = (
    "On {}, most of `intensity_correlation` goes with the tilt towards z, as blur "
    "along z would make it; use `intensity_partial_correlation`."
)
_FAINT = (
    f"On {{}}, the intensity that follows curvature is under {_BLUR_EFFECT:.0%} of the "
    "mean, so blur alone may explain `intensity_correlation`. Subtract any background, "
    "and compare with an evenly spread marker."
)


def describe_intensity(name: str) -> Column | None:
    """Return the column of this name, which may end in the number of a channel."""
    stem = re.sub(r"_\d+$", "", name)
    column = next((c for c in (INTENSITY, *COLUMNS) if c.name == stem), None)
    if column is None or stem == name:
        return column
    channel = name[len(stem) + 1 :]
    return column._replace(name=name, heading=f"{column.heading}, channel {channel}")


def check_band(band: Any, spacing: Floats) -> tuple[float, float]:
    """Return the offsets along the outward normal between which a band lies."""
    choices = "use 'auto', 'inside', 'outside', a length, or a pair of offsets"
    if isinstance(band, str):
        if band not in _BANDS:
            raise ValueError(f"`band` cannot be {band!r}; {choices}.")
        steps = abs(spacing)
        reach = float(max(_FINE_STEPS * steps.min(), _COARSE_STEPS * steps.max()))
        return _BANDS[band][0] * reach, _BANDS[band][1] * reach
    offsets = as_finite_array(band, "band")
    if offsets.shape not in ((), (2,)) or isinstance(band, bool):
        raise ValueError(f"`band` cannot be {band!r}; {choices}.")
    low, high = offsets if offsets.ndim else (-offsets, offsets)
    if low > high:
        raise ValueError(
            f"`band` is {band!r}, which ends before it starts; pass a length of 0 or "
            "more, or the inner offset first. Negative offsets are inside."
        )
    return float(low), float(high)


def check_intensity(
    image: Any, band: Any, spacing: Floats, shape: tuple[int, ...] | None = None
) -> Any:
    """Return the `intensity_image` for labels of `shape`, or for a mesh, or None."""
    low, high = check_band(band, spacing)
    if image is None:
        if not isinstance(band, str) or band != "auto":
            raise ValueError(
                f"`band` is {band!r}, but there is no image to sample; pass an "
                "`intensity_image`, or leave `band` at 'auto'."
            )
        return None
    image, ndim = check_image(image, "intensity_image"), len(spacing)
    spatial = tuple(image.shape[:ndim])
    if len(image.shape) - ndim not in (0, 1) or spatial != tuple(shape or spatial):
        wanted = f"the shape of `labels`, {shape}" if shape else f"{ndim} axes"
        raise ValueError(
            f"`intensity_image` has shape {image.shape}; pass an image with {wanted}, "
            "and any channels on a further, last axis."
        )
    if not isinstance(band, str) and max(-low, high) > np.hypot.reduce(
        spatial * spacing
    ):
        raise ValueError(
            f"`band` is {band!r}, which is longer than the whole image; give it in the "
            "units of `spacing`."
        )
    return image


def sample_intensity(
    image: ArrayLike,
    points: ArrayLike,
    normals: ArrayLike,
    spacing: ArrayLike | None = None,
    band: Band = "auto",
    *,
    workers: int | None = None,
) -> Floats:
    """Return the mean of `image` along each point's unit normal, within `band`.

    `points` are array indices times `spacing`. The result is (n,), or (n, channels) if
    the image has one more axis than they. It is NaN where the band leaves the image or
    meets a value that is not finite, and where a point or its normal is NaN.

    A mean over one width, unlike a peak, does not depend on how far blur spreads a
    membrane's light, and so not on which way the membrane faces.
    """
    from scipy.ndimage import map_coordinates  # Front ends start faster without it.

    places, normal = as_real_array(points, "points"), as_real_array(normals, "normals")
    if places.ndim != 2 or places.shape != normal.shape:
        raise ValueError(
            f"`points` has shape {places.shape} and `normals` {normal.shape}; pass a "
            "row of coordinates for each point in both."
        )
    ndim, threads = places.shape[1], resolve_workers(workers)
    steps = np.array(check_spacing(spacing, ndim, signed=True))
    source = check_intensity(check_image(image, "intensity_image"), band, steps)
    low, high = check_band(band, steps)
    places, normal = places / steps, normal / steps  # In indices from here on.

    size = np.array(source.shape[:ndim])
    is_within = normal.any(axis=1)
    for end in (low, high):
        beyond = abs(places + end * normal - (size - 1) / 2) - size / 2
        is_within &= (beyond <= _ROUNDING).all(axis=1)
    within = np.flatnonzero(is_within)
    count = max(1, int(np.ceil((high - low) / abs(steps).min() - _ROUNDING)))
    offsets = low + (np.arange(count) + 0.5) * (high - low) / count
    result = np.full((len(places), *(source.shape[ndim:] or [1])), np.nan)

    def sample(task: tuple[NDArray[np.intp], NDArray[Any], int]) -> None:
        rows, slab, start = task
        lines = places[rows].T[..., None] + normal[rows].T[..., None] * offsets
        lines[0] -= start
        for channel in range(result.shape[1]):
            plane = slab[..., channel] if slab.ndim > ndim else slab
            values = map_coordinates(plane, lines, float, order=1, mode="nearest")
            with np.errstate(invalid="ignore"):
                result[rows, channel] = values.mean(axis=1)

    halo = int(max(-low, high) * abs(normal[within, 0]).max(initial=0)) + 2
    planes = places[within, 0].astype(np.intp)
    for rows, slab, start in slabs_around(source, "intensity_image", planes, halo):
        if slab.dtype.kind == "f" or not slab.dtype.isnative:
            slab = slab.astype(result_dtype(slab.dtype), copy=False)  # As SciPy needs.
        parts = np.array_split(within[rows], len(rows) // _POINTS_PER_TASK + 1)
        run_tasks(sample, [(part, slab, start) for part in parts], threads, None)
    result[np.isinf(result)] = np.nan
    return result if len(source.shape) > ndim else result[:, 0]


def measure_intensity(
    image: Any,
    band: Band,
    points: CurvedPoints,
    labels: NDArray[Any],
    spacing: Floats,
    workers: int,
) -> tuple[Floats | None, Columns]:
    """Return the intensity at `points` and its columns, or nothing without an image."""
    if image is None:
        return None, {}
    values = sample_intensity(
        image, points.positions, points.normals, spacing, band, workers=workers
    )
    return values, intensity_columns(values, points, labels, spacing)


def intensity_columns(
    intensity: Floats, points: CurvedPoints, labels: NDArray[Any], spacing: ArrayLike
) -> Columns:
    """Return the `COLUMNS` for each channel, with a row for each of `labels`.

    It warns of correlations that blur may have made, and of labels that mostly lack
    an intensity.
    """
    count, ndim = len(labels), points.normals.shape[1]
    steps = abs(np.array(check_spacing(spacing, ndim, signed=True)))
    # The optical axis is the coarsest, or else the first. A plain 2D image has none.
    has_axis = ndim == 3 or not np.isclose(steps[0], steps[1], rtol=0.01, atol=0)
    tilt = points.normals[:, steps.argmax()] * has_axis
    counted = points.counted()
    extent = np.bincount(points.row, np.where(counted, points.weight, 0), count)

    table: Columns = {}
    is_sparse, is_tilt, is_faint = np.zeros((3, count), bool)
    for channel, values in enumerate(
        intensity.T if intensity.ndim > 1 else [intensity]
    ):
        used = counted & np.isfinite(values)
        groups = Groups(points.row[used], points.weight[used], count)
        found = _relate(groups, values[used], points.curvature[used], tilt[used])
        suffix = f"_{channel}" if intensity.ndim > 1 else ""
        table |= {c.name + suffix: x for c, x in zip(COLUMNS, found, strict=True)}
        mean, spread, r, partial = found
        is_notable = abs(r) > _NOTABLE
        is_tilt |= is_notable & ~(partial * np.sign(r) > abs(r) / 2)
        is_faint |= is_notable & (abs(r) * spread < _BLUR_EFFECT * abs(mean))
        is_sparse |= groups.extent < extent / 2

    _warn(labels, is_sparse, is_tilt, is_faint & ~is_tilt)
    return table


def _warn(labels: NDArray[Any], *flags: NDArray[np.bool_]) -> None:
    from .warnings import name_labels  # It loads numba, which front ends put off.

    for message, chosen in zip((_SPARSE, _TILT, _FAINT), flags, strict=True):
        if chosen.any():
            # At the caller of the public function.
            warn(message.format(name_labels(labels, chosen)), stacklevel=5)


def _correlation(groups: Groups, a: Floats, b: Floats, least: Floats) -> Floats:
    """Return r of centred values, or NaN unless both variances exceed `least`."""
    variances = np.array([groups.mean(a * a), groups.mean(b * b)])
    scale = np.sqrt(np.where(variances > least, variances, np.nan)).prod(axis=0)
    return np.clip(groups.mean(a * b) / scale, -1, 1)


def _relate(
    groups: Groups, intensity: Floats, curvature: Floats, tilt: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the values of the `COLUMNS`."""
    least = _ROUNDING**2 * np.array([groups.mean(x**2) for x in (intensity, curvature)])
    a, b = groups.centred(intensity), groups.centred(curvature)
    spread, r = np.sqrt(groups.mean(a * a)), _correlation(groups, a, b, least)
    # Blur acts through even powers of the tilt, and dimming with depth through the
    # first. Gram–Schmidt takes them out of both values, one after the other.
    square = tilt * tilt
    terms = [groups.centred(term) for term in (tilt, square, square * square)]
    while terms:
        term = terms.pop(0)
        variance = groups.mean(term * term)
        variance[variance < _ROUNDING**2] = np.inf
        for values in (a, b, *terms):
            values -= term * (groups.mean(term * values) / variance)[groups.row]
    return groups.mean(intensity), spread, r, _correlation(groups, a, b, least)
