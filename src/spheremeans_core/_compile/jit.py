"""How every kernel is compiled."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
import numba.extending
from numba.core import event as numba_event

# Kernels call an intrinsic without its first argument, which type checkers cannot see.
intrinsic: Any = numba.extending.intrinsic


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a serial function that releases the GIL, and cache it on disk.

    Use as ``@kernel`` or ``@kernel(inline="always")``. Threads come from
    `threads.run_tasks`: numba's ``parallel=True`` aborts the process when two threads
    call it under the workqueue layer. Full ``fastmath`` assumes that there is no NaN,
    so name its flags one by one.
    """
    options = {"nogil": True, "error_model": "numpy", **options}

    def compile_lazily(function: Callable[..., Any]) -> Any:
        compiled = numba.njit(**options)(function)
        # No folder can be written, there is no source, or numba has changed within.
        with contextlib.suppress(RuntimeError, OSError, ImportError, AttributeError):
            from .kernel_cache import KernelCache

            compiled._cache = KernelCache(function)
        return compiled

    return compile_lazily if function is None else compile_lazily(function)


class _CompileWatch(numba_event.Listener):
    """Knows whether numba is compiling. Loading from its cache does not count."""

    depth = 0

    def on_start(self, event: Any) -> None:
        self.depth += 1

    def on_end(self, event: Any) -> None:
        self.depth = max(0, self.depth - 1)


_compile_watch = _CompileWatch()
numba_event.register("numba:compile", _compile_watch)


def is_compiling() -> bool:
    """Tell whether any thread is waiting for numba to compile."""
    return _compile_watch.depth > 0
