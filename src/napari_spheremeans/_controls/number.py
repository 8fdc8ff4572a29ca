"""A number to drag, to type, or to leave to the algorithm."""

import math
from typing import Any

import numpy as np
from magicgui.widgets import LineEdit, Slider
from magicgui.widgets.bases import ValuedContainerWidget
from psygnal import Signal
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSlider

from spheremeans_core.workflow.operations.entry import Option

from .forms import WheelGuard, flag, note, side_by_side

_TICKS = 360


class Number(ValuedContainerWidget):
    """A slider, logarithmic if its span is positive, and a box for any value.

    While Auto is ticked, `value` is None, and the box shows what was chosen.
    `taken_over` is emitted when the user then drags or types.
    """

    taken_over = Signal()

    def __init__(self, option: Option, titled: bool = True, **keywords: Any) -> None:
        self._option, self._span = option, option.span
        self._whole = option.kind in ("count", "whole")
        self._number: float | None = None
        self.title, self.box = note(option.title * titled), LineEdit()
        self.box.native.setFixedWidth(
            self.box.native.fontMetrics().horizontalAdvance("0.00012345")
        )
        self.box.native.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.auto = flag("Auto", "Choose it from the data, and show the choice here.")
        self.slider = Slider(max=_TICKS, readout=False)
        self._handle = self.slider.native.findChild(QSlider)
        WheelGuard(self._handle)
        rows = [side_by_side(self.title, self.auto, self.box), self.slider]
        keywords.setdefault("value", option.default)
        super().__init__(widgets=rows, labels=False, **keywords)
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(0)
        self.auto.visible = option.default in (None, "auto")
        self.auto.changed.connect(self._on_auto)
        self.slider.changed.connect(self._on_drag)
        self.box.native.textEdited.connect(self._on_typing)
        self.box.native.editingFinished.connect(self._show)

    def get_value(self) -> Any:
        return None if self.auto.value else self._number

    def set_value(self, value: Any) -> None:
        if value in (None, "auto"):
            self.auto.value = True
        else:
            self._take(value)
        self._show()

    def set_scale(self, unit: str, span: tuple[float, float]) -> None:
        """Follow a layer's unit of length, and the range that makes sense for it."""
        if power := self._option.power:
            spelled = {-2: f"/{unit}²", -1: f"/{unit}", 1: unit, 2: f"{unit}²"}[power]
            self.title.value = f"{self._option.title} ({spelled})"
        self._span = span
        self._place_slider()

    def show_choice(self, number: float | tuple[float, ...] | None) -> None:
        """Show what Auto resolved to: a number, one per channel, or None if unknown."""
        self.box.native.setPlaceholderText("each" if isinstance(number, tuple) else "")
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
            self._number = self._at(_TICKS // 2)
        self._show()
        self.changed.emit(self.value)

    def _on_drag(self, tick: int) -> None:
        self._take(self._at(tick))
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
            with self.auto.changed.blocked():
                self.auto.value = False
            self.taken_over.emit()
        self.changed.emit(number)

    def _at(self, tick: int) -> float:
        number = self._ticks()[tick]
        return round(number) if self._whole else float(f"{number:.3g}")

    def _ticks(self) -> Any:
        spread: Any = np.geomspace if self._span[0] > 0 else np.linspace
        return spread(*self._span, _TICKS + 1)

    def _show(self) -> None:
        self._show_text()
        self._place_slider()

    def _show_text(self) -> None:
        self.box.value = "" if self._number is None else f"{self._number:.5g}"

    def _place_slider(self) -> None:
        # Rounding would put an arrow key's step back where it came from.
        if self._handle.isSliderDown() or self._at(self.slider.value) == self._number:
            return
        number = self._at(_TICKS // 2) if self._number is None else self._number
        with self.slider.changed.blocked():
            self.slider.value = round(
                np.interp(number, self._ticks(), range(_TICKS + 1))
            )
