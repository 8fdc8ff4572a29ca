"""Exploring the table of curvature together with its objects."""

from pathlib import Path
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from spheremeans_core.workflow.columns import (
    Column,
    describe,
    extremes_of,
)
from spheremeans_core.workflow.surface_files import vertex_table

from .._controls.forms import Choice, button, flag, wrapped
from .._layers import surfaces
from .._layers.geometry import Geometry
from .._layers.objects import positions_of, row_of, vertices_of
from .._layers.outlines import has_outlines
from .._layers.results import is_preview, record_of
from .._layers.view import look_along, look_at
from .sheet import ResultSheet
from .spotlight import Spotlight


class Explorer(ResultSheet):
    """The table of curvature, in which rows and objects choose each other."""

    def __init__(self, parent: Any, viewer: ViewerModel) -> None:
        super().__init__(parent, viewer)
        self.spotlight = Spotlight(self, viewer)
        self.table.setToolTip(
            wrapped(
                "Click a heading to sort, a row to show its object, or an object to "
                "find its row. A double click goes there, and Escape shows all again."
            )
        )
        self.isolate = flag("Isolate", "Hide all but the chosen objects.")
        self.dent_button = button(
            "Deepest dent",
            "Go to the least curvature of the chosen objects, or of all that show.",
        )
        self.rows_are = Choice([("Objects", "table"), ("Contacts", "contacts")])
        self.rows_are.tooltip = "A row for each object, or for each side of a contact."
        self.row_filter.bar.insert(0, self.rows_are)
        self.vertices_button = button(
            "Export vertices…", "Save a CSV file with the curvature at every vertex."
        )
        self.lay_out([self.isolate, self.dent_button], [self.vertices_button])

        self.table.opened.connect(self._on_double_click)
        self.dent_button.clicked.connect(self._go_to_dent)
        self.spotlight.clicked.connect(self._on_click)
        self.isolate.changed.connect(self.light)
        self.rows_are.changed.connect(self._show_other_rows)
        self.plots.picked.connect(self._go_to_place)
        self.vertices_button.clicked.connect(self._ask_for_vertices)

    def inspect(self, layer: Layer | None, which: str = "") -> None:
        record = {} if layer is None else record_of(layer)
        is_result = layer is not None and "table" in record and not is_preview(layer)
        self.rows_are.visible = "contacts" in record
        self.spotlight.follow(layer if is_result else None)
        super().inspect(layer, which or self.rows_are.value)
        self.dent_button.visible = is_result and self._extremes[0] in self.columns
        self.file_name = "contacts" if "neighbor" in self.columns else "curvature"

    def column(self, name: str) -> Column:
        ndim = 2 if has_outlines(self.layer) else 3
        return describe(name, ndim, contacts="neighbor" in self.columns)

    def light(self) -> None:
        """Show the objects of the chosen rows, in every frame."""
        if (layer := self.spotlight.layer) is not None:
            chosen = vertices_of(layer, self.columns, self.table.rows, ["frame"])
            self.spotlight.light(chosen, self.isolate.value)

    def export(self, path: str | Path, vertices: bool = False) -> None:
        """Write the table or the vertices."""
        layer, table = self.layer, self.columns
        assert layer is not None
        if vertices:
            features = surfaces.vertex_features(layer.features, len(layer.features))
            table = vertex_table(self._world_points(layer), features)
        self.write(path, table)

    def _world_points(self, layer: Layer) -> Any:
        geometry = Geometry.of(layer)
        space = geometry.space(axes := list(surfaces.space_axes(layer)))
        points = positions_of(layer)[:, axes] @ space.basis.T @ space.rotation.T
        return points + geometry.matrix[list(space.world_axes), -1]

    @property
    def _extremes(self) -> list[str]:
        """The columns of the least and the greatest curvature."""
        return [c.name for c in extremes_of(2 if has_outlines(self.layer) else 3)]

    def _show_other_rows(self) -> None:
        self.inspect(self.layer)

    def on_choice(self) -> None:
        self.light()
        super().on_choice()
        layer, rows = self.spotlight.layer, self.table.rows
        if layer is not None and len(rows) == 1 and "frame" in self.columns:
            self._go_to(rows[0], camera=False)
        is_face = len(rows) == 1 and "neighbor" in self.columns
        if is_face and layer is not None and surfaces.has_directions(layer):
            normal = surfaces.normal_at(layer, vertices_of(layer, self.columns, rows))
            look_along(self._viewer, layer, -normal)

    def _on_click(self, vertex: int, adding: bool) -> None:
        assert self.layer is not None
        rows = set(self.table.rows if adding else ())
        hit = {row_of(self.layer, self.columns, vertex)} if vertex >= 0 else set()
        self.table.choose(sorted(rows ^ (hit := hit - {-1})))
        if not hit <= set(self.table.shown):
            self.told.emit("That object's row is hidden; see below the table.")

    def _on_double_click(self, row: int, column: str) -> None:
        if extreme := [name for name in self._extremes if column.startswith(name)]:
            self._go_to_extreme(row, extreme[0])
        else:
            self._go_to(row)

    def _go_to_dent(self) -> None:
        rows, name = self.table.rows or self.table.shown.tolist(), self._extremes[0]
        if np.isfinite(values := self.columns[name][rows]).any():
            self.table.choose([row := rows[np.nanargmin(values)]])
            self._go_to_extreme(row, name)

    def _go_to_extreme(self, row: int, column: str) -> None:
        """Face the vertex that has the value in this cell of the table, and ring it."""
        layer, value = self.layer, self.columns[column][row]
        assert layer is not None
        values = layer.features["curvature" if has_outlines(layer) else "mean"]
        own = vertices_of(layer, self.columns, [row])
        if not len(found := np.flatnonzero(own & (values == value))):
            return
        points, vertex = positions_of(layer), found[0]
        self._go_to(row)
        look_at(self._viewer, layer, points[[vertex]], zoom=False)
        if surfaces.has_directions(layer):
            look_along(self._viewer, layer, -surfaces.normal_at(layer, [vertex]))
        self.spotlight.ring(points[vertex], np.ptp(points[own], axis=0).max() / 8)
        self.told.emit(f"{self.title(column)}: {value:.3g}, in the ring.")

    def _go_to(self, row: int, camera: bool = True) -> None:
        layer = self.layer
        assert layer is not None
        if (chosen := vertices_of(layer, self.columns, [row])).any():
            look_at(self._viewer, layer, positions_of(layer)[chosen], camera, camera)

    def _go_to_place(self, point: Any) -> None:
        """Show a place that was picked in a kymograph, in its frame."""
        layer = self.layer
        assert layer is not None
        own = vertices_of(
            layer, self.columns, self.table.rows or self.table.shown.tolist(), ["frame"]
        )
        points, axes = positions_of(layer), surfaces.space_axes(layer)
        own = own & (np.delete(abs(points - point), axes, 1) < 0.5).all(axis=1)
        if own.any():
            self.table.choose([row_of(layer, self.columns, own.argmax())])
            look_at(self._viewer, layer, point[None], zoom=False)
            self.spotlight.ring(point, np.ptp(points[own], axis=0).max() / 8)

    def _ask_for_vertices(self) -> None:
        self.ask("vertices.csv", "CSV (*.csv)", lambda path: self.export(path, True))
