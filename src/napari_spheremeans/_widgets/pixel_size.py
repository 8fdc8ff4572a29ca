"""Typing a pixel size into a layer, since most files open without one."""

import math
import re

import numpy as np
from magicgui.widgets import Container, LineEdit
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer
from psygnal import Signal

from .._controls.forms import Choice, button, wrapped
from .._controls.messages import notify
from .._layers.geometry import Geometry, unit_symbol
from .._layers.rescaling import rescaling
from .._layers.results import record_of
from .._layers.source import layer_shape

_UNITS = {"µm": "micrometer", "nm": "nanometer", "mm": "millimeter", "px": "pixel"}


class PixelSizeEditor(Container):
    """Sets the scale and the units of a layer's space axes, and keeps any mirroring."""

    applied = Signal()

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(layout="horizontal", labels=False)
        self._viewer = viewer
        self._layer: Layer | None = None
        self._axes: list[int] = []
        self.sizes, self.unit = LineEdit(), Choice(_UNITS.items())
        self.sizes.tooltip = wrapped(
            "The pixel size along each ticked axis, at full resolution, such as "
            "2 0.5 0.5 or 2,1,1. One number stands for all."
        )
        self.unit.tooltip = wrapped("The unit of these sizes.")
        self.unit.native.setMinimumContentsLength(2)
        self.apply = button(
            "Apply",
            "Change the scale and units of this layer, and of the other channels "
            "and labels that have its shape and lie exactly over it. Results follow.",
        )
        self.margins = (0, 0, 0, 0)
        self.extend([self.sizes, self.unit, self.apply])
        self.apply.clicked.connect(self._apply)
        self.sizes.native.returnPressed.connect(self._apply)

    def follow(self, layer: Layer | None, axes: tuple[int, ...]) -> None:
        """Show the present sizes of these axes."""
        self._layer, self._axes = layer, []
        if layer is not None and axes:
            self._axes = [axis - len(layer_shape(layer)) for axis in axes]
            self.sizes.value = " ".join(f"{abs(layer.scale[a]):g}" for a in self._axes)
            unit = layer.units[self._axes[-1]]
            own = {} if unit_symbol(unit) == "px" else {unit_symbol(unit): str(unit)}
            self.unit.offer((_UNITS | own).items())
            self.unit.value = next(iter(own.values()), _UNITS["µm"])

    def _apply(self) -> None:
        layer, axes, unit = self._layer, self._axes, self.unit.value
        if layer is None or not axes:
            return
        try:
            sizes = _parse(self.sizes.value, len(axes))
        except ValueError as error:
            notify(error)
            return
        twins = [other for other in self._viewer.layers if _is_twin(other, layer)]
        with rescaling(self._viewer, twins):
            for each in twins:
                scale, units = np.array(each.scale, float), list(map(str, each.units))
                scale[axes] = np.copysign(sizes, scale[axes])
                for axis in axes:
                    units[axis] = unit
                each.scale, each.units = scale, units
        self.applied.emit()


def _is_twin(other: Layer, layer: Layer) -> bool:
    """Tell whether `other` has the pixels of `layer`, as its channels and labels do.

    A result does not count: it follows its own source.
    """
    return other is layer or (
        all(isinstance(each, Image | Labels) for each in (other, layer))
        and not record_of(other)
        and layer_shape(other) == layer_shape(layer)
        and Geometry.of(other).coincides(Geometry.of(layer))
    )


def _parse(text: str, count: int) -> list[float]:
    """Read numbers between spaces, commas or ×. A comma may also be a decimal point."""
    words = re.split(r",\s+|[\s;x×]+", text.strip(" ()[],"))
    if len(words) == 1 and words[0].count(",") == count - 1 > 0:
        if re.fullmatch(r"[1-9]\d*,[1-9]\d*", word := words[0]):
            raise ValueError(
                f"The pixel size '{word}' could be one number or two; type "
                f"{word.replace(',', '.')} or {word.replace(',', ' ')}."
            )
        words = words if re.fullmatch(r"\d+,\d+", word) else word.split(",")
    try:
        sizes = [float(word.replace(",", ".")) for word in words]
    except ValueError:
        sizes = []
    if len(sizes) not in (1, count) or not all(0 < size < math.inf for size in sizes):
        raise ValueError(
            f"Cannot read the pixel size '{text}'; type {count} positive numbers with "
            "spaces between, one for each ticked axis."
        )
    return sizes
