"""Plans that turn an image into images: whole, lazily, or just what is on screen."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from numpy.typing import NDArray

from spheremeans_core._shared.checks import Progress, is_lazy
from spheremeans_core.regions import Region

from .._layers.colors import color_style
from .._layers.geometry import Geometry
from .._layers.results import Output
from .._layers.source import Input, Source
from .._layers.view import MOST_PIXELS, visible_region
from .call import Call
from .pieces import Slices, assemble
from .plan import Outcome, Plan

# napari reads a whole plane of a single-scale layer to show any of it.
LARGEST_LAZY_PLANE = 2**28


def filter_call(
    function: Callable[..., Any],
    source: Source,
    companions: dict[str, Input],
    **options: Any,
) -> Call:
    """Return a call of an image function in the space of `source`."""
    source.space.require_right_angles()
    placed = {"spacing": source.space.spacing, "axes": source.axes}
    return Call(function, {"image": source.data, **companions}, placed | options)


class ImagePlan(Plan):
    """A filter whose result is one image, signed or not."""

    def __init__(
        self, source: Source, group: str, call: Call, eager: bool, signed: bool = False
    ) -> None:
        super().__init__(source, group, call)
        self.lazy = is_lazy(source.data.value) and not eager
        self.signed = signed
        self.projection_mode = source.layer.projection_mode

    def view(self, viewer: ViewerModel) -> Slices | None:
        return visible_region(viewer, self.source)

    def run(self, view: Slices | None, progress: Progress) -> Outcome:
        call, source = self.resolve(progress, reuse=False), self.source
        if self.lazy:
            if math.prod(source.shape[-2:]) > LARGEST_LAZY_PLANE:
                raise ValueError(
                    "A plane of this size is too large to show as one layer. Choose a "
                    "coarser level, or use Preview, which works at any size."
                )
            # This also compiles the filter here, before napari asks for a plane.
            sample = self.part(call, self.sample_region(view), progress)
            outputs = self.outputs(call.evaluate(None), sample, source.geometry)
            return Outcome(call, outputs, "Each view is computed when you look at it.")
        if is_lazy(source.data.value):
            result = assemble(partial(self.part, call), source, self.whole, progress)
        else:
            result = self.part(call, self.whole, progress)
        return Outcome(call, self.outputs(result, result, source.geometry))

    def preview(self, view: Slices, progress: Progress) -> Outcome:
        call = self.resolve(progress, reuse=True)
        result = self.part(call, view, progress)
        geometry = self.source.geometry.window([part.start for part in view])
        cut = math.prod(part.stop - part.start for part in view) > 0.9 * MOST_PIXELS
        note = "Zoom in to preview all of the view." if cut else ""
        return Outcome(call, self.outputs(result, result, geometry), note)

    @property
    def whole(self) -> Slices:
        """Every pixel of the source."""
        return tuple(slice(0, length) for length in self.source.shape)

    def resolve(self, progress: Progress, reuse: bool) -> Call:
        """Return the call with every automatic value filled in."""
        return self.call

    def part(self, call: Call, region: Slices, progress: Progress) -> NDArray[Any]:
        """Return the result in `region`, with all its colours."""
        slices = region + (slice(None),) * self.source.rgb
        return call.evaluate(progress, Region(call.first.value, slices, progress))

    def sample_region(self, view: Slices | None) -> Slices:
        """Return the part of a lazy result that sets its contrast."""
        shape = self.source.shape
        halves = [0] * (len(shape) - 2) + [256, 256]
        return view or tuple(
            slice(max(0, length // 2 - half), min(length, length // 2 + half + 1))
            for length, half in zip(shape, halves, strict=True)
        )

    def style(self, sample: NDArray[Any]) -> dict[str, Any]:
        """Return the colours for a result that holds values like `sample`."""
        return color_style(sample, signed=self.signed)

    def outputs(
        self, result: Any, sample: NDArray[Any], geometry: Geometry
    ) -> list[Output]:
        """Return the layers that show `result`."""
        return [self.image(self.group, result, self.style(sample), geometry)]

    def image(
        self, role: str, data: Any, style: dict[str, Any], geometry: Geometry
    ) -> Output:
        """Return one Image layer."""
        style = style | {"projection_mode": self.projection_mode}
        if self.source.rgb:
            style.pop("colormap", None)
        return Output(role, Image, data, geometry, style, self.source.rgb)


class RestoringPlan(ImagePlan):
    """A filter whose result is a cleaner source, and is shown as the source is."""

    def __init__(self, source: Source, group: str, call: Call, eager: bool) -> None:
        super().__init__(source, group, call, eager)
        layer = source.layer
        self._look = {
            "colormap": layer.colormap,
            "gamma": layer.gamma,
            "contrast_limits": tuple(np.array(layer.contrast_limits, float).tolist()),
        }

    def sample_region(self, view: Slices | None) -> Slices:
        return (slice(0, 1),) * len(self.source.shape)

    def style(self, sample: NDArray[Any]) -> dict[str, Any]:
        return self._look
