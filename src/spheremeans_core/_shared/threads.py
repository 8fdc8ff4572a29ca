"""Spreading independent tasks over threads, with progress and cancellation."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from .checks import Progress, check_integer

Task = TypeVar("Task")
Result = TypeVar("Result")


def resolve_workers(workers: int | None) -> int:
    """Return the number of threads to use: by default, every core we may run on."""
    if workers is not None:
        return check_integer(workers, "workers", minimum=1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_tasks(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    workers: int,
    progress: Progress | None = None,
) -> list[Result]:
    """Return ``[work(task) for task in tasks]``, computed on `workers` threads.

    The caller is one of them, and calls `progress` after each of its own tasks. If
    that or a task raises, the tasks that have not started are dropped.
    """
    waiting, results = deque(enumerate(tasks)), {}

    def drain(report: Progress | None) -> None:
        try:
            while waiting:
                try:
                    index, task = waiting.popleft()
                except IndexError:  # Another thread was quicker.
                    return
                results[index] = work(task)
                if report is not None and (done := len(results)) < len(tasks):
                    report(done, len(tasks))
        finally:
            waiting.clear()

    # A pool per call costs microseconds, and leaves no thread for a fork to lose.
    with ThreadPoolExecutor(workers, thread_name_prefix="spheremeans") as pool:
        helpers = [
            pool.submit(drain, None) for _ in range(min(workers, len(tasks)) - 1)
        ]
        drain(progress)
    for helper in helpers:
        helper.result()
    if progress is not None and tasks:
        progress(len(tasks), len(tasks))
    return [results[index] for index in range(len(tasks))]
