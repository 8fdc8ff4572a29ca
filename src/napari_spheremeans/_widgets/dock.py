"""The layout that all widgets share, from the layer at the top to the results."""

from typing import Any

from qtpy import QtWidgets as qt
from qtpy.QtCore import QSize, QTimer
from qtpy.QtGui import QColor, QPalette
from superqt import QCollapsible

from .._controls.forms import Form, button, flag, note, side_by_side
from .picker import SourcePicker

_BAR_STEPS = 1000


class Dock(qt.QScrollArea):
    """It scrolls, and joins the others of its kind as a tab, to fit a small screen."""

    def __init__(self, cautions: Form, picker: SourcePicker) -> None:
        super().__init__()
        self.cautions: Any = cautions
        self.picker = picker
        self.front, self.advanced, self.results = Form(), Form(), qt.QVBoxLayout()
        self.fold = QCollapsible("Advanced")
        self.fold.setToolTip("Settings that are rarely needed.")
        self.fold.setDuration(0)
        self.fold.toggleButton().setStyleSheet("text-align: left; background: none")
        palette = self.fold.palette()  # Grey arrows suit either theme.
        palette.setColor(QPalette.ColorRole.WindowText, QColor("gray"))
        self.fold.setPalette(palette)
        self.fold.setExpandedIcon("▼")
        self.fold.setCollapsedIcon("▶")
        self.fold.addWidget(self.advanced.native)
        for part in (self.fold, self.fold.content()):
            part.layout().setContentsMargins(0, 0, 0, 0)  # type: ignore[union-attr]
        self.preview = flag(
            "Preview",
            "Show the result for what is on screen, and follow every change. The "
            "values are those that Run gives.",
        )
        self.run_button = button(
            "Run", "Compute the whole layer, or update its result."
        )
        self.cancel_button = button("Cancel", "Stop. Earlier results are kept.")
        self.copy_button = button(
            "Copy as Python", "Copy code that reproduces the last result exactly."
        )
        self.bar, self.status = qt.QProgressBar(), note()
        self.bar.setTextVisible(False)
        self.bar.setFixedHeight(6)
        policy = self.bar.sizePolicy()
        policy.setRetainSizeWhenHidden(True)  # Or the buttons below would jump.
        self.bar.setSizePolicy(policy)
        self._page = qt.QWidget()
        layout = qt.QVBoxLayout(self._page)
        layout.setContentsMargins(6, 4, 6, 4)
        actions = side_by_side(
            self.preview, self.run_button, self.cancel_button, stretch=1
        )
        rows: Any = (
            self.picker,
            self.front,
            self.fold,
            cautions,
            actions,
            self.bar,
            self.status,
        )
        for row in rows:
            layout.addWidget(getattr(row, "native", row))
        layout.addLayout(self.results)
        layout.addWidget(self.copy_button.native)
        layout.addStretch()
        self.setWidget(self._page)
        self.setWidgetResizable(True)
        self.setFrameShape(qt.QFrame.Shape.NoFrame)
        docked = QTimer(self)  # napari docks a widget as soon as it has made it.
        docked.setSingleShot(True)
        docked.timeout.connect(self._join_tabs)
        docked.start(0)

    def show_progress(self, working: bool, fraction: float | None) -> None:
        """Show the bar while `working`; without a `fraction` it only moves."""
        self.cancel_button.enabled = working
        self.bar.setVisible(working)
        self.bar.setMaximum(0 if working and fraction is None else _BAR_STEPS)
        self.bar.setValue(round((fraction or 0) * _BAR_STEPS))

    def sizeHint(self) -> QSize:
        return QSize(self.minimumSizeHint().width(), self._page.sizeHint().height())

    def minimumSizeHint(self) -> QSize:
        return QSize(max(self._page.minimumSizeHint().width() + 16, 300), 120)

    def _join_tabs(self) -> None:
        own, window = self.parent(), self.window()
        if not (isinstance(own, qt.QDockWidget) and isinstance(window, qt.QMainWindow)):
            return
        for other in window.findChildren(qt.QDockWidget):
            if (
                other is not own
                and isinstance(other.widget(), Dock)
                and not (other.isHidden() or other.isFloating())
                and window.dockWidgetArea(other) == window.dockWidgetArea(own)
            ):
                window.tabifyDockWidget(other, own)
                own.raise_()
                return
