"""The gradient and the Laplacian of a feature, between scattered points."""

from typing import Any

import numpy as np
from napari.layers import Points
from numpy.typing import NDArray

from spheremeans_core.workflow import recipes
from spheremeans_core.workflow.call import Call, Progress, arguments_of
from spheremeans_core.workflow.inputs import Input
from spheremeans_core.workflow.measuring.frames import frames_of

from .._layers.arrows import arrows_output, gradient_features
from .._layers.colors import color_style
from .._layers.results import Output
from .plan import Outcome, Plan, Request


class PointsPlan(Plan):
    """A copy of the points coloured by a derivative, or an arrow from each."""

    def __init__(self, request: Request, feature: Any) -> None:
        source, entry = request.source, request.entry
        layer = source.layer
        self._points = np.array(layer.data)
        self._features = {name: np.array(c) for name, c in layer.features.items()}
        self._sizes = np.array(layer.size)
        values = Input(layer, layer.features[feature].copy(), f".features[{feature!r}]")
        inputs = {"points": Input(layer, self._points, ".data"), "values": values}
        options = {"axes": source.axes, "basis": source.space.basis.tolist()}
        options |= arguments_of(entry, request.values, source.sampling)[1]
        recipe = getattr(recipes, entry.function)
        call = Call(entry, inputs, options, source.sampling, recipe)
        super().__init__(source, f"{feature} {entry.title}", call)
        self.hides_source = entry.gives == "Points"

    def run(self, view: Any, progress: Progress) -> Outcome:
        result = self.call.evaluate(progress)
        note = ""
        if missing := np.count_nonzero(np.isnan(result).any(axis=1)):
            note = f"Points without a value or enough neighbours (NaN): {missing:,}."
        return Outcome(self.call, [self._output(result)], note)

    def preview(self, view: Any, progress: Progress) -> Outcome:
        result = self.call.evaluate(progress, view=view)
        return Outcome(self.call, [self._output(result)])

    def _output(self, result: NDArray[Any]) -> Output:
        source, entry = self.source, self.call.entry
        if signed := entry.look.values == "signed":
            found = {entry.result: result[:, 0]}
        else:
            found = gradient_features(result, source.space, source.world_names)
        if entry.gives == "Vectors":
            placed = (source.geometry, source.axes, self._points)
            return arrows_output(self.group, *placed, result, self._gap(), found)
        shown = next(iter(found))
        colors = color_style(
            found[shown], signed=signed, colormap="viridis", percentile=98
        )
        style = {
            "features": self._features | found,
            "size": self._sizes,
            "face_colormap": colors["colormap"],
            "face_color": shown,
            "face_contrast_limits": colors["contrast_limits"],
        }
        return Output(self.group, Points, self._points, source.geometry, style)

    def _gap(self) -> float:
        """Return the distance between points, were each frame's spread evenly."""
        source = self.source
        frames = frames_of(self._points, source.axes)[0]
        extent = np.ptp(self._points[:, source.axes], axis=0) * source.space.spacing
        return float(extent.prod() * len(frames) / len(self._points)) ** (
            1 / len(extent)
        )
