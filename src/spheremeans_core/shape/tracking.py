"""Following labelled objects from frame to frame, by their overlap."""

import math
from collections import Counter, defaultdict
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks.arguments import Progress, check_image, check_progress, check_spacing
from .._checks.warnings import warn
from .._system.memory import require_memory
from .._system.progress import with_progress
from .arguments import check_background, holds_whole_numbers, require_few_labels
from .columns import KEYS, Column, Columns
from .vectors import Floats

# These four are judgements, and the docstring of `track_labels` states them.
_LEAST_OVERLAP = 0.25  # Of the smaller object. Less is a neighbour that grazes it.
_CRUMB = 0.25  # Of the largest part. An object outlives losing or gaining so little.
_REACH = 2  # Diameters that an object may move without overlap,
_SIZE_CHANGE = 1.5  # if its size changes by less than this, which a daughter's exceeds.

_BYTES_PER_PIXEL = 64  # An estimate of the peak, for a frame that is full of objects.

EVENT_COLUMNS = (
    KEYS["frame"],
    KEYS["label"],
    Column("event", "Event", help="What happened to it since the frame before."),
    Column("parent", "Parent", help="What it came from; otherwise the background."),
)


class _Object(NamedTuple):
    size: int  # in pixels
    centre: Floats


class LabelTracker:
    """Numbers the frames of a movie alike, one at a time; see `track_labels`."""

    def __init__(self, spacing: ArrayLike | None = None, background: int = 0) -> None:
        self._spacing, self._background = spacing, background
        self._frame = 0
        self._previous: NDArray[Any] | None = None
        self._present: dict[int, _Object] = {}
        self._missing: dict[int, _Object] = {}  # Those lost in the previous frame.
        self._highest = 0
        self._events: list[tuple[int, int, str, int]] = []

    @property
    def events(self) -> Columns:
        """The table of what has happened so far."""
        return {
            column.name: np.array([row[k] for row in self._events], dtype)
            for k, (column, dtype) in enumerate(
                zip(EVENT_COLUMNS, (np.int64, np.int64, str, np.int64), strict=True)
            )
        }

    def summary(self) -> str:
        """Return a warning's words about the events so far, or "" if there are none."""
        if not self._events:
            return ""
        distinct = {  # A division or a merger has a row for each of its parts.
            (frame, parent if event == "divides" else label, event)
            for frame, label, event, parent in self._events
        }
        counts = sorted(Counter(event for *_, event in distinct).items())
        listed = ", ".join(f"{event}: {count}" for event, count in counts)
        return (
            f"Not every object simply continues from frame to frame ({listed}). "
            f"Check the labels, starting at frame {self._events[0][0]}."
        )

    def link(self, frame: ArrayLike) -> NDArray[Any]:
        """Return the next frame, with the numbers that its objects had before."""
        labels = self._read(frame)
        steps = np.abs(check_spacing(self._spacing, labels.ndim, signed=True))
        inside = labels != self._background
        ids = np.unique(values := labels[inside])
        require_few_labels(len(ids))
        owner = np.searchsorted(ids, values)
        sizes = np.bincount(owner, minlength=len(ids))
        sums = [np.bincount(owner, along, len(ids)) for along in np.nonzero(inside)]
        centres = np.transpose(sums) / sizes[:, None] * steps
        objects = list(map(_Object, sizes.tolist(), centres))

        dtype: np.dtype[Any]
        if self._previous is None:
            numbers = [int(label) for label in ids]
            dtype = _roomy_dtype([*numbers, int(self._background)])
            self._highest = max([0, *numbers])
        else:
            dtype = self._previous.dtype
            overlaps = self._overlaps(self._previous[inside], owner, objects)
            numbers = self._number(objects, overlaps, steps)
        self._previous = np.full(labels.shape, self._background, dtype)
        self._previous[inside] = np.array(numbers, dtype)[owner]
        self._present = dict(zip(numbers, objects, strict=True))
        self._frame += 1
        return self._previous.copy()

    def _read(self, frame: ArrayLike) -> NDArray[Any]:
        from skimage.measure import label

        image = check_image(frame, "movie")
        if self._previous is not None and image.shape != self._previous.shape:
            raise ValueError(
                f"Frame {self._frame} of `movie` has shape {image.shape}, and those "
                f"before it {self._previous.shape}; pass frames of one shape."
            )
        needed = _BYTES_PER_PIXEL * math.prod(image.shape)
        require_memory(needed, "Tracking a frame", "choose a coarser level")
        labels = np.asarray(image)
        nothing = check_background(self._background, labels.dtype)
        if not holds_whole_numbers(labels):
            raise TypeError(
                f"Frame {self._frame} of `movie` holds values that are not whole "
                "numbers; segment it first, for example with `movie > threshold`."
            )
        if labels.dtype != bool:
            return labels
        pieces = label(labels != nothing)
        return np.where(pieces > 0, pieces + int(nothing), int(nothing))

    def _overlaps(
        self, before: NDArray[Any], owner: NDArray[np.intp], objects: list[_Object]
    ) -> list[tuple[int, int]]:
        """Return pairs of an old number and a new object's index, the best first."""
        known, shared = sorted(self._present), before != self._background
        keys = np.searchsorted(known, before[shared]) * len(objects) + owner[shared]
        scored = []
        for key, count in zip(*np.unique(keys, return_counts=True), strict=True):
            old, new = known[key // len(objects)], int(key % len(objects))
            sizes = self._present[old].size, objects[new].size
            if count >= _LEAST_OVERLAP * min(sizes):
                scored.append((-count / (sum(sizes) - count), old, new))
        return [(old, new) for _, old, new in sorted(scored)]

    def _number(
        self, objects: list[_Object], overlaps: list[tuple[int, int]], steps: Floats
    ) -> list[int]:
        """Return the number of each object, and record the events."""
        numbers: dict[int, int] = {}
        lost = dict(self._present)
        for olds, news in _families(overlaps):
            parents = {old: lost.pop(old).size for old in olds}
            children = {new: objects[new].size for new in news}
            numbers |= self._inherit(parents, children)

        strays = {k: stray for k, stray in enumerate(objects) if k not in numbers}
        for old, new in _near_pairs(lost | self._missing, strays, steps.prod()):
            numbers[new] = old
            self._record(old, "jumps" if old in lost else "returns")
            lost.pop(old, None)
        for new in sorted(strays.keys() - numbers.keys()):
            numbers[new] = self._new_number()
            self._record(numbers[new], "appears")
        for old in sorted(lost):
            self._record(old, "lost")
        self._missing = lost
        return [numbers[k] for k in range(len(objects))]

    def _inherit(
        self, parents: dict[int, int], children: dict[int, int]
    ) -> dict[int, int]:
        """Number the children of one family. Both arguments give each one's size."""
        olds, news = _main_parts(parents), _main_parts(children)
        numbers = {news[0]: olds[0]} if len(olds) == len(news) == 1 else {}
        for child in children:
            if child not in numbers:
                numbers[child] = self._new_number()
            is_merger = len(parents) > 1 and child in news
            for parent in parents if is_merger else olds:
                if parent != numbers[child]:
                    event = "merges" if is_merger else "divides"
                    self._record(numbers[child], event, parent)
        return numbers

    def _new_number(self) -> int:
        self._highest += 2 if self._highest + 1 == self._background else 1
        return self._highest

    def _record(self, label: int, event: str, parent: int | None = None) -> None:
        source = int(self._background) if parent is None else parent
        self._events.append((self._frame, label, event, source))


@overload
def track_labels(
    movie: ArrayLike,
    *,
    spacing: ArrayLike | None = ...,
    background: int = ...,
    return_events: Literal[False] = ...,
    progress: Progress | None = ...,
) -> NDArray[Any]: ...
@overload
def track_labels(
    movie: ArrayLike,
    *,
    spacing: ArrayLike | None = ...,
    background: int = ...,
    return_events: Literal[True],
    progress: Progress | None = ...,
) -> tuple[NDArray[Any], Columns]: ...
def track_labels(
    movie: ArrayLike,
    *,
    spacing: ArrayLike | None = None,
    background: int = 0,
    return_events: bool = False,
    progress: Progress | None = None,
) -> NDArray[Any] | tuple[NDArray[Any], Columns]:
    """Give each object of a 2D or 3D movie the same number in every frame.

    The first frame keeps its numbers. No number is given to a second object.

    Parameters
    ----------
    movie : (T, Y, X) or (T, Z, Y, X) array_like
        Labels, numbered in any way in each frame. In a boolean mask, each connected
        piece is an object.
    spacing : float or array_like, optional
        The size of a pixel, without time. It matters only where nothing overlaps.
    background : int, optional
        The value that belongs to no object.
    return_events : bool, optional
        Whether to return the table of events too.
    progress : callable, optional
        Called as ``progress(done, total)``. An exception raised in it cancels the job.

    Returns
    -------
    labels : ndarray of int
        The same objects, renumbered.
    events : dict of str to ndarray
        Only with `return_events`. Its columns are `frame`, `label`, `event` and
        `parent`. An event is "appears", "lost", "divides", "merges", "jumps" or
        "returns". Only "divides" and "merges" have a parent; the others have
        `background` there.

    Warns
    -----
    UserWarning
        Once, with a count of each kind of event, if there is any.

    See Also
    --------
    outline_kymograph : How the outline of one tracked object moves.

    Notes
    -----
    Objects of consecutive frames are paired by intersection over union, the best first,
    if they share a quarter of the smaller one. One that is left over, but overlaps
    another so much, has divided from it or merged with it. Daughters and merged objects
    get new numbers, but an object keeps its own if the other parts are each under a
    quarter of its size.

    An object without overlap "jumps" from one that has just vanished, or "returns" as
    one that was lost a frame earlier, if each is the other's nearest, they lie within
    two diameters, and their sizes differ by a factor of 1.5 at most.

    Examples
    --------
    >>> movie = np.array([[[1, 1, 0, 2, 0]], [[2, 0, 0, 1, 1]]])
    >>> track_labels(movie)[:, 0].tolist()
    [[1, 1, 0, 2, 0], [1, 0, 0, 2, 2]]
    """
    frames = check_image(movie, "movie")
    if len(frames.shape) not in (3, 4):
        raise ValueError(
            f"`movie` has shape {frames.shape}; pass labels with time first, as "
            "(T, Y, X) or (T, Z, Y, X)."
        )
    remedy = "track a part of the movie, or a coarser level"
    require_memory(4 * math.prod(frames.shape), "The tracked `movie`", remedy)
    tracker = LabelTracker(spacing, background)
    for time, _ in with_progress(range(frames.shape[0]), check_progress(progress)):
        linked = tracker.link(frames[time])
        if not time:
            tracked = np.empty(frames.shape, linked.dtype)
        tracked[time] = linked
    if message := tracker.summary():
        warn(message, stacklevel=2)
    return (tracked, tracker.events) if return_events else tracked


def _roomy_dtype(numbers: list[int]) -> np.dtype[Any]:
    """Return a type that holds `numbers`, and a billion new ones."""
    largest = max(map(abs, numbers))
    if largest >= 2**62:
        raise ValueError(
            f"`movie` has a label of {largest}, which leaves no room for new ones; "
            "renumber it with `skimage.segmentation.relabel_sequential`."
        )
    return np.dtype(np.int32 if largest < 2**30 else np.int64)


def _families(overlaps: list[tuple[int, int]]) -> list[tuple[list[int], list[int]]]:
    """Pair old and new objects. Each that is left over joins its best partner."""
    old_family: dict[int, int] = {}
    new_family: dict[int, int] = {}
    for old, new in overlaps:
        if old not in old_family and new not in new_family:
            old_family[old] = new_family[new] = old
    for old, new in overlaps:  # By now, one of the two at least has a family.
        if old not in old_family:
            old_family[old] = new_family[new]
        new_family.setdefault(new, old_family[old])
    families: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, members in enumerate((old_family, new_family)):
        for member, family in sorted(members.items()):
            families[family][side].append(member)
    return list(families.values())


def _main_parts(sizes: dict[int, int]) -> list[int]:
    least = _CRUMB * max(sizes.values())
    return [part for part, size in sizes.items() if size >= least]


def _near_pairs(
    olds: dict[int, _Object], news: dict[int, _Object], pixel_volume: float
) -> list[tuple[int, int]]:
    """Return the pairs that are each other's nearest, close, and alike in size."""
    from scipy.spatial import KDTree

    if not olds or not news:
        return []
    before, after = ([o.centre for o in side.values()] for side in (olds, news))
    distances, forward = KDTree(after).query(before)
    backward, keys = KDTree(before).query(after)[1], list(news)
    ndim, pairs = len(before[0]), []
    ball = math.pi / 4 if ndim == 2 else math.pi / 6  # The size at a diameter of 1.
    for k, old in enumerate(olds):
        new = keys[forward[k]]
        small, large = sorted([olds[old].size, news[new].size])
        is_close = distances[k] <= _REACH * (large * pixel_volume / ball) ** (1 / ndim)
        if backward[forward[k]] == k and is_close and large <= _SIZE_CHANGE * small:
            pairs.append((old, new))
    return pairs
