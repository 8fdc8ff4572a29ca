"""The Point derivatives widget."""

from napari.layers import Layer, Points

from .._layers.source import Source
from .._plans.plan import Plan
from .._plans.points import ARROWS, LAPLACIAN, MAGNITUDE, PointsPlan
from .controls import Choice
from .number import Number
from .tool import Tool

_QUANTITIES = (
    ("Gradient magnitude", MAGNITUDE),
    ("Gradient arrows", ARROWS),
    ("Laplacian", LAPLACIAN),
)


class PointsWidget(Tool):
    """How a measurement varies from each point, such as a cell, to its neighbours."""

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
        self.quantity = self.front.add(
            Choice(_QUANTITIES),
            "Show",
            "The gradient is the change per unit of length. The Laplacian, per "
            "length², is negative where a point is higher than its surroundings.",
        )
        self.neighbors = self.advanced.add(
            Number(
                "Neighbours",
                "How many of the nearest points to compare each point with. More of "
                "them average out more noise, and blur more detail.",
                (10, 200),
                automatic=True,
                whole=True,
            )
        )

    def adapt(self, source: Source | None) -> None:
        layer = self.picker.layer.value
        kinds = {} if layer is None else dict(layer.features.dtypes)
        self.feature.offer(
            (str(n), n) for n, dtype in kinds.items() if dtype.kind in "biuf"
        )

    def make_plan(self, source: Source) -> Plan:
        if not len(source.layer.data):
            raise ValueError("The layer has no points yet.")
        if self.feature.value is None:
            raise ValueError("The points have no numeric feature to work on.")
        return PointsPlan(
            source, self.feature.value, self.quantity.value, self.neighbors.value
        )
