"""Typing a pixel size into a layer, since most files open without one."""

import math
import re

import numpy as np
from napari.layers import Layer
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QHBoxLayout, QLineEdit, QWidget

from .._layers.geometry import unit_symbol
from .._layers.source import layer_shape
from .controls import Choice, button, wrapped
from .messages import notify

_UNITS = {"µm": "micrometer", "nm": "nanometer", "mm": "millimeter", "px": "pixel"}


class PixelSizeEditor(QWidget):
    """Sets the scale and the units of a layer's space axes, and keeps any mirroring."""

    applied = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._layer: Layer | None = None
        self._axes: list[int] = []
        self.sizes, self.unit = QLineEdit(), Choice(_UNITS.items())
        self.sizes.setToolTip(
            wrapped(
                "The pixel size along each ticked axis, at full resolution and with "
                "spaces between, such as 2 0.5 0.5. One number stands for all."
            )
        )
        self.unit.setToolTip(wrapped("The unit of these sizes."))
        self.unit.setMinimumContentsLength(2)
        self.apply = button("Apply", "Change the layer's scale and units.")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (self.sizes, self.unit, self.apply):
            layout.addWidget(widget)
        self.apply.clicked.connect(self._apply)
        self.sizes.returnPressed.connect(self._apply)

    def follow(self, layer: Layer | None, axes: tuple[int, ...]) -> None:
        """Show the present sizes of these axes."""
        self._layer, self._axes = layer, []
        if layer is not None and axes:
            self._axes = [axis - len(layer_shape(layer)) for axis in axes]
            self.sizes.setText(" ".join(f"{abs(layer.scale[a]):g}" for a in self._axes))
            unit = layer.units[self._axes[-1]]
            own = {} if unit_symbol(unit) == "px" else {unit_symbol(unit): str(unit)}
            self.unit.offer((_UNITS | own).items())
            self.unit.value = next(iter(own.values()), _UNITS["µm"])

    def _apply(self) -> None:
        layer, axes, unit = self._layer, self._axes, self.unit.value
        if layer is None or not axes:
            return
        try:
            sizes = _parse(self.sizes.text(), len(axes))
        except ValueError as error:
            notify(error)
            return
        scale, units = np.array(layer.scale, dtype=float), list(layer.units)
        scale[axes] = np.copysign(sizes, scale[axes])
        for axis in axes:
            units[axis] = unit
        layer.scale = scale
        layer.units = [str(each) for each in units]
        self.applied.emit()


def _parse(text: str, count: int) -> list[float]:
    """Read numbers between spaces or ×. A comma between digits is a decimal point."""
    words = re.split(r",\s+|[\s;x×]+", text.strip(" ()[],"))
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
