"""Refusing a file in words that a user can act on, whatever a library raised."""

import importlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import ModuleType

HOW_TO_CONVERT = (
    "Convert it to OME-TIFF, with Bio-Formats (bfconvert IN OUT.ome.tif) or with "
    "Plugins > Bio-Formats in Fiji."
)
CUT_SHORT = (
    "it is cut short, and holds fewer pixels than its header says; check that it was "
    "copied whole"
)


class NoImage(ValueError):
    """A file of a general format, such as HDF5 or npy, holds something else."""


class SeveralImages(ValueError):
    """A file holds `count` images, and none of them was chosen."""

    count = 0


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


def choose_series(count: int, series: int | None, names: Sequence[str] = ()) -> int:
    """Return which of `count` images to read. Among several, none is taken unasked."""
    if not count:
        raise ValueError("it holds no image")
    if count > 1 if series is None else series >= count:
        listed = ", ".join(f"{k}: {name}" for k, name in enumerate(names[:20]))
        error = SeveralImages(
            f"It holds {count} image(s); choose one with --series, from 0 to "
            f"{count - 1}{f' ({listed})' if names else ''}."
        )
        error.count = count
        raise error
    return series or 0


def import_extra(module: str, purpose: str, extra: str = "dask") -> ModuleType:
    """Return a module, or raise an ImportError that says what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}; install it with: "
            f'pip install "napari-spheremeans[{extra}]"'
        ) from error
