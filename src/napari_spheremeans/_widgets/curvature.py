"""The curvature widget."""

from typing import Any

from napari.layers import Image, Labels, Layer, Surface

from spheremeans_core.workflow.columns import COLORINGS, describe, intensities
from spheremeans_core.workflow.labels import is_labels, require_labels
from spheremeans_core.workflow.operations.curvature import curvature_entry
from spheremeans_core.workflow.operations.entry import Entry, LayerKind

from .._controls.forms import Choice
from .._controls.listening import listener
from .._explorer.panel import CurvaturePanel
from .._layers.objects import share_table
from .._layers.outlines import has_outlines
from .._layers.results import disown, find_results, is_edited, show_results
from .._layers.source import Source, layer_shape
from .._layers.staleness import Watch, recheck
from .._layers.surfaces import has_curvature
from .._plans.curvature import CurvaturePlan, ThresholdPlan
from .._plans.plan import Outcome, Plan, Request
from .._scripts.chain import script_of
from .tool import Tool

_OBJECTS = "objects"


class CurvatureWidget(Tool):
    """The shape of objects in labels, an image or a mesh, as colours and a table."""

    command = "curvature"
    no_layer_hint = (
        "Open labels, an image or a surface first, or try File > Open Sample > Sphere "
        "Means."
    )

    @staticmethod
    def accepts(layer: Layer) -> bool:
        fewest = 3 if isinstance(layer, Surface) else 2
        kinds = Image | Labels | Surface
        return isinstance(layer, kinds) and len(layer_shape(layer)) >= fewest

    def entry(self) -> Entry:
        return curvature_entry(self._takes(), len(self.picker.axes.value))

    def add_controls(self) -> None:
        self.holds = self.front.add(
            Choice([("Grey values", "Image"), ("Labels", "Labels")]),
            "It holds",
            "Grey values are thresholded. In labels, each value is an object.",
        )
        self.channel = self.front.add(Choice(), "Channel", "The one to threshold.")
        super().add_controls()
        self.measure = self.front.add(
            Choice((measure.heading, name) for name, measure in COLORINGS.items()),
            "Colour by",
            "<br>".join(f"<b>{m.heading}</b>: {m.help}" for m in COLORINGS.values()),
        )
        self.panel = CurvaturePanel(self.viewer)
        self.explorer = self.panel.explorer
        self.results.addWidget(self.panel)
        self._judged: Layer | None = None
        self._closed = self._outlining = self._may_be_stale = False
        self.measure.changed.connect(self._recolor)
        self.explorer.told.connect(self.tell)
        self.viewer.layers.events.removed.connect(self._find_result)

    def kept_controls(self) -> dict[Any, Any]:
        return super().kept_controls() | {"measure": self.measure}

    def refresh(self) -> Plan | None:
        if self.picker.layer.value is not self._judged:
            self._judge(self.picker.layer.value)
        return super().refresh()

    def adapt(self, source: Source | None) -> None:
        picker, before = self.picker, self.panel.layer
        self._find_result()
        self._offer_colors()
        if (
            self.panel.layer is not before
            and self.panel.measure in self.measure.choices
        ):
            self.measure.value = self.panel.measure
        if self._may_be_stale and self.panel.layer is not None:
            recheck(self.panel.layer)
        self._may_be_stale = False
        axis, count = None, 0
        if source is not None and self._takes() == "Image":
            axis = source.sampling.channel_axis((*source.shape, 1))
            count = 0 if axis is None else source.shape[axis]
        self.channel.offer((str(index), (axis, index)) for index in range(count))
        self.front.show_row(self.channel, count > 0)
        self.front.show_row(self.holds, isinstance(picker.layer.value, Image))

    def on_new_data(self) -> None:
        super().on_new_data()
        self._may_be_stale = True

    def make_plan(self, request: Request) -> Plan:
        source, takes = request.source, request.entry.takes
        if takes == "Image":
            channel = self.channel.value if len(self.channel) else None
            return ThresholdPlan(request, self.measure.value, channel)
        plan = CurvaturePlan(request, self.measure.value)
        if takes == "Labels" and not (source.data.lazy or takes in request.known):
            require_labels(source.data.value, source.axes)
            request.known[takes] = True
        return plan

    def run(self) -> None:
        self.explorer.table.clearSelection()
        super().run()

    def place(self, plan: Plan, outcome: Outcome) -> None:
        if isinstance(plan.source.layer, Labels):
            share_table(plan.source.layer, outcome.facts["table"])
        (result,) = find_results(self.viewer, plan.source.layer, plan.group)
        self.explorer.plots.calls[result] = outcome.call, plan.source.clock
        if isinstance(plan, ThresholdPlan):
            self._keep_objects(plan, result)

    def show_outcome(self, outcome: Outcome) -> None:
        super().show_outcome(outcome)
        self._find_result()
        self._offer_colors()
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

    def _keep_objects(self, plan: ThresholdPlan, result: Layer) -> None:
        """Put the thresholded labels under the result. Corrected ones stay apart."""
        viewer, source, outcome = self.viewer, plan.source.layer, plan.objects
        for layer in filter(is_edited, find_results(viewer, source, _OBJECTS)):
            disown(layer)
        selection = set(viewer.layers.selection)
        record = plan.record(outcome, script_of(outcome.call))
        for labels in show_results(viewer, source, _OBJECTS, outcome.outputs, record):
            Watch([source]).cover([labels])
            labels.events.paint.connect(_on_paint)
            labels.visible = not plan.needs_3d  # They would hide the surfaces.
            if (at := viewer.layers.index(labels)) > viewer.layers.index(result):
                viewer.layers.move(at, viewer.layers.index(result))
        viewer.layers.selection = selection

    def _offer_colors(self) -> None:
        layer, is_flat = self.panel.layer, len(self.picker.axes.value) == 2
        names = ["curvature"] if is_flat else list(COLORINGS)
        names += [] if layer is None else intensities(layer.features)
        self.measure.offer((describe(name, 3).heading, name) for name in names)
        self.front.show_row(self.measure, len(names) > 1)

    def _takes(self) -> LayerKind:
        if isinstance(layer := self.picker.layer.value, Image):
            return self.holds.value
        return "Surface" if isinstance(layer, Surface) else "Labels"

    def _judge(self, layer: Layer | None) -> None:
        """Preset what a newly chosen layer holds: napari opens labels as images."""
        self._judged = layer
        if isinstance(layer, Image):
            data = layer.data[-1] if layer.multiscale else layer.data
            axes = self.picker.axes.value
            plain = not layer.rgb and len(axes) > 1 and is_labels(data, axes)
            with self.holds.changed.blocked():
                self.holds.value = "Labels" if plain else "Image"
        with self.preview.changed.blocked():
            self.preview.value &= not self._outlining
        self._outlining = False
        self._start_outline()

    def _start_outline(self) -> None:
        """Show where the threshold falls, as soon as a grey image is in hand."""
        if self.isVisible() and self._takes() == "Image" and not self._outlining:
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


def _on_paint(event: Any) -> None:
    disown(event.source)


def _is_measured(layer: Layer) -> bool:
    return has_outlines(layer) or (
        isinstance(layer, Surface)
        and has_curvature(layer.features)
        and len(layer.features) == len(layer.vertices)
    )
