"""What the widgets for images share."""

import math
from typing import Any

from napari.layers import Image, Labels, Layer

from spheremeans_core._shared.checks import is_lazy

from .._layers.source import Input, Source, read_companion
from .controls import Choice, Flag
from .layer_choice import LayerChoice
from .number import Number
from .tool import Tool

BORDERS = {
    "reflect": "Reflect",
    "nearest": "Repeat the last pixel",
    "mirror": "Mirror about the last pixel",
    "wrap": "Wrap around",
    "constant": "Zero",
}
_STENCILS = (
    ("4: most even", 4),
    ("10/3: Scharr", 10 / 3),
    ("2: Sobel", 2),
    ("∞: axes only", math.inf),
)
_SIGMA_PIXELS = 10


def is_labels(layer: Layer) -> bool:
    """Tell whether `layer` can serve as a mask."""
    return isinstance(layer, Labels)


class ImageTool(Tool):
    """A widget whose input is an Image layer, which may be lazy."""

    no_layer_hint = "Open an image first, or try File > Open Sample > Sphere Means."

    @staticmethod
    def accepts(layer: Layer) -> bool:
        return isinstance(layer, Image)

    def add_controls(self) -> None:
        self.eager = self.front.add(
            Flag(
                "Compute it all now",
                "This layer is read from disk as you look at it, and so is its result. "
                "Tick to compute the whole result into memory, for instant scrolling.",
            )
        )

    def adapt(self, source: Source | None) -> None:
        self.front.show_row(
            self.eager, source is not None and is_lazy(source.data.value)
        )


class FilterTool(ImageTool):
    """A widget with the options that the core's filters share."""

    def add_filter_controls(
        self, sigma: Number, borders: tuple[str, ...], mask: str
    ) -> None:
        """Add the shared options to Advanced. `sigma` is placed by the caller."""
        self.sigma = sigma
        self.inside = self.advanced.add(
            LayerChoice(self.viewer, is_labels, "Everywhere"), "Only inside", mask
        )
        self.mode = self.advanced.add(
            Choice((BORDERS[mode], mode) for mode in borders),
            "Border",
            "What to assume beyond the image's edge. It matters only near the edge.",
        )
        self.w = self.advanced.add(
            Choice(_STENCILS),
            "Stencil w",
            "How much the diagonal neighbours count (no unit). With 4, the result "
            "depends least on how a structure is turned against the pixel grid.",
        )

    def adapt(self, source: Source | None) -> None:
        super().adapt(source)
        if source is not None:
            space = source.space
            self.sigma.set_scale(space.unit, (0, _SIGMA_PIXELS * min(space.spacing)))

    def filter_options(self) -> dict[str, Any]:
        """Return the shared options, as the core names them."""
        return {"sigma": self.sigma.value, "mode": self.mode.value, "w": self.w.value}

    def masks(self, source: Source) -> dict[str, Input]:
        """Return the mask by its argument's name, if one is chosen."""
        layer = self.inside.value
        return {} if layer is None else {"mask": read_companion(layer, source)}


class DerivativeTool(FilterTool):
    """A widget for a linear filter, where smoothing is the setting that matters."""

    def add_controls(self) -> None:
        sigma = Number(
            "Smoothing",
            "Blur first, with a Gaussian of this width (sigma), in the unit of the "
            "spacing. Raise it until the noise is gone; 0 is no blur.",
            (0, _SIGMA_PIXELS),
        )
        self.add_filter_controls(
            self.front.add(sigma),
            tuple(BORDERS),
            "A Labels layer. The result is 0 outside the labels, and at their rim.",
        )
        super().add_controls()
