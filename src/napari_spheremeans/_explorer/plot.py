"""A small plot in napari's colours, which can be saved as a figure.

matplotlib draws into memory, and the widget shows that picture. So a figure holds no
Qt object, and any thread may collect it.
"""

import io
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from qtpy.QtCore import Qt, Signal
from qtpy.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent
from qtpy.QtWidgets import QWidget

from spheremeans_core.io.atomic import atomic_output

from .charts import LETTERS_PER_INCH, Chart, DensityChart, LineChart, Lines, MapChart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = ("png", "svg", "pdf")
_SAVED_INCHES, _SAVED_DPI = (5.0, 3.2), 300
_SCREEN_DPI = 96
_POINTS = 9  # of text
# Text stays text, for a drawing program. matplotlib has no argument for these.
_EDITABLE_TEXT: dict[Any, Any] = {"svg.fonttype": "none", "pdf.fonttype": 42}


class _Picture(NamedTuple):
    made_for: object  # the widget's size and colour
    image: QImage
    axes: "Axes"


class Plot(QWidget):
    """A chart between two titled axes, or a hint while there is nothing to show."""

    picked = Signal(int, int)  # the row and the column of a click in a map

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(220, 130)
        self.chart: Chart | None = None
        self.titles, self.hint = ("", ""), ""
        self._picture: _Picture | None = None

    @property
    def lines(self) -> Lines:
        """The lines on show, by name."""
        return self.chart.lines if isinstance(self.chart, LineChart) else {}

    @property
    def bands(self) -> Mapping[str, NDArray[Any]]:
        """Half the width of the band around each line that has one."""
        return self.chart.bands if isinstance(self.chart, LineChart) else {}

    def show_chart(
        self, chart: Chart | None, x: str = "", y: str = "", hint: str = "No values."
    ) -> None:
        """Draw any chart with these titles on its axes, or else the `hint`."""
        self.chart, self.titles, self.hint, self._picture = chart, (x, y), hint, None
        self.update()

    def show_lines(
        self,
        lines: Lines,
        x: str = "",
        y: str = "",
        hint: str = "",
        bands: Mapping[str, NDArray[Any]] | None = None,
    ) -> None:
        """Draw the lines ± their `bands`, or the `hint` if none has a value."""
        lines = {k: line for k, line in lines.items() if np.isfinite(line[1]).any()}
        self.show_chart(LineChart(lines, bands or {}) if lines else None, x, y, hint)

    def show_density(
        self,
        x_values: ArrayLike,
        y_values: ArrayLike,
        weights: ArrayLike | None = None,
        x: str = "",
        y: str = "",
        note: str = "",
    ) -> None:
        """Draw where points are dense, and the weighted mean of y along x."""
        self.show_chart(DensityChart.of(x_values, y_values, weights, note), x, y)

    def show_map(
        self,
        values: ArrayLike,
        x_values: ArrayLike,
        y_values: ArrayLike,
        x: str,
        y: str,
        color_title: str,
        style: Mapping[str, Any],
    ) -> None:
        """Draw a row of `values` at each y, in a layer's colormap and limits."""
        chart = MapChart.of(values, x_values, y_values, color_title, style)
        self.show_chart(chart, x, y)

    def save(self, path: Path) -> None:
        """Write a PNG, SVG or PDF file, black on white."""
        if (suffix := path.suffix.lower()[1:]) not in _FORMATS:
            raise ValueError(f"Cannot write '{path}'; use .png, .svg or .pdf.")
        if self.chart is None:
            raise ValueError("There is no plot to save.")
        from matplotlib import rc_context

        figure: Any = self._draw(_SAVED_INCHES, _SAVED_DPI, "black").figure
        with rc_context(_EDITABLE_TEXT), io.BytesIO() as picture:
            figure.savefig(picture, format=suffix, dpi=_SAVED_DPI, facecolor="white")
            with atomic_output(path) as draft:
                draft.write_bytes(picture.getvalue())

    def paintEvent(self, event: QPaintEvent | None) -> None:
        image = None if self.chart is None else self._on_screen().image
        painter = QPainter(self)
        if image is None:
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self.rect(), flags, self.hint)
        else:
            painter.drawImage(0, 0, image)
        painter.end()

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        is_left = event is not None and event.button() == Qt.MouseButton.LeftButton
        if event is not None and is_left and isinstance(self.chart, MapChart):
            at, ratio = event.pos(), self.devicePixelRatioF()
            pixel = (at.x() + 0.5) * ratio, (self.height() - at.y() - 0.5) * ratio
            x, y = self._on_screen().axes.transData.inverted().transform(pixel)
            if cell := self.chart.cell_at(x, y):
                self.picked.emit(*cell)

    def _on_screen(self) -> _Picture:
        """Return the picture, drawn anew if the size or napari's theme has changed."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg

        ink = self.palette().color(self.foregroundRole()).name()
        ratio = self.devicePixelRatioF()
        wanted = (self.width(), self.height(), ratio, ink)
        if self._picture is None or self._picture.made_for != wanted:
            inches = self.width() / _SCREEN_DPI, self.height() / _SCREEN_DPI
            axes = self._draw(inches, _SCREEN_DPI * ratio, ink)
            figure: Any = axes.figure
            pixels, (width, height) = FigureCanvasAgg(figure).print_to_buffer()
            image = QImage(pixels, width, height, QImage.Format.Format_RGBA8888).copy()
            image.setDevicePixelRatio(ratio)
            self._picture = _Picture(wanted, image, axes)
        return self._picture

    def _draw(self, inches: tuple[float, float], dpi: float, ink: str) -> "Axes":
        """Draw the chart on a new, transparent figure."""
        from matplotlib.figure import Figure

        assert self.chart is not None
        figure = Figure(inches, dpi, facecolor="none", layout="constrained")
        axes = self.chart.draw(figure, ink)
        axes.set(xlabel=self.titles[0], ylabel=self.titles[1])
        for part in figure.axes:  # A colour bar has axes of its own.
            part.set_facecolor("none")
            part.tick_params(colors=ink, labelsize=_POINTS - 1, length=3, pad=2)
            for side, spine in part.spines.items():
                spine.set(color=ink, fill=False)
                if side in ("top", "right"):
                    spine.set_visible(False)
            for axis, room in zip((part.xaxis, part.yaxis), inches, strict=True):
                title = textwrap.fill(
                    axis.label.get_text(), max(int(room * LETTERS_PER_INCH), 1)
                )
                axis.label.set(text=title, color=ink, size=_POINTS, parse_math=False)
                axis.get_offset_text().set(color=ink, size=_POINTS - 1)
        return axes
