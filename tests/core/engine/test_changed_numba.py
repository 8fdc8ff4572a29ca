"""A numba that has renamed something private costs one warning, and no result."""

import json
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.operators import OPERATORS, noise
from support.processes import run

import spheremeans_core as sm

# numba needs its own names, so they are taken away only from this package's view.
PRELUDE = """
import builtins, json, types, warnings
import numba, numpy as np

def hide(module, name):
    def changed(wanted, scope=None, local=None, names=(), level=0):
        found = original(wanted, scope, local, names, level)
        ours = (scope or {}).get("__name__", "").startswith("spheremeans_core")
        if ours and names and wanted == module:
            found = types.SimpleNamespace(**vars(found))
            delattr(found, name)
        return found
    original, builtins.__import__ = builtins.__import__, changed

warnings.simplefilter("always")
said = []
warnings.showwarning = lambda message, *_: said.append(str(message))
"""
JOB = """
import spheremeans_core as sm
from spheremeans_core._compile.jit import helper, is_compiling, loop

add = helper(lambda x: x + 1)
assert loop(lambda x: 2 * add(x))(3) == 8 and not is_compiling()
y, x = np.mgrid[:5, :6]
print(json.dumps([sm.laplace(x**2 + 2.0 * y**2)[2, 2], said]))
"""
CODEC = "from numba.core.caching import CompileResultCacheImpl as Codec\n"
NO_CACHE, NO_VECTORS = "compiled again in every process", "one pixel at a time"
# Those that cost different things share a process, as each process has to compile.
CHANGES = {
    "imports": (
        """
del numba.core.caching.CompileResultCacheImpl
hide("numba.core.registry", "cpu_target")
hide("numba.core.event", "Listener")
del numba.core.cpu.CPUTargetOptions.__base__._nrt
""",
        [NO_CACHE, NO_VECTORS, "wait for the compiler", "curvature compiles"],
    ),
    "saving": (CODEC + "del Codec.reduce, Codec.__base__.reduce", [NO_CACHE]),
}


@pytest.mark.parametrize("change", CHANGES)
def test_each_loss_is_named_once(change, tmp_path):
    script, losses = CHANGES[change]
    value, said = json.loads(run(PRELUDE + script + JOB, NUMBA_CACHE_DIR=tmp_path))
    assert value == pytest.approx(6)
    assert len(said) == len(losses)
    assert all(any(loss in warning for warning in said) for loss in losses)


def test_a_cache_that_cannot_be_loaded_is_compiled_again():
    assert json.loads(run(PRELUDE + JOB)) == [pytest.approx(6), []]
    change = CODEC + "del Codec.rebuild, Codec.__base__.rebuild"
    value, (warning,) = json.loads(run(PRELUDE + change + JOB))
    assert value == pytest.approx(6) and NO_CACHE in warning


def results(lanes_only):
    image, found = noise(4, 5, 6).astype("f4"), {}
    for name, operator in OPERATORS.items():
        found[name] = operator(image, axes=(1, 2))
    found["frangi"] = sm.frangi(image, [0.7])
    found["smoothed"] = sm.laplace(image, sigma=1)
    if lanes_only:
        return found
    ball = np.linalg.norm(np.indices((9, 9, 9)) - 4, axis=0) < 3.2
    return found | {
        "inpainted": sm.inpaint_pseudoharmonic(image[0], np.eye(5, 6)),
        "surface": sm.label_curvature(ball).curvature.mean,
        "outline": sm.outline_curvature(ball[4]).curvature,
    }


@pytest.mark.parametrize("compiles", [True, False])
def test_single_lanes_and_plain_python_give_the_same(compiles, tmp_path):
    path = tmp_path / "results.npz"
    script = f"""{PRELUDE}
hide("numba.extending", "models")
import runpy, sys, numpy as np
sys.path[:0] = {sys.path}
np.savez({str(path)!r}, **runpy.run_path({__file__!r})["results"]({compiles}))
assert [{NO_VECTORS!r} in warning for warning in said] == [True] * {compiles}, said
"""
    run(script, NUMBA_DISABLE_JIT=int(not compiles))
    with np.load(path) as plain:
        for name, compiled in results(compiles).items():
            close = 1e-4 * np.abs(compiled).max()
            assert_allclose(plain[name], compiled, atol=close, err_msg=name)
