"""Turning whatever a parser or a codec raises into a refusal that a user can act on."""

from collections.abc import Iterator
from contextlib import contextmanager

from .errors import NoImage
from .header import SeveralImages

HOW_TO_CONVERT = (
    "Convert it to OME-TIFF, with Bio-Formats (bfconvert IN OUT.ome.tif) or with "
    "Plugins > Bio-Formats in Fiji."
)


class Unreadable(ValueError):
    """A refusal that already says what could not be read, and why."""


@contextmanager
def explaining_failure(what: str) -> Iterator[None]:
    """Refuse with "Cannot read `what`". A failure does not prove the file faulty."""
    try:
        yield
    except (ImportError, MemoryError, FileNotFoundError, PermissionError):
        raise
    except (SeveralImages, Unreadable):
        raise
    except NoImage as error:
        raise NoImage(f"Cannot read {what}: {str(error).rstrip('.')}.") from error
    except Exception as error:
        cause = str(error).rstrip(".")
        if cause and type(error) is ValueError and _is_ours(error):
            raise Unreadable(f"Cannot read {what}: {cause}.") from error
        raise Unreadable(
            f"Cannot read {what}: the reader stopped with {type(error).__name__}"
            f"{f' ({cause})' if cause else ''}. The file may be incomplete, or of a "
            f"variant that is not supported. {HOW_TO_CONVERT}"
        ) from error


def _is_ours(error: Exception) -> bool:
    """Tell whether this package raised `error`, whose words are then for users."""
    trace = error.__traceback__
    while trace and trace.tb_next:
        trace = trace.tb_next
    module = trace.tb_frame.f_globals.get("__name__", "") if trace else ""
    return module.partition(".")[0] == __name__.partition(".")[0]
