"""A choice among the viewer's layers."""

from collections.abc import Callable
from typing import Any

from napari.components import ViewerModel
from napari.layers import Labels, Layer
from psygnal import Signal

from .._layers.results import is_preview, source_of
from .forms import Choice
from .listening import listener, move_listener

_CONTENT = ("data", "paint", "features")
_PLACE = ("scale", "translate", "rotate", "shear", "affine", "units", "axis_labels")
_LOOK = ("colormap", "gamma", "contrast_limits", "projection_mode")


class LayerChoice(Choice):
    """The layers that `accepts` allows, after `nothing` if that is given.

    `changed` is also emitted when the chosen layer changes within. `revision` counts
    those changes, except the ones to its colours.
    """

    switched = Signal()

    def __init__(
        self, viewer: ViewerModel, accepts: Callable[[Layer], bool], nothing: str = ""
    ) -> None:
        super().__init__()
        self._viewer, self._accepts, self._nothing = viewer, accepts, nothing
        self._watched: Layer | None = None
        self._slice: object = None
        self.revision = 0
        self.changed.connect(self._follow)
        self._on_list()
        for name in ("inserted", "removed", "reordered", "changed"):
            getattr(viewer.layers.events, name).connect(self._on_list)
        if not nothing:
            viewer.layers.events.inserted.connect(self._on_insert, position="last")

    @listener
    def _on_insert(self, event: Any) -> None:
        """Follow a layer that the user has opened."""
        if source_of(event.value) is None and event.value in self.choices:
            self.value = event.value

    @listener
    def _on_list(self) -> None:
        layers = [
            layer
            for layer in reversed(self._viewer.layers)
            if self._accepts(layer) and not is_preview(layer)
        ]
        for layer in layers:
            layer.events.name.connect(self._on_list)
        options: list[tuple[str, Layer | None]] = [(each.name, each) for each in layers]
        active = self._viewer.layers.selection.active
        if self._nothing:
            self.offer([(self._nothing, None), *options])
        else:
            self.offer(options, layers.index(active) if active in layers else 0)
        if self.value is not self._watched:
            self.changed.emit(self.value)

    def _follow(self) -> None:
        if self.value is self._watched:
            return
        move_listener(self._on_edit, _CONTENT + _PLACE, self._watched, self.value)
        move_listener(self._on_look, _LOOK, self._watched, self.value)
        move_listener(self._on_redraw, ["set_data"], self._watched, self.value)
        self._watched, self._slice = self.value, self._slice_now()
        self.revision += 1
        self.switched.emit()

    @listener
    def _on_edit(self) -> None:
        self.revision += 1
        self.changed.emit(self.value)

    @listener
    def _on_redraw(self) -> None:
        """Notice an undone stroke: its only sign is that the same slice is redrawn."""
        before, self._slice = self._slice, self._slice_now()
        layer = self._watched
        if isinstance(layer, Labels) and not layer.multiscale and before == self._slice:
            self._on_edit()

    def _slice_now(self) -> object:
        dims = self._viewer.dims
        return dims.point, dims.displayed

    @listener
    def _on_look(self) -> None:
        # Automatic contrast changes with every slice, and is no reason to start again.
        if not getattr(self._watched, "auto_contrast", False):
            self.changed.emit(self.value)
