"""Nikon ND2 files."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import choose_series
from ..header import Scale, StoredImage, known_letters, mean_step
from ..pixels import ReadPlane, by_planes

# From a microsecond to a month. Beyond lies memory that the writer never set.
_SHORTEST_MS, _LONGEST_MS = 1e-3, 3e9


def read_nd2(path: Path, series: int | None) -> StoredImage:
    """Open one stage position."""
    import nd2

    with nd2.ND2File(path) as file:
        sizes, dtype, voxel = dict(file.sizes), file.dtype, file.voxel_size()
        channels = getattr(file.metadata, "channels", None) or []
        position = choose_series(sizes.get("P", 1), series)
        loops = [axis for axis in sizes if axis not in "CYXS"]
        inner = [axis for axis in sizes if axis in "CYXS"]
        counts, notes = [sizes[axis] for axis in loops], list[str]()
        frames = np.arange(np.prod(counts, dtype=int)).reshape(counts)
        if "P" in loops:
            frames = np.take(frames, position, loops.index("P"))
            loops.remove("P")
        if not file.is_legacy:
            frames = _acquired(frames, file.attributes.sequenceCount, loops, notes)
        # Without a calibration, the library gives 1 µm.
        known = channels[0].volume.axesCalibrated if channels else (False,) * 3
        scales = {
            a: Scale(size, "µm")
            for a, size, ok in zip("XYZ", voxel, known, strict=True)
            if ok
        }
        if "T" in loops:
            firsts = frames[tuple(slice(None) if a == "T" else 0 for a in loops)]
            if step := _time_step(file, firsts.tolist(), notes):
                scales["T"] = Scale(step, "s")
        blue_first = "S" in sizes and not file.is_legacy
    plane = tuple(sizes[axis] for axis in inner)
    opened = partial(_frames, path, frames, blue_first)
    data = by_planes(frames.shape, plane, dtype, opened)
    names = tuple(channel.channel.name for channel in channels)
    return StoredImage(data, known_letters(loops + inner), scales, names, tuple(notes))


def _acquired(
    frames: NDArray[Any], count: int, loops: list[str], notes: list[str]
) -> NDArray[Any]:
    """Leave out what was planned but not acquired, which the library reads as 0."""
    if frames.max() < count:
        return frames
    whole = np.reshape(frames, (len(frames) if loops else 1, -1)).max(axis=1) < count
    if not whole.any():
        raise ValueError("its acquisition stopped before this image was complete")
    notes.append(
        f"its acquisition stopped early; {whole.sum()} of {len(whole)} steps along "
        f"{loops[0]} are complete, and are read"
    )
    return frames[whole]


def _time_step(file: Any, frames: list[int], notes: list[str]) -> float | None:
    """Return seconds between frames: as they were taken, or else as the loop says."""
    # A legacy file's metadata is a plain mapping, and any file may lack the times.
    with (
        suppress(AttributeError, LookupError),
        warnings.catch_warnings(action="ignore"),
    ):
        stamps = [file.frame_metadata(frame).channels[0].time for frame in frames]
        times = np.array([stamp.relativeTimeMs for stamp in stamps])
        if all(map(_is_interval, np.diff(times))):
            return mean_step(times / 1000, "T", notes)
    phases: list[tuple[Any, int]] = []
    for loop in file.experiment:
        if loop.type == "TimeLoop":
            phases.append((loop.parameters, loop.count))
        elif loop.type == "NETimeLoop":
            phases += [(period, period.count) for period in loop.parameters.periods]
    steps = [step for phase, count in phases for step in [_period(phase)] * count]
    steps = steps[: len(frames) - 1]
    if not all(map(_is_interval, steps)):
        return None
    notes.append("its frames have no times, so the time step is the experiment's")
    return mean_step(np.cumsum([0, *steps]) / 1000, "T", notes)


def _period(phase: Any) -> float:
    """Return the mean period in milliseconds if that is credible, or the planned."""
    found = phase.periodDiff
    credible = _is_interval(found.avg) and found.min <= found.avg <= found.max
    # A microscope may fall behind its plan, but does not run at twice the pace.
    return found.avg if credible and found.avg > phase.periodMs / 2 else phase.periodMs


def _is_interval(milliseconds: float | None) -> bool:
    return milliseconds is not None and _SHORTEST_MS < milliseconds < _LONGEST_MS


@contextmanager
def _frames(path: Path, frames: NDArray[Any], blue_first: bool) -> Iterator[ReadPlane]:
    import nd2

    with nd2.ND2File(path) as file:

        def read(index: tuple[int, ...]) -> Any:
            frame = np.array(file.read_frame(frames[index]))  # It outlives the file.
            return frame[..., ::-1] if blue_first else frame

        yield read
