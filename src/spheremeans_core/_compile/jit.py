"""How every kernel is compiled, and what happens when numba changes inside."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numba.extending
import numpy as np

# Kernels call an intrinsic without its first argument, which type checkers cannot see.
intrinsic: Any = numba.extending.intrinsic
settings: Any = numba.config  # Its names are made at run time.
NO_CACHE = "kernels are compiled again in every process"
_losses: set[str] = set()


@contextlib.contextmanager
def private_interface(loss: str) -> Iterator[None]:
    """Skip the rest of a block that this numba breaks, and warn once of the `loss`."""
    try:
        yield
    except Exception as error:
        if loss not in _losses:
            _losses.add(loss)
            warnings.warn(
                f"numba {numba.__version__} has changed inside ({error!r}), so {loss}. "
                "Upgrade napari-spheremeans, or install an earlier numba.",
                RuntimeWarning,
                stacklevel=3,
            )


def losses() -> list[str]:
    """Return what `private_interface` has had to give up."""
    return sorted(_losses)


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a serial function that releases the GIL, and cache it on disk.

    Use as ``@kernel`` or ``@kernel(inline="always")``. Threads come from
    `threads.run_tasks`: numba's ``parallel=True`` aborts the process when two threads
    call it under the workqueue layer. Full ``fastmath`` assumes that there is no NaN,
    so name its flags one by one.
    """
    if function is None:
        return lambda function: kernel(function, **options)
    if settings.DISABLE_JIT:  # Compiled code does not warn of NaN or overflow either.
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with private_interface(NO_CACHE):
        from .kernel_cache import keep_on_disk

        keep_on_disk(compiled, function)
    return compiled


def loop(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a `kernel` that allocates no array, without counting references to any.

    Counting would be most of the generated code, and its atomic operations would make
    threads wait for each other.
    """
    return kernel(function, **_if_known(_nrt=False, no_cfunc_wrapper=True), **options)


def helper(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a `loop` that only other kernels call."""
    return loop(function, **_if_known(no_cpython_wrapper=True), **options)


def _if_known(**options: bool) -> dict[str, bool]:
    """Return the options if numba has them. It would refuse them at the first call."""
    with private_interface("curvature compiles and runs more slowly"):
        from numba.core.cpu import CPUTargetOptions

        for name in options:
            getattr(CPUTargetOptions, name)
        return options
    return {}


_compilations: list[None] = []  # one item for each that is under way

with private_interface("widgets cannot say when they wait for the compiler"):
    from numba.core.event import Listener, register

    class _CompileWatch(Listener):
        def on_start(self, event: object) -> None:
            _compilations.append(None)

        def on_end(self, event: object) -> None:
            del _compilations[-1:]

    register("numba:compile", _CompileWatch())


def is_compiling() -> bool:
    """Tell whether any thread waits for numba to compile, and not merely to load."""
    return bool(_compilations)
