"""Kernels in a small package of their own, run in new processes."""

import sys

import numba
import numpy as np
import pytest
from support.processes import run

from spheremeans_core._compile import self_check

FILES = {
    "__init__": "",
    "outer": """
from spheremeans_core._compile.jit import kernel
from .inner import scale

@kernel
def apply(x):
    return scale(x) + 1
""",
    "inner": """
from spheremeans_core._compile.jit import kernel
from . import (
    constants,
)

@kernel
def scale(x):
    return x * constants.FACTOR
""",
    "constants": "FACTOR = 2",
    "unrelated": "",
}


@pytest.fixture
def call(tmp_path):
    """Return the kernel's result, and whether it came from the cache."""
    (tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)

    def call(x="10", before="", **environment):
        script = f"""{before}
from toy.outer import apply
print(apply({x}), bool(apply.stats.cache_hits))
"""
        places = {"PYTHONPATH": tmp_path, "NUMBA_CACHE_DIR": tmp_path / "cache"}
        return run(script, PYTHONDONTWRITEBYTECODE=1, **places, **environment)

    return call


def test_a_change_to_a_callee_s_constant_is_noticed(call, tmp_path):
    assert call() == "21 False"
    (tmp_path / "toy" / "unrelated.py").write_text("FACTOR = 5")
    assert call() == "21 True"
    (tmp_path / "toy" / "constants.py").write_text("FACTOR = 3")
    assert call() == "31 False"
    assert len(list(tmp_path.rglob("outer.*.nbc"))) == 1


def test_processors_and_signatures_never_share_a_file(call, tmp_path):
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    files = {}
    for x, environment in [("10", {}), ("10", generic), ("1.5", {})]:
        assert call(x, **environment).endswith("False")
        # Out of sight, as if each node had started on an empty cache.
        for path in tmp_path.rglob("outer.*.nb?"):
            assert path not in files
            files[path] = path.read_bytes()
            path.unlink()
    for path, data in files.items():
        path.write_bytes(data)
    assert (call(**generic), call("1.5")) == ("21 True", "4.0 True")


def test_a_damaged_file_is_compiled_again(call, tmp_path):
    call()
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:500])
    assert (call(), call()) == ("21 False", "21 True")


@pytest.mark.skipif(sys.platform != "linux", reason="Limits the size of files.")
def test_a_cache_that_takes_no_data(call, tmp_path):
    full = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (0, 0))"
    assert call(before=full) == "21 False"
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


@pytest.mark.parametrize("fault", ["sqrt", "flush_denormals", "store"])
def test_a_numba_that_compiles_lanes_wrongly_is_refused(fault, monkeypatch):
    if fault == "flush_denormals" and not self_check.FLUSHES:
        pytest.skip("This processor does not flush.")
    wrong = {"sqrt": self_check.absolute, "flush_denormals": numba.njit(lambda: 0x1F80)}
    monkeypatch.setattr(self_check, fault, wrong.get(fault))
    monkeypatch.setattr(
        self_check, "_exercise", numba.njit(self_check._exercise.py_func)
    )
    with pytest.raises(RuntimeError, match="earlier numba"):
        self_check.require_sound_lanes.__wrapped__(np.dtype("f4"))
