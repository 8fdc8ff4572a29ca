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
    key_columns,
    reading_order,
)
from spheremeans_core.workflow.surface_files import vertex_table, write_measures

from .._controls.forms import Choice, button, flag, note, side_by_side, wrapped
from .._controls.listening import listener
from .._controls.messages import notify
from .._controls.saving import ask_and_save
from .._layers import series, surfaces
from .._layers.geometry import Geometry
from .._layers.objects import positions_of, row_of, vertices_of
from .._layers.outlines import has_outlines
from .._layers.results import is_preview, record_of, record_without_table
from .._layers.staleness import is_stale, outdated, recheck
from .._layers.view import look_along, look_at
from .plot import Plot
from .row_filter import RowFilter
from .spotlight import Spotlight
from .table import Heading, Table

STALE = "Out of date: the layer has changed or moved. Run again."
_ALONG = ""  # In place of a column: curvature along the outline.


class Explorer(qt.QWidget):
    """Rows and objects choose each other. What is out of date cannot be saved."""

    told = Signal(str)

    def __init__(self, parent: Any, viewer: ViewerModel) -> None:
        super().__init__(parent)
        self._viewer = viewer
        self.layer: Layer | None = None
        self.columns: dict[str, Any] = {}
        self.table, self.plot = Table(), Plot()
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
        self.row_filter, self.warning = RowFilter(), note()
        self.warning.native.setStyleSheet("color: #e69f00; font-weight: bold")
        self.copy_button = button("Copy", "Copy the chosen rows, or all that show.")
        self.export_button = button("Export table…", "Save the table as a CSV file.")
        self.vertices_button = button(
            "Export vertices…", "Save a CSV file with the curvature at every vertex."
        )
        self.plotted = Choice()
        self.plotted.tooltip = wrapped(
            "What to plot, for the labels of the chosen rows."
        )
        self.plot_button = button("Save plot…", "Save it as a PNG or an SVG file.")
        self._saving = (self.copy_button, self.export_button, self.vertices_button)
        self._bars = (
            side_by_side(
                self.isolate, self.dent_button, self.warning, *self._saving, stretch=2
            ),
            side_by_side(self.plotted, self.plot_button),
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
        self.plotted.changed.connect(self._draw_plot)
        self.copy_button.clicked.connect(self.copy)
        self.export_button.clicked.connect(self._ask_for_table)
        self.vertices_button.clicked.connect(self._ask_for_vertices)
        self.plot_button.clicked.connect(self._ask_for_plot)
        outdated.connect(self._show_staleness)

    def sizeHint(self) -> QSize:
        return QSize(600, 17 * self.fontMetrics().height())

    def inspect(self, layer: Layer | None) -> None:
        """Show the table that `layer` holds now."""
        table = {} if layer is None else record_of(layer).get("table", {})
        self.layer, self.columns = (layer if table else None), table
        self.spotlight.follow(
            None if layer is None or is_preview(layer) else self.layer
        )
        headings = [self._heading(name) for name in reading_order(table)]
        self.table.show_columns(headings, table)
        self.row_filter.offer(headings)
        self.table.show_only(self.row_filter.rows(table))
        self.dent_button.visible = self._extremes[0] in table and not is_preview(layer)
        options = [("Curvature along the outline", _ALONG)] * has_outlines(layer)
        if "frame" in table:
            keys = (*key_columns(table), "time")
            options += [
                (f"{column.heading} over time", column.name)
                for column, _ in headings
                if column.name not in keys
            ]
        self.plotted.offer(options)
        self._plot_side.setVisible(bool(options))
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

    def _filter_rows(self) -> None:
        self.table.show_only(self.row_filter.rows(self.columns))
        self._draw_plot()

    def _heading(self, name: str) -> Heading:
        assert self.layer is not None
        column = describe(name, 2 if has_outlines(self.layer) else 3)
        if name == "time":
            return Heading(column, record_of(self.layer).get("time_unit") or "a.u.")
        return Heading(column, column.unit(surfaces.length_unit(self.layer)))

    def _title(self, name: str) -> str:
        return self._heading(name).title

    def _on_choice(self) -> None:
        self.light()
        self._draw_plot()
        layer, rows = self.spotlight.layer, self.table.rows
        if layer is not None and len(rows) == 1 and "frame" in self.columns:
            self._go_to(rows[0], camera=False)

    def _on_click(self, vertex: int, adding: bool) -> None:
        assert self.layer is not None
        rows = set(self.table.rows if adding else ())
        hit = {row_of(self.layer, self.columns, vertex)} if vertex >= 0 else set()
        self.table.choose(sorted(rows ^ hit))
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
            look_along(self._viewer, layer, -surfaces.normal_at(layer, vertex))
        self.spotlight.ring(points[vertex], np.ptp(points[own], axis=0).max() / 8)
        self.told.emit(f"{self._title(column)}: {value:.3g}, in the ring.")

    def _go_to(self, row: int, camera: bool = True) -> None:
        layer = self.layer
        assert layer is not None
        if (chosen := vertices_of(layer, self.columns, [row])).any():
            look_at(self._viewer, layer, positions_of(layer)[chosen], camera, camera)

    def _draw_plot(self) -> None:
        layer, table, rows = self.layer, self.columns, self.table.rows
        if layer is None or not len(self.plotted):
            self.plot.show_lines({})
        elif (column := self.plotted.value) == _ALONG:
            lines, errors = series.along_outlines(layer, table, rows)
            bands = {name: 2 * error for name, error in errors.items()}
            along, up = self._title("distance"), self._title("curvature")
            up += " ± 2 standard errors" * bool(bands)
            hint = "Choose a row, or click an object."
            self.plot.show_lines(lines, along, up, hint, bands)
        else:
            titles = (
                self._title("time" if "time" in table else "frame"),
                self._title(column),
            )
            lines = series.over_time(table, rows or self.table.shown.tolist(), column)
            self.plot.show_lines(lines, *titles, "No values.")
        self._show_staleness()

    @listener
    def _show_staleness(self) -> None:
        stale = self.layer is not None and is_stale(self.layer)
        self.warning.value = STALE * stale
        for control in self._saving:
            control.enabled = not stale
        self.plot_button.enabled = not stale and bool(self.plot.lines)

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
        self._ask("curvature.csv", "CSV (*.csv)", self.export)

    def _ask_for_vertices(self) -> None:
        self._ask("vertices.csv", "CSV (*.csv)", lambda path: self.export(path, True))

    def _ask_for_plot(self) -> None:
        self._ask("plot.png", "Pictures (*.png *.svg *.pdf)", self.plot.save)
