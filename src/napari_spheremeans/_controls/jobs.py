"""Running work in the background, with progress and cancellation.

A job's thread never touches Qt or a layer: it leaves its state on the job, and a
timer in the GUI thread collects it. So a window may close at any moment.
"""

import threading
import time
from collections.abc import Callable
from typing import Any

from qtpy.compat import isalive
from qtpy.QtCore import QObject, QTimer, Signal

from spheremeans_core.workflow.call import Progress, is_compiling

from .._napari.garbage import collect_on_this_thread

Work = Callable[[Progress], Any]
_POLL_MILLISECONDS = 5
# While a slider moves, a job this young may finish, or nothing would ever be shown.
_PATIENCE_SECONDS = 0.25


class _Cancelled(Exception):
    """Raised from a progress call to stop the core."""


class _Job(threading.Thread):
    def __init__(
        self, owner: QObject, work: Work, deliver: Callable[[Any], None]
    ) -> None:
        super().__init__(name="spheremeans-job")
        self.owner, self.work, self.deliver = owner, work, deliver
        self.cancelled = False
        self.started_at = 0.0
        self.fraction: float | None = None
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            self.result = self.work(self._report)
        except Exception as error:
            self.error = error

    def _report(self, done: int, total: int) -> None:
        # Asked here, because a slot for `destroyed` can crash PyQt after a collection.
        abandoned = not (isalive(self.owner) and threading.main_thread().is_alive())
        if self.cancelled or abandoned:
            raise _Cancelled
        self.fraction = done / total if done and total else None


def _some_job_runs() -> bool:
    return any(isinstance(thread, _Job) for thread in threading.enumerate())


class Runner(QObject):
    """Runs one job at a time, so an old result can never arrive after a newer one."""

    changed = Signal()
    failed = Signal(object)

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self._running: _Job | None = None
        self._waiting: _Job | None = None
        self._timer = QTimer(self)
        self._timer.setInterval(_POLL_MILLISECONDS)
        self._timer.timeout.connect(self._poll)
        self._announced: object = None
        self._waiting_since = 0.0

    @property
    def busy(self) -> bool:
        """Whether a result is still to come."""
        running = self._running
        return self._waiting is not None or bool(running and not running.cancelled)

    @property
    def fraction(self) -> float | None:
        """How much of the work is done, if the job says."""
        running = self._running
        return None if running is None or running.cancelled else running.fraction

    @property
    def slow(self) -> bool:
        """Whether the wait has become long enough to deserve a progress bar."""
        return self.busy and time.monotonic() - self._waiting_since > _PATIENCE_SECONDS

    @property
    def compiling(self) -> bool:
        """Whether the job waits for numba."""
        return self.busy and is_compiling()

    def start(self, work: Work, deliver: Callable[[Any], None]) -> None:
        """Run `work` in place of earlier work, and `deliver` its result here."""
        if not self.busy:
            self._waiting_since = time.monotonic()
        self._waiting = _Job(self, work, deliver)
        self._timer.start()
        self._advance()

    def cancel(self) -> None:
        """Drop every result to come. The thread stops at its next progress call."""
        self._waiting = None
        if self._running is not None:
            self._running.cancelled = True
        self._announce()

    def _poll(self) -> None:
        job = self._running
        if job is not None and not job.is_alive():
            self._running = None
            if not job.cancelled:
                self._waiting_since = time.monotonic()
                self._finish(job)
        self._advance()

    def _advance(self) -> None:
        if self._waiting is None:
            if self._running is None:
                self._timer.stop()
        elif self._running is None:
            self._running, self._waiting = self._waiting, None
            self._running.started_at = time.monotonic()
            collect_on_this_thread(_some_job_runs)
            self._running.start()
        elif time.monotonic() - self._running.started_at > _PATIENCE_SECONDS:
            self._running.cancelled = True
        self._announce()

    def _finish(self, job: _Job) -> None:
        if job.error is not None:
            self.failed.emit(job.error)
            return
        try:
            job.deliver(job.result)
        except Exception as error:
            self.failed.emit(error)

    def _announce(self) -> None:
        state = (self.busy, self.slow, self.fraction, self.compiling)
        if state != self._announced:
            self._announced = state
            self.changed.emit()
