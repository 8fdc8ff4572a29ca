"""The table of any measurement beside a plot, and its dock under the viewer."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from magicgui.widgets import Widget
from napari.components import ViewerModel
from napari.layers import Layer
from qtpy import QtWidgets as qt
from qtpy.QtCore import QObject, QSize, Qt, QTimer, Signal

from spheremeans_core.workflow.columns import Column, Columns, reading_order
from spheremeans_core.workflow.surface_files import write_measures

from .._controls.forms import button, note, side_by_side
from .._controls.listening import listener
from .._controls.messages import notify
from .._controls.saving import ask_and_save
from .._layers.results import record_of, record_without_table
from .._layers.staleness import is_stale, outdated, recheck
from .._layers.surfaces import length_unit
from .._napari.versions import camera_of, canvas_size
from .plots import Plots
from .row_filter import RowFilter
from .table import Heading, Table

STALE = "Out of date: the layer has changed or moved. Run again."


class ResultSheet(qt.QWidget):
    """Sorts, filters, plots and saves a table. What is out of date cannot be saved.

    A subclass describes the columns, and calls `lay_out` with its own controls.
    """

    told = Signal(str)
    file_name: str  # to suggest, without an ending

    def __init__(self, parent: Any, viewer: ViewerModel) -> None:
        super().__init__(parent)
        self._viewer = viewer
        self.layer: Layer | None = None
        self.columns: Columns = {}
        self.table, self.row_filter, self.warning = Table(), RowFilter(), note()
        self.warning.native.setStyleSheet("color: #e69f00; font-weight: bold")
        self.copy_button = button("Copy", "Copy the chosen rows, or all that show.")
        self.export_button = button("Export table…", "Save the table as a CSV file.")
        self.plots = Plots(self, self.title)
        self.plot, self.plotted = self.plots.plot, self.plots.choice
        self.plot_button = self.plots.save_button
        self.hide()

        self.table.chosen.connect(self.on_choice)
        for change in self.row_filter.changes:
            change.connect(self._filter_rows)
        self.table.copy_asked.connect(self.copy)
        self.plots.drawn.connect(self._show_staleness)
        self.plots.told.connect(self.told)
        self.copy_button.clicked.connect(self.copy)
        self.export_button.clicked.connect(self._ask_for_table)
        self.plot_button.clicked.connect(self._ask_for_plot)
        outdated.connect(self._show_staleness)

    def lay_out(
        self, first: Sequence[Widget] = (), saving: Sequence[Widget] = ()
    ) -> None:
        """Place all, with further controls at each end of the bar above the table."""
        self._saving = (self.copy_button, self.export_button, *saving)
        self._bars = (
            side_by_side(*first, self.warning, *self._saving, stretch=len(first)),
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

    def sizeHint(self) -> QSize:
        return QSize(600, 17 * self.fontMetrics().height())

    def column(self, name: str) -> Column:
        """Return what a column of the table means."""
        raise NotImplementedError

    def title(self, name: str) -> str:
        """Return a column's heading, with its unit."""
        return self._heading(name).title

    def inspect(self, layer: Layer | None, which: str = "table") -> None:
        """Show the table that `layer` holds now, or another of its record."""
        record = {} if layer is None else record_of(layer)
        table = record.get(which) or record.get("table", {})
        self.layer, self.columns = (layer if table else None), table
        headings = [self._heading(name) for name in reading_order(table)]
        self.table.show_columns(headings, table)
        self.row_filter.offer(headings, table)
        self.table.show_only(self.row_filter.rows(table))
        self.plots.offer(self.layer, table)
        self._plot_side.setVisible(bool(len(self.plotted)))
        self._draw_plot()

    def on_choice(self) -> None:
        """Follow the chosen rows."""
        self._draw_plot()

    def copy(self) -> None:
        """Put the chosen rows, or all, on the clipboard."""
        if self._is_current() and (clipboard := qt.QApplication.clipboard()):
            clipboard.setText(self.table.text())
            self.told.emit("Copied the rows.")

    def export(self, path: str | Path) -> None:
        """Write the table."""
        self.write(path, self.columns)

    def write(self, path: str | Path, table: Columns) -> None:
        """Write any table of the layer, with the measured layer's name and unit."""
        assert self.layer is not None
        recheck(self.layer)
        if is_stale(self.layer):
            raise ValueError(STALE)
        record = record_without_table(self.layer)
        names = [record["input"]] * len(next(iter(table.values())))
        write_measures(Path(path), [{"layer": names, **table}], record)

    def ask(self, name: str, kinds: str, save: Callable[[Path], None]) -> None:
        """Let the user choose a file for `save`, unless the layer is out of date."""
        if self._is_current():
            self.told.emit(ask_and_save(self, name, kinds, save))

    def _heading(self, name: str) -> Heading:
        assert self.layer is not None
        column = self.column(name)
        time = record_of(self.layer).get("time_unit", "frame") or "a.u."
        length = column.unit(length_unit(self.layer))
        return Heading(
            column, {"time": time, "speed": f"{length}/{time}"}.get(name, length)
        )

    def _filter_rows(self) -> None:
        self.table.show_only(self.row_filter.rows(self.columns))
        self._draw_plot()

    def _draw_plot(self) -> None:
        shown = self.table.shown.tolist()
        self.plots.show_rows(self.layer, self.columns, self.table.rows, shown)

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

    def _ask_for_table(self) -> None:
        self.ask(f"{self.file_name}.csv", "CSV (*.csv)", self.export)

    def _ask_for_plot(self) -> None:
        self.ask("plot.png", self.plots.file_kinds, self.plots.save)


class SheetDock(QObject):
    """Puts a sheet in the window of `owner`. `button` brings it back once closed."""

    def __init__(
        self, owner: Any, viewer: ViewerModel, sheet: ResultSheet, title: str
    ) -> None:
        super().__init__(owner)
        self._viewer, self._sheet, self._title = viewer, sheet, title
        self._dock: Any = None
        self._needed = 0  # the greatest height that the sheet has asked for
        self._resized, self._height = QTimer(self), 1
        self._resized.setSingleShot(True)
        self._resized.timeout.connect(self._keep_in_view)
        self.button = button("Show the table", "It opens under the viewer.")
        self.button.clicked.connect(self.show)

    def show(self) -> None:
        """Open the dock, or close it if there is no table."""
        owner: Any = self.parent()
        window, wanted = owner.window(), self._sheet.layer is not None
        if wanted and self._dock is None and isinstance(window, qt.QMainWindow):
            self._add_to(window)
        if self._dock is not None:
            self._dock.setVisible(wanted)
            self._dock.raise_()
            # Only as the need grows, so that a height that the user chose stays.
            if wanted and (needed := self._dock.sizeHint().height()) > self._needed:
                self._needed = needed
                window.resizeDocks([self._dock], [needed], Qt.Orientation.Vertical)
        self.button.visible = wanted and self._dock is None

    def release(self) -> None:
        """Take the dock out of the window."""
        if (dock := self._dock) is not None:
            owner: Any = self.parent()
            self._dock = None
            self._sheet.setParent(owner)
            dock.deleteLater()

    def _add_to(self, window: qt.QMainWindow) -> None:
        docks = window.findChildren(qt.QDockWidget)
        others = [
            d for d in docks if isinstance(d.widget(), ResultSheet) and d.isVisible()
        ]
        # Not one of napari's docks, whose close button destroys them.
        self._dock = qt.QDockWidget(self._title, window)
        self._dock.setObjectName(f"spheremeans {self._title}")
        self._dock.setWidget(self._sheet)
        self._dock.visibilityChanged.connect(self._on_dock)
        self._height = max(canvas_size(self._viewer)[0], 1)
        sides = Qt.DockWidgetArea
        # The docks at the sides keep the window's height.
        window.setCorner(Qt.Corner.BottomLeftCorner, sides.LeftDockWidgetArea)
        window.setCorner(Qt.Corner.BottomRightCorner, sides.RightDockWidgetArea)
        window.addDockWidget(sides.BottomDockWidgetArea, self._dock)
        if others and not others[0].isFloating():  # Side by side, two would not fit.
            window.tabifyDockWidget(others[0], self._dock)
            self._resized.timeout.connect(self._dock.raise_)  # once it has its tab
        self._sheet.show()
        self._resized.start(50)

    def _keep_in_view(self) -> None:
        """Zoom out by as much as the table took from the canvas."""
        share = canvas_size(self._viewer)[0] / self._height
        camera_of(self._viewer).zoom *= min(share, 1)

    def _on_dock(self, visible: bool) -> None:
        self.button.visible = not visible and self._sheet.layer is not None
