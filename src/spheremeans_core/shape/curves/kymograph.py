"""One object's outline through a 2D movie, as maps of time against place."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._checks.arguments import (
    Progress,
    check_image,
    check_integer,
    check_positive,
    check_progress,
    check_spacing,
)
from ..._checks.warnings import collecting_warnings, warn
from ..._system.memory import require_memory
from ..._system.progress import stage, with_progress
from ..arguments import check_radius, holds_whole_numbers
from ..columns import Column
from ..intensity import Band, check_intensity, sample_intensity
from ..vectors import Floats
from .labels import OutlineCurvature, outline_curvature
from .tracing import Points

SPEED = Column(
    "speed",
    "Edge speed",
    power=1,  # per time
    help="Outward, and with the object's drift. Negative where the edge retracts.",
)

_BYTES_PER_PLACE = 56  # Seven numbers, with one channel.
# Two judgements of what deserves a warning.
_STRAY_SHARE = 0.05  # Of the label's pixels, outside its largest piece.
_RESIZED = 0.25  # Of the median perimeter.

_PROBLEMS = {
    "missing": "is missing or too small to measure, so the rows are NaN",
    "pieces": "is in pieces, and only the largest is followed",
    "cut": "is cut by the image's border, so places correspond only roughly",
    "resized": (
        "has a perimeter over a quarter off its median, so `distance` is rough, and "
        "places slide unless it grew evenly"
    ),
    "averaged": "is far smaller than `radius`, so curvature has one mean value",
}


@dataclass(frozen=True, eq=False)
class OutlineKymograph:
    """Values at places along an outline, which correspond from frame to frame.

    Attributes
    ----------
    curvature : (frames, places) ndarray
        Positive where the object is convex.
    speed : (frames, places) ndarray
        Of the edge along its outward normal, in length per time. It includes `drift`.
    intensity : (frames, places) or (frames, places, channels) ndarray, or None
        The mean of `intensity_image` within `band`.
    positions : (frames, places, 2) ndarray
        Array indices times the spacing.
    distance : (places,) ndarray
        From the first place, along an outline of the median perimeter.
    radius : float
        Over which curvature is averaged, in all frames.
    normals : (frames, places, 2) ndarray
        Unit vectors that point outward.
    drift : (frames, 2) ndarray
        The velocity of the object's centroid; NaN if the image's border cuts it.
    perimeter : (frames,) ndarray
        The length of each frame's outline; NaN if the image's border cuts it.
    """

    curvature: NDArray[np.float64]
    speed: NDArray[np.float64]
    intensity: NDArray[np.float64] | None
    positions: NDArray[np.float64]
    distance: NDArray[np.float64]
    radius: float
    normals: NDArray[np.float64]
    drift: NDArray[np.float64]
    perimeter: NDArray[np.float64]


class _Outline(NamedTuple):
    """Evenly spaced places. A position is the complex number y + ix."""

    points: Points
    normals: Points
    curvature: Floats  # NaN where the image's border makes a place unreliable
    centroid: complex
    perimeter: float


def outline_kymograph(
    movie: ArrayLike,
    label: int,
    *,
    intensity_image: ArrayLike | None = None,
    band: Band = "auto",
    spacing: ArrayLike | None = None,
    time_step: float = 1,
    radius: float | str = "auto",
    progress: Progress | None = None,
) -> OutlineKymograph:
    """Map curvature, edge speed and intensity along one object's outline, over time.

    Parameters
    ----------
    movie : (T, Y, X) array_like
        Labels that are numbered alike in every frame, or a boolean mask.
    label : int
        The object; 1 in a mask. Its holes, and all but its largest piece, are left out.
    intensity_image : (T, Y, X) or (T, Y, X, channels) array_like, optional
        The movie to sample along the outline.
    band : "auto", "inside", "outside", float or (float, float), optional
        Where to sample along the normal, as in `outline_curvature`.
    spacing : float or (2,) array_like, optional
        The size of a pixel. A negative value mirrors its axis.
    time_step : float, optional
        The time from one frame to the next.
    radius : "auto" or float, optional
        The length along the outline, to either side, over which curvature is averaged.
        "auto" is the median of what `outline_curvature` chooses for the frames.
    progress : callable, optional
        Called as ``progress(done, total)``. An exception raised in it cancels the job.

    Returns
    -------
    OutlineKymograph
        With `curvature`, `speed` and `intensity` for each frame and place. They are NaN
        in a frame without the label, and at the image's border.

    Warns
    -----
    UserWarning
        If in some frames the label is missing, in pieces or cut by the image's border,
        if its perimeter changes much, or if `radius` is far larger than it.

    See Also
    --------
    track_labels : Number the objects alike in every frame.

    Notes
    -----
    Places divide each outline evenly. They are slid along it to where, without the
    drift, they are least displaced from places on a circle that never turns. Matching
    each frame to the one before would let a travelling wave drag them along. So places
    keep their direction in the image, and an object that turns shows as a wave.

    Speed is the distance to the outlines before and after, over the time between them.

    Examples
    --------
    >>> t, y, x = np.ogrid[:5, -30:31, -30:31]
    >>> growing = outline_kymograph(np.hypot(y, x) < 15.2 + 2 * t, 1, time_step=4)
    >>> growing.speed.mean(axis=1).round(1)
    array([0.5, 0.5, 0.5, 0.5, 0.5])
    """
    frames = check_image(movie, "movie")
    if len(frames.shape) != 3:
        raise ValueError(
            f"`movie` has shape {frames.shape}; pass 2D labels with time first, "
            "(T, Y, X). Of a 3D movie, pass one plane."
        )
    label = check_integer(int(label) if isinstance(label, bool) else label, "label")
    steps = np.array(check_spacing(spacing, 2, signed=True))
    interval, length = check_positive(time_step, "time_step"), check_radius(radius)
    images = _check_images(intensity_image, frames.shape, band, steps)
    times, progress = range(frames.shape[0]), check_progress(progress)

    perimeter, best_radius = _survey(frames, label, steps, stage(progress, 0, 0.5))
    length = length or best_radius
    shape = len(times), _count_places(perimeter, steps)
    require_memory(
        _BYTES_PER_PLACE * math.prod(shape), "The kymograph", "pass fewer frames"
    )
    channels = () if images is None else images.shape[3:]
    result = OutlineKymograph(
        curvature=np.full(shape, np.nan),
        speed=np.full(shape, np.nan),
        intensity=None if images is None else np.full((*shape, *channels), np.nan),
        positions=np.full((*shape, 2), np.nan),
        distance=np.linspace(0, perimeter, shape[1], endpoint=False),
        radius=length,
        normals=np.full((*shape, 2), np.nan),
        drift=np.full((len(times), 2), np.nan),
        perimeter=np.full(len(times), np.nan),
    )

    problems: dict[str, list[int]] = defaultdict(list)
    before = now = None
    for time, _ in with_progress([*times, len(times)], stage(progress, 0.5, 1)):
        after = None
        if time in times:
            after, found = _outline(frames[time], label, steps, length, perimeter)
            for problem in found:
                problems[problem].append(time)
        if now is not None:  # Its speed had to wait for the frame after it.
            _fill_row(result, time - 1, (before, now, after), interval)
        before, now = now, after
        if images is not None and result.intensity is not None and time:
            where = result.positions[time - 1], result.normals[time - 1]
            result.intensity[time - 1] = sample_intensity(
                images[time - 1], *where, steps, band, workers=1
            )
    for problem, when in problems.items():
        warn(
            f"In {len(when)} of {len(times)} frames, first in frame {when[0]}, label "
            f"{label} {_PROBLEMS[problem]}.",
            stacklevel=2,
        )
    return result


def _check_images(
    images: Any, shape: tuple[int, ...], band: Band, steps: Floats
) -> Any:
    """Return the `intensity_image` for a movie of `shape`, or None."""
    if images is not None:
        images = check_image(images, "intensity_image")
        if tuple(images.shape[:3]) != tuple(shape) or len(images.shape) > 4:
            raise ValueError(
                f"`intensity_image` has shape {images.shape}; pass one with the shape "
                f"of `movie`, {shape}, and any channels on a further, last axis."
            )
    check_intensity(None if images is None else images[0], band, steps)
    return images


def _survey(
    frames: Any, label: int, steps: Floats, progress: Progress | None
) -> tuple[float, float]:
    """Return the median perimeter, and the median of the automatic radii."""
    found = []
    for time, _ in with_progress(range(frames.shape[0]), progress):
        if piece := _largest_piece(frames[time], label):
            table = _measure(piece.mask, steps, "auto").table
            if np.isfinite(table["radius"][0]):
                found.append((table["perimeter"][0], table["radius"][0]))
    if not found:
        raise ValueError(
            f"`label` is {label}, which no frame of `movie` holds as an object with an "
            "outline to measure; pass the number of one that is three pixels across."
        )
    perimeter, radius = np.median(found, axis=0).tolist()
    return perimeter, radius


class _Piece(NamedTuple):
    mask: NDArray[np.bool_]  # A crop, which it touches only at the image's border.
    corner: NDArray[np.intp]
    share: float  # of the label's pixels


def _largest_piece(frame: Any, label: int) -> _Piece | None:
    """Return the label's largest piece with its holes filled, if it has any pixel."""
    from scipy import ndimage

    labels = np.asarray(frame)
    if not holds_whole_numbers(labels):
        raise TypeError(
            "`movie` holds values that are not whole numbers; segment it first, for "
            "example with `movie > threshold`."
        )
    mask = labels == label
    rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return None
    corner = np.maximum([rows[0] - 1, columns[0] - 1], 0)
    crop = mask[corner[0] : rows[-1] + 2, corner[1] : columns[-1] + 2]
    pieces = ndimage.label(crop, np.ones((3, 3)))[0]
    sizes = np.bincount(pieces[crop])
    filled = ndimage.binary_fill_holes(pieces == sizes.argmax())
    return _Piece(filled, corner, sizes.max() / sizes.sum())


def _measure(
    mask: NDArray[np.bool_], steps: Floats, radius: float | str
) -> OutlineCurvature:
    with collecting_warnings():  # They would speak of the crop, once for each frame.
        return outline_curvature(mask, spacing=steps, radius=radius, workers=1)


def _count_places(perimeter: float, steps: Floats) -> int:
    """Return how many places lie about a pixel apart."""
    return math.ceil(perimeter / abs(steps).min())


def _outline(
    frame: Any, label: int, steps: Floats, radius: float, median_perimeter: float
) -> tuple[_Outline | None, list[str]]:
    """Return the places on the label's outline, and the keys of its `_PROBLEMS`."""
    if (piece := _largest_piece(frame, label)) is None:
        return None, ["missing"]
    curve = _measure(piece.mask, steps, radius)
    if np.isnan(curve.curvature).all():
        return None, ["missing"]
    count = _count_places(median_perimeter, steps)
    outline = _resample(curve, complex(*piece.corner * steps), count)
    problems = {
        "pieces": piece.share < 1 - _STRAY_SHARE,
        "cut": curve.table["touches_border"][0],
        "resized": abs(outline.perimeter / median_perimeter - 1) > _RESIZED,
        "averaged": radius > 1.5 * outline.perimeter,  # As in `outline_curvature`.
    }
    return outline, [problem for problem, applies in problems.items() if applies]


def _resample(curve: OutlineCurvature, corner: complex, count: int) -> _Outline:
    """Divide a closed curve evenly, from the place that faces along the last axis."""
    points, normals = curve.vertices @ [1, 1j], curve.normals @ [1, 1j]
    following = np.roll(points, -1)
    gaps = abs(following - points)
    perimeter = gaps.sum()
    angles = 2 * np.pi * (np.cumsum(gaps) - gaps) / perimeter
    areas = (points.conj() * following).imag
    centroid = areas @ (points + following) / (3 * areas.sum())

    # The circle that fits the curve best is its first Fourier term. Starting where that
    # points along 1j needs no other frame, so no error can add up over a movie.
    circle = (curve.length * (points - centroid)) @ np.exp(-1j * angles)
    places = np.angle(1j / circle) + 2 * np.pi * np.arange(count) / count

    def at_places(values: NDArray[Any]) -> NDArray[Any]:
        return np.interp(places, angles, values, period=2 * np.pi)

    return _Outline(
        at_places(points) + corner,
        np.exp(1j * np.angle(at_places(normals))),
        at_places(np.where(curve.boundary, np.nan, curve.curvature)),
        centroid + corner,
        perimeter,
    )


def _fill_row(
    result: OutlineKymograph,
    time: int,
    outlines: tuple[_Outline | None, _Outline, _Outline | None],
    interval: float,
) -> None:
    """Enter the middle one of three consecutive outlines."""
    before, now, after = outlines
    valid = np.isfinite(now.curvature)
    result.curvature[time] = now.curvature
    result.positions[time, valid] = _as_rows(now.points[valid])
    result.normals[time, valid] = _as_rows(now.normals[valid])
    result.perimeter[time] = now.perimeter if valid.all() else np.nan
    others = [(o, t) for o, t in ((before, -interval), (after, interval)) if o]
    if others:
        speeds = [_advance(now, other) / elapsed for other, elapsed in others]
        result.speed[time, valid] = np.mean(speeds, axis=0)[valid]
        if valid.all() and all(np.isfinite(o.curvature).all() for o, _ in others):
            drifts = [(o.centroid - now.centroid) / elapsed for o, elapsed in others]
            result.drift[time] = _as_rows(np.array(drifts)).mean(axis=0)


def _advance(start: _Outline, end: _Outline) -> Floats:
    """Return how far outward of each place of `start` the other outline lies.

    The drift is taken out to find the nearest part of it, and then added again. Else a
    fast object's rear would be matched to its front.
    """
    from scipy.spatial import KDTree

    drift = end.centroid - start.centroid
    targets = end.points - drift
    nearest = KDTree(_as_rows(targets)).query(_as_rows(start.points))[1]
    normals = end.normals[nearest]
    gap = _dot(targets[nearest] - start.points, normals)
    # An edge that faces the other way is the far side of a thin part.
    is_found = np.isfinite(end.curvature[nearest]) & (_dot(normals, start.normals) > 0)
    return np.where(is_found, gap + _dot(drift, start.normals), np.nan)


def _dot(first: Points | complex, second: Points) -> Floats:
    return (first * second.conj()).real


def _as_rows(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag])
