"""A histogram in the colours of a layer, which doubles as its colour bar."""

from typing import Any

import numpy as np
from napari.utils import Colormap
from numpy.typing import ArrayLike
from qtpy.QtCore import QRectF, Qt
from qtpy.QtGui import QColor, QPainter
from qtpy.QtWidgets import QWidget

_BINS = 49  # Odd, so that a signed measure has a bar for 0.
_COLOR_BAR = 6


class Histogram(QWidget):
    """Bars between the contrast limits, with a title above and three ticks below."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedHeight(6 * self.fontMetrics().height())
        self.heights, self.limits, self.title = np.zeros(_BINS), (0.0, 1.0), ""
        self._colors = np.zeros((_BINS, 4))

    def plot(
        self,
        values: ArrayLike,
        weights: ArrayLike | None,
        limits: tuple[float, float],
        colormap: Colormap,
        title: str,
    ) -> None:
        """Count the finite values; those beyond `limits` join the outermost bars."""
        finite = np.isfinite(values)
        weights = None if weights is None else np.asarray(weights)[finite]
        low, high = self.limits = (float(limits[0]), float(limits[1]))
        shares = np.clip((np.asarray(values)[finite] - low) / (high - low), 0, 1)
        self.heights = np.histogram(shares, _BINS, (0, 1), weights=weights)[0]
        self._colors = colormap.map((np.arange(_BINS) + 0.5) / _BINS)
        self.title = title
        self.update()

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        ink = self.palette().color(self.foregroundRole())
        painter.setPen(ink)
        flags, (low, high) = Qt.AlignmentFlag, self.limits
        painter.drawText(self.rect(), flags.AlignTop | flags.AlignHCenter, self.title)
        sides = (flags.AlignLeft, flags.AlignHCenter, flags.AlignRight)
        for side, tick in zip(sides, (low, (low + high) / 2, high), strict=True):
            painter.drawText(self.rect(), flags.AlignBottom | side, f"{tick:.3g}")

        line, width = self.fontMetrics().height(), self.width() / _BINS
        floor = self.height() - line - _COLOR_BAR - 2
        heights = self.heights / (self.heights.max() or 1) * (floor - line - 2)
        ink.setAlphaF(0.6)
        for index, (height, color) in enumerate(
            zip(heights, self._colors, strict=True)
        ):
            left = index * width
            painter.fillRect(QRectF(left, floor - height, width - 1, height), ink)
            swatch = QRectF(left, floor + 1, width + 1, _COLOR_BAR)
            painter.fillRect(swatch, QColor.fromRgbF(*color[:3].tolist()))
        painter.end()
