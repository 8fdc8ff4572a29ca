"""Measuring and printing, for every benchmark."""

import time
import tracemalloc
from collections.abc import Callable, Iterable, Sequence


def best_time(function: Callable[[], object], repeats: int = 5) -> float:
    """Return the shortest wall-clock time of `repeats` calls, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def cpu_time(function: Callable[[], object]) -> float:
    """Return the processor time of one call, summed over all threads, in seconds."""
    start = time.process_time()
    function()
    return time.process_time() - start


def peak_memory(function: Callable[[], object]) -> int:
    """Return the most bytes that NumPy, numba and Python held during one call."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
