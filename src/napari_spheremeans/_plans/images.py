"""Plans that turn an image into images: whole, lazily, or just what is on screen."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from napari.settings import get_settings
from numpy.typing import NDArray

from spheremeans_core._shared.checks import Progress, is_lazy
from spheremeans_core.regions import Region

from .._layers.colors import color_style
from .._layers.geometry import Geometry
from .._layers.results import Output
from .._layers.source import Input, Source
from .._layers.view import MOST_PIXELS, pixel_count, visible_region
from .call import Call
from .lazy import with_region_ready
from .pieces import Slices, assemble
from .plan import Outcome, Plan

# napari reads a whole plane of a single-scale layer to show any of it.
LARGEST_LAZY_PLANE = 2**28
_ASYNC = (
    "To keep the window responsive meanwhile, tick Preferences > Experimental > Render "
    "Layers Asynchronously."
)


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
        self._sliced_apart = get_settings().experimental.async_

    def view(self, viewer: ViewerModel, cropped: bool) -> Slices | None:
        return visible_region(viewer, self.source, cropped)

    def run(self, view: Slices | None, progress: Progress) -> Outcome:
        call, source = self.resolve(progress, reuse=False), self.source
        if self.lazy:
            return self._run_lazily(call, view or self._middle_plane(), progress)
        if is_lazy(source.data.value):
            result = assemble(partial(self.part, call), source, self.whole, progress)
        else:
            result = self.part(call, self.whole, progress)
        return Outcome(call, self.outputs(result, result, source.geometry))

    def preview(self, view: Slices, progress: Progress) -> Outcome:
        call = self.resolve(progress, reuse=True)
        result = self.part(call, view, progress)
        geometry = self.source.geometry.window([part.start for part in view])
        return Outcome(call, self.outputs(result, result, geometry))

    def caveat(self, view: Slices) -> str:
        cut = pixel_count(view) > 0.9 * MOST_PIXELS
        return "Zoom in to preview all of the view." if cut else ""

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
        style["blending"] = "translucent_no_depth"  # In 3D too, it covers its source.
        if self.source.rgb:
            style.pop("colormap", None)
        return Output(role, Image, data, geometry, style, self.source.rgb)

    def _run_lazily(self, call: Call, view: Slices, progress: Progress) -> Outcome:
        source = self.source
        if math.prod(source.shape[-2:]) > LARGEST_LAZY_PLANE:
            raise ValueError(
                "A plane of this size is too large to show as one layer. Choose a "
                "coarser level, or use Preview, which works at any size."
            )
        result, everything = call.evaluate(None), (slice(None),)
        components = result.ndim - len(view) - source.rgb
        region = everything * components + view + everything * source.rgb
        result = with_region_ready(result, region, progress)
        outputs = self.outputs(result, np.asarray(result[region]), source.geometry)
        note = "Other slices are computed as you go to them."
        return Outcome(
            call, outputs, note if self._sliced_apart else f"{note} {_ASYNC}"
        )

    def _middle_plane(self) -> Slices:
        middle = [slice(n // 2, n // 2 + 1) for n in self.source.shape[:-2]]
        return (*middle, *self.whole[-2:])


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

    def style(self, sample: NDArray[Any]) -> dict[str, Any]:
        return self._look
