"""Listening to napari's events from Qt objects, which may be deleted at any time."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from qtpy.compat import isalive
from qtpy.QtCore import QObject


def listener(method: Callable[..., None]) -> Callable[..., None]:
    """Make a method do nothing once Qt has deleted its object.

    napari holds methods weakly, so there is no need to disconnect them.
    """

    @functools.wraps(method)
    def while_alive(self: Any, *event: Any) -> None:
        if isalive(self if isinstance(self, QObject) else self.native):
            method(self, *event)

    return while_alive


def move_listener(
    method: Callable[[], None], events: Sequence[str], old: Any, new: Any
) -> None:
    """Move a listener from one layer to another. Either may be None."""
    for name in events:
        if old is not None and name in old.events:
            old.events[name].disconnect(method)
        if new is not None and name in new.events:
            new.events[name].connect(method)
