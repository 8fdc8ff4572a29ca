"""The kymograph of one of the objects that a call measures."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import spheremeans_core as sm

from ..._checks.arguments import Progress
from ..._checks.warnings import collecting_warnings
from ..._engine.arrays import LazyArray, positions
from ...io.header import Scale
from ...shape.columns import Columns
from ...shape.curves.kymograph import OutlineKymograph
from ..call import Call
from .frames import Frame, LabelFrames
from .images import FrameImages, pop_images
from .parts import by_channel


def kymograph_of(
    call: Call,
    label: int,
    clock: Scale,
    progress: Progress | None,
    start: Frame | None = None,
) -> OutlineKymograph:
    """Follow `label` through the movie that begins at `start`, or the only one."""
    extras, options = call.extras, call.options
    if "time_axis" not in extras:
        raise ValueError(
            "A `kymograph` needs a movie, but no axis is time; see `axes`."
        )
    frames = LabelFrames(
        call.first.value,
        call.sampling.axes,
        None,
        extras["time_axis"],
        extras.get("thresholding"),
        extras.get("channel"),
        options["spacing"],
    )
    if start is None and len(frames.starts()) > 1:
        raise ValueError("It holds several movies; for a `kymograph`, save one alone.")
    start = frames.starts()[0] if start is None else tuple(map(int, start))
    frames.wanted = [start]
    if extras.get("track"):
        with collecting_warnings():  # The measurement has said what happens.
            frames.track(progress, options.get("background", 0))
    sampled = pop_images({name: given.value for name, given in call.inputs.items()})
    images = FrameImages(sampled, frames.image.shape, frames.channel_axis)

    def movie(frame_at: Callable[[Frame], Any]) -> Any:
        def read(box: tuple[slice, ...]) -> ArrayLike:
            wanted = (frames.at_time(start, time) for time in positions(box[0]))
            return [np.asarray(frame_at(frame)[box[1:]]) for frame in wanted]

        if (first := frame_at(start)) is None:
            return None
        # Thresholded frames have no more bits than their labels need.
        dtype = np.int64 if frame_at == frames.labels else first.dtype
        return LazyArray(
            (frames.duration, *first.shape), dtype, (1, *first.shape), read
        )

    return sm.outline_kymograph(
        movie(frames.labels),
        label,
        intensity_image=movie(lambda frame: images.at(frames.indices(frame))),
        band=options.get("band", "auto"),
        spacing=options["spacing"],
        time_step=abs(clock.step or 1),
        radius=options["radius"],
        progress=progress,
    )


def kymograph_maps(found: OutlineKymograph) -> Columns:
    """Return each value that it has by frame and place, under its column's name."""
    maps = {"curvature": found.curvature, "speed": found.speed}
    return maps | by_channel(found.intensity, 2)


def kymograph_table(
    found: OutlineKymograph, clock: Scale, origin: ArrayLike
) -> Columns:
    """Return a row for each frame and place."""
    frame, place = np.indices(found.curvature.shape).reshape(2, -1)
    table = {"frame": frame, "place": place, "distance": found.distance[place]}
    points = found.positions.reshape(-1, 2) + np.asarray(origin)
    table |= {f"position_{axis}": column for axis, column in enumerate(points.T)}
    table |= {name: values.ravel() for name, values in kymograph_maps(found).items()}
    return table | ({"time": clock.origin + clock.step * frame} if clock.step else {})
