"""Refusing a job that cannot fit in memory before it starts."""

import math
import sys

from . import cgroups

_ALWAYS_FITS = 2**28
_SIZES = ("bytes", "kB", "MB", "GB", "TB", "PB", "EB")


def available_memory() -> int:
    """Return the bytes that this process can still take without swapping."""
    import psutil

    used = psutil.Process().memory_info()
    limits = [psutil.virtual_memory().available, cgroups.free_memory(used.rss)]
    if sys.platform == "linux":  # Elsewhere, ulimit is not enforced.
        import resource

        taken = {resource.RLIMIT_AS: used.vms, resource.RLIMIT_DATA: used.data}
        for kind, size in taken.items():
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits.append(max(limit - size, 0))
    return int(min(limits))


def require_memory(needed: int, what: str, remedy: str) -> None:
    """Raise MemoryError if `needed` bytes are not available."""
    if needed > _ALWAYS_FITS and needed > (available := available_memory()):
        wanted, left = sizes_apart(needed, available)
        raise MemoryError(
            f"{what} needs {wanted} of memory but {left} is available; {remedy}."
        )


def size_text(size: float, decimals: int = 1) -> str:
    """Return a number of bytes in a unit that suits it, such as "0.7 GB"."""
    # The unit changes at 500 of the smaller one.
    power = min(int(math.log10(max(2 * size, 1))) // 3, len(_SIZES) - 1)
    return f"{size / 1000**power:.{decimals if power else 0}f} {_SIZES[power]}"


def sizes_apart(first: int, second: int) -> tuple[str, str]:
    """Return two sizes as text, with enough digits to differ."""
    texts = ((size_text(first, n), size_text(second, n)) for n in range(1, 19))
    return next((pair for pair in texts if pair[0] != pair[1]), (size_text(first),) * 2)
