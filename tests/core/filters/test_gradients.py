import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from support import references
from support.operators import MODES, noise

import spheremeans_core as sm

METHODS = ("explicit", "corrected", "implicit")


@pytest.mark.parametrize("method", METHODS)
@given(st.tuples(*[st.floats(-1, 1)] * 3).filter(lambda v: np.linalg.norm(v) > 0.1))
def test_unit_ramp_has_magnitude_one_in_any_direction(method, direction):
    unit, spacing = direction / np.linalg.norm(direction), (2, 0.5, 0.5)
    ramp = np.tensordot(unit * spacing, np.indices((41, 41, 41)), 1)
    options = {"spacing": spacing, "method": method}
    assert sm.gradient_magnitude(ramp, **options)[20, 20, 20] == pytest.approx(1)
    assert_allclose(sm.gradient(ramp, **options)[:, 20, 20, 20], unit, atol=1e-10)


def test_falling_unsigned_ramp_is_negative():
    ramp = np.tile(np.arange(200, 0, -1, dtype=np.uint8), (5, 1))
    rows, columns = sm.gradient(ramp)
    assert_array_equal(rows, 0)
    assert_allclose(columns[:, 1:-1], -1, rtol=1e-6)


@given(
    st.lists(st.tuples(st.integers(1, 6), st.floats(0.1, 5)), min_size=1, max_size=5),
    st.sampled_from(MODES),
    st.sampled_from([0, 1, 2, 10 / 3, 4, np.inf]),
)
def test_equals_scipy_with_the_same_stencil(axes, mode, w):
    shape, spacing = zip(*axes, strict=True)
    image, edge = noise(*shape), {"mode": mode, "cval": 7 * (mode == "constant")}
    expected = references.gradient(image, spacing, w, **edge)
    options = {"spacing": spacing, "w": w, **edge}
    assert_allclose(sm.gradient(image, **options), expected, atol=1e-10)
    length = np.linalg.norm(expected, axis=0)
    assert_allclose(sm.gradient_magnitude(image, **options), length, atol=1e-10)


@pytest.mark.parametrize("shape", [(9, 4096), (700, 300), (40, 70, 90), (300_000,)])
@pytest.mark.parametrize("mode", MODES)
def test_tiles_join_without_seams(shape, mode):
    image, spacing = noise(*shape), (1,) * len(shape)
    smoothed = ndimage.gaussian_filter(image, 1.3, mode=mode)
    expected = references.gradient(smoothed, spacing, mode=mode)
    assert_allclose(sm.gradient(image, mode=mode, sigma=1.3), expected, atol=1e-10)


def test_w_2_is_sobel():
    image = noise(8, 9)
    assert_allclose(sm.gradient(image, w=2)[1], ndimage.sobel(image, 1) / 8, atol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_derived_quantities_follow_from_the_gradient(method):
    image, options = noise(12, 15), {"spacing": (2, 0.5), "method": method}
    rows, columns = sm.gradient(image, **options)
    assert_allclose(sm.gradient_magnitude(image, **options), np.hypot(rows, columns))
    assert_allclose(
        sm.gradient_orientation(image, **options), np.arctan2(rows, columns)
    )
    along = sm.directional_derivative(image, (3, -4), **options)
    assert_allclose(along, 0.6 * rows - 0.8 * columns, atol=1e-12)


@pytest.mark.parametrize(
    ("dtype", "scale"), [("f4", 1e-30), ("f4", 1e30), ("f8", 1e-290), ("f8", 1e290)]
)
def test_magnitude_survives_where_its_square_would_not(dtype, scale):
    ramp = (np.add.outer(3 * np.arange(5), 4 * np.arange(5)) * scale).astype(dtype)
    assert sm.gradient_magnitude(ramp)[2, 2] / scale == pytest.approx(5, rel=1e-5)


@pytest.mark.parametrize("w", [4, 10 / 3])
@pytest.mark.parametrize("length", [1, 2, 7, 90])
@pytest.mark.parametrize(
    ("mode", "padding"),
    list(zip(MODES, ("symmetric", "constant", "edge", "reflect", "wrap"), strict=True)),
)
def test_implicit_solves_its_system_on_the_extended_line(mode, padding, length, w):
    line = noise(length)
    long = np.pad(line, 100, padding)
    eye = np.eye(len(long))
    system = (np.roll(eye, 1, 0) + w * eye + np.roll(eye, -1, 0)) / (w + 2)
    expected = np.linalg.solve(system, np.gradient(long, 0.5))[100:-100]
    result = sm.gradient(line, method="implicit", spacing=0.5, mode=mode, w=w)
    assert_allclose(result[0], expected, atol=1e-10)


def test_nan_spoils_only_its_neighbours_in_the_implicit_scheme():
    ramp = np.arange(200.0)
    ramp[100] = np.nan
    slope = sm.gradient(ramp, method="implicit")[0]
    assert set(np.flatnonzero(np.isnan(slope))) <= {99, 100, 101}
    assert_allclose(np.delete(slope, [99, 100, 101])[40:-40], 1)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda u: sm.gradient(u, method="sobel"), "method"),
        (lambda u: sm.gradient(u, method="implicit", w=2), "w"),
        (lambda u: sm.gradient_orientation(u), "axes"),
        (lambda u: sm.directional_derivative(u, (1, 1)), "direction"),
        (lambda u: sm.directional_derivative(u, (0, 0, 0)), "direction"),
    ],
)
def test_bad_arguments_are_named(call, name):
    with pytest.raises(ValueError, match=f"`{name}`"):
        call(noise(4, 4, 4))
