"""Choosing the input: a layer, its level and colour, and which axes are space."""

import weakref
from collections.abc import Callable
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QGridLayout, QWidget

from .._layers.axes import guess_space_axes, is_unnamed
from .._layers.results import source_of
from .._layers.source import COLORS, Source, axis_names, layer_shape, read_source
from .controls import Choice, Flag, Form, Note, button, side_by_side
from .layer_choice import LayerChoice
from .listening import listener
from .pixel_size import PixelSizeEditor

# The level offered first is the finest whose planes have at most this many pixels.
_COMFORTABLE_PLANE = 2**26
_SHORT_TITLE, _LONGEST_TITLE = 4, 12  # characters, to fit three or two in a row

# What the user ticked, and for which axis names; every widget starts from it.
_ticked: "weakref.WeakKeyDictionary[Layer, tuple[tuple[str, ...], tuple[int, ...]]]"
_ticked = weakref.WeakKeyDictionary()


class AxesChoice(QWidget):
    """A box to tick for each axis."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self.boxes: list[Flag] = []
        self._count = 0

    @property
    def value(self) -> tuple[int, ...]:
        """The ticked axes."""
        return tuple(axis for axis in range(self._count) if self.boxes[axis].value)

    @value.setter
    def value(self, axes: tuple[int, ...]) -> None:
        self._tick(axes)
        self.changed.emit()

    def offer(
        self, names: tuple[str, ...], shape: tuple[Any, ...], axes: tuple[int, ...]
    ) -> None:
        """Show these axes without a signal. Unnamed ones are known by their length."""
        titles = [
            f"{name} ({length})"
            if is_unnamed(name) and isinstance(length, int)
            else name
            for name, length in zip(names, shape, strict=True)
        ]
        while len(self.boxes) < len(titles):
            self.boxes.append(box := Flag(""))
            box.changed.connect(self.changed)
        self._count = len(titles)
        per_row = 3 if max(map(len, titles)) <= _SHORT_TITLE else 2
        for axis, box in enumerate(self.boxes):
            self._grid.addWidget(box, *divmod(axis, per_row))
            box.setVisible(axis < self._count)
        for box, title in zip(self.boxes, titles, strict=False):
            box.setText(title[:_LONGEST_TITLE].replace("&", "&&"))
        self._tick(axes)

    def _tick(self, axes: tuple[int, ...]) -> None:
        blocked = self.blockSignals(True)
        for axis, box in enumerate(self.boxes):
            box.value = axis in axes
        self.blockSignals(blocked)


class SourcePicker(QWidget):
    """The rows that every widget starts with. It guesses at least `at_least` axes."""

    changed = Signal()

    def __init__(
        self, viewer: ViewerModel, accepts: Callable[[Layer], bool], at_least: int
    ) -> None:
        super().__init__()
        self._viewer, self._at_least = viewer, at_least
        form = self._form = Form()
        self.layer = form.add(
            LayerChoice(viewer, accepts),
            "Layer",
            "The layer to work on. It is not changed.",
        )
        self.level = form.add(
            Choice(), "Level", "The resolution to work at. A coarser one is faster."
        )
        self.color = form.add(
            Choice([("All", None), *((c.title(), i) for i, c in enumerate(COLORS))]),
            "Colour",
            "Work on all colours of an RGB image, or on one.",
        )
        self.axes = form.add(
            AxesChoice(),
            "Space",
            "Tick the axes that are distances, such as z, y and x. Leave time and "
            "channels unticked: each frame and channel is then treated on its own.",
        )
        self.spacing = Note()
        self.set_size = button("Set…", "Type the pixel size into the layer.")
        self.set_size.setCheckable(True)
        self._spacing_row = form.add(
            side_by_side(self.spacing, self.set_size, stretch=0),
            "Spacing",
            "The pixel size along each space axis, from the layer's scale and units. "
            "All settings and results are in this unit.",
        )
        self.size_editor = form.add(PixelSizeEditor(viewer))
        self.size_editor.hide()
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(form)

        self._on_switch()
        self._sync()
        self.layer.switched.connect(self._on_switch)
        self.layer.changed.connect(self._sync)
        self.axes.changed.connect(self._on_tick)
        for control in (self.level, self.color):
            control.changed.connect(self._sync)
        self.set_size.toggled.connect(self.size_editor.setVisible)
        self.size_editor.applied.connect(self.set_size.toggle)
        viewer.dims.events.axis_labels.connect(self._on_viewer_labels)

    def source(self) -> Source:
        """Return a snapshot of the chosen layer, or raise a ValueError."""
        layer = self.layer.value
        level = self.level.value or 0
        return read_source(
            layer, self.axes.value, self._names(), level, self.color.value
        )

    def _names(self) -> tuple[str, ...]:
        return axis_names(self.layer.value, self._viewer.dims.axis_labels)

    def _on_switch(self) -> None:
        self.level.offer([])
        self.set_size.setChecked(False)

    def _on_tick(self) -> None:
        _ticked[self.layer.value] = (self._names(), self.axes.value)
        self._sync()

    @listener
    def _on_viewer_labels(self) -> None:
        if self.layer.value is not None and self._names() != self._shown_names:
            self._sync()

    def _sync(self) -> None:
        layer, show_row = self.layer.value, self._form.show_row
        show_row(self.level, layer is not None and layer.multiscale)
        show_row(self.color, bool(getattr(layer, "rgb", False)))
        show_row(self.axes, layer is not None)
        show_row(self._spacing_row, layer is not None)
        if layer is not None:
            self._offer_levels(layer)
            names = self._shown_names = self._names()
            shape = layer_shape(layer, self.level.value or 0)
            self.axes.offer(names, shape, self._space_axes(layer, names))
            self.spacing.setText(self._describe_spacing())
        self.size_editor.follow(layer, self.axes.value)
        self.changed.emit()

    def _offer_levels(self, layer: Layer) -> None:
        shapes = (
            [shape.tolist() for shape in layer.level_shapes] if layer.multiscale else []
        )
        large = sum(shape[-1] * shape[-2] > _COMFORTABLE_PLANE for shape in shapes[:-1])
        titles = [
            f"{i}: {' × '.join(map(str, shape))}" for i, shape in enumerate(shapes)
        ]
        self.level.offer(zip(titles, range(len(shapes)), strict=True), large)

    def _space_axes(self, layer: Layer, names: tuple[str, ...]) -> tuple[int, ...]:
        ancestor: Layer | None = layer
        while ancestor is not None:
            if ancestor in _ticked and _ticked[ancestor][0] == names:
                return _ticked[ancestor][1]
            ancestor = source_of(ancestor)
        units = layer.units[-len(names) :]
        return guess_space_axes(names, units, layer_shape(layer), self._at_least)

    def _describe_spacing(self) -> str:
        try:
            space = self.source().space
        except ValueError:  # The widget says why.
            return "unknown"
        return f"{' × '.join(f'{step:.4g}' for step in space.spacing)} {space.unit}"
