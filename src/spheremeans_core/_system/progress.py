"""Reporting the stages of a job through one `progress` callback."""

from collections.abc import Iterator, Sequence
from typing import Any

from .._checks.arguments import Progress

_TOTAL = 1000


def stage(progress: Progress | None, start: float, stop: float) -> Progress | None:
    """Return the callback for the stage from fraction `start` to `stop` of a job."""
    if progress is None:
        return None

    def report(done: int, total: int) -> None:
        progress(
            round(_TOTAL * (start + (stop - start) * done / max(total, 1))), _TOTAL
        )

    return report


def with_progress(
    items: Sequence[Any], progress: Progress | None
) -> Iterator[tuple[Any, Progress | None]]:
    """Yield each item with the callback for its equal share of the job."""
    for done, item in enumerate(items):
        if report := stage(progress, done / len(items), (done + 1) / len(items)):
            report(0, 1)
        yield item, report
