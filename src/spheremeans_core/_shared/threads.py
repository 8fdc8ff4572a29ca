"""Spreading independent tasks over threads, with progress and cancellation."""

import os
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

    `progress` is called in the caller's thread as tasks finish. If it or a task
    raises, the tasks that have not started are dropped.
    """
    results: list[Result] = []
    # A pool per call costs microseconds, and leaves no thread for a fork to lose.
    pool = ThreadPoolExecutor(workers, thread_name_prefix="spheremeans")
    try:
        run = pool.map if workers > 1 and len(tasks) > 1 else map
        for result in run(work, tasks):
            results.append(result)
            if progress is not None:
                progress(len(results), len(tasks))
    finally:
        pool.shutdown(cancel_futures=True)
    return results
