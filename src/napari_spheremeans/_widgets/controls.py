"""Small controls with a `value` and a `changed` signal, and a form to hold them."""

from collections.abc import Iterable
from typing import Any, TypeVar

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QWidget,
)

Control = TypeVar("Control", bound=QWidget)


class Choice(QComboBox):
    """One of several values, each with a title."""

    changed = Signal()

    def __init__(self, options: Iterable[tuple[str, Any]] = ()) -> None:
        super().__init__()
        self._values: list[Any] = []
        # Or a long layer name would widen the dock.
        self.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.setMinimumContentsLength(8)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.offer(options)
        self.currentIndexChanged.connect(self._on_index)

    @property
    def value(self) -> Any:
        """The chosen value, or None if there is nothing to choose."""
        return self._values[self.currentIndex()] if self._values else None

    @value.setter
    def value(self, value: Any) -> None:
        self.setCurrentIndex(self._values.index(value))

    def offer(self, options: Iterable[tuple[str, Any]], default: int = 0) -> None:
        """Replace the options without a signal, and keep the choice if it remains."""
        options = list(options)
        values = [value for _, value in options]
        if values == self._values:  # Without a reset, which would close an open list.
            for index, (title, _) in enumerate(options):
                self.setItemText(index, title)
            return
        kept = self._values and self.value in values
        index = values.index(self.value) if kept else default
        blocked = self.blockSignals(True)
        self._values = values
        self.clear()
        self.addItems([title for title, _ in options])
        self.setCurrentIndex(index)
        self.blockSignals(blocked)

    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # The wheel scrolls the dock; it must not change a setting.

    def _on_index(self, _: int) -> None:
        self.changed.emit()


class Flag(QCheckBox):
    """Yes or no."""

    changed = Signal()

    def __init__(self, text: str, tooltip: str = "") -> None:
        super().__init__(text.replace("&", "&&"))
        self.setToolTip(wrapped(tooltip))
        self.toggled.connect(self._on_toggle)

    @property
    def value(self) -> bool:
        """Whether the box is ticked."""
        return self.isChecked()

    @value.setter
    def value(self, value: bool) -> None:
        self.setChecked(value)

    def _on_toggle(self, _: bool) -> None:
        self.changed.emit()


class Note(QLabel):
    """Lines of plain text, which may quote a layer's name."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWordWrap(True)
        self.setMinimumWidth(1)
        self.setText(text)


class Form(QWidget):
    """Rows of controls. `changed` follows every one that has such a signal."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnStretch(1, 1)
        self._labels: dict[QWidget, QLabel] = {}

    def add(self, control: Control, title: str = "", tooltip: str = "") -> Control:
        """Add a row and return its control. Without a title it spans the width."""
        row = self._grid.rowCount()
        if tooltip:
            control.setToolTip(wrapped(tooltip))
        if title:
            label = self._labels[control] = QLabel(title)
            label.setToolTip(control.toolTip())
            self._grid.addWidget(label, row, 0)
            self._grid.addWidget(control, row, 1)
        else:
            self._grid.addWidget(control, row, 0, 1, 2)
        if (signal := getattr(control, "changed", None)) is not None:
            signal.connect(self.changed)
        return control

    def show_row(self, control: QWidget, shown: bool) -> None:
        """Show or hide a control and its title."""
        control.setVisible(shown)
        if control in self._labels:
            self._labels[control].setVisible(shown)


def button(text: str, tooltip: str) -> QPushButton:
    """Return a button with a tooltip."""
    made = QPushButton(text)
    made.setToolTip(wrapped(tooltip))
    return made


def side_by_side(*widgets: QWidget, stretch: int | None = None) -> QWidget:
    """Return a row of widgets, in which the one at `stretch` takes the spare width."""
    row = QWidget()
    layout = QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    for index, widget in enumerate(widgets):
        layout.addWidget(widget, int(index == stretch))
    return row


def wrapped(tooltip: str) -> str:
    """Make a tooltip rich text, because Qt wraps no other kind."""
    return f"<p>{tooltip}</p>" if tooltip else ""
