import re

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import references
from support.operators import noise

import spheremeans_core as sm
from spheremeans_core._checks.grid import Region
from spheremeans_core._compile.lanes import lane_count, load, store
from spheremeans_core.denoising.kernels import CONDUCTANCES, conductance_at

grids = st.lists(
    st.tuples(st.integers(1, 7), st.floats(0.05, 3)), min_size=1, max_size=4
)
conductances = st.sampled_from(list(references.CONDUCTANCES))
modes = st.sampled_from(["reflect", "wrap"])


@given(
    grids,
    conductances,
    modes,
    st.integers(1, 3),
    st.sampled_from([0, 0.1]),
    st.sampled_from([4, 7, np.inf]),
)
def test_equals_the_formula(axes, conductance, mode, channels, sigma, w):
    shape, spacing = zip(*axes, strict=True)
    image, kappa = noise(channels, *shape), 60 / min(spacing)
    options = {"spacing": spacing, "conductance": conductance, "mode": mode}
    options |= {"sigma": sigma, "w": w, "num_iter": 3, "step": 0.1 * min(spacing) ** 2}
    expected = references.perona_malik(image, kappa, **options)
    result = sm.perona_malik(image, kappa, channel_axis=0, **options)
    assert_allclose(result, expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("shape", [(300, 400), (24, 50, 60), (90_000,)])
@pytest.mark.parametrize("mode", ["reflect", "wrap"])
def test_tiles_and_sweeps_join_without_seams(shape, mode):
    image = noise(*shape)
    options = {"num_iter": 19, "step": 0.2, "spacing": (1,) * len(shape), "mode": mode}
    expected = references.perona_malik(
        [image], 50, conductance="exponential", **options
    )
    result = sm.perona_malik(image, 50, **options)
    assert_allclose(result, expected[0], atol=1e-9)
    part = tuple(slice(n - 5, n) for n in shape)
    assert_array_equal(
        sm.perona_malik(Region(image, part), 50, **options), result[part]
    )


@pytest.mark.parametrize(
    ("dtype", "error", "end"), [("f4", 3e-7, 79), ("f8", 5e-16, 699)]
)
def test_error_of_the_polynomial_exponential(dtype, error, end):
    def gaussian(squares, kind, count, out):
        for i in range(0, out.size, count):
            store(out, i, conductance_at(kind, load(squares, i)))

    x = np.concatenate(
        [np.linspace(0, 3, 2**15), np.linspace(3, end, 2**15)], dtype=dtype
    )
    result = np.empty_like(x)
    numba.njit(gaussian)(x, CONDUCTANCES.index("gaussian"), lane_count(x.dtype), result)
    assert_allclose(result, np.exp(-x.astype(np.longdouble)), rtol=error)


@pytest.mark.parametrize("spacing", [(1, 1, 1), (0.3, 0.065, 0.065), (1, 1), (1, 5)])
@given(conductances, modes, st.floats(1, 1e4), st.sampled_from(["f4", "f8"]))
def test_keeps_the_mean_and_makes_no_extrema(spacing, conductance, mode, kappa, dtype):
    image = (noise(*(9,) * len(spacing)) > 50).astype(dtype) * 100
    options = {"spacing": spacing, "conductance": conductance, "mode": mode}
    result = sm.perona_malik(image, kappa, num_iter=10, **options)
    assert result.mean() == pytest.approx(
        image.mean(), rel=20 * float(np.finfo(dtype).eps)
    )
    assert 0 <= result.min() <= result.max() <= 100


def test_linear_diffusion_spreads_by_twice_the_time():
    spacing, image = (0.3, 0.1, 0.1), np.zeros((21, 41, 41))
    image[10, 20, 20] = 1
    result = sm.perona_malik(image, np.inf, num_iter=10, step=0.002, spacing=spacing)
    for places, h in zip(np.indices(image.shape), spacing, strict=True):
        assert np.sum(result * ((places - places.mean()) * h) ** 2) == pytest.approx(
            0.04
        )


@pytest.mark.parametrize(
    ("spacing", "limit"), [((1, 1), 0.3), ((2, 2, 2), 1), ((0.3, 0.065, 0.065), None)]
)
def test_unstable_step_is_refused_with_the_largest_stable_one(spacing, limit):
    image = noise(*(5,) * len(spacing))
    limit = limit or -1 / references.laplacian_stencil(spacing).min()
    with pytest.raises(ValueError, match="`step`.*unstable") as refusal:
        sm.perona_malik(image, 1, step=1.001 * limit, spacing=spacing)
    stated = float(re.search(r"step is (\S+)\. ", str(refusal.value))[1])
    assert stated == pytest.approx(limit, rel=1e-5)
    assert sm.estimate_diffusion(image, 1, step=stated, spacing=spacing).step == stated


@pytest.mark.parametrize("bad", [np.nan, np.inf, np.finfo("f4").min])
@pytest.mark.parametrize("sigma", [0, 1])
@pytest.mark.parametrize("channel_axis", [None, 0])
def test_missing_pixels_stay_and_spread_nowhere(bad, sigma, channel_axis):
    image = noise(3, 30, 30).astype("f4")
    missing = noise(3, 30, 30, seed=1) < 10
    image[missing] = bad
    result = sm.perona_malik(
        image, 30, num_iter=11, sigma=sigma, channel_axis=channel_axis
    )
    assert_array_equal(result[missing], image[missing])
    assert result[~missing].mean() == pytest.approx(image[~missing].mean(), rel=1e-5)
    assert result[~missing].std() < 0.5 * image[~missing].std()


@pytest.mark.parametrize("wall", [lambda y, x: x - 8, lambda y, x: x - y])
def test_nothing_flows_through_a_thin_wall(wall):
    side = wall(*np.indices((16, 16)))
    image = np.choose(np.sign(side) + 1, [0.0, 500, 100])
    assert_array_equal(sm.perona_malik(image, 1e9, num_iter=20, mask=side != 0), image)


@pytest.mark.parametrize("value", [0, 0.1, 1e-42, -7e30])
@pytest.mark.parametrize("options", [{}, {"kappa": 1e-60, "num_iter": 5, "sigma": 1}])
def test_constant_image_comes_back_unchanged(value, options):
    image = np.full((20, 30), value, "f4")
    assert_array_equal(sm.perona_malik(image, **options), image)


def test_singleton_axes_and_repeated_channels_change_nothing():
    image = noise(40, 50)
    expected = sm.perona_malik(image, 30, num_iter=5)
    assert_array_equal(sm.perona_malik(image[:, None], 30, num_iter=5)[:, 0], expected)
    colour = sm.perona_malik(np.dstack([image] * 3), 30, num_iter=5, channel_axis=-1)
    assert_allclose(colour, np.dstack([expected] * 3))


@pytest.mark.parametrize("options", [{}, {"kappa": 9, "num_iter": 20}])
def test_progress_rises_to_its_total_and_can_cancel(options):
    calls = []
    sm.perona_malik(noise(64, 64), progress=lambda *call: calls.append(call), **options)
    assert len(calls) > 2 and calls == sorted(calls) and calls[-1][0] == calls[-1][1]
    with pytest.raises(ZeroDivisionError):
        sm.perona_malik(noise(64, 64), progress=lambda *_: 1 / 0, **options)


def test_denormals_are_back_afterwards():
    sm.perona_malik(noise(9, 9), 1, num_iter=1, workers=1)
    assert np.float32(1e-37) / np.float32(1000) > 0


@pytest.mark.parametrize("function", [sm.perona_malik, sm.estimate_diffusion])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("kappa", 0),
        ("kappa", np.nan),
        ("kappa", "auto"),
        ("num_iter", -1),
        ("num_iter", 2.5),
        ("step", 0),
        ("conductance", "linear"),
        ("mode", "constant"),
        ("w", 1.9),
        ("axes", (0, 1, 2, 3, 4)),
        ("progress", True),
    ],
)
def test_bad_arguments_are_named(function, name, value):
    with pytest.raises((ValueError, TypeError), match=f"`{name}`"):
        function(noise(3, 3, 3, 3, 3), **{"axes": (0, 1, 2), name: value})
