"""Every path through the kernels gives SciPy's result, and the same as the others."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from support.operators import OPERATORS, noise

import spheremeans_core as sm
from spheremeans_core._checks.grid import MODES
from spheremeans_core._engine.runs import LONGEST_RUN
from spheremeans_core.filters import kernels, smoothing, tile_filter


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("shape", [(5, 9, 70), (9, 1024), (4, 8, 1030), (9, 2100)])
@pytest.mark.parametrize("name", OPERATORS)
def test_reading_without_a_copy_changes_nothing(name, shape, mode, monkeypatch):
    if "diffusion" in name:
        mode = "reflect"
    image = noise(*shape).astype("f4")
    copied = OPERATORS[name](image, mode=mode, axes=(-2, -1))
    monkeypatch.setattr(tile_filter, "_FEWEST_PIXELS", 1)
    assert_array_equal(OPERATORS[name](image, mode=mode, axes=(-2, -1)), copied)


@given(
    st.sampled_from([(6, 9, 70), (5, 8, 1100), (9, 200)]),
    st.sampled_from(MODES),
    st.floats(0.5, 9),
    st.lists(st.floats(0.2, 5), min_size=3, max_size=3),
    st.randoms(),
)
def test_the_separable_kernels_apply_the_stencils(shape, mode, w, spacing, random):
    image, axes = noise(*shape), random.sample(range(len(shape)), len(shape))
    options = {"w": w, "spacing": spacing[: len(shape)], "axes": axes}
    impulse = np.pad(np.ones((1,) * len(shape)), 1)
    # Along a long last axis that is not filtered, the general kernel serves.
    stencil = sm.laplace(np.stack([impulse] * 17, -1), mode="constant", **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tile_filter, "_FEWEST_PIXELS", 1)
        found = sm.laplace(image, mode=mode, **options)
    assert_allclose(
        found, ndimage.correlate(image, stencil[..., 0], mode=mode), atol=1e-9
    )
    length = np.linalg.norm(sm.gradient(image, mode=mode, **options), axis=0)
    assert_allclose(
        sm.gradient_magnitude(image, mode=mode, **options), length, atol=1e-9
    )


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("channel_axis", [None, 0, -1])
@pytest.mark.parametrize(
    ("name", "mode"),
    [("laplace", mode) for mode in MODES]
    + [("diffusion", "reflect"), ("diffusion", "wrap")],
)
def test_smoothing_tiles_equals_smoothing_blocks(
    name, mode, channel_axis, gaps, monkeypatch
):
    image = noise(7, 60, 90).astype("f4")
    options = {"mode": mode, "sigma": 1.6, "channel_axis": channel_axis}
    if gaps:
        image[3, 9, 9], options["mask"] = np.nan, np.indices(image.shape)[1] != 40
    monkeypatch.setattr(smoothing, "_BLOCK_BYTES", (2**14, 2**14))
    results = []
    for most in (0, np.inf):
        monkeypatch.setattr(smoothing, "_MOST_HALO", most)
        results.append(OPERATORS[name](image, **options))
    assert_array_equal(*results)


@pytest.mark.parametrize(
    "run", [(0, 0, 64), (1, -1, 64), (1, 0, 1), (1, 0, LONGEST_RUN + 1), (1990, 0, 64)]
)
def test_a_kernel_refuses_a_run_outside_its_buffers(run):
    u, one = np.zeros(2000), np.ones(1, np.intp)
    with pytest.raises(IndexError, match="does not fit"):
        kernels.second_differences(u, one, u[:1], np.array([run], np.intp), u.copy())


def test_the_widest_lanes_fit_the_buffers(tmp_path):
    """As with AVX-512: on another processor, LLVM splits them."""
    script = """
import numpy as np, spheremeans_core as sm
from spheremeans_core._compile import lanes, vector_lanes
from spheremeans_core.filters import tile_filter
vector_lanes._BYTES, tile_filter._FEWEST_PIXELS = 4 * lanes.MOST_LANES, 1
for shape in [(3, 3), (9, 64), (20, 150), (2, 3, 4), (5, 9, 64), (5, 9, 1100)]:
    image = np.random.default_rng(0).random(shape, "f4")
    for sigma in (0, 1, 9):
        blurred = sm.perona_malik(image, np.inf, num_iter=1, step=0.1, sigma=sigma)
        assert np.allclose(blurred, image + 0.1 * sm.laplace(image), atol=1e-5)
        assert sm.gradient_magnitude(image, sigma=sigma).max() < 1
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
