"""Collecting Python's garbage on the GUI thread alone, while other threads work.

The collector runs on whichever thread allocates. If it destroys a Qt object there, that
holds a Qt mutex and waits for the GIL, while the GUI thread does the reverse.
"""

import gc
from collections.abc import Callable

from qtpy.QtCore import QTimer

_MILLISECONDS = 50
_RARER = 10  # A full collection stalls the window. Python's own are rarer too.


class _Collector:
    def __init__(self) -> None:
        self._reasons: list[Callable[[], bool]] = []
        self._thresholds = gc.get_threshold()

    def take_over(self, needed: Callable[[], bool]) -> None:
        """Collect here from now on, until `needed` returns False."""
        if not self._reasons:
            self._thresholds = gc.get_threshold()
            # Unlike `gc.disable`, no library that pauses the collector undoes this.
            gc.set_threshold(0)
            self._again()
        self._reasons.append(needed)

    def _again(self) -> None:
        QTimer.singleShot(_MILLISECONDS, self._collect)

    def _collect(self) -> None:
        young, middle, old = gc.get_count()
        first, second, third = self._thresholds
        if gc.isenabled() and young > first > 0:
            gc.collect(2 if old > _RARER * third else 1 if middle > second else 0)
        self._reasons = [needed for needed in self._reasons if needed()]
        if self._reasons:
            self._again()
        else:
            gc.set_threshold(*self._thresholds)


collect_on_this_thread = _Collector().take_over
