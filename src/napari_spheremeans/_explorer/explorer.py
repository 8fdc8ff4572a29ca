"""The table of a measurement beside a plot, in a dock under the viewer."""

from pathlib import Path
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer
from qtpy import QtWidgets as qt
from qtpy.QtCore import QSize, Signal

from spheremeans_core.workflow.columns import describe, key_columns, reading_order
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
from .._layers.view import look_at
from .plot import Plot
from .spotlight import Spotlight
from .table import Heading, Table

STALE = "Out of date: the data or the scale has changed. Run again."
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
        self.warning = note()
        self.warning.native.setStyleSheet("color: #e69f00; font-weight: bold")
        self.copy_button = button("Copy", "Copy the chosen rows, or all.")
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
            side_by_side(self.isolate, self.warning, *self._saving, stretch=1),
            side_by_side(self.plotted, self.plot_button),
        )
        splitter = qt.QSplitter()
        for bar, part in zip(self._bars, (self.table, self.plot), strict=True):
            column = qt.QVBoxLayout(side := qt.QWidget())
            column.setContentsMargins(4, 0, 4, 0)
            column.setSpacing(2)
            column.addWidget(bar.native)
            column.addWidget(part, 1)
            splitter.addWidget(side)
        self._plot_side = side
        splitter.setSizes([3000, 2000])
        layout = qt.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(splitter)

        self.table.chosen.connect(self._on_choice)
        self.table.opened.connect(self._go_to)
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

    def _go_to(self, row: int, camera: bool = True) -> None:
        layer = self.layer
        assert layer is not None
        if (chosen := vertices_of(layer, self.columns, [row])).any():
            look_at(self._viewer, layer, positions_of(layer)[chosen], camera)

    def _draw_plot(self) -> None:
        layer, table, rows = self.layer, self.columns, self.table.rows
        if layer is None or not len(self.plotted):
            self.plot.show_lines({})
        elif (column := self.plotted.value) == _ALONG:
            lines = series.along_outlines(layer, table, rows)
            titles = self._title("distance"), self._title("curvature")
            self.plot.show_lines(lines, *titles, "Choose a row, or click an object.")
        else:
            titles = (
                self._title("time" if "time" in table else "frame"),
                self._title(column),
            )
            self.plot.show_lines(
                series.over_time(table, rows, column), *titles, "No values."
            )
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
        self._ask("plot.png", "Pictures (*.png *.svg)", self.plot.save)
