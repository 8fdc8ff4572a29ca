"""Going through the frames of labels, meshes and points, one at a time."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spheremeans_core as sm

from .._checks.arguments import Progress, is_lazy
from .._checks.warnings import collecting_warnings
from .._engine.arrays import LazyArray, Sliceable
from .._system.progress import with_progress

Axes = Sequence[int]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Frame = tuple[float, ...]  # a position along the axes that are not space
View = Sequence[tuple[float, float]]  # the least and greatest of these that are wanted
Frames = Iterator[tuple[Frame, Any]]
# Each label's radius, by the position along the axes that are neither space nor time.
Radii = dict[Frame, dict[int, float]]


def measure_frames(
    image: Sliceable,
    axes: Axes,
    view: View | None,
    progress: Progress | None,
    time_axis: int | None,
    radii: Radii | None,
    options: Mapping[str, Any],
    segment: Callable[[Sliceable], Sliceable] = lambda labels: labels,
) -> Frames:
    """Yield the curvature of each frame in `view`.

    An automatic radius would drift with the shape, and a change of scale would pass
    for a change of shape. So along `time_axis` a label keeps the median of its radii
    in the first, middle and last frame, or else the radius that it gets on appearing.
    """
    others = [axis for axis in range(len(image.shape)) if axis not in axes]
    shape = [image.shape[axis] for axis in others]
    function: Any = sm.outline_curvature if len(axes) == 2 else sm.label_curvature

    def measure(frame: Frame, report: Progress | None, **more: Any) -> Any:
        part = _frame_of(image, dict(zip(others, map(int, frame), strict=True)))
        return function(segment(part), progress=report, **{**options, **more})

    frames = [frame for frame in np.ndindex(*shape) if is_seen(frame, view)]
    if time_axis is None or options.get("radius", "auto") != "auto":
        for frame, report in with_progress(frames, progress):
            yield frame, measure(frame, report)
        return

    k, radii = others.index(time_axis), {} if radii is None else radii
    times = sorted({0, shape[k] // 2, shape[k] - 1})
    movies = sorted({frame[:k] + frame[k + 1 :] for frame in frames} - set(radii))
    steps = with_progress(range(len(movies) * len(times) + len(frames)), progress)
    for movie in movies:
        with collecting_warnings():  # The frames are measured again, and warn then.
            radii[movie] = _median_radii(
                measure((*movie[:k], t, *movie[k:]), next(steps)[1]).table
                for t in times
            )
    for frame, (_, report) in zip(frames, steps, strict=True):
        kept = radii[frame[:k] + frame[k + 1 :]]
        found = measure(frame, report, radius=kept)
        kept |= _median_radii([found.table]) | kept
        yield frame, found
        del found  # before the next frame is measured


def _median_radii(tables: Iterable[Mapping[str, NDArray[Any]]]) -> dict[int, float]:
    radii = defaultdict(list)
    for table in tables:
        known = np.isfinite(table["radius"])
        for label, radius in zip(
            table["label"][known], table["radius"][known], strict=True
        ):
            radii[int(label)].append(radius)
    return {label: float(np.median(values)) for label, values in radii.items()}


def _frame_of(image: Sliceable, at: Mapping[int, int]) -> Sliceable:
    """Return a frame unread. Indexing would read all of it from a store."""
    if is_lazy(image) and not hasattr(image, "dask"):
        return LazyArray.of(image).fixed(at)
    return image[tuple(at.get(axis, slice(0, n)) for axis, n in enumerate(image.shape))]


def frames_of(points: Floats, axes: Axes) -> tuple[list[Frame], Indices]:
    """Return the distinct positions along the other axes, and each point's index."""
    others, keys = np.delete(points, axes, 1), np.zeros(len(points), int)
    for column in others.T:  # Far quicker than sorting whole rows.
        values, ranks = np.unique(column, return_inverse=True)
        keys = keys * len(values) + ranks
    _, first, owners = np.unique(keys, return_index=True, return_inverse=True)
    return [tuple(frame) for frame in others[first].tolist()], owners


def mesh_frames(
    vertices: Floats,
    faces: Indices,
    axes: Axes,
    view: View | None,
    progress: Progress | None,
) -> Iterator[Any]:
    """Yield each frame in `view`, its rows, its faces and its share of `progress`."""
    frames, owners = frames_of(vertices, axes)
    face_owners = owners[faces]
    if (face_owners != face_owners[:, :1]).any():
        raise ValueError("Some triangles join two frames; check which axes are space.")
    filled = [i for i in np.unique(face_owners[:, 0]) if is_seen(frames[i], view)]
    for index, report in with_progress(filled, progress):
        rows = np.flatnonzero(owners == index)
        triangles = np.searchsorted(rows, faces[face_owners[:, 0] == index])
        yield frames[index], rows, triangles, report


def is_seen(frame: Frame, view: View | None) -> bool:
    """Tell whether `frame` lies within the ranges of `view`, if there is one."""
    return view is None or all(
        a <= x <= b for x, (a, b) in zip(frame, view, strict=True)
    )
