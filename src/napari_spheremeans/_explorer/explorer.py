"""The table of a measurement beside a plot, in a dock under the viewer."""

from pathlib import Path
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy import QtWidgets as qt
from qtpy.QtCore import QSize, Signal

from spheremeans_core.workflow.columns import (
    describe,
    extremes_of,
    reading_order,
)
from spheremeans_core.workflow.surface_files import vertex_table, write_measures

from .._controls.forms import Choice, button, flag, note, side_by_side, wrapped
from .._controls.listening import listener
from .._controls.messages import notify
from .._controls.saving import ask_and_save
from .._layers import surfaces
from .._layers.geometry import Geometry
from .._layers.objects import positions_of, row_of, vertices_of
from .._layers.outlines import has_outlines
from .._layers.results import is_preview, record_of, record_without_table
from .._layers.staleness import is_stale, outdated, recheck
from .._layers.view import look_along, look_at
from .plots import Plots
from .row_filter import RowFilter
from .spotlight import Spotlight
from .table import Heading, Table

STALE = "Out of date: the layer has changed or moved. Run again."


class Explorer(qt.QWidget):
    """Rows and objects choose each other. What is out of date cannot be saved."""

    told = Signal(str)

    def __init__(self, parent: Any, viewer: ViewerModel) -> None:
        super().__init__(parent)
        self._viewer = viewer
        self.layer: Layer | None = None
        self.columns: dict[str, Any] = {}
        self.table = Table()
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
        self.row_filter, self.warning = RowFilter(self.rows_are), note()
        self.warning.native.setStyleSheet("color: #e69f00; font-weight: bold")
        self.copy_button = button("Copy", "Copy the chosen rows, or all that show.")
        self.export_button = button("Export table…", "Save the table as a CSV file.")
        self.vertices_button = button(
            "Export vertices…", "Save a CSV file with the curvature at every vertex."
        )
        self.plots = Plots(self, self._title)
        self.plot, self.plotted = self.plots.plot, self.plots.choice
        self.plot_button = self.plots.save_button
        self._saving = (self.copy_button, self.export_button, self.vertices_button)
        self._bars = (
            side_by_side(
                self.isolate,
                self.dent_button,
                self.warning,
                *self._saving,
                stretch=2,
            ),
            self.plots.bar,
        )
        splitter = qt.QSplitter()
        for bar, part in zip(self._bars, (self.table, self.plot), strict=True):
            column = qt.QVBoxLayout(side := qt.QWidget())
            column.setContentsMargins(4, 0, 4, 0)
            column.setSpacing(2)
            column.addWidget(bar.native)
            column.addWidget(part, 1)
            if part is self.table:
                column.addWidget(self.row_filter.bar.native)
            splitter.addWidget(side)
        self._plot_side = side
        splitter.setSizes([3000, 2000])
        layout = qt.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(splitter)

        self.table.chosen.connect(self._on_choice)
        self.table.opened.connect(self._on_double_click)
        self.dent_button.clicked.connect(self._go_to_dent)
        for change in self.row_filter.changes:
            change.connect(self._filter_rows)
        self.table.copy_asked.connect(self.copy)
        self.spotlight.clicked.connect(self._on_click)
        self.isolate.changed.connect(self.light)
        self.rows_are.changed.connect(self._show_other_rows)
        self.plots.drawn.connect(self._show_staleness)
        self.plots.told.connect(self.told)
        self.plots.picked.connect(self._go_to_place)
        self.copy_button.clicked.connect(self.copy)
        self.export_button.clicked.connect(self._ask_for_table)
        self.vertices_button.clicked.connect(self._ask_for_vertices)
        self.plot_button.clicked.connect(self._ask_for_plot)
        outdated.connect(self._show_staleness)

    def sizeHint(self) -> QSize:
        return QSize(600, 17 * self.fontMetrics().height())

    def inspect(self, layer: Layer | None) -> None:
        """Show the table that `layer` holds now."""
        record = {} if layer is None else record_of(layer)
        self.rows_are.visible = "contacts" in record
        table = record.get(self.rows_are.value) or record.get("table", {})
        self.layer, self.columns = (layer if table else None), table
        self.spotlight.follow(
            None if layer is None or is_preview(layer) else self.layer
        )
        headings = [self._heading(name) for name in reading_order(table)]
        self.table.show_columns(headings, table)
        self.row_filter.offer(headings, table)
        self.table.show_only(self.row_filter.rows(table))
        self.dent_button.visible = self._extremes[0] in table and not is_preview(layer)
        self.plots.offer(self.layer, table)
        self._plot_side.setVisible(bool(len(self.plotted)))
        self._draw_plot()
        self._show_staleness()

    def light(self) -> None:
        """Show the objects of the chosen rows, in every frame."""
        if (layer := self.spotlight.layer) is not None:
            chosen = vertices_of(layer, self.columns, self.table.rows, ["frame"])
            self.spotlight.light(chosen, self.isolate.value)

    def copy(self) -> None:
        """Put the chosen rows, or all, on the clipboard."""
        if self._is_current() and (clipboard := qt.QApplication.clipboard()):
            clipboard.setText(self.table.text())
            self.told.emit("Copied the rows.")

    def export(self, path: str | Path, vertices: bool = False) -> None:
        """Write the table or the vertices, with the measured layer's name and unit."""
        layer = self.layer
        assert layer is not None
        recheck(layer)
        if is_stale(layer):
            raise ValueError(STALE)
        table, record = self.columns, record_without_table(layer)
        if vertices:
            features = surfaces.vertex_features(layer.features, len(layer.features))
            table = vertex_table(self._world_points(layer), features)
        names = [record["input"]] * len(next(iter(table.values())))
        write_measures(Path(path), [{"layer": names, **table}], record)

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

    def _filter_rows(self) -> None:
        self.table.show_only(self.row_filter.rows(self.columns))
        self._draw_plot()

    def _heading(self, name: str) -> Heading:
        assert self.layer is not None
        ndim, record = 2 if has_outlines(self.layer) else 3, record_of(self.layer)
        column = describe(name, ndim, contacts="neighbor" in self.columns)
        time = record.get("time_unit", "frame") or "a.u."
        length = column.unit(surfaces.length_unit(self.layer))
        return Heading(
            column, {"time": time, "speed": f"{length}/{time}"}.get(name, length)
        )

    def _title(self, name: str) -> str:
        return self._heading(name).title

    def _on_choice(self) -> None:
        self.light()
        self._draw_plot()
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
        self.told.emit(f"{self._title(column)}: {value:.3g}, in the ring.")

    def _go_to(self, row: int, camera: bool = True) -> None:
        layer = self.layer
        assert layer is not None
        if (chosen := vertices_of(layer, self.columns, [row])).any():
            look_at(self._viewer, layer, positions_of(layer)[chosen], camera, camera)

    def _draw_plot(self) -> None:
        shown = self.table.shown.tolist()
        self.plots.show_rows(self.layer, self.columns, self.table.rows, shown)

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

    @listener
    def _show_staleness(self) -> None:
        stale = self.layer is not None and is_stale(self.layer)
        self.warning.value = STALE * stale
        for control in self._saving:
            control.enabled = not stale
        self.plot_button.enabled = not stale and self.plot.chart is not None

    def _is_current(self) -> bool:
        assert self.layer is not None
        recheck(self.layer)
        if stale := is_stale(self.layer):
            notify(ValueError(STALE))
        return not stale

    def _ask(self, name: str, kinds: str, save: Any) -> None:
        if self._is_current():
            self.told.emit(ask_and_save(self, name, kinds, save))

    def _ask_for_table(self) -> None:
        name = "contacts" if "neighbor" in self.columns else "curvature"
        self._ask(f"{name}.csv", "CSV (*.csv)", self.export)

    def _ask_for_vertices(self) -> None:
        self._ask("vertices.csv", "CSV (*.csv)", lambda path: self.export(path, True))

    def _ask_for_plot(self) -> None:
        self._ask("plot.png", self.plots.file_kinds, self.plots.save)
