"""Plans that turn an image into images: whole, lazily, or just what is on screen."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image

from spheremeans_core.workflow.blocks import (
    Slices,
    assemble,
    part_of,
    with_region_ready,
)
from spheremeans_core.workflow.call import Call, Progress
from spheremeans_core.workflow.filtering import filter_call

from .._layers.colors import CYCLIC, color_style
from .._layers.geometry import Geometry
from .._layers.results import Output
from .._layers.source import read_companion
from .._layers.view import MOST_PIXELS, pixel_count, visible_region
from .lookahead import middle_of, with_planes_around
from .plan import Outcome, Plan, Request

# napari reads a whole plane of a single-scale layer to show any of it.
LARGEST_LAZY_PLANE = 2**28


class ImagePlan(Plan):
    """A filter of the catalog."""

    def __init__(self, request: Request) -> None:
        source, entry, values = request.source, request.entry, request.values
        source.space.require_right_angles()
        self.look, self._known = entry.look, request.known
        if source.rgb and self.look.values == "angles":
            raise ValueError(
                "An angle belongs to one colour: choose red, green or blue."
            )
        arrays = {
            option.name: read_companion(values[option.name], source)
            for option in entry.applicable(values)
            if option.is_array and values[option.name] is not None
        }
        placed = (source.sampling, source.space.rotation)
        call = filter_call(entry, source.data, values | arrays, *placed)
        if "channel_axis" in values:
            call = call.with_options(channel_axis=values["channel_axis"])
        super().__init__(source, entry.title, call)
        self.lazy = source.data.lazy and not request.eager
        self._parts = self.look.parts(source.world_names, titles=True)
        layer = source.layer
        # In 3D too, a result covers its source.
        self._style = {
            "projection_mode": layer.projection_mode,
            "blending": "translucent_no_depth",
        }
        if self.look.values == "like the source":
            limits = tuple(np.array(layer.contrast_limits, float).tolist())
            self._style |= {
                "colormap": layer.colormap,
                "gamma": layer.gamma,
                "contrast_limits": limits,
            }
        elif self.look.values == "angles":
            self._style |= {"colormap": CYCLIC, "contrast_limits": self.look.limits}

    def view(self, viewer: ViewerModel, cropped: bool) -> Slices | None:
        return visible_region(viewer, self.source, cropped)

    def next_view(self, held: Slices, view: Slices) -> Slices:
        is_deep = self.call.entry.steps is not None
        return with_planes_around(held, view, self.source) if is_deep else view

    def first_view(self, view: Slices) -> Slices | None:
        call, steps = self.call, self.call.entry.steps
        if steps is None:
            return None
        if found := self._known.get(self._key):
            call = call.with_options(**found.options)
        return middle_of(view, self.source, steps(call))

    def run(self, view: Slices | None, progress: Progress) -> Outcome:
        resolved, source = self.resolve(progress, reuse=False), self.source
        if self.lazy:
            return self._run_lazily(resolved, view, progress)
        compute = assemble if source.data.lazy else part_of
        result = compute(resolved.call, self.with_colors(source.whole), progress)
        require_numbers(result)
        return replace(resolved, outputs=self._outputs(result, result, source.geometry))

    def preview(self, view: Slices, progress: Progress) -> Outcome:
        resolved = self.resolve(progress, reuse=True)
        result = part_of(resolved.call, self.with_colors(view), progress)
        geometry = self.source.geometry.window([part.start for part in view])
        return replace(resolved, outputs=self._outputs(result, result, geometry))

    def caveat(self, view: Slices) -> str:
        cut = pixel_count(view) > 0.9 * MOST_PIXELS
        return "Zoom in to preview all of the view." if cut else ""

    def resolve(self, progress: Progress, reuse: bool) -> Outcome:
        """Return the call with every automatic value filled in, and no layers yet."""
        call, entry, source = self.call, self.call.entry, self.source
        several = math.prod(source.shape[axis] for axis in source.other_axes) > 1
        if entry.resolves_by_frame and several and (reuse or self.lazy):
            return Outcome(call, [])  # Only the frames on screen are needed.
        if not reuse or self._key not in self._known:
            # Without a total, or the bar would fill twice.
            self._known[self._key] = entry.resolve(call, lambda *_: progress(0, 0))
        found = self._known[self._key]
        call = call.with_options(**found.options)
        report = f"{found.heading.title()}: {'; '.join(found.lines)}."
        note = f"{report * bool(found.lines)} {found.warning}".strip()
        return Outcome(call, [], note, chosen=entry.chosen(call))

    @property
    def _key(self) -> object:
        return self.call.entry, repr(self.call.options)

    def with_colors(self, region: Slices) -> Slices:
        """Return a region of the layer as one of its array."""
        return region + (slice(0, 3),) * self.source.rgb

    def _outputs(self, result: Any, sample: Any, geometry: Geometry) -> list[Output]:
        """Return the layers that show `result`, which holds values like `sample`."""
        source, style = self.source, dict(self._style)
        if "colormap" not in style:
            style = color_style(sample, signed=self.look.values == "signed") | style
        if source.rgb:
            del style["colormap"]
        images = {self.group: result}
        if self._parts:
            images = {name: result[i] for i, name in enumerate(self._parts)}
        return [
            Output(role, Image, data, geometry, dict(style), source.rgb)
            for role, data in images.items()
        ]

    def _lazy_result(self, call: Call) -> Any:
        return call.evaluate(None)

    def _run_lazily(
        self, resolved: Outcome, view: Slices | None, progress: Progress
    ) -> Outcome:
        source = self.source
        if math.prod(source.shape[-2:]) > LARGEST_LAZY_PLANE:
            raise ValueError(
                "A plane of this size is too large to show as one layer. Choose a "
                "coarser level, or use Preview, which works at any size."
            )
        middle = [slice(n // 2, n // 2 + 1) for n in source.shape[:-2]]
        region = self.with_colors(view or (*middle, *source.whole[-2:]))
        result = self._lazy_result(resolved.call)
        region = (slice(None),) * (result.ndim - len(region)) + region
        result = with_region_ready(result, region, progress)
        outputs = self._outputs(
            result, shown := np.asarray(result[region]), source.geometry
        )
        note = f"{resolved.note} Other slices are computed as you go to them."
        if not _has_numbers(shown):
            note = f"The slice on screen is all NaN. {note.strip()}"
        return replace(resolved, outputs=outputs, note=note.strip())


def require_numbers(result: Any) -> None:
    """Refuse a result that is NaN everywhere."""
    if not _has_numbers(result):
        raise ValueError(
            "The result is NaN everywhere, because the image is, or has NaN within "
            "reach of every pixel. Fill those pixels first, as with Inpainting."
        )


def _has_numbers(values: Any) -> bool:
    return not values.size or not np.isnan(np.fmax.reduce(values, axis=None))
