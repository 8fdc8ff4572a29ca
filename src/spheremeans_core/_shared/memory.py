"""Refusing a job that cannot fit in memory before it starts."""

from . import cgroups

_ALWAYS_FITS = 2**28


def available_memory() -> int:
    """Return the bytes that this process can still take without swapping."""
    import psutil

    allowed = cgroups.free_memory(psutil.Process().memory_info().rss)
    return int(min(psutil.virtual_memory().available, allowed))


def require_memory(needed: int, what: str, remedy: str) -> None:
    """Raise MemoryError if `needed` bytes are not available."""
    if needed > _ALWAYS_FITS and needed > (available := available_memory()):
        raise MemoryError(
            f"{what} needs {needed / 1e9:.1f} GB of memory but {available / 1e9:.1f} "
            f"GB is available; {remedy}."
        )
