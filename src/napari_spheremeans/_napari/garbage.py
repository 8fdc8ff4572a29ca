"""Collecting Python's garbage on the GUI thread alone, while other threads work.

The collector runs on whichever thread allocates. If it destroys a Qt object there, that
holds a Qt mutex and waits for the GIL, while the GUI thread does the reverse.
"""

import functools
import gc
from collections.abc import Callable

from qtpy.QtCore import QCoreApplication, QTimer

_MILLISECONDS = 50
_RARER = 10  # A full collection stalls the window. Python's own are rarer too.


def collect_on_this_thread(needed: Callable[[], bool]) -> None:
    """Collect here from now on, until `needed` returns False."""
    _collector().take_over(needed)


class _Collector:
    def __init__(self) -> None:
        self._reasons: set[Callable[[], bool]] = set()
        self._thresholds = gc.get_threshold()
        self._timer = QTimer()
        self._timer.setInterval(_MILLISECONDS)
        self._timer.timeout.connect(self._collect)
        application: QCoreApplication | None = QCoreApplication.instance()
        if application is not None:
            application.aboutToQuit.connect(self._on_quit)

    def take_over(self, needed: Callable[[], bool]) -> None:
        if not self._reasons:
            self._thresholds = gc.get_threshold()
            # Unlike `gc.disable`, no library that pauses the collector undoes this.
            gc.set_threshold(0)
            self._timer.start()
        self._reasons.add(needed)

    def _collect(self) -> None:
        young, middle, old = gc.get_count()
        first, second, third = self._thresholds
        if gc.isenabled() and young > first > 0:
            gc.collect(2 if old > _RARER * third else 1 if middle > second else 0)
        self._reasons = {needed for needed in self._reasons if needed()}
        if not self._reasons:
            self._hand_back()

    def _on_quit(self) -> None:
        """The timer stops with Qt's loop, but the user's script may go on."""
        if self._reasons:
            gc.collect()  # Leave no closed window to a thread that still works.
            self._hand_back()

    def _hand_back(self) -> None:
        self._timer.stop()
        self._reasons.clear()
        gc.set_threshold(*self._thresholds)


_collector = functools.cache(_Collector)
