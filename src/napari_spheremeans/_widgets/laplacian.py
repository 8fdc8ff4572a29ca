"""The Laplacian widget."""

from napari.layers import Image, Layer

import spheremeans_core as sm

from .._layers.source import Source, read_companion
from .._plans.images import ImagePlan, filter_call
from .._plans.plan import Plan
from .controls import Choice
from .image_tool import DerivativeTool
from .layer_choice import LayerChoice

_OPERATORS = (
    ("Laplacian", "laplace"),
    ("Laplacian, fourth order", "laplace4"),
    ("Bi-Laplacian", "bilaplace"),
    ("Quasi-Laplacian", "quasi_laplace"),
)


class LaplacianWidget(DerivativeTool):
    """How much darker or brighter a pixel is than its surroundings."""

    def add_controls(self) -> None:
        self.operator = self.front.add(
            Choice(_OPERATORS),
            "Operator",
            "The Laplacian is negative on bright spots and ridges, in intensity per "
            "length². Fourth order is more exact on fine detail. The bi-Laplacian is "
            "the Laplacian taken twice. The quasi-Laplacian weights it by an image.",
        )
        self.conductivity = self.front.add(
            LayerChoice(self.viewer, _is_gray, "Choose an image"),
            "Conductivity",
            "An image of how easily intensity flows at each pixel: a in div(a ∇u).",
        )
        super().add_controls()

    def adapt(self, source: Source | None) -> None:
        super().adapt(source)
        self.front.show_row(self.conductivity, self.operator.value == "quasi_laplace")

    def make_plan(self, source: Source) -> Plan:
        companions, options = self.masks(source), self.filter_options()
        match self.operator.value:
            case "bilaplace":
                call = filter_call(sm.bilaplace, source, companions, **options)
                name = "bi-Laplacian"
            case "quasi_laplace":
                if self.conductivity.value is None:
                    raise ValueError("Choose the image that holds the conductivity.")
                companions["conductivity"] = read_companion(
                    self.conductivity.value, source
                )
                call = filter_call(sm.quasi_laplace, source, companions, **options)
                name = "quasi-Laplacian"
            case operator:
                order = 4 if operator == "laplace4" else 2
                call = filter_call(
                    sm.laplace, source, companions, order=order, **options
                )
                name = "Laplacian"
        return ImagePlan(source, name, call, self.eager.value, signed=True)


def _is_gray(layer: Layer) -> bool:
    return isinstance(layer, Image) and not layer.rgb
