"""Going through the frames of labels, meshes and points, one at a time."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import spheremeans_core as sm

from ..._checks.arguments import Progress
from ..._checks.warnings import collecting_warnings, warn
from ..._engine.arrays import Sliceable
from ..._system.memory import available_memory, require_memory
from ..._system.progress import stage, with_progress
from ...shape.columns import Columns
from ...shape.tracking import LabelTracker
from ..thresholding import threshold_labels
from .images import FrameImages, frame_of, pop_images

Axes = Sequence[int]
Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Frame = tuple[float, ...]  # a position along the axes that are not space
View = Sequence[tuple[float, float]]  # the least and greatest of these that are wanted
Frames = Iterator[tuple[Frame, Any]]
# Each label's radius, by the first frame of its movie.
Radii = dict[Frame, dict[int, float]]
KeepLabels = Callable[[Frame, NDArray[Any]], object]

_TRACKING_SHARE = 0.2  # of the progress bar
_LABEL_LIST = r"\d+ of \d+ labels \(.*?\)"  # in a warning
_EVENTS = {
    "divides": "divides from {}",
    "merges": "merges from {}",
    "lost": "last seen",
}


class LabelFrames:
    """The frames of labels, or of the objects that `thresholding` finds in an image.

    `channel` is an axis, and the one index along it to use.
    """

    def __init__(
        self,
        image: Sliceable,
        axes: Axes,
        view: View | None = None,
        time_axis: int | None = None,
        thresholding: Mapping[str, Any] | None = None,
        channel: Sequence[int] | None = None,
        spacing: ArrayLike | None = None,
    ) -> None:
        self.image, self.axes = image, axes
        self._thresholding, self._spacing = thresholding, spacing
        self.others = [axis for axis in range(len(image.shape)) if axis not in axes]
        self.channel_axis = None if channel is None else channel[0]
        view = list(view or [(0, np.inf)] * len(self.others))
        if channel is not None:
            view[self.others.index(channel[0])] = (channel[1],) * 2
        shape = [image.shape[axis] for axis in self.others]
        self.wanted = [frame for frame in np.ndindex(*shape) if is_seen(frame, view)]
        self.time = None if time_axis is None else self.others.index(time_axis)
        self.duration = 1 if time_axis is None else image.shape[time_axis]
        self._numbers: dict[Frame, tuple[NDArray[Any], NDArray[Any]]] = {}
        self._events: dict[Frame, Columns] = {}

    def indices(self, frame: Frame) -> dict[int, int]:
        """Return a frame's index by each of the image's axes that is not space."""
        return dict(zip(self.others, map(int, frame), strict=True))

    def at_time(self, frame: Frame, time: int) -> Frame:
        """Return another frame of the same movie."""
        return tuple(time if k == self.time else at for k, at in enumerate(frame))

    def starts(self) -> list[Frame]:
        """Return the first frame of each movie that is wanted."""
        return sorted({self.at_time(frame, 0) for frame in self.wanted})

    def labels(self, frame: Frame) -> Sliceable:
        """Return a frame's labels, unread if they need no change."""
        labels = frame_of(self.image, self.indices(frame))
        if self._thresholding is not None:
            settings: Any = {**self._thresholding, "spacing": self._spacing}
            labels = threshold_labels(labels, **settings)
        if frame not in self._numbers:
            return labels
        own, tracked = self._numbers[frame]
        return tracked[np.searchsorted(own, np.asarray(labels[:]))]

    def track(self, progress: Progress | None, background: int = 0) -> None:
        """Number each object alike in all frames. Only the numbers are kept."""
        for start, report in with_progress(self.starts(), progress):
            tracker = LabelTracker(self._spacing, background)
            for time, _ in with_progress(range(self.duration), report):
                labels = np.asarray(self.labels(frame := self.at_time(start, time))[:])
                labels = labels.view(np.uint8) if labels.dtype == bool else labels
                own, first = np.unique(labels, return_index=True)
                self._numbers[frame] = own, tracker.link(labels).flat[first]
            self._events[start] = tracker.events
            if message := tracker.summary():
                warn(f"{message} The column 'event' says which.")

    def events(self, frame: Frame, labels: NDArray[Any]) -> Columns:
        """Return what has just happened to these objects, if they were tracked."""
        if self.time is None or not self._events:
            return {}
        events, said = self._events[self.at_time(frame, 0)], defaultdict(list)
        # A lost object has no row in the frame that lacks it, so its last row says so.
        now = events["frame"] - (events["event"] == "lost") == frame[self.time]
        for label, event, parent in zip(
            *(events[n][now] for n in ("label", "event", "parent")), strict=True
        ):
            said[label].append(_EVENTS.get(event, event).format(parent))
        return {"event": np.array([", ".join(said[label]) for label in labels], str)}


class LabelStack:
    """Gathers frames of labels in an image's shape, with one entry for `channel`."""

    def __init__(
        self, shape: Sequence[int], axes: Axes, channel: Sequence[int] | None
    ) -> None:
        self._axes = axes
        self.shape = tuple(
            1 if channel and k == channel[0] else n for k, n in enumerate(shape)
        )
        self._bytes = 4 * math.prod(self.shape)

    @property
    def is_small(self) -> bool:
        """Whether it leaves most of the memory to the surfaces and the viewer."""
        return self._bytes <= available_memory() / 4

    @cached_property
    def array(self) -> NDArray[np.int32]:
        """All frames that were kept."""
        require_memory(self._bytes, "Keeping the labels", "pass fewer frames")
        return np.zeros(self.shape, np.int32)

    def box(self, frame: Frame) -> tuple[slice, ...]:
        """Return where a frame lies."""
        others = (axis for axis in range(len(self.shape)) if axis not in self._axes)
        at = {a: int(k) % self.shape[a] for a, k in zip(others, frame, strict=True)}
        return tuple(
            slice(at[a], at[a] + 1) if a in at else slice(0, n)
            for a, n in enumerate(self.shape)
        )

    def keep(self, frame: Frame, labels: NDArray[Any]) -> None:
        """Store one frame."""
        box = self.box(frame)
        self.array[box] = labels.reshape([part.stop - part.start for part in box])


def measure_frames(
    frames: LabelFrames,
    progress: Progress | None,
    *,
    radius_per_frame: bool = False,
    track: bool = False,
    radii: Radii | None = None,
    keep_labels: KeepLabels | None = None,
    **options: Any,
) -> Frames:
    """Yield the curvature of each frame that is wanted.

    An automatic radius would drift with the shape, and a change of scale would pass
    for a change of shape. So in a movie a label keeps the median of its radii in the
    first, middle and last frame, or else the radius that it gets on appearing.
    """
    function: Any = (
        sm.outline_curvature if len(frames.axes) == 2 else sm.label_curvature
    )
    images = FrameImages(pop_images(options), frames.image.shape, frames.channel_axis)
    if track:
        frames.track(stage(progress, 0, _TRACKING_SHARE), options.get("background", 0))
        progress = stage(progress, _TRACKING_SHARE, 1)

    is_steady = (
        frames.time is not None
        and not radius_per_frame
        and options.get("radius", "auto") == "auto"
    )
    radii = {} if radii is None else radii
    starts = [start for start in frames.starts() if is_steady and start not in radii]
    times = sorted({0, frames.duration // 2, frames.duration - 1})
    steps = with_progress(
        range(len(starts) * len(times) + len(frames.wanted)), progress
    )
    plain = {name: options[name] for name in options.keys() - {"band", "contacts"}}
    for start in starts:
        with collecting_warnings():  # The frames are measured again, and warn then.
            samples = (frames.labels(frames.at_time(start, time)) for time in times)
            radii[start] = _median_radii(
                function(labels, progress=next(steps)[1], **plain).table
                for labels in samples
            )
    doubts = defaultdict(list)
    for frame, (_, report) in zip(frames.wanted, steps, strict=True):
        labels, more = frames.labels(frame), dict(options)
        if keep_labels is not None:
            keep_labels(frame, np.asarray(labels[:]))
        if is_steady:
            more["radius"] = radii[frames.at_time(frame, 0)]
        more["intensity_image"] = images.at(frames.indices(frame))
        with collecting_warnings() as notes:
            found = function(labels, progress=report, **more)
        for note in notes:
            doubts[re.sub(_LABEL_LIST, "", note)].append(note)
        if is_steady:
            more["radius"] |= _median_radii([found.table]) | more["radius"]
        yield (
            frame,
            replace(
                found, table=found.table | frames.events(frame, found.table["label"])
            ),
        )
        del found, labels, more  # before the next frame is measured
    for first, *others in doubts.values():  # Each kind once.
        also = f" Other frames with this warning: {len(others)}."
        warn(first + also * bool(set(others) - {first}))


def _median_radii(tables: Iterable[Mapping[str, NDArray[Any]]]) -> dict[int, float]:
    radii = defaultdict(list)
    for table in tables:
        known = np.isfinite(table["radius"])
        for label, radius in zip(
            table["label"][known], table["radius"][known], strict=True
        ):
            radii[int(label)].append(radius)
    return {label: float(np.median(values)) for label, values in radii.items()}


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
