"""The Gradient widget."""

import spheremeans_core as sm

from .._layers.source import Source
from .._plans.gradient import (
    ArrowsPlan,
    ComponentsPlan,
    OrientationPlan,
    world_direction,
)
from .._plans.images import ImagePlan, filter_call
from .._plans.plan import Outcome, Plan
from .controls import Choice
from .image_tool import DerivativeTool
from .number import Number

_QUANTITIES = (
    ("Magnitude", "magnitude"),
    ("Components", "components"),
    ("Orientation", "orientation"),
    ("Arrows", "arrows"),
    ("Slope in one direction", "slope"),
)
_METHODS = (
    ("Explicit: fastest", "explicit"),
    ("Corrected: more exact", "corrected"),
    ("Implicit: finest detail", "implicit"),
)


class GradientWidget(DerivativeTool):
    """How fast the intensity changes, and in which direction."""

    def add_controls(self) -> None:
        self.quantity = self.front.add(
            Choice(_QUANTITIES),
            "Show",
            "Magnitude is the strength of edges, and components are the slopes along "
            "each axis, in intensity per unit of length. Orientation (in radians) and "
            "arrows point from dark to bright.",
        )
        self.angle = self.front.add(
            Number(
                "Angle (degrees)",
                "The direction of the slope: 0 is along x, and 90 along y.",
                (-180, 180),
            )
        )
        self.tilt = self.front.add(
            Number(
                "Tilt (degrees)",
                "How far the direction leaves the plane: 90 is along z.",
                (-90, 90),
            )
        )
        self.gap = self.front.add(
            Number(
                "Arrow gap",
                "The distance between arrows, in the unit of the spacing.",
                (1, 100),
                automatic=True,
            )
        )
        self.method = self.advanced.add(
            Choice(_METHODS),
            "Method",
            "The last two measure structures only a few pixels wide more exactly, and "
            "let more noise through.",
        )
        super().add_controls()

    def adapt(self, source: Source | None) -> None:
        super().adapt(source)
        quantity = self.quantity.value
        in_3d = source is not None and len(source.axes) == 3
        self.front.show_row(self.angle, quantity == "slope")
        self.front.show_row(self.tilt, quantity == "slope" and in_3d)
        self.front.show_row(self.gap, quantity == "arrows")
        if quantity == "arrows":
            self.front.show_row(self.eager, False)
        if source is not None:
            step = min(source.space.spacing)
            self.gap.set_scale(source.space.unit, (step, 100 * step))

    def make_plan(self, source: Source) -> Plan:
        masks, eager = self.masks(source), self.eager.value
        options = {"method": self.method.value} | self.filter_options()
        match self.quantity.value:
            case "components":
                return ComponentsPlan(source, masks, eager, **options)
            case "orientation":
                return OrientationPlan(source, masks, eager, **options)
            case "arrows":
                return ArrowsPlan(source, masks, self.gap.value, **options)
            case "slope":
                options["direction"] = world_direction(
                    source, self.angle.value, self.tilt.value
                )
                call = filter_call(sm.directional_derivative, source, masks, **options)
                return ImagePlan(source, "slope", call, eager, signed=True)
        call = filter_call(sm.gradient_magnitude, source, masks, **options)
        return ImagePlan(source, "gradient magnitude", call, eager)

    def show_outcome(self, outcome: Outcome) -> None:
        self.gap.show_choice(outcome.facts.get("arrow_gap"))
