"""Spreading independent tasks over threads, with progress and cancellation."""

import math
import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

from .._checks.arguments import Progress, check_integer
from . import cgroups

Task = TypeVar("Task")
Result = TypeVar("Result")
_MOST_THREADS = 1024


@cache
def _pool() -> ThreadPoolExecutor:
    """Threads start as needed and then stay: starting one costs as much as a tile."""
    return ThreadPoolExecutor(_MOST_THREADS, thread_name_prefix="spheremeans")


if hasattr(os, "register_at_fork"):  # A forked process has lost the threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def resolve_workers(workers: int | None) -> int:
    """Return the number of threads to use: by default, every core we may run on."""
    if workers is not None:
        return check_integer(workers, "workers", minimum=1)
    if hasattr(os, "sched_getaffinity"):
        return math.ceil(min(len(os.sched_getaffinity(0)), _quota()))
    return os.cpu_count() or 1


@cache
def _quota() -> float:
    return cgroups.cpu_quota()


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

    helpers = []
    try:
        for _ in range(min(workers, len(tasks)) - 1):
            helpers.append(_pool().submit(drain, None))
        drain(progress)
    finally:
        waiting.clear()
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
    for helper in started:
        helper.result()
    if progress is not None and tasks:
        progress(len(tasks), len(tasks))
    return [results[index] for index in range(len(tasks))]
