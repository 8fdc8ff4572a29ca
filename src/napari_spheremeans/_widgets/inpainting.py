"""The Inpainting widget."""

import numpy as np

from .._layers.source import Source, read_companion
from .._plans.inpainting import InpaintingPlan
from .._plans.plan import Plan
from .controls import button, side_by_side
from .image_tool import ImageTool, is_labels
from .layer_choice import LayerChoice


class InpaintingWidget(ImageTool):
    """Fills dust, dead pixels and burnt-in text from the pixels around them."""

    def add_controls(self) -> None:
        self.holes = LayerChoice(self.viewer, is_labels, "Choose labels")
        self.new_mask = button(
            "New", "Add an empty Labels layer over the image, with the brush ready."
        )
        self.front.add(
            side_by_side(self.holes, self.new_mask, stretch=0),
            "Holes",
            "A Labels layer, painted where pixels are to be replaced. One with fewer "
            "axes than the image applies to every frame.",
        )
        super().add_controls()
        self.show_advanced.hide()
        self.holes.changed.connect(self.front.changed)
        self.new_mask.clicked.connect(self._add_mask)

    def adapt(self, source: Source | None) -> None:
        super().adapt(source)
        self.new_mask.setEnabled(source is not None)

    def make_plan(self, source: Source) -> Plan:
        if self.holes.value is None:
            raise ValueError(
                "Choose the labels that mark the holes, or paint new ones."
            )
        mask = read_companion(self.holes.value, source)
        return InpaintingPlan(source, mask, self.eager.value)

    def _add_mask(self) -> None:
        source = self.picker.source()
        shape = source.shape[min(*source.axes, len(source.shape) - 2) :]
        layer = self.viewer.add_labels(
            np.zeros(shape, np.uint8),
            name=f"{source.layer.name} holes",
            **source.geometry.last_axes(len(shape)).keywords,
        )
        layer.mode = "paint"
        self.holes.value = layer
