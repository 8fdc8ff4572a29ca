import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from support import references
from support.operators import MODES, noise

import spheremeans_core as sm

grids = st.lists(
    st.tuples(st.integers(1, 6), st.floats(0.2, 5)), min_size=1, max_size=5
)
weights = st.sampled_from([0, 1, 2, 4, np.inf])


@pytest.mark.parametrize("order", [2, 4])
def test_paraboloid_gives_plus_four(order):
    y, x = np.mgrid[:9, :9] * np.reshape([2, 0.5], (2, 1, 1))
    assert_allclose(
        sm.laplace(x**2 + y**2, spacing=(2, 0.5), order=order)[2:-2, 2:-2], 4
    )


@given(grids, st.sampled_from(MODES), weights)
def test_equals_scipy_with_the_same_stencil(axes, mode, w):
    shape, spacing = zip(*axes, strict=True)
    image, edge = noise(*shape), {"mode": mode, "cval": 7 * (mode == "constant")}
    expected = ndimage.correlate(
        image, references.laplacian_stencil(spacing, w), **edge
    )
    assert_allclose(
        sm.laplace(image, spacing=spacing, w=w, **edge), expected, atol=1e-9
    )


@given(grids, st.sampled_from(["reflect", "nearest", "mirror", "wrap"]), weights)
def test_quasi_laplace_equals_the_product_rule(axes, mode, w):
    shape, spacing = zip(*axes, strict=True)
    image, a = noise(*shape), noise(*shape, seed=1) / 100
    expected = references.quasi_laplace(image, a, spacing, w, mode=mode)
    result = sm.quasi_laplace(image, a, spacing=spacing, w=w, mode=mode)
    assert_allclose(result, expected, atol=1e-9)


@pytest.mark.parametrize("mode", MODES)
def test_unit_conductivity_gives_the_laplacian(mode):
    image = noise(6, 7)
    expected = sm.laplace(image, mode=mode)
    assert_allclose(sm.quasi_laplace(image, 1, mode=mode), expected, atol=1e-12)


@pytest.mark.parametrize("mode", ["reflect", "mirror", "wrap"])
def test_bilaplace_is_the_laplacian_twice(mode):
    image, stencil = noise(5, 6, 7), references.laplacian_stencil((2, 1, 0.5))
    expected = ndimage.correlate(image, stencil, mode=mode)
    expected = ndimage.correlate(expected, stencil, mode=mode)
    result = sm.bilaplace(image, spacing=(2, 1, 0.5), mode=mode)
    assert_allclose(result, expected, atol=1e-9)


def test_bright_background_costs_no_precision():
    image = noise(20, 20).astype(np.uint16)
    assert_array_equal(sm.laplace(image + 60_000), sm.laplace(image))


def test_one_conductivity_serves_every_frame():
    frames, a = noise(3, 6, 7), noise(6, 7, seed=1)
    expected = [sm.quasi_laplace(frame, a) for frame in frames]
    assert_array_equal(sm.quasi_laplace(frames, a, axes=(1, 2)), expected)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="`order`"):
        sm.laplace(noise(4, 4), order=3)
    with pytest.raises(ValueError, match="`conductivity`"):
        sm.quasi_laplace(noise(4, 4), noise(3, 4))
    with pytest.raises(ValueError, match="`spacing`.*micrometres"):
        sm.bilaplace(noise(4, 4).astype("f4"), spacing=1e-10)
