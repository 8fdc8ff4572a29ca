"""The curvature widget."""

from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Surface

from spheremeans_core.workflow.catalog import Entry, Option, entries_of
from spheremeans_core.workflow.columns import MEASURES
from spheremeans_core.workflow.labels import is_labels, require_labels
from spheremeans_core.workflow.measuring import curvature_entry

from .._controls.forms import Choice
from .._controls.listening import listener
from .._explorer.panel import CurvaturePanel
from .._layers.objects import share_table
from .._layers.outlines import has_outlines
from .._layers.results import find_results
from .._layers.source import Source, layer_shape
from .._layers.staleness import recheck
from .._layers.surfaces import has_curvature
from .._plans.curvature import CurvaturePlan, ThresholdPlan
from .._plans.plan import Outcome, Plan
from .tool import Tool


class CurvatureWidget(Tool):
    """The shape of objects in labels, an image or a mesh, as colours and a table."""

    no_layer_hint = (
        "Open labels, an image or a surface first, or try File > Open Sample > Sphere "
        "Means."
    )

    @staticmethod
    def accepts(layer: Layer) -> bool:
        fewest = 3 if isinstance(layer, Surface) else 2
        kinds = Image | Labels | Surface
        return isinstance(layer, kinds) and len(layer_shape(layer)) >= fewest

    def entries(self) -> dict[str, Entry]:
        return {"image": curvature_entry("image", 3)} | entries_of("curvature")

    def entry(self) -> Entry:
        return curvature_entry(self._first(), len(self.picker.axes.value))

    def add_controls(self) -> None:
        self.holds = self.front.add(
            Choice([("Grey values", "image"), ("Labels", "labels")]),
            "It holds",
            "Grey values are thresholded. In labels, each value is an object.",
        )
        self.channel = self.front.add(Choice(), "Channel", "The one to threshold.")
        super().add_controls()
        self.measure = self.front.add(
            Choice((measure.heading, name) for name, measure in MEASURES.items()),
            "Colour by",
            "<br>".join(f"<b>{m.heading}</b>: {m.help}" for m in MEASURES.values()),
        )
        self.panel = CurvaturePanel(self.viewer)
        self.explorer = self.panel.explorer
        self.results.addWidget(self.panel)
        self._judged: Layer | None = None
        self._thresholds: dict[Any, float] = {}
        self._seen: object = None
        self._closed = self._outlining = self._checked = False
        self.measure.changed.connect(self._recolor)
        self.explorer.told.connect(self.tell)
        self.viewer.layers.events.removed.connect(self._find_result)

    def kept_controls(self) -> dict[str, Any]:
        return super().kept_controls() | {"measure": self.measure}

    def refresh(self) -> Plan | None:
        if self.picker.layer.value is not self._judged:
            self._judge(self.picker.layer.value)
        return super().refresh()

    def adapt(self, source: Source | None) -> None:
        picker, before = self.picker, self.panel.layer
        self._find_result()
        if self.panel.layer is not before and self.panel.measure is not None:
            self.measure.value = self.panel.measure
        data = (picker.layer.revision, picker.level.value, picker.color.value)
        if data != self._seen:
            self._seen, self._thresholds, self._checked = data, {}, False
            if self.panel.layer is not None:
                recheck(self.panel.layer)
        axis, count = None, 0
        if source is not None and self._first() == "image":
            axis = source.sampling.channel_axis((*source.shape, 1))
            count = 0 if axis is None else source.shape[axis]
        self.channel.offer((str(index), (axis, index)) for index in range(count))
        self.front.show_row(self.channel, count > 0)
        self.front.show_row(self.holds, isinstance(picker.layer.value, Image))
        self.front.show_row(self.measure, len(picker.axes.value) != 2)

    def make_plan(self, source: Source) -> Plan:
        plan = (source, self.values(), self.measure.value)
        if self._first() == "image":
            channel = self.channel.value if len(self.channel) else None
            return ThresholdPlan(*plan, channel=channel, thresholds=self._thresholds)
        made = CurvaturePlan(*plan)
        if self._first() == "labels" and not (source.data.lazy or self._checked):
            require_labels(source.data.value, source.axes)
            self._checked = True
        return made

    def span(self, option: Option, source: Source) -> tuple[float, float]:
        """Let a radius go from a voxel, or a small part of a mesh, to far more."""
        if option.name == "threshold" and isinstance(source.layer, Image):
            low, high = map(float, source.layer.contrast_limits)
            return (low if low < 0 or low > high / 2 else 0), high
        if option.name != "radius" or not isinstance(source.layer, Surface):
            return super().span(option, source)
        vertices = source.layer.vertices
        sample = (
            vertices[:: len(vertices) // 1000 + 1, source.axes] * source.space.spacing
        )
        size = float(np.linalg.norm(np.ptp(sample, axis=0))) if len(sample) else 0
        return (size / 500, size / 4) if 0 < size < np.inf else (1, 30)

    def run(self) -> None:
        self.explorer.table.clearSelection()
        super().run()

    def place(self, plan: Plan, outcome: Outcome) -> None:
        if isinstance(plan.source.layer, Labels):
            share_table(plan.source.layer, outcome.facts["table"])

    def show_outcome(self, outcome: Outcome) -> None:
        self.controls["radius"].show_choice(outcome.facts.get("radius"))
        threshold = outcome.facts.get("thresholding", {}).get("threshold")
        self.controls["threshold"].show_choice(threshold)
        self._find_result()
        self._recolor()  # The choice may have changed during the run.
        if "table" in outcome.facts:
            self.panel.reread()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.panel.show_table()
        self._start_outline()

    def on_close(self) -> None:
        super().on_close()
        self._closed = True
        self.panel.release()

    def _first(self) -> str:
        """Name what the layer holds, as `curvature_entry` does."""
        if isinstance(layer := self.picker.layer.value, Image):
            return self.holds.value
        return "vertices" if isinstance(layer, Surface) else "labels"

    def _judge(self, layer: Layer | None) -> None:
        """Preset what a newly chosen layer holds: napari opens labels as images."""
        self._judged = layer
        for name in ("radius", "threshold"):
            self.controls[name].show_choice(None)
        if isinstance(layer, Image):
            data = layer.data[-1] if layer.multiscale else layer.data
            axes = self.picker.axes.value
            plain = not layer.rgb and len(axes) > 1 and is_labels(data, axes)
            with self.holds.changed.blocked():
                self.holds.value = "labels" if plain else "image"
        with self.preview.changed.blocked():
            self.preview.value &= not self._outlining
        self._outlining = False
        self._start_outline()

    def _start_outline(self) -> None:
        """Show where the threshold falls, as soon as a grey image is in hand."""
        if self.isVisible() and self._first() == "image" and not self._outlining:
            self._outlining = True
            self.preview.value = not find_results(
                self.viewer, self._judged, "curvature"
            )

    @listener
    def _find_result(self) -> None:
        """Inspect the preview, or the layer's result, or the layer if it is one."""
        found = []
        if (layer := self.picker.layer.value) is not None and not self._closed:
            results = find_results(self.viewer, layer, "curvature")
            found = [*self.live.layers, *results, layer]
        self.panel.inspect(next(filter(_is_measured, found), None))

    def _recolor(self) -> None:
        self.panel.color_by(self.measure.value)


def _is_measured(layer: Layer) -> bool:
    return has_outlines(layer) or (
        isinstance(layer, Surface)
        and has_curvature(layer.features)
        and len(layer.features) == len(layer.vertices)
    )
