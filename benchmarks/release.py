"""Timing another version of the package, in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path


class Release:
    """Times `filter_speed.WORK` with the source in a checkout of another commit."""

    def __init__(self, checkout: str) -> None:
        source = str(Path(checkout, "src").resolve(strict=True))
        paths = os.pathsep.join([source, os.environ.get("PYTHONPATH", "")])
        self._process = subprocess.Popen(
            [sys.executable, __file__, source],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": paths},
        )

    def time(self, work: str) -> float:
        """Return the CPU time of one call on one thread."""
        print(work, file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())


if __name__ == "__main__":
    from functools import lru_cache

    from filter_speed import WORK, sm
    from timing import cpu_time

    assert sm.__file__.startswith(sys.argv[1])
    prepare = lru_cache(1)(lambda name: WORK[name]())
    for line in sys.stdin:
        print(cpu_time(prepare(line.strip()).ours), flush=True)
