"""Directions as a survey, as segments or as plain maps, each with its table."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Image, Vectors
from napari.utils import Colormap
from numpy.typing import NDArray

from spheremeans_core.workflow.blocks import Slices
from spheremeans_core.workflow.call import Call, Progress, collecting_warnings
from spheremeans_core.workflow.filtering import table_call
from spheremeans_core.workflow.measuring.orientation import (
    Keep,
    direction_colors,
    directions_of,
    empty_result,
    survey_of,
    with_named_frames,
)

from .._layers.colors import DIVERGING, color_style
from .._layers.geometry import Geometry
from .._layers.results import Output
from .arrows import gap_of, require_few, sample_ranges, samples_of
from .images import ImagePlan
from .plan import Outcome, Plan, Request

HUES = Colormap(
    direction_colors(np.linspace(-np.pi / 2, np.pi / 2, 7)), name="directions"
)
_SEGMENT_WIDTH = 1 / 8  # of the gap
# What takes each block's maps, and what then makes layers of them.
Gathering = tuple[Keep, Callable[[], list[Output]]]


def orientation_plan(request: Request) -> Plan:
    """Return the plan for the way in which an entry shows directions."""
    if request.entry.gives == "Vectors":
        return SegmentsPlan(request)
    return MapsPlan(request) if request.entry.look.named else SurveyPlan(request)


class MapsPlan(ImagePlan):
    """A layer for each map. Even a lazy run reads all pixels, for the table."""

    def run(self, view: Slices | None, progress: Progress) -> Outcome:
        resolved = self.resolve(progress, reuse=False)
        if not self.lazy:
            return self._measure(resolved, None, progress)
        inputs = {k: one for k, one in resolved.call.inputs.items() if k != "labels"}
        maps = replace(resolved, call=replace(resolved.call, inputs=inputs))
        lazily = self._run_lazily(maps, view, progress)
        unkept: Gathering = (lambda *_: None), (lambda: lazily.outputs)
        resolved = replace(resolved, note=lazily.note)
        return self._measure(resolved, None, progress, unkept)

    def preview(self, view: Slices, progress: Progress) -> Outcome:
        return self._measure(self.resolve(progress, reuse=True), view, progress)

    def _measure(
        self,
        resolved: Outcome,
        view: Slices | None,
        progress: Progress,
        gathering: Gathering | None = None,
    ) -> Outcome:
        """Measure all, or else the `view`, which is too little for a table."""
        call, clock = table_call(resolved.call), self.source.clock
        keep, outputs = gathering or self._gather(view or self.source.whole)
        with collecting_warnings() as doubts:
            found = call.evaluate(progress, view=view, keep=keep)
        facts = {"histogram": found["histogram"], "warnings": doubts}
        if view is None:
            facts["table"] = table = with_named_frames(found["table"], call, clock)
            facts |= {"time_unit": clock.unit} if "time" in table else {}
        note = resolved.note.replace("`", "")
        if not found["histogram"].energy.any():
            note += " Nothing has a direction; see Least energy under Advanced."
        return Outcome(call, outputs(), note, facts, resolved.chosen)

    def _gather(self, view: Slices) -> Gathering:
        held: list[NDArray[Any]] = []

        def keep(block: Slices, maps: NDArray[Any]) -> None:
            values = self._shown(maps, block)
            if not held:
                shape = len(values), *(side.stop - side.start for side in view)
                held.append(empty_result(shape, values.dtype))
            pairs = zip(block, view, strict=True)
            place = (slice(b.start - v.start, b.stop - v.start) for b, v in pairs)
            held[0][:, *place] = values

        geometry = self.source.geometry
        if view != self.source.whole:
            geometry = geometry.window([side.start for side in view])
        return keep, lambda: self._outputs(held[0], held[0], geometry)

    def _shown(self, maps: Any, block: Slices) -> Any:
        """Return the stack that the layers need of a block's maps."""
        return maps

    def _lazy_result(self, call: Call) -> Any:
        return self._shown(call.evaluate(None), self.source.whole)

    def _outputs(self, result: Any, sample: Any, geometry: Geometry) -> list[Output]:
        styles = {
            "elevation": {"colormap": DIVERGING},
            "coherence": {"colormap": "gray", "contrast_limits": (0.0, 1.0)},
            "energy": color_style(sample[-1], signed=False),
        }
        outputs = []
        for index, name in enumerate(self._parts):
            style = self._style | {"colormap": HUES} | styles.get(name, {})
            outputs.append(
                Output(name, Image, result[index], geometry, style, part=name)
            )
        return outputs[::-1]  # The angle lies on top.


class SurveyPlan(MapsPlan):
    """One colour image, as bright as its source is on screen."""

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._limits = [float(x) for x in request.source.layer.contrast_limits]

    def _shown(self, maps: Any, block: Slices) -> Any:
        image = self.source.data.indexed(block).value
        if isinstance(maps, np.ndarray):
            image = np.asarray(image)
        return np.moveaxis(survey_of(maps, image, self._limits), -1, 0)

    def _outputs(self, result: Any, sample: Any, geometry: Geometry) -> list[Output]:
        style = self._style | {"contrast_limits": (0, 255)}
        del style["colormap"]
        colors = np.moveaxis(result, 0, -1)
        return [
            Output(self.group, Image, colors, geometry, style, True, in_script=False)
        ]


class SegmentsPlan(MapsPlan):
    """Lines `gap` apart in the last two space axes, in every plane."""

    def __init__(self, request: Request) -> None:
        super().__init__(replace(request, eager=True))
        self.gap = gap_of(request)

    def resolve(self, progress: Progress, reuse: bool) -> Outcome:
        found = super().resolve(progress, reuse)
        return replace(found, chosen=found.chosen | {"gap": self.gap})

    def _gather(self, view: Slices) -> Gathering:
        samples, centres, kept = samples_of(self.source, self.gap), [], []
        require_few(math.prod(map(len, sample_ranges(samples, view))), "segments")

        def keep(block: Slices, maps: NDArray[Any]) -> None:
            grid = np.meshgrid(*sample_ranges(samples, block), indexing="ij")
            points = np.reshape(grid, (len(block), -1)).T.astype(int)
            values = maps[:, *(points - [side.start for side in block]).T]
            centres.append(points[oriented := values[-2] > 0])
            kept.append(values[:, oriented])

        return keep, lambda: [self._segments(np.vstack(centres), np.hstack(kept))]

    def _segments(self, centres: NDArray[Any], maps: NDArray[Any]) -> Output:
        """Draw two halves from each centre: napari slices a line by where it starts."""
        source, space = self.source, self.source.space
        halves = (directions_of(maps) * maps[-2] * self.gap / 2).T @ space.rotation
        data = np.zeros((2 * len(centres), 2, len(source.shape)))
        data[:, 0] = np.tile(centres, (2, 1))
        data[:, 1, source.axes] = space.to_data(np.vstack([halves, -halves]))
        # An end beyond the stack would add planes to napari's slider.
        for depth in source.axes[:-2]:
            start, step = data[:, :, depth].T
            room = np.where(step < 0, start, source.shape[depth] - 1 - start)
            is_long = abs(step) > room
            data[is_long, 1] *= (room[is_long] / abs(step[is_long]))[:, None]
        maps = np.tile(maps, 2)
        style = {
            "features": dict(zip(self._parts, maps, strict=True)),
            "edge_width": _SEGMENT_WIDTH * self.gap / min(space.spacing),
            "edge_color": direction_colors(maps[0]) if len(data) else "white",
            "vector_style": "line",
            "opacity": 1,
        }
        return Output(self.group, Vectors, data, source.geometry, style)
