"""A small line plot, which can be saved as a picture."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qtpy.QtCore import QBuffer, QPointF, QRect, QRectF, QSize, Qt
from qtpy.QtGui import QColor, QImage, QPainter, QPen, QPolygonF
from qtpy.QtWidgets import QWidget

from spheremeans_core.io.atomic import atomic_output

Lines = Mapping[str, tuple[NDArray[Any], NDArray[Any]]]
# Okabe and Ito's colours, which suit colour-blind readers.
_COLORS = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#0072b2", "#c8bb00")
_SAVED, _SHARPER = QSize(560, 360), 3
_MOST_DOTS = 60
_FLAG = Qt.AlignmentFlag


class Plot(QWidget):
    """Named lines between two titled axes. NaN leaves a gap."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(220, 110)
        self.lines: Lines = {}
        self.bands: Mapping[str, NDArray[Any]] = {}
        self.titles, self.hint = ("", ""), ""

    def show_lines(
        self,
        lines: Lines,
        x: str = "",
        y: str = "",
        hint: str = "",
        bands: Mapping[str, NDArray[Any]] | None = None,
    ) -> None:
        """Draw the lines ± their `bands`, or the `hint` if none has a value."""
        self.bands = bands or {}
        self.lines = {
            k: line for k, line in lines.items() if np.isfinite(line[1]).any()
        }
        self.titles, self.hint = (x, y), hint
        self.update()

    def save(self, path: Path) -> None:
        """Write an SVG or a PNG file, black on white."""
        # In memory first, as Qt does not tell when a disk is full.
        picture, suffix = QBuffer(), path.suffix.lower()[1:]
        picture.open(QBuffer.OpenModeFlag.WriteOnly)
        if suffix == "svg":
            from qtpy.QtSvg import QSvgGenerator

            canvas: Any = QSvgGenerator()
            canvas.setOutputDevice(picture)
            canvas.setSize(_SAVED)
            canvas.setViewBox(QRect(0, 0, _SAVED.width(), _SAVED.height()))
        else:
            canvas = QImage(_SAVED * _SHARPER, QImage.Format.Format_RGB32)
            canvas.setDevicePixelRatio(_SHARPER)
            canvas.fill(QColor("white"))
        painter = QPainter(canvas)
        self._draw(painter, _SAVED, QColor("black"))
        painter.end()
        if suffix != "svg" and not canvas.save(picture, suffix):
            raise ValueError(f"Cannot write '{path}'; use .png or .svg.")
        with atomic_output(path) as draft:
            draft.write_bytes(picture.data().data())

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        self._draw(painter, self.size(), self.palette().color(self.foregroundRole()))
        painter.end()

    def _draw(self, painter: QPainter, size: QSize, ink: QColor) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(ink)
        whole = QRectF(0, 0, size.width(), size.height())
        if not self.lines:
            painter.drawText(
                whole, _FLAG.AlignCenter | Qt.TextFlag.TextWordWrap, self.hint
            )
            return
        edges = {
            name: [values + side * self.bands.get(name, 0) for side in (-1, 1)]
            for name, (_, values) in self.lines.items()
        }
        xs = _ticks(np.concatenate([along for along, _ in self.lines.values()]))
        ys = _ticks(np.concatenate([*edges.values()], axis=1))
        metrics = painter.fontMetrics()
        line = metrics.height()
        left = max(metrics.horizontalAdvance(f"{tick:g}") for tick in ys) + 8
        box = whole.adjusted(left, 1.5 * line, -1.5 * line, -2.2 * line)
        painter.drawText(whole, _FLAG.AlignTop | _FLAG.AlignLeft, self.titles[1])
        painter.drawText(whole, _FLAG.AlignBottom | _FLAG.AlignHCenter, self.titles[0])

        def at(x: float, y: float) -> QPointF:
            across = box.width() * (x - xs[0]) / (xs[-1] - xs[0])
            up = box.height() * (y - ys[0]) / (ys[-1] - ys[0])
            return QPointF(box.left() + across, box.bottom() - up)

        faint = QColor(ink.red(), ink.green(), ink.blue(), 50)
        for y in ys:
            painter.setPen(faint)
            painter.drawLine(at(xs[0], y), at(xs[-1], y))
            painter.setPen(ink)
            label = QRectF(0, at(xs[0], y).y() - line, left - 4, 2 * line)
            painter.drawText(label, _FLAG.AlignRight | _FLAG.AlignVCenter, f"{y:g}")
        for x in xs:
            label = QRectF(at(x, ys[0]).x() - 50, box.bottom() + 2, 100, line)
            painter.drawText(label, _FLAG.AlignHCenter, f"{x:g}")
        for index, (name, (along, values)) in enumerate(self.lines.items()):
            color = QColor(_COLORS[index % len(_COLORS)])
            known = np.isfinite(values)
            for run in np.split(np.arange(len(values)), np.flatnonzero(~known)):
                run = run[known[run]]
                low, high = ([at(along[i], y[i]) for i in run] for y in edges[name])
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(QColor(color.red(), color.green(), color.blue(), 70))
                painter.drawPolygon(QPolygonF(low + high[::-1]))
                painter.setPen(QPen(color, 1.5))
                painter.setBrush(color)
                points = [at(along[i], values[i]) for i in run]
                painter.drawPolyline(QPolygonF(points))
                for point in points if len(values) <= _MOST_DOTS else ():
                    painter.drawEllipse(point, 1.5, 1.5)
            if len(self.lines) <= len(_COLORS):
                legend = whole.adjusted(0, index * line, -2, 0)
                painter.drawText(legend, _FLAG.AlignTop | _FLAG.AlignRight, name)


def _ticks(values: NDArray[Any]) -> list[float]:
    """Return up to six round numbers that span the finite values."""
    finite = values[np.isfinite(values)].astype(float)
    low, high = finite.min(), finite.max()
    if high - low <= 1e-4 * max(abs(low), abs(high)):
        low, high = low - (abs(low) or 1) / 20, high + (abs(high) or 1) / 20
    power = 10 ** np.floor(np.log10((high - low) / 4))
    step = next(k * power for k in (1, 2, 5, 10, 20) if k * power >= (high - low) / 4)
    return (
        np.arange(np.floor(low / step), np.ceil(high / step) + 1) * step + 0.0
    ).tolist()
