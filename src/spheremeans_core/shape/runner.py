"""The threads and the progress report of one measurement."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .._checks.arguments import Progress
from .._system.progress import stage
from .._system.threads import run_tasks

_LARGE = 20_000  # Vertices that take about a fifth of a second.

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class TaskRunner:
    """Runs one stage of the work on threads, and moves its `progress` from 0 to 1."""

    workers: int
    progress: Progress | None

    def stage(self, start: float, stop: float) -> "TaskRunner":
        """Return the part of this stage that lies between two fractions of it."""
        return TaskRunner(self.workers, stage(self.progress, start, stop))

    def report(self, fraction: float = 0.0) -> None:
        """Tell the caller, who may cancel by raising, how much of the stage is done."""
        if (report := stage(self.progress, fraction, fraction)) is not None:
            report(0, 1)

    def run(self, work: Callable[[int, int], object], count: int, rows: int) -> None:
        """Call ``work(first, last)`` on blocks of `rows` that cover `count`."""
        run_tasks(
            lambda first: work(first, min(first + rows, count)),
            range(0, count, rows),
            self.workers,
            stage(self.progress, 0, 1),
        )

    def map(
        self,
        work: Callable[[Task, "TaskRunner"], Result],
        tasks: Sequence[Task],
        sizes: Sequence[int],
    ) -> list[Result]:
        """Return ``work(task, runner)`` for each task.

        Small tasks run side by side, without reports of their own. A large one would
        keep the caller waiting, so it gets all the threads and a stage to report on.
        """
        ends = np.cumsum([0, *sizes]) / max(1, sum(sizes))
        results: list[Result] = []
        for is_large, run in itertools.groupby(sizes, lambda size: size > _LARGE):
            first = len(results)
            last = first + len(list(run))
            if is_large or last - first == 1:
                results += [
                    work(tasks[k], self.stage(ends[k], ends[k + 1]))
                    for k in range(first, last)
                ]
            else:
                results += run_tasks(
                    lambda task: work(task, TaskRunner(1, None)),
                    tasks[first:last],
                    self.workers,
                    stage(self.progress, ends[first], ends[last]),
                )
        return results
