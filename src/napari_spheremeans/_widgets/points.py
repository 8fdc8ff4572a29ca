"""The Point derivatives widget."""

from napari.layers import Layer, Points

from .._controls.forms import Choice
from .._layers.source import Source
from .._plans.plan import Plan, Request
from .._plans.points import PointsPlan
from .tool import Tool


class PointsWidget(Tool):
    """How a measurement varies from each point, such as a cell, to its neighbours."""

    command = "points"
    no_layer_hint = (
        "Open a Points layer with a numeric feature first, such as a CSV file."
    )

    @staticmethod
    def accepts(layer: Layer) -> bool:
        return isinstance(layer, Points)

    def add_controls(self) -> None:
        self.feature = self.front.add(
            Choice(),
            "Feature",
            "The measurement at each point, from the layer's features.",
        )
        super().add_controls()

    def adapt(self, source: Source | None) -> None:
        layer = self.picker.layer.value
        kinds = {} if layer is None else dict(layer.features.dtypes)
        self.feature.offer(
            (str(n), n) for n, dtype in kinds.items() if dtype.kind in "biuf"
        )

    def make_plan(self, request: Request) -> Plan:
        if not len(request.source.layer.data):
            raise ValueError("The layer has no points yet.")
        if self.feature.value is None:
            raise ValueError("The points have no numeric feature to work on.")
        return PointsPlan(request, self.feature.value)
