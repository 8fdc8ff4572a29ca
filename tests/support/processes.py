import os
import subprocess
import sys


def run(script, **environment):
    """Run Python code in a new process, and return what it printed."""
    result = subprocess.run(
        [sys.executable, "-c", script],
        env={**os.environ, **{name: str(value) for name, value in environment.items()}},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout.strip()
