"""Telling the user what went wrong."""

from napari.utils.notifications import (
    ErrorNotification,
    notification_manager,
    show_error,
)

# The core raises these for bad input, with the cause and the remedy in their text.
_EXPLAINED = (ValueError, TypeError, MemoryError, OSError)


def describe(error: Exception) -> str:
    """Return the error as a sentence for the widget's status line."""
    text = str(error).replace("`", "")
    if text and isinstance(error, _EXPLAINED):
        return text
    return f"{type(error).__name__}: {text}".rstrip(": ")


def notify(error: Exception) -> None:
    """Show a notification; that of an unforeseen error offers its traceback."""
    if isinstance(error, _EXPLAINED):
        show_error(describe(error))
    else:
        notification_manager.dispatch(ErrorNotification(error))
