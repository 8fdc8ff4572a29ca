"""Keeping what napari does on other threads away from Qt.

napari passes each slice and each notification to the GUI thread through a Qt connection
of its own, which it then drops on the other thread. Under PySide6 that holds a Qt mutex
and waits for the GIL, while the GUI thread may do the reverse.
"""

import functools
import threading
import weakref
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from napari.components import ViewerModel
from napari.utils.notifications import notification_manager
from qtpy.QtCore import QObject, Qt, Signal, Slot

from .changes import private_interface
from .garbage import collect_on_this_thread

_guarded: "weakref.WeakSet[Any]" = weakref.WeakSet()


def guard_threads(viewer: ViewerModel) -> None:
    """Let slices of `viewer`, and warnings from any thread, reach the window safely."""
    with private_interface(
        "Sphere Means cannot guard against a deadlock under PySide6 (PyQt6 is safe), "
        "and the window waits for each slice of a lazy result"
    ):
        _deliver_here(notification_manager.notification_ready)
        _deliver_here(viewer._layer_slicer.events.ready)
        _collect_here_during_tasks(viewer._layer_slicer._executor)
        _guarded.add(viewer)


def is_guarded(viewer: ViewerModel) -> bool:
    """Tell whether `guard_threads` has succeeded."""
    return viewer in _guarded


class _Relay(QObject):
    """Makes calls on the GUI thread, in order, through one lasting connection."""

    _posted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._calls: deque[Callable[[], None]] = deque()
        self._posted.connect(self._call_next, Qt.ConnectionType.QueuedConnection)

    def call(self, function: Callable[..., None], *arguments: Any) -> None:
        """Call `function` now if this is the GUI thread, and otherwise soon."""
        if threading.current_thread() is threading.main_thread():
            function(*arguments)
        else:
            self._calls.append(functools.partial(function, *arguments))
            self._posted.emit()

    @Slot()
    def _call_next(self) -> None:
        self._calls.popleft()()


_relay = functools.cache(_Relay)


def _deliver_here(emitter: Any) -> None:
    # A listener of ours would come too late: napari always calls its own first.
    if emitter not in _guarded:
        invoke = emitter._invoke_callback
        emitter._invoke_callback = functools.partial(_relay().call, invoke)
        _guarded.add(emitter)


def _collect_here_during_tasks(executor: Any) -> None:
    if executor in _guarded:
        return
    submit, relay = executor.submit, _relay()

    def submit_guarded(*arguments: Any, **keywords: Any) -> Any:
        task: Future[Any] | None = None
        # First, because the task may start at once.
        relay.call(collect_on_this_thread, lambda: task is not None and not task.done())
        task = submit(*arguments, **keywords)
        return task

    executor.submit = submit_guarded
    _guarded.add(executor)
