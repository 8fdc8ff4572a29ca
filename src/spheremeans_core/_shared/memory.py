"""Refusing a job that cannot fit in memory before it starts."""

from pathlib import Path

_ALWAYS_FITS = 2**28
_CONTAINER_LIMITS = (
    "/sys/fs/cgroup/memory.max",
    "/sys/fs/cgroup/memory/memory.limit_in_bytes",
)


def available_memory() -> int:
    """Return the bytes that this process can still take without swapping."""
    import psutil

    available = psutil.virtual_memory().available
    for path in _CONTAINER_LIMITS:
        try:
            limit = int(Path(path).read_text())
        except (OSError, ValueError):  # No container, or no limit.
            continue
        available = min(available, limit - psutil.Process().memory_info().rss)
    return available


def require_memory(needed: int, what: str, remedy: str) -> None:
    """Raise MemoryError if `needed` bytes are not available."""
    if needed > _ALWAYS_FITS and needed > (available := available_memory()):
        raise MemoryError(
            f"{what} needs {needed / 1e9:.1f} GB of memory but {available / 1e9:.1f} "
            f"GB is available; {remedy}."
        )
