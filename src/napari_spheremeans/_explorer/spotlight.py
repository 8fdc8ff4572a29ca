"""Showing the chosen objects in the viewer, and finding the one under the mouse."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer, Points, Surface
from numpy.typing import NDArray
from qtpy.QtCore import QObject, QTimer, Signal

from .._layers.geometry import Geometry
from .._layers.objects import part_output, positions_of
from .._layers.results import (
    PREVIEW,
    Output,
    find_results,
    record_of,
    record_without_table,
    show_results,
)
from .._layers.view import to_viewer
from .._napari.versions import camera_of

_GROUP = f"chosen {PREVIEW}"  # It is no input for anything.
_FAINT = {"opacity": 0.25}
# Without depth, so that it does not hide a chosen object within.
_GHOST = {"opacity": 0.06, "blending": "translucent_no_depth"}
_SLACK = 4  # Pixels on the screen by which a click may move or miss.


class Spotlight(QObject):
    """Draws some objects of a result as a layer of their own, and fades the rest."""

    clicked = Signal(int, bool)  # A vertex or -1, and whether to add to the choice.

    def __init__(self, parent: Any, viewer: ViewerModel) -> None:
        super().__init__(parent)
        self._viewer = viewer
        self.layer: Layer | None = None
        self._before: dict[str, Any] = {}
        self._leaving: list[Layer] = []
        self._later = QTimer(self)
        self._later.setSingleShot(True)
        self._later.timeout.connect(self._remove)

    def follow(self, layer: Layer | None) -> None:
        """Work on another result, or on none."""
        self.clear()
        self.layer, callbacks = layer, self._viewer.mouse_drag_callbacks
        if self._on_mouse in callbacks:
            callbacks.remove(self._on_mouse)
        if layer is not None:
            callbacks.append(self._on_mouse)

    @property
    def shown(self) -> list[Layer]:
        """The layer of chosen objects, if there is one."""
        return (
            [] if self.layer is None else find_results(self._viewer, self.layer, _GROUP)
        )

    def light(self, chosen: NDArray[np.bool_], isolate: bool) -> None:
        """Show the `chosen` vertices, and the others faintly or not at all."""
        layer = self.layer
        if layer is None or not chosen.any():
            return self.clear()
        look = _GHOST if isinstance(layer, Surface) else _FAINT
        self._before = self._before or {
            n: getattr(layer, n) for n in (*look, "visible")
        }
        self._part = part_output("chosen", layer, chosen)
        self._show([self._part])
        for name, value in (look | {"visible": not isolate}).items():
            if getattr(layer, name) != value:
                setattr(layer, name, value)

    def ring(self, point: NDArray[Any], size: float) -> None:
        """Mark a point of the chosen objects, until others are chosen."""
        if self.layer is not None and self.shown:
            style = {
                "symbol": "ring",
                "size": size,
                "face_color": "#ffb000",
                "border_width": 0,
                "blending": "translucent_no_depth",
            }
            ring = Output("place", Points, point[None], self._part.geometry, style)
            self._show([self._part, ring])

    def _show(self, outputs: list[Output]) -> None:
        viewer, layer = self._viewer, self.layer
        assert layer is not None
        selection, record = set(viewer.layers.selection), record_without_table(layer)
        part = show_results(viewer, layer, _GROUP, outputs, record)[0]
        if "colormap" in outputs[0].style:
            part.colormap = outputs[0].style["colormap"]
        viewer.layers.selection = selection.intersection(viewer.layers)

    def clear(self) -> None:
        """Show all objects alike again."""
        before, self._before = self._before, {}
        for name, value in before.items():
            setattr(self.layer, name, value)
        self._leaving += self.shown
        if self.layer in self._viewer.layers:
            self._remove()
        elif self._leaving:  # Its result has just gone, and napari may be in a loop.
            self._later.start(0)

    def _remove(self) -> None:
        layers, leaving, self._leaving = self._viewer.layers, self._leaving, []
        for layer in leaving:
            if layer in layers:
                selection = set(layers.selection)
                layers.remove(layer)
                layers.selection = selection.intersection(layers)

    def _on_mouse(self, viewer: Any, event: Any) -> Iterator[None]:
        start, active = np.array(event.pos), self._viewer.layers.selection.active
        if event.button != 1 or (active is not None and active.mode != "pan_zoom"):
            return
        yield
        while event.type == "mouse_move":
            if np.abs(event.pos - start).max() > _SLACK:
                return
            yield
        if self.layer is not None and self.layer.visible:
            vertex = self.vertex_at(event.position, event.view_direction)
            self.clicked.emit(vertex, bool(event.modifiers))

    def vertex_at(self, position: Any, direction: Any) -> int:
        """Return a vertex of the object at a position in the world, or -1."""
        layer, dims = self.layer, self._viewer.dims
        assert layer is not None
        vertices, axes = positions_of(layer), list(record_of(layer)["space_axes"])
        to_data = np.linalg.inv(matrix := to_viewer(self._viewer, Geometry.of(layer)))
        point = (to_data @ [*position[-layer.ndim :], 1])[:-1]
        here = (abs(np.delete(vertices - point, axes, axis=1)) <= 0.5).all(axis=1)
        if not here.any():
            return -1
        if isinstance(layer, Surface):
            if dims.ndisplay < 3:
                return -1
            ray = to_data[:-1, :-1] @ np.asarray(direction)[-layer.ndim :]
            faces = layer.faces[here[layer.faces[:, 0]]]
            return _first_hit(vertices[:, axes] - point[axes], faces, ray[axes])
        rows = np.flatnonzero(here)
        starts, steps = (vertices[rows] - point)[:, axes], layer.data[rows, 1][:, axes]
        # A point is inside a label if its outlines wind around it.
        ends = starts + steps
        turns = np.angle((ends @ [1, 1j]) * (starts @ [1, -1j]))
        labels, owner = np.unique(
            layer.features["label"].iloc[rows], return_inverse=True
        )
        if (inside := abs(np.bincount(owner, turns, len(labels))) > np.pi).any():
            return int(rows[inside[owner].argmax()])
        distances = np.linalg.norm(starts @ matrix[np.ix_(axes, axes)].T, axis=1)
        is_near = distances.min() * camera_of(self._viewer).zoom <= _SLACK
        return int(rows[distances.argmin()]) if is_near else -1


def _first_hit(vertices: Any, faces: Any, ray: Any) -> int:
    """Return a corner of the first face on the line along `ray` through the origin."""
    across = np.linalg.svd([ray])[2][1:]
    flat = (vertices @ across.T @ [1, 1j])[faces]
    sides = (flat.conj() * np.roll(flat, 1, axis=1)).imag
    hits = faces[(sides >= 0).all(axis=1) ^ (sides <= 0).all(axis=1), 0]
    return int(hits[(vertices[hits] @ ray).argmin()]) if len(hits) else -1
