"""A sortable view of a table of columns, quick also with many thousands of rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from qtpy.QtWidgets import QTableView

from .._layers.surfaces import column_unit

_VISIBLE_ROWS = 5


class _Model(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.columns: dict[str, NDArray[Any]] = {}
        self.unit = ""

    def replace(self, columns: Mapping[str, NDArray[Any]]) -> None:
        self.beginResetModel()
        self.columns = dict(columns)
        self.endResetModel()

    def rowCount(self, parent: Any = None) -> int:
        return len(next(iter(self.columns.values()), ()))

    def columnCount(self, parent: Any = None) -> int:
        return len(self.columns)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        value = list(self.columns.values())[index.column()][index.row()]
        return f"{value:.4g}" if isinstance(value, np.floating) else str(value)

    def headerData(
        self,
        section: int,
        side: Qt.Orientation,
        role: int = Qt.ItemDataRole.DisplayRole,
    ) -> Any:
        if role != Qt.ItemDataRole.DisplayRole or side != Qt.Orientation.Horizontal:
            return None
        name = list(self.columns)[section]
        return f"{name}\n{column_unit(name, self.unit)}"

    def sort(
        self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder
    ) -> None:
        if 0 <= column < len(self.columns):
            rows = np.argsort(list(self.columns.values())[column], kind="stable")
            rows = rows if order == Qt.SortOrder.AscendingOrder else rows[::-1]
            self.replace({name: values[rows] for name, values in self.columns.items()})


class Table(QTableView):
    """`row_chosen` carries the row that was double-clicked, by column name."""

    row_chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._model = _Model(self)
        self.setModel(self._model)
        self.setSortingEnabled(True)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        rows, heading = self.verticalHeader(), self.horizontalHeader()
        assert rows is not None and heading is not None
        self._heading, self._row_height = heading, self.fontMetrics().height() + 4
        rows.hide()
        rows.setMinimumSectionSize(self._row_height)
        rows.setDefaultSectionSize(self._row_height)
        self.doubleClicked.connect(self._on_double_click)

    def show_columns(self, columns: Mapping[str, NDArray[Any]], unit: str) -> None:
        """Show these columns in their own order. `unit` is that of a length."""
        self._model.unit = unit
        self._heading.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self._model.replace(columns)
        self.resizeColumnsToContents()
        lines = (
            min(self._model.rowCount(), _VISIBLE_ROWS) + 3
        )  # Heading and scroll bar.
        self.setFixedHeight(lines * self._row_height)

    def _on_double_click(self, index: QModelIndex) -> None:
        columns = self._model.columns
        self.row_chosen.emit({name: columns[name][index.row()] for name in columns})
