"""Time the import and each function's first call, in new processes."""

import os
import subprocess
import sys
import tempfile

from timing import print_table

SCRIPT = """
import time
import numpy as np
image = np.random.default_rng(0).random((16, 32, 32), np.float32)
ball = np.linalg.norm(np.indices((20, 20, 20)) - 9.5, axis=0) < 8
corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
faces = np.array([[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]])
start = time.perf_counter()
import spheremeans_core as sm
{call}
print(time.perf_counter() - start)
"""
CALLS = {
    "import alone": "",
    "laplace": "sm.laplace(image)",
    "gradient_magnitude": "sm.gradient_magnitude(image)",
    "perona_malik": "sm.perona_malik(image)",
    "mesh_curvature": "sm.mesh_curvature(corners, faces)",
    "label_curvature": "sm.label_curvature(ball)",
}


def seconds(call, cache):
    command = [sys.executable, "-W", "ignore", "-c", SCRIPT.format(call=call)]
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    return float(subprocess.check_output(command, env=environment))


def main():
    rows = []
    for name, call in CALLS.items():
        with tempfile.TemporaryDirectory() as cache:
            first, *later = (seconds(call, cache) for _ in range(4))
        rows.append((name, f"{first:.3f} s", f"{min(later):.3f} s"))
    print_table(("Import and first call", "First ever", "In later processes"), rows)


if __name__ == "__main__":
    main()
