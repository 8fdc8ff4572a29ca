"""The Point derivatives widget."""

from napari.layers import Layer, Points

from spheremeans_core.workflow.catalog import Entry, Option

from .._controls.forms import Choice
from .._layers.source import Source
from .._plans.plan import Plan
from .._plans.points import ARROWS, LAPLACIAN, MAGNITUDE, PointsPlan
from .tool import Tool

_OPTIONS = (
    Option(
        "quantity",
        "Show",
        "The gradient is the change per unit of length. The Laplacian, per length², is "
        "negative where a point is higher than its surroundings.",
        MAGNITUDE,
        choices={q: q[0].upper() + q[1:] for q in (MAGNITUDE, ARROWS, LAPLACIAN)},
        advanced=False,
    ),
    Option(
        "neighbors",
        "Neighbours",
        "How many of the nearest points to compare each point with. More of them "
        "average out more noise, and blur more detail.",
        kind="count",
        span=(10, 200),
    ),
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
        super().add_controls()

    def entries(self) -> dict[str, Entry]:
        return {"": Entry("point_derivatives", "", "", "", "", _OPTIONS)}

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
        return PointsPlan(source, self.feature.value, **self.values())
