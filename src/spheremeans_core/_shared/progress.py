"""Reporting the stages of a job through one `progress` callback."""

from .checks import Progress

_TOTAL = 1000


def stage(progress: Progress | None, start: float, stop: float) -> Progress | None:
    """Return the callback for the stage from fraction `start` to `stop` of a job."""
    if progress is None:
        return None

    def report(done: int, total: int) -> None:
        progress(round(_TOTAL * (start + (stop - start) * done / total)), _TOTAL)

    return report
