"""The Surface curvature widget."""

import numpy as np
from napari.layers import Labels, Layer, Surface

from .._layers.results import find_results
from .._layers.source import Source, layer_shape
from .._layers.surfaces import MEASURES, has_curvature
from .._plans.curvature import LabelsPlan, SurfacePlan
from .._plans.plan import Outcome, Plan
from .controls import Choice
from .curvature_panel import CurvaturePanel
from .listening import listener
from .number import Number
from .tool import Tool

_METHODS = (
    ("Patch: for real data", "patch"),
    ("One ring", "ring"),
    ("One ring, tangent weights", "tangent"),
)
_SIDES = (
    ("Outside", "outward"),
    ("Inside", "inward"),
    ("As the faces wind", "winding"),
)


class CurvatureWidget(Tool):
    """The shape of segmented objects or of a mesh, as colours and as a table."""

    no_layer_hint = (
        "Open 3D labels or a surface first, or try File > Open Sample > Sphere Means. "
        "If labels opened as an image, right-click it and choose Convert to Labels."
    )
    least_axes = 3

    @staticmethod
    def accepts(layer: Layer) -> bool:
        return isinstance(layer, Labels | Surface) and len(layer_shape(layer)) >= 3

    def add_controls(self) -> None:
        self.radius = self.front.add(
            Number(
                "Radius",
                "Curvature is averaged over patches of this radius, in the unit of the "
                "spacing; smaller bumps are ignored. To compare samples, give them all "
                "the same. Auto chooses one for each object, and shows the median.",
                (1, 30),
                automatic=True,
            )
        )
        self.measure = self.front.add(
            Choice((measure.title, name) for name, measure in MEASURES.items()),
            "Colour by",
            "<br>".join(f"<b>{m.title}</b>: {m.meaning}." for m in MEASURES.values()),
        )
        self.method = self.advanced.add(
            Choice(_METHODS),
            "Method",
            "One ring uses each vertex's nearest neighbours alone. That suits clean "
            "models; on a mesh from a segmentation it measures the voxel steps.",
        )
        self.orientation = self.advanced.add(
            Choice(_SIDES),
            "Seen from",
            "The side from which a bulge is positive. Choose Inside for a lumen.",
        )
        self.background = self.advanced.add(
            Number(
                "Background",
                "The value that belongs to no object. Some programs write 1 there.",
                (0, 10),
                whole=True,
            )
        )
        self.panel = self.results.add(CurvaturePanel(self.viewer))
        self.measure.changed.connect(self._recolor)
        self.panel.told.connect(self.tell)
        self.picker.layer.switched.connect(self._forget_radius)
        self.viewer.layers.events.removed.connect(self._find_surface)

    def adapt(self, source: Source | None) -> None:
        is_mesh = isinstance(self.picker.layer.value, Surface)
        self.advanced.show_row(self.method, is_mesh)
        self.advanced.show_row(self.orientation, is_mesh)
        self.advanced.show_row(self.background, not is_mesh)
        self.front.show_row(self.radius, not is_mesh or self.method.value == "patch")
        if source is not None:
            self.radius.set_scale(source.space.unit, _radius_span(source))
        before = self.panel.layer
        self._find_surface()
        if self.panel.layer is not before and self.panel.measure is not None:
            self.measure.value = self.panel.measure

    def make_plan(self, source: Source) -> Plan:
        measure = self.measure.value
        radius = "auto" if self.radius.value is None else self.radius.value
        if isinstance(source.layer, Labels):
            background = round(self.background.value)
            return LabelsPlan(source, measure, radius=radius, background=background)
        options = {"method": self.method.value, "orientation": self.orientation.value}
        if self.method.value == "patch":
            options["radius"] = radius
        return SurfacePlan(source, measure, **options)

    def show_outcome(self, outcome: Outcome) -> None:
        self.radius.show_choice(outcome.facts.get("radius"))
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
        self.radius.show_choice(None)


def _radius_span(source: Source) -> tuple[float, float]:
    """Return the range from about one voxel, or a small part of a mesh, to far more."""
    spacing = source.space.spacing
    if isinstance(source.layer, Labels):
        return min(spacing), 50 * max(spacing)
    sample = source.layer.vertices[
        :: len(source.layer.vertices) // 1000 + 1, source.axes
    ]
    size = float(np.linalg.norm(np.ptp(sample, axis=0) * spacing)) if len(sample) else 0
    return (size / 500, size / 4) if 0 < size < np.inf else (1, 30)
