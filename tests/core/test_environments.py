"""The core in the processes, threads and installs that users put it in."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from llvmlite.binding import get_host_cpu_features
from support.processes import run

import spheremeans_core

JOB = """
import numpy as np
import spheremeans_core as sm

image = np.random.default_rng(0).random((12, 150, 150), np.float32)
ball = np.linalg.norm(np.indices((16, 16, 16)) - 7.5, axis=0) < 6

def job(_=None):
    return [
        sm.laplace(image, workers=2),
        sm.gradient(image, method="implicit", workers=2),
        sm.perona_malik(image[0, :40, :40], workers=2),
        sm.perona_malik(image, 0.2, num_iter=3, workers=2),
        sm.label_curvature(ball, workers=2).curvature.mean,
    ]

def check(results):
    expected = job()
    for result in results:
        for values, wanted in zip(result, expected, strict=True):
            np.testing.assert_array_equal(values, wanted)
"""


@pytest.mark.parametrize("layer", ["default", "workqueue"])
def test_calls_from_several_threads_at_once(layer):
    script = """
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(4) as pool:
    check(list(pool.map(job, range(8))))
"""
    run(JOB + script, NUMBA_THREADING_LAYER=layer)


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks safely.")
def test_calls_after_a_fork():
    script = """
import multiprocessing
job()
with multiprocessing.get_context("fork").Pool(2) as pool:
    check(pool.map(job, range(2)))
"""
    run(JOB + script)


def test_import_loads_nothing_heavy():
    script = "import sys, spheremeans_core; print(*sys.modules)"
    assert not {"numba", "scipy", "skimage", "trimesh"} & set(run(script).split())


def test_core_runs_without_its_extras():
    absent = ("napari", "qtpy", "dask", "distributed", "zarr", "pandas")
    run(f"import sys; sys.modules.update(dict.fromkeys({absent}))\n{JOB}\njob()")


@pytest.mark.skipif(sys.platform != "linux", reason="Relies on where caches go.")
def test_install_where_no_cache_can_be_written(tmp_path):
    package = tmp_path / "spheremeans_core"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(spheremeans_core.__file__).parent, package, ignore=ignore)
    # A file in a folder's place stops root too, which permissions do not.
    for folder in [tmp_path, *(path.parent for path in package.rglob("__init__.py"))]:
        (folder / "__pycache__").touch()
    blocked = str(tmp_path / "__pycache__")
    script = "import spheremeans_core as s; print(s.laplace([0, 1, 4])[1], s.__file__)"
    printed = run(
        script,
        PYTHONPATH=str(tmp_path),
        **dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), blocked),
    )
    assert printed == f"2.0 {package / '__init__.py'}"


@pytest.mark.parametrize("features", ["", "+avx,+avx2,+fma"])
def test_narrower_vector_registers_give_the_same_numbers(features, tmp_path):
    if features and not get_host_cpu_features().get("avx2"):
        pytest.skip("This processor has no AVX2.")
    image = np.random.default_rng(0).random((9, 10, 11), np.float32)
    np.save(path := tmp_path / "image.npy", image)
    script = f"""
import numpy as np, spheremeans_core as sm
np.save({str(path)!r}, sm.perona_malik(np.load({str(path)!r}), 0.2, num_iter=3))
"""
    run(
        script,
        NUMBA_CPU_NAME="generic",
        NUMBA_CPU_FEATURES=features,
        NUMBA_CACHE_DIR=str(tmp_path),
    )
    expected = spheremeans_core.perona_malik(image, 0.2, num_iter=3)
    np.testing.assert_allclose(np.load(path), expected, atol=1e-6)
