"""The limits that a container or a cluster's job puts on this process, on Linux."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

MEMBERSHIP, MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# The limit, the use, and the prefix of the statistics, in versions 2 and 1.
_MEMORY = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def free_memory(own: int) -> float:
    """Return the bytes left under the tightest limit. This process uses `own`."""
    free = math.inf
    for group in _groups("memory"):
        for limit_file, use_file, prefix in _MEMORY:
            if (limit := _numbers(group / limit_file)) is None:
                continue
            used = own
            with contextlib.suppress(OSError, ValueError, KeyError):
                words = (group / "memory.stat").read_text().split()
                sizes = dict(zip(words[::2], map(int, words[1::2]), strict=True))
                # Cached files give way.
                files = sum(sizes[f"{prefix}{k}active_file"] for k in ("", "in"))
                used = int((group / use_file).read_text()) - files
            free = min(free, max(limit[0] - used, 0))
    return free


def cpu_quota() -> float:
    """Return how many cores' worth of time the tightest quota allows."""
    cores = math.inf
    for group in _groups("cpu"):
        first = (group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        quota, period = _numbers(group / "cpu.max") or _numbers(*first) or (-1, 1)
        if quota > 0:
            cores = min(cores, quota / period)
    return cores


def _groups(controller: str) -> Iterator[Path]:
    """Yield this process's groups and all above: a job's limit is often on a parent."""
    try:
        lines = MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for _, controllers, name in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            own = Path(name.lstrip("/"))
            yield from (MOUNT / controllers / part for part in (own, *own.parents))


def _numbers(*files: Path) -> list[int] | None:
    try:
        return [
            int(word) for file in files for word in file.read_text().split()
        ] or None
    except (OSError, ValueError):  # No such group, or "max".
        return None
