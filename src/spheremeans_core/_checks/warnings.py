"""Warnings about a result, which a front end can show beside it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collected: ContextVar[list[str] | None] = ContextVar("warnings", default=None)


def warn(message: str, stacklevel: int = 1) -> None:
    """Issue a UserWarning, unless this thread is collecting them."""
    if (collected := _collected.get()) is None:
        warnings.warn(message, stacklevel=stacklevel + 1)
    elif message not in collected:
        collected.append(message)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Yield the list that gets this thread's warnings, each once.

    `warnings.catch_warnings` cannot do that: it changes the state of all threads.
    """
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)
