"""Curvature of labels, of a grey image or of a surface, as one layer and one table."""

from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Labels, Surface

from spheremeans_core.workflow.call import Progress, collecting_warnings
from spheremeans_core.workflow.columns import object_features
from spheremeans_core.workflow.inputs import Input
from spheremeans_core.workflow.measuring.calls import (
    curvature_call,
    facts_of,
    objects_call,
    with_otsu,
)
from spheremeans_core.workflow.measuring.frames import LabelStack
from spheremeans_core.workflow.measuring.joining import Placement, measure
from spheremeans_core.workflow.measuring.parts import Measurement
from spheremeans_core.workflow.recipes import threshold_labels

from .._layers.colors import measure_style
from .._layers.outlines import outlines_output
from .._layers.results import Output
from .._layers.sampled import channels_around, channels_over
from .._layers.surfaces import smooth_shading, vertex_features
from .plan import Outcome, Plan, Request

_MOST_DOUBTS = 6
_NOT_KEPT = "The labels are too large to keep; the command's --save-labels writes them."


class CurvaturePlan(Plan):
    """Outlines or a surface for each label, or a copy of a surface.

    A surface is coloured by `shown`.
    """

    def __init__(
        self,
        request: Request,
        shown: str = "mean",
        channel: tuple[int, int] | None = None,
    ) -> None:
        source, entry, self._known = request.source, request.entry, request.known
        layer, space, count = source.layer, source.space, len(source.axes)
        if isinstance(layer, Surface) and count != 3:
            raise ValueError("A surface needs three space axes: tick them.")
        if count not in (2, 3):
            raise ValueError("Tick two space axes for outlines, or three for surfaces.")
        if len(space.rotation) > count:
            raise ValueError("The layer's transform mixes space with another axis.")
        if source.rgb:
            raise ValueError("Choose one colour to threshold.")
        if isinstance(layer, Surface):
            vertices = Input(layer, np.asarray(layer.vertices), ".vertices")
            inputs = {
                "vertices": vertices,
                "faces": Input(layer, layer.faces, ".faces"),
            }
            self._own = vertex_features(layer.features, len(layer.vertices))
            for name, feature in object_features(self._own, layer.faces).items():
                inputs[name] = Input(
                    layer, self._own[feature], f".features[{feature!r}]"
                )
            self._gaps = "Vertices without curvature, which are not drawn: {:,}."
        else:
            space.require_right_angles()
            inputs, self._own = {entry.takes.lower(): source.data}, {}
            self._gaps = "Specks, and what the image's border cuts, are not drawn."
        extras: dict[str, Any] = {"channel": channel} if entry.takes == "Image" else {}
        if space.sheared:
            extras["shear"] = (space.basis / space.spacing).tolist()
        values = request.values
        sampled = [values[o.name] for o in entry.applicable(values) if o.is_array]
        if (
            sampled := [one for one in sampled if one is not None]
        ) and entry.takes == "Surface":
            images, extras["intensity_grid"] = channels_around(sampled, source)
        else:
            images = channels_over(sampled, source, channel[0] if channel else None)
        call = curvature_call(entry, inputs, values, source.sampling, images, **extras)
        super().__init__(source, entry.title, call)
        self.shown, self.hides_source, self.needs_3d = shown, count == 3, count == 3

    def run(self, view: Any, progress: Progress) -> Outcome:
        if not (outcome := self._measure(None, progress)).outputs:
            raise ValueError("The layer is empty, so there is nothing to measure.")
        return outcome

    def preview(self, view: Any, progress: Progress) -> Outcome:
        return self._measure(view, progress)

    def _measure(self, view: Any, progress: Progress, **more: Any) -> Outcome:
        source, call = self.source, self.call
        # The first release knew every further axis by this name.
        timed = source.sampling.letters.find("T")
        further = [a for a in source.other_axes if a != timed][timed < 0 :]
        aliases = {f"index_{axis}": axis for axis in further}
        origin = source.geometry.matrix[list(source.space.world_axes), -1]
        placement = Placement(source.clock, origin, source.space.rotation, aliases)
        more |= {"view": view} if view else {}
        if view and "time_axis" in call.extras:
            more["radii"] = self._known.setdefault(repr(call.options), {})
        with collecting_warnings() as notes:
            found = measure(call, progress, placement, self._own, **more)
        if found is None or not len(found.faces):
            return Outcome(call, [], "There is nothing to measure here.")
        if rest := notes[_MOST_DOUBTS:]:
            notes[_MOST_DOUBTS:] = [f"Further warnings: {len(rest)}."]
        if missing := np.count_nonzero(~found.features["valid"]):
            notes.append(self._gaps.format(missing))
        facts = facts_of(call, found.radius, found.table, source.clock)
        facts["table"] = found.table
        facts |= {"contacts": found.contacts} if found.contacts else {}
        note = " ".join(notes).replace("`", "")
        chosen = {"radius": found.radius} | facts.get("thresholding", {})
        return Outcome(call, [self._output(found)], note, facts, chosen)

    def _output(self, found: Measurement) -> Output:
        source = self.source
        vertices = np.empty((len(found.points), len(source.shape)))
        vertices[:, source.axes] = source.space.to_data(found.points)
        vertices[:, source.other_axes] = found.frames
        if len(source.axes) == 2:
            size = max(source.shape[axis] for axis in source.axes)
            drawn = (vertices, found.faces, found.features, size)
            return outlines_output(self.group, source.geometry, *drawn)
        shown = self.shown if self.shown in found.features else "mean"
        mesh = (vertices, found.faces, found.features[shown].copy())
        style = {"features": found.features, "shading": smooth_shading(source.space)}
        style |= measure_style(shown, found.features)
        return Output(self.group, Surface, mesh, source.geometry, style)


class ThresholdPlan(CurvaturePlan):
    """The same for a grey image. Its preview outlines the objects in their slices."""

    previews_alike = False
    objects: Outcome  # The labels, after a run. It has no layer if they are too large.

    def run(self, view: Any, progress: Progress) -> Outcome:
        source, self.call = self.source, with_otsu(self.call)
        labels = LabelStack(
            source.shape, source.axes, channel := self.call.extras["channel"]
        )
        keep = labels.keep if labels.is_small else None
        outcome = self._measure(None, progress, keep_labels=keep)
        if not outcome.outputs:
            raise ValueError("No object is left; change the threshold or the size.")
        if keep is None:
            self.objects = Outcome(objects_call(self.call), [])
            return replace(outcome, note=f"{outcome.note} {_NOT_KEPT}".strip())
        origin = np.zeros(len(source.shape), int)
        if channel is not None:
            origin[channel[0]] = channel[1]
        place = source.geometry.window(origin)
        output = Output("objects", Labels, labels.array, place, {"opacity": 0.2})
        facts = {"thresholding": self.call.extras["thresholding"]}
        self.objects = Outcome(objects_call(self.call), [output], facts=facts)
        return outcome

    def preview(self, view: Any, progress: Progress) -> Outcome:
        source, channel = self.source, self.call.extras["channel"]
        call = with_otsu(self.call, self._known.get(channel))
        settings = call.extras["thresholding"]
        if call is not self.call:
            self._known[channel] = settings["threshold"]
        origin = np.zeros(len(source.shape), int)
        for axis, (low, high) in zip(source.other_axes, view, strict=True):
            middle = (low + high) / 2 if np.isfinite(low) else 0
            origin[axis] = np.clip(round(middle), 0, source.shape[axis] - 1)
        if channel is not None:
            origin[channel[0]] = channel[1]
        index = [slice(None) if a in source.axes else i for a, i in enumerate(origin)]
        frame = source.data.value[tuple(index)]
        labels = threshold_labels(frame, spacing=source.space.spacing, **settings)
        labels = np.expand_dims(labels, source.other_axes)
        style = {"contour": 1, "opacity": 1}
        output = Output(
            "objects", Labels, labels, source.geometry.window(origin), style
        )
        note = f"Objects in this frame: {labels.max()}."
        return Outcome(call, [output], note, {"thresholding": settings}, settings)
