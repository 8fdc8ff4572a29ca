"""Choosing the input: a layer, its level and colour, and which axes are space."""

import weakref
from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox
from napari.components import ViewerModel
from napari.layers import Layer
from psygnal import Signal

from spheremeans_core.workflow.axes import is_unnamed, space_axes

from .._controls.forms import Choice, Form, button, note, side_by_side
from .._controls.layer_choice import LayerChoice
from .._controls.listening import listener
from .._layers.results import source_of
from .._layers.source import (
    COLORS,
    Source,
    axis_names,
    guess_letters,
    layer_shape,
    read_source,
)
from .pixel_size import PixelSizeEditor

# The level offered first is the finest whose planes have at most this many pixels.
_COMFORTABLE_PLANE = 2**26
_SHORT_TITLE, _LONGEST_TITLE = 4, 12  # characters, to fit three or two in a row

# What the user ticked, and for which axis names; every widget starts from it.
_ticked: "weakref.WeakKeyDictionary[Layer, tuple[tuple[str, ...], tuple[int, ...]]]"
_ticked = weakref.WeakKeyDictionary()


class AxesChoice(Form):
    """A box to tick for each axis."""

    def __init__(self) -> None:
        super().__init__()
        self.boxes: list[CheckBox] = []
        self._count = 0

    @property
    def value(self) -> tuple[int, ...]:
        """The ticked axes."""
        return tuple(axis for axis in range(self._count) if self.boxes[axis].value)

    @value.setter
    def value(self, axes: tuple[int, ...]) -> None:
        self._tick(axes)
        self.changed.emit(self)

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
            self.boxes.append(box := CheckBox(text=""))
            box.changed.connect(self.changed)
        self._count = len(titles)
        per_row = 3 if max(map(len, titles)) <= _SHORT_TITLE else 2
        for axis, box in enumerate(self.boxes):
            self.grid.addWidget(box.native, *divmod(axis, per_row))
            box.visible = axis < self._count
        for box, title in zip(self.boxes, titles, strict=False):
            box.text = title[:_LONGEST_TITLE].replace("&", "&&")
        self._tick(axes)

    def _tick(self, axes: tuple[int, ...]) -> None:
        with self.changed.blocked():
            for axis, box in enumerate(self.boxes):
                box.value = axis in axes


class SourcePicker(Form):
    """The rows that every widget starts with. `settled` follows a complete change."""

    settled = Signal()

    def __init__(self, viewer: ViewerModel, accepts: Callable[[Layer], bool]) -> None:
        super().__init__()
        self._viewer = viewer
        self.layer = self.add(
            LayerChoice(viewer, accepts),
            "Layer",
            "The layer to work on. It is not changed.",
        )
        self.level = self.add(
            Choice(), "Level", "The resolution to work at. A coarser one is faster."
        )
        self.color = self.add(
            Choice([("All", None), *((c.title(), i) for i, c in enumerate(COLORS))]),
            "Colour",
            "Work on all colours of an RGB image, or on one.",
        )
        self.axes = self.add(
            AxesChoice(),
            "Space",
            "Tick the axes that are distances, such as z, y and x. Leave time and "
            "channels unticked: each frame and channel is then treated on its own.",
        )
        self.spacing = note()
        self.set_size = button("Set…", "Type the pixel size into the layer.")
        self.set_size.native.setCheckable(True)
        self._spacing_row = self.add(
            side_by_side(self.spacing, self.set_size),
            "Spacing",
            "The pixel size along each space axis, from the layer's scale and units. "
            "All settings and results are in this unit.",
        )
        self.size_editor = self.add(PixelSizeEditor(viewer))
        self.size_editor.hide()

        self._on_switch()
        self._sync()
        self.layer.switched.connect(self._on_switch)
        self.layer.changed.connect(self._sync)
        self.axes.changed.connect(self._on_tick)
        for control in (self.level, self.color):
            control.changed.connect(self._sync)
        self.set_size.native.toggled.connect(self.size_editor.native.setVisible)
        self.size_editor.applied.connect(self._close_editor)
        viewer.dims.events.axis_labels.connect(self._on_viewer_labels)

    def source(self) -> Source:
        """Return a snapshot of the chosen layer, or raise a ValueError."""
        layer = self.layer.value
        level = self.level.value or 0
        return read_source(
            layer, self.axes.value, self._names(), level, self.color.value
        )

    @property
    def ticked(self) -> bool:
        """Whether the user has said which of the layer's axes are space."""
        return self.layer.value is not None and self.layer.value in _ticked

    def _names(self) -> tuple[str, ...]:
        return axis_names(self.layer.value, self._viewer.dims.axis_labels)

    def _on_switch(self) -> None:
        self.level.offer([])
        self._close_editor()

    def _close_editor(self) -> None:
        self.set_size.value = False

    def _on_tick(self) -> None:
        _ticked[self.layer.value] = (self._names(), self.axes.value)
        self._sync()

    @listener
    def _on_viewer_labels(self) -> None:
        if self.layer.value is not None and self._names() != self._shown_names:
            self._sync()

    def _sync(self) -> None:
        layer, show_row = self.layer.value, self.show_row
        show_row(self.level, layer is not None and layer.multiscale)
        show_row(self.color, bool(getattr(layer, "rgb", False)))
        show_row(self.axes, layer is not None)
        show_row(self._spacing_row, layer is not None)
        if layer is not None:
            self._offer_levels(layer)
            names = self._shown_names = self._names()
            shape = layer_shape(layer, self.level.value or 0)
            self.axes.offer(names, shape, self._space_axes(layer, names))
            self.spacing.value = self._describe_spacing()
        self.size_editor.follow(layer, self.axes.value)
        self.settled.emit()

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
        return space_axes(guess_letters(layer, names), layer_shape(layer))

    def _describe_spacing(self) -> str:
        try:
            space = self.source().space
        except ValueError:  # The widget says why.
            return "unknown"
        return f"{' × '.join(f'{step:.4g}' for step in space.spacing)} {space.unit}"
