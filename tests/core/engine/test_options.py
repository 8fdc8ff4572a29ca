"""What every image function does with the options that they share."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage.filters import sobel
from support.operators import FILTERS, MODES, OPERATORS, noise

import spheremeans_core as sm
from spheremeans_core._checks.grid import Region

every_operator = pytest.mark.parametrize("name", OPERATORS)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@every_operator
@pytest.mark.parametrize(
    ("convert", "dtype"),
    [
        *[
            (lambda u, t=t: u.astype(t), "f4")
            for t in ("u1", "i1", "u2", ">u2", "f2", ">f4")
        ],
        *[(lambda u, t=t: u.astype(t), "f8") for t in ("i4", "i8", "u8", ">f8", "g")],
        (np.asfortranarray, "f8"),
        (lambda u: np.repeat(u[::-1], 2, 1)[::-1, ::2], "f8"),
        (read_only, "f8"),
        (np.ndarray.tolist, "f8"),
    ],
)
def test_storage_does_not_change_the_numbers(name, convert, dtype):
    image = noise(11, 13)
    stored = convert(image)
    result = OPERATORS[name](stored)
    assert result.dtype == dtype
    assert_array_equal(result, OPERATORS[name](image.astype(dtype)))
    assert_allclose(result, OPERATORS[name](image), atol=1e-3)
    assert_array_equal(stored, image)


@every_operator
def test_bool_counts_as_zero_and_one(name):
    image = noise(6, 7) > 50
    assert_array_equal(OPERATORS[name](image), OPERATORS[name](image.astype("f4")))


@every_operator
def test_results_do_not_depend_on_workers(name):
    image = noise(20, 120, 130).astype("f4")
    assert_array_equal(
        OPERATORS[name](image, workers=1), OPERATORS[name](image, workers=3)
    )


@every_operator
@pytest.mark.parametrize("option", ["spacing", "axes", "mode", "sigma", "mask", "w"])
def test_no_option_is_ignored(name, option):
    image = noise(8, 9, 10)
    value = {
        "spacing": (1, 2),
        "axes": (0, 1),
        "mode": "wrap",
        "sigma": 1,
        "mask": image > 3,
        "w": 3,
    }[option]
    changed = OPERATORS[name](image, **{"axes": (1, 2), option: value})
    assert not np.allclose(changed, OPERATORS[name](image, axes=(1, 2)))


@every_operator
def test_other_axes_are_independent(name):
    image = noise(7, 3, 8, 2)
    result = OPERATORS[name](image, axes=(-2, 0), spacing=(0.5, 2))
    for t, p in np.ndindex(3, 2):
        plane = OPERATORS[name](image[:, t, :, p].T, spacing=(0.5, 2))
        assert_allclose(result[..., t, :, p], plane.swapaxes(-1, -2), atol=1e-9)


@pytest.mark.parametrize("name", FILTERS)
def test_channels_are_filtered_one_by_one(name):
    image = noise(7, 8, 3)
    expected = np.stack([FILTERS[name](image[..., c]) for c in range(3)], -1)
    assert_array_equal(FILTERS[name](image, channel_axis=-1), expected)


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("mode", MODES)
def test_sigma_is_a_gaussian_in_physical_units(name, mode):
    image, edge = noise(2, 12, 13), {"mode": mode, "cval": 7 * (mode == "constant")}
    smoothed = ndimage.gaussian_filter(image, (0.5, 2, 2), **edge)
    options = {"spacing": (2, 0.5, 0.5), **edge}
    expected = FILTERS[name](smoothed, **options)
    assert_allclose(FILTERS[name](image, sigma=1, **options), expected, atol=1e-9)


def test_mask_is_eroded_as_in_scikit_image():
    image, mask = noise(30, 30), noise(30, 30, seed=1) > 2
    result = sm.gradient_magnitude(image, mask=mask, w=2)
    assert_allclose(result, sobel(image, mask=mask) / np.sqrt(2), atol=1e-12)


@every_operator
@pytest.mark.parametrize("sigma", [0, 0.6])
def test_masked_values_reach_nothing_inside(name, sigma):
    image, mask = noise(30, 30), np.ones((30, 30), bool)
    mask[10:14, 12:20] = False
    result = OPERATORS[name](image, mask=mask, sigma=sigma)
    spoilt = OPERATORS[name](np.where(mask, image, 1e9), mask=mask, sigma=sigma)
    assert_array_equal(result[..., mask], spoilt[..., mask])
    assert np.isfinite(result).all() and result[..., mask].any()


@every_operator
def test_out_is_filled_and_returned(name):
    image = noise(9, 10)
    expected = OPERATORS[name](image)
    out = np.zeros(expected.shape, order="F")
    assert OPERATORS[name](image.astype("u1"), out=out) is out
    assert_allclose(out, expected, atol=1e-12)


@every_operator
@given(st.integers(60, 200), st.sampled_from(["f4", "f8"]), st.sampled_from([1, -1]))
def test_nothing_is_written_beside_out(name, length, dtype, direction):
    image = noise(3, 5, length).astype(dtype)
    # Fortran order takes the way through a buffer, and long C lines the direct one.
    expected = OPERATORS[name](
        image, out=np.empty_like(OPERATORS[name](image), order="F")
    )
    framed = np.full(np.add(expected.shape, 2), -7, dtype)
    out = framed[(slice(1, -1),) * framed.ndim][::direction]
    assert_array_equal(OPERATORS[name](image, out=out), expected)
    out[...] = -7
    assert_array_equal(framed, -7)


@pytest.mark.parametrize("name", ["laplace", "diffusion"])
def test_out_may_be_the_image(name):
    image = noise(400, 500)
    expected = OPERATORS[name](image)
    assert_array_equal(OPERATORS[name](image, out=image), expected)


@every_operator
@given(st.data())
def test_a_region_equals_that_part_of_the_whole(name, data):
    image = noise(3, 23, 31)
    starts = [data.draw(st.integers(0, n - 1)) for n in image.shape]
    part = tuple(slice(a, a + data.draw(st.integers(1, 9))) for a in starts)
    options = {
        "axes": (1, 2),
        "channel_axis": data.draw(st.sampled_from([None, 0])),
        "mode": data.draw(st.sampled_from(MODES[:: 4 if name == "diffusion" else 1])),
        "sigma": data.draw(st.sampled_from([0, 0.7])),
        "mask": data.draw(st.sampled_from([None, image[0] > 1])),
    }
    expected = OPERATORS[name](image, **options)[..., *part]
    assert_allclose(
        OPERATORS[name](Region(image, part), **options), expected, atol=1e-10
    )


@every_operator
@pytest.mark.parametrize(
    ("argument", "value", "cause"),
    [
        ("image", np.zeros((0, 4)), "empty"),
        ("image", np.float64(1), "single number"),
        ("image", np.zeros((4, 4), complex), "complex"),
        ("image", np.full((4, 4), "a"), "not numeric"),
        ("image", None, "not numeric"),
        ("image", [[1, 2], [3]], "ragged"),
        ("image", np.ma.masked_equal(np.eye(4), 1), "masked array"),
        ("spacing", 0, "positive"),
        ("spacing", (1, -1), "positive"),
        ("spacing", (1, np.nan), "non-finite"),
        ("spacing", (1, 1, 1), "2 spatial axes"),
        ("spacing", "1", "not numeric"),
        ("axes", (0, 2), "out of range"),
        ("axes", (0, -2), "repeats"),
        ("axes", (), "nothing to filter"),
        ("axes", (0.0, 1.0), "whole number"),
        ("channel_axis", 5, "out of range"),
        ("mode", "edge", "one of"),
        ("sigma", -1, "0 or more"),
        ("sigma", 1e6, "same units"),
        ("mask", np.ones((3, 4)), "does not fit"),
        ("w", -1, "0 or more"),
        ("w", np.nan, "0 or more"),
        ("out", np.zeros((5, 5)), "shape"),
        ("out", [], "NumPy array"),
        ("workers", 0, "at least 1"),
    ],
)
def test_bad_input_names_the_argument_and_the_cause(name, argument, value, cause):
    with pytest.raises((ValueError, TypeError), match=f"`{argument}`.*{cause}"):
        OPERATORS[name](**{"image": noise(4, 4), argument: value})


def test_options_that_would_be_lost_are_refused():
    with pytest.raises(ValueError, match="`cval`.*does not use it"):
        sm.laplace(noise(4, 4), cval=1)
    with pytest.raises(TypeError, match="`out`.*cannot hold"):
        sm.laplace(noise(4, 4), out=np.zeros((4, 4), int))


def test_a_result_too_large_for_memory_is_refused_at_once():
    with pytest.raises(MemoryError, match="dask or zarr"):
        sm.perona_malik(np.broadcast_to(np.float32(0), (10**5,) * 3))
