"""A number to drag, to type, or to leave to the algorithm."""

import math
from typing import Any

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QLineEdit, QSlider, QVBoxLayout, QWidget

from .controls import Flag, Note, side_by_side, wrapped

_TICKS = 360


class _Slider(QSlider):
    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # The wheel scrolls the dock; it must not change a setting.


class Number(QWidget):
    """A slider over `span`, logarithmic if that is positive, and a box for any value.

    With `automatic`, `value` is None while Auto is ticked, and the box shows what was
    chosen. `taken_over` is emitted when the user then drags or types.
    """

    changed = Signal()
    taken_over = Signal()

    def __init__(
        self,
        title: str,
        tooltip: str,
        span: tuple[float, float],
        *,
        automatic: bool = False,
        whole: bool = False,
    ) -> None:
        super().__init__()
        self._title, self._span, self._whole = title, span, whole
        self._number: float | None = None if automatic else 0.0
        self.label, self.box = Note(title), QLineEdit()
        self.box.setFixedWidth(self.box.fontMetrics().horizontalAdvance("0.00012345"))
        self.box.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.auto = Flag("Auto", "Choose it from the data, and show the choice here.")
        self.auto.value = automatic
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, _TICKS)
        self.setToolTip(wrapped(tooltip))

        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(side_by_side(self.label, self.auto, self.box, stretch=0))
        layout.addWidget(self.slider)
        self.auto.setVisible(automatic)
        self._show()
        self.auto.changed.connect(self._on_auto)
        self.slider.valueChanged.connect(self._on_drag)
        self.box.textEdited.connect(self._on_typing)
        self.box.editingFinished.connect(self._show)

    @property
    def value(self) -> Any:
        """The number, or None for automatic."""
        return None if self.auto.value else self._number

    @value.setter
    def value(self, number: float | None) -> None:
        if number is None:
            self.auto.value = True
        else:
            self._take(number)
            self._show()

    def set_scale(self, unit: str, span: tuple[float, float]) -> None:
        """Follow a layer's unit, and the range that makes sense for it."""
        self.label.setText(f"{self._title} ({unit})")
        self._span = span
        self._place_slider()

    def show_choice(self, number: float | tuple[float, ...] | None) -> None:
        """Show what Auto resolved to: a number, one per channel, or None if unknown."""
        self.box.setPlaceholderText("each" if isinstance(number, tuple) else "")
        if isinstance(number, tuple):
            number = None
        if self.auto.value:
            self._number = None if number is None or math.isnan(number) else number
            self._show()

    def hold(self) -> None:
        """Keep the automatic value on show as a manual one."""
        if self._number is not None:
            self.auto.value = False

    def _on_auto(self) -> None:
        if self.auto.value:
            self._number = None
        elif not self._number:
            self._number = self._at(0.5)
        self._show()
        self.changed.emit()

    def _on_drag(self, tick: int) -> None:
        self._take(self._at(tick / _TICKS))
        self._show_text()

    def _on_typing(self, text: str) -> None:
        try:
            number = float(text.replace(",", "."))
        except ValueError:  # Not finished yet; the box is put right on leaving it.
            return
        if math.isfinite(number):
            self._take(number)
            self._place_slider()

    def _take(self, number: float) -> None:
        number = round(number) if self._whole else float(number)
        if number == self.value:
            return
        self._number = number
        if self.auto.value:
            self.auto.blockSignals(True)
            self.auto.value = False
            self.auto.blockSignals(False)
            self.taken_over.emit()
        self.changed.emit()

    def _at(self, fraction: float) -> float:
        low, high = self._span
        if low > 0:
            number = low * (high / low) ** fraction
        else:
            number = low + (high - low) * fraction
        return round(number) if self._whole else float(f"{number:.3g}")

    def _show(self) -> None:
        self._show_text()
        self._place_slider()

    def _show_text(self) -> None:
        self.box.setText("" if self._number is None else f"{self._number:.5g}")

    def _place_slider(self) -> None:
        if self.slider.isSliderDown():
            return
        (low, high), fraction = self._span, 0.5
        if self._number is not None:
            number = min(max(self._number, low), high)
            if low > 0:
                fraction = math.log(number / low) / math.log(high / low)
            else:
                fraction = (number - low) / (high - low)
        # Rounding would put an arrow key's step back where it came from.
        if self._at(self.slider.value() / _TICKS) != self._number:
            self.slider.blockSignals(True)
            self.slider.setValue(round(fraction * _TICKS))
            self.slider.blockSignals(False)
