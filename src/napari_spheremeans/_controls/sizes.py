"""A length to type for each space axis."""

import math
from collections.abc import Sequence
from typing import Any

from magicgui.widgets import LineEdit
from magicgui.widgets.bases import ValuedContainerWidget

from spheremeans_core.workflow.operations.entry import Option

from .forms import note


class Sizes(ValuedContainerWidget):
    """`value` is None while all boxes are empty, and has NaN for what is no number."""

    def __init__(self, option: Option, titled: bool = True, **keywords: Any) -> None:
        self._option, self.title = option, note(option.title * titled)
        self.title.native.setWordWrap(False)
        self.boxes = [LineEdit() for _ in "zyx"]
        self._shown = self.boxes
        keywords.setdefault("value", None)
        parts = [self.title, *self.boxes]
        super().__init__(widgets=parts, layout="horizontal", labels=False, **keywords)
        self.margins = (0, 0, 0, 0)
        self.set_axes("zyx")
        for box in self.boxes:
            box.max_width = 48
            box.changed.connect(self._on_typing)

    def get_value(self) -> Any:
        texts = [box.value.strip() for box in self._shown]
        return tuple(map(_number, texts)) if any(texts) else None

    def set_value(self, value: Any) -> None:
        texts = ["" if math.isnan(size) else f"{size:.12g}" for size in value or ()]
        with self.changed.blocked():
            for box in reversed(self.boxes):
                box.value = texts.pop() if texts else ""
        self._on_typing()

    def set_axes(self, names: Sequence[str], unit: str = "") -> None:
        """Show a box for each of a layer's space axes, and its unit."""
        self._shown = self.boxes[-len(names) :]
        for box in self.boxes:
            box.visible = box in self._shown
        for box, name in zip(self._shown, names, strict=False):
            box.native.setPlaceholderText(name)
        if unit:
            self.title.value = f"{self._option.title} ({unit})"

    def _on_typing(self) -> None:
        self.changed.emit(self.value)


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
