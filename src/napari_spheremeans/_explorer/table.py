"""A sortable view of a table of columns, quick also with many thousands of rows."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qtpy.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    Qt,
    Signal,
)
from qtpy.QtGui import QKeySequence
from qtpy.QtWidgets import QTableView

from spheremeans_core.workflow.columns import Column


class Heading(NamedTuple):
    """A column, and its unit on one layer."""

    column: Column
    unit: str

    @property
    def title(self) -> str:
        """In words, for a reader."""
        return self._with_unit(self.column.heading)

    @property
    def code(self) -> str:
        """By the name that files and Python use."""
        return self._with_unit(self.column.name)

    @property
    def tooltip(self) -> str:
        name, formula, text = self.column.name, self.column.formula, self.column.help
        lines = [f"<b>{escape(name)}</b>", escape(formula), escape(text)]
        return f"<p>{'<br>'.join(filter(None, lines))}</p>"

    def _with_unit(self, text: str) -> str:
        return f"{text} ({self.unit})" if self.unit else text


class _Model(QAbstractTableModel):
    """Line i shows row ``order[i]`` of the columns."""

    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.headings: list[Heading] = []
        self.columns: list[NDArray[Any]] = []
        self.order = np.arange(0)

    def rowCount(self, parent: Any = None) -> int:
        return len(self.order)

    def columnCount(self, parent: Any = None) -> int:
        return len(self.columns)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        value = self.columns[index.column()][self.order[index.row()]]
        return f"{value:.5g}" if isinstance(value, np.floating) else str(value)

    def headerData(
        self,
        section: int,
        side: Qt.Orientation,
        role: int = Qt.ItemDataRole.DisplayRole,
    ) -> Any:
        if side != Qt.Orientation.Horizontal:
            return None
        if role == Qt.ItemDataRole.DisplayRole:
            return _in_two_lines(self.headings[section].title)
        if role == Qt.ItemDataRole.ToolTipRole:
            return self.headings[section].tooltip
        return None


def _in_two_lines(text: str) -> str:
    """Break at the space nearest to the middle, which keeps a column narrow."""
    spaces = [index for index, letter in enumerate(text) if letter == " "]
    if not spaces:
        return text
    cut = min(spaces, key=lambda index: abs(2 * index + 1 - len(text)))
    return f"{text[:cut]}\n{text[cut + 1 :]}"


class Table(QTableView):
    """Rows are numbered as in the columns that were given, however they are sorted."""

    chosen = Signal()  # The selection has changed.
    opened = Signal(int, str)  # A row was double-clicked, in the column of this name.
    copy_asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._model = _Model(self)
        self.shown = np.arange(0)  # The rows that no filter hides.
        self.setModel(self._model)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        rows, heading = self.verticalHeader(), self.horizontalHeader()
        selection = self.selectionModel()
        assert rows is not None and heading is not None and selection is not None
        self._heading, self._selection = heading, selection
        rows.hide()
        rows.setMinimumSectionSize(height := self.fontMetrics().height() + 4)
        rows.setDefaultSectionSize(height)
        heading.setResizeContentsPrecision(30)
        heading.setStyleSheet("QHeaderView::section { padding: 0 2px }")
        heading.setSortIndicatorShown(True)
        heading.setHighlightSections(False)
        heading.sortIndicatorChanged.connect(self._sort)
        self.setSortingEnabled(True)
        self.doubleClicked.connect(self._on_double_click)
        selection.selectionChanged.connect(self._on_selection)

    @property
    def rows(self) -> list[int]:
        """The selected rows, from the top down."""
        selected: Any = self._selection.selection()
        spans = (range(r.top(), r.bottom() + 1) for r in selected)
        lines = sorted({line for span in spans for line in span})
        return [int(self._model.order[line]) for line in lines]

    def show_columns(
        self, headings: Sequence[Heading], table: Mapping[str, NDArray[Any]]
    ) -> None:
        """Show the columns that have these headings, with nothing selected."""
        model = self._model
        model.beginResetModel()
        model.headings = list(headings)
        model.columns = [table[heading.column.name] for heading in headings]
        model.order = self.shown = np.arange(len(next(iter(model.columns), ())))
        model.endResetModel()
        self._heading.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.resizeColumnsToContents()

    def show_only(self, rows: NDArray[np.intp]) -> None:
        """Hide all other rows, and keep the order."""
        self.shown, before = rows, self.rows
        self._sort()
        if self.rows != before:
            self.chosen.emit()

    def choose(self, rows: Sequence[int], scroll: bool = True) -> None:
        """Select these rows, and bring the first into view."""
        lines = np.flatnonzero(np.isin(self._model.order, rows))
        picked, at = QItemSelection(), self._model.index
        for run in np.split(lines, np.flatnonzero(np.diff(lines) > 1) + 1):
            if len(run):
                picked.select(at(int(run[0]), 0), at(int(run[-1]), 0))
        flags = QItemSelectionModel.SelectionFlag
        self._selection.select(picked, flags.ClearAndSelect | flags.Rows)
        if len(lines) and scroll:
            self.scrollTo(at(int(lines[0]), max(self.columnAt(0), 0)))

    def text(self) -> str:
        """Return the selected rows, or all that show, with every digit."""
        model = self._model
        lines = [[heading.code for heading in model.headings]]
        for row in self.rows or model.order:
            lines.append([str(column[row]) for column in model.columns])
        return "".join("\t".join(line) + "\n" for line in lines)

    def keyPressEvent(self, event: Any) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy_asked.emit()
        elif event.key() == Qt.Key.Key_Escape:
            self.clearSelection()
        else:
            super().keyPressEvent(event)

    def _sort(self, *_: Any) -> None:
        model, rows = self._model, self.rows
        column = self._heading.sortIndicatorSection()
        model.beginResetModel()
        model.order = self.shown
        if 0 <= column < len(model.columns):
            rising = self._heading.sortIndicatorOrder() == Qt.SortOrder.AscendingOrder
            values = model.columns[column][self.shown]
            if values.dtype.kind == "U":
                values = np.unique(values, return_inverse=True)[1]
            values = values.astype(float)
            # Either way, NaN comes last.
            order = np.argsort(values if rising else -values, kind="stable")
            model.order = self.shown[order]
        model.endResetModel()
        self.blockSignals(True)
        self.choose(rows, scroll=False)
        self.blockSignals(False)

    def _on_selection(self, *_: Any) -> None:
        self.chosen.emit()

    def _on_double_click(self, index: QModelIndex) -> None:
        name = self._model.headings[index.column()].column.name
        self.opened.emit(int(self._model.order[index.row()]), name)
