"""The Surface curvature widget."""

import numpy as np
from napari.layers import Labels, Layer, Surface

from spheremeans_core.workflow.catalog import Entry, Option, entries_of

from .._layers.results import find_results
from .._layers.source import Source, layer_shape
from .._layers.surfaces import MEASURES, has_curvature
from .._plans.curvature import CurvaturePlan
from .._plans.plan import Outcome, Plan
from .controls import Choice
from .curvature_panel import CurvaturePanel
from .listening import listener
from .tool import Tool


class CurvatureWidget(Tool):
    """The shape of segmented objects or of a mesh, as colours and as a table."""

    no_layer_hint = (
        "Open 3D labels or a surface first, or try File > Open Sample > Sphere Means. "
        "If labels opened as an image, right-click it and choose Convert to Labels."
    )

    @staticmethod
    def accepts(layer: Layer) -> bool:
        return isinstance(layer, Labels | Surface) and len(layer_shape(layer)) >= 3

    def entries(self) -> dict[str, Entry]:
        return entries_of("curvature")

    def entry(self) -> Entry:
        is_mesh = isinstance(self.picker.layer.value, Surface)
        return self.entries()["mesh" if is_mesh else "labels"]

    def add_controls(self) -> None:
        super().add_controls()
        self.measure = self.front.add(
            Choice((measure.title, name) for name, measure in MEASURES.items()),
            "Colour by",
            "<br>".join(f"<b>{m.title}</b>: {m.meaning}." for m in MEASURES.values()),
        )
        self.panel = CurvaturePanel(self.viewer)
        self.results.addWidget(self.panel)
        self.measure.changed.connect(self._recolor)
        self.panel.told.connect(self.tell)
        self.picker.layer.switched.connect(self._forget_radius)
        self.viewer.layers.events.removed.connect(self._find_surface)

    def adapt(self, source: Source | None) -> None:
        before = self.panel.layer
        self._find_surface()
        if self.panel.layer is not before and self.panel.measure is not None:
            self.measure.value = self.panel.measure

    def make_plan(self, source: Source) -> Plan:
        return CurvaturePlan(source, self.values(), self.measure.value)

    def span(self, option: Option, source: Source) -> tuple[float, float]:
        """Let a radius go from a voxel, or a small part of a mesh, to far more."""
        if option.name != "radius" or isinstance(source.layer, Labels):
            return super().span(option, source)
        vertices = source.layer.vertices
        sample = (
            vertices[:: len(vertices) // 1000 + 1, source.axes] * source.space.spacing
        )
        size = float(np.linalg.norm(np.ptp(sample, axis=0))) if len(sample) else 0
        return (size / 500, size / 4) if 0 < size < np.inf else (1, 30)

    def show_outcome(self, outcome: Outcome) -> None:
        self.controls["radius"].show_choice(outcome.facts.get("radius"))
        self._find_surface()
        self._recolor()  # The choice may have changed during the run.
        self.panel.reread()

    @listener
    def _find_surface(self) -> None:
        """Inspect the preview, or the layer's result, or the layer if it is one."""
        found = []
        if (layer := self.picker.layer.value) is not None:
            found = [
                *self.live.layers,
                *find_results(self.viewer, layer, "curvature"),
                layer,
            ]
        surfaces = [
            each
            for each in found
            if isinstance(each, Surface)
            and has_curvature(each.features)
            and len(each.features) == len(each.vertices)
        ]
        self.panel.inspect(surfaces[0] if surfaces else None)

    def _recolor(self) -> None:
        self.panel.color_by(self.measure.value)

    def _forget_radius(self) -> None:
        self.controls["radius"].show_choice(None)
