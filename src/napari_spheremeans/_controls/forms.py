"""magicgui's controls, fitted to a narrow dock, and a form to hold them."""

from collections.abc import Iterable
from typing import Any, TypeVar

from magicgui.types import Undefined
from magicgui.widgets import CheckBox, ComboBox, Container, Label, PushButton, Widget
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QComboBox, QGridLayout, QSizePolicy

Control = TypeVar("Control", bound=Any)


class WheelGuard(QObject):
    """Lets the wheel scroll the dock, where it would change a setting."""

    def __init__(self, guarded: Any) -> None:
        super().__init__(guarded)
        guarded.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        guarded.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if is_wheel := event.type() == QEvent.Type.Wheel:
            event.ignore()
        return is_wheel


class Choice(ComboBox):
    """One of several values, each with a title."""

    null_value = Undefined  # magicgui announces no change to its null value.

    def __init__(self, options: Iterable[tuple[str, Any]] = ()) -> None:
        self._options = list(options)
        super().__init__(choices=lambda _: self._options)
        # Or a long layer name would widen the dock.
        self.native.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.native.setMinimumContentsLength(8)
        WheelGuard(self.native)

    def offer(self, options: Iterable[tuple[str, Any]], default: int = 0) -> None:
        """Replace the options without a signal, and keep the choice if it remains."""
        if (options := list(options)) == self._options:  # A reset closes an open list.
            return
        values = [value for _, value in options]
        chosen = (
            [self.value] if self._options and self.value in values else values[default:]
        )
        with self.changed.blocked():
            self.choices, self._options = (), options  # Emptied, to get the new order.
            self.reset_choices()
            if chosen:
                self.value = chosen[0]


class Form(Container):
    """Rows of controls. `changed` follows every one of them."""

    def __init__(self) -> None:
        super().__init__(labels=False)
        self.margins = (0, 0, 0, 0)
        # A Container labels all of its rows or none, so the rows go in a grid.
        self.grid = QGridLayout()
        self.grid.setVerticalSpacing(4)
        self.native.layout().addLayout(self.grid)
        self.rows: dict[Widget, list[Widget]] = {}

    def add(self, control: Control, title: str = "", tooltip: str = "") -> Control:
        """Add a row and return its control. Without a title it spans the width."""
        control.tooltip = wrapped(tooltip) or control.tooltip
        labels = [Label(value=title, tooltip=control.tooltip)] if title else []
        row, self.rows[control] = self.grid.rowCount(), [*labels, control]
        for column, part in enumerate(self.rows[control]):
            self.grid.addWidget(part.native, row, column, 1, 1 if title else 2)
        self.grid.setColumnStretch(1, 1)
        control.changed.connect(self._on_change)
        return control

    def show_row(self, control: Widget, shown: bool) -> None:
        """Show or hide a control and its title."""
        for part in self.rows[control]:
            part.visible = shown

    def _on_change(self) -> None:
        self.changed.emit(self)


def note(text: str = "") -> Label:
    """Return lines of plain text, which may quote a layer's name."""
    label = Label(value=text)
    label.native.setTextFormat(Qt.TextFormat.PlainText)
    label.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    label.native.setWordWrap(True)
    label.native.setSizePolicy(
        QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred
    )
    label.min_width = 1
    return label


def flag(text: str, tooltip: str = "") -> CheckBox:
    """Return a box to tick, with a tooltip."""
    return CheckBox(text=text, tooltip=wrapped(tooltip))


def button(text: str, tooltip: str) -> PushButton:
    """Return a button with a tooltip."""
    return PushButton(text=text, tooltip=wrapped(tooltip))


def side_by_side(*widgets: Widget, stretch: int = 0) -> Container:
    """Return a row of widgets, in which the one at `stretch` takes the spare width."""
    row = Container(widgets=widgets, layout="horizontal", labels=False)
    row.margins = (0, 0, 0, 0)
    row.native.layout().setStretch(stretch, 1)
    return row


def wrapped(tooltip: str) -> str:
    """Make a tooltip rich text, because Qt wraps no other kind."""
    return f"<p>{tooltip}</p>" if tooltip else ""
