import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal

from spheremeans_core import inpaint_pseudoharmonic


def ramp(shape):
    slopes = [0.7, -1.3, 2.1, 0.4][: len(shape)]
    return 5 + np.tensordot(slopes, np.indices(shape), axes=1)


def holes(shape):
    grid = np.indices(shape)
    radius = np.linalg.norm(np.moveaxis(grid, 0, -1) - np.divide(shape, 2), axis=-1)
    noise = np.random.default_rng(0).random(shape)
    return {
        "dead pixels": noise < 0.02,
        "nearly everything": noise < 0.97,
        "ball": radius < 7,
        "ring": abs(radius - 6) < 2,
        "scratch": grid[0] == grid[-1],
        "frame": (grid.min(axis=0) < 2) | (grid[0] == shape[0] - 1),
        "ring with a gap": (abs(radius - 6) < 2) & (grid[0] != shape[0] // 2),
        "checkerboard": grid.sum(axis=0) % 2 == 0,
        "corner": grid.sum(axis=0) < 15,
        "half": grid[0] < shape[0] // 2,
        "stripe": abs(grid[-1] - 9) < 4,
        "all but a small patch": grid.max(axis=0) > 1,
    }


@pytest.mark.parametrize("name", holes((3, 3)))
@pytest.mark.parametrize(
    ("shape", "spacing"),
    [((61, 47), None), ((61, 47), (3, 0.5)), ((17, 20, 22), (5, 1, 1))],
)
def test_restores_a_linear_function_in_any_hole(shape, spacing, name):
    mask, truth = holes(shape)[name], ramp(shape)
    filled = inpaint_pseudoharmonic(
        np.where(mask, np.nan, truth), mask, spacing=spacing
    )
    assert_allclose(filled, truth, atol=1e-7)
    assert_array_equal(filled[~mask], truth[~mask])


@given(arrays(bool, array_shapes(max_dims=3, max_side=6)), st.floats(0.1, 10))
def test_any_mask_is_filled_and_linear_where_the_rest_determines_it(mask, step):
    mask.flat[0] = False
    truth = ramp(mask.shape)
    spacing = [step, 1, 1][: mask.ndim]
    filled = inpaint_pseudoharmonic(
        np.where(mask, np.nan, truth), mask, spacing=spacing
    )
    assert np.isfinite(filled).all()
    if np.linalg.matrix_rank(np.argwhere(~mask)) == np.sum(np.greater(mask.shape, 1)):
        assert_allclose(filled, truth, atol=1e-7)


def ball_error(radius, spacing):
    reach = [int(radius / step) + 3 for step in spacing]
    axes = [
        np.arange(-n, n + 1) * h / radius for n, h in zip(reach, spacing, strict=True)
    ]
    grid = np.meshgrid(*axes, indexing="ij")
    truth = np.exp(2 * grid[0]) * np.cos(2 * grid[-1])
    mask = np.linalg.norm(grid, axis=0) < 1
    filled = inpaint_pseudoharmonic(truth * ~mask, mask, spacing=spacing)
    return np.sqrt(np.mean((filled - truth)[mask] ** 2))


@pytest.mark.parametrize(
    ("spacing", "radii", "bound"),
    [
        ((1, 1), (8, 32, 128), 2e-3),
        ((3, 1), (24, 96), 1e-2),
        ((1, 1, 1), (6, 24), 5e-3),
    ],
)
def test_converges_to_the_harmonic_function_in_a_ball(spacing, radii, bound):
    errors = np.array([ball_error(radius, spacing) for radius in radii])
    assert np.all(errors[:-1] / errors[1:] > 3)
    assert errors[-1] < bound


@pytest.mark.parametrize("seed", range(30))
def test_a_handful_of_known_voxels_fix_a_linear_function(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(3, 12, 2 + seed % 2))
    mask, truth = np.ones(shape, bool), ramp(shape)
    mask.flat[rng.choice(mask.size, 7, replace=False)] = False
    spacing = 10 ** rng.uniform(-1, 1, len(shape))
    filled = inpaint_pseudoharmonic(truth * ~mask, mask, spacing=spacing)
    assert_allclose(filled, truth, atol=1e-6)


def test_one_known_plane_is_carried_through_the_stack():
    truth = np.broadcast_to(ramp((12, 14)), (5, 12, 14))
    mask = np.indices(truth.shape)[0] != 1
    assert_allclose(inpaint_pseudoharmonic(truth * ~mask, mask), truth, atol=1e-9)


def test_a_hole_amid_nan_is_filled_from_afar():
    image = np.full((40, 90), np.nan)
    image[37, 88] = 3
    mask = np.zeros(image.shape, bool)
    mask[0, 0] = True
    filled = inpaint_pseudoharmonic(image, mask)
    assert filled[0, 0] == pytest.approx(3)
    assert np.isfinite(filled).sum() == 2


@pytest.mark.parametrize("name", list(holes((3, 3)))[:-1])
def test_noise_is_not_magnified(name):
    noise, mask = np.random.default_rng(1).normal(size=(61, 47)), holes((61, 47))[name]
    filled = inpaint_pseudoharmonic(noise, mask)[mask]
    assert filled.std() < 0.8
    assert np.abs(filled).max() < 1.5 * np.abs(noise).max()


@pytest.mark.parametrize("scale", [1e-200, -3, 1e200])
def test_units_of_intensity_and_length_do_not_matter(scale):
    image, mask = np.random.default_rng(0).random((30, 30)), holes((30, 30))["corner"]
    expected = inpaint_pseudoharmonic(image, mask, spacing=(2, 1))
    spacing = (2 * abs(scale), abs(scale))
    filled = inpaint_pseudoharmonic(scale * (image + 5), mask, spacing=spacing)
    assert_allclose(filled / scale - 5, expected, atol=1e-9)


def test_a_dead_pixel_is_the_mean_of_its_neighbours_by_inverse_square_distance():
    image = np.random.default_rng(0).random((3, 3))
    weights = np.array([[1, 2, 1], [2, 0, 2], [1, 2, 1]]) / 12
    filled = inpaint_pseudoharmonic(image, weights == 0)
    assert filled[1, 1] == pytest.approx(np.sum(weights * image))


def test_a_coarse_axis_counts_for_less():
    image = np.zeros((3, 9, 9))
    image[1] = 1
    mask = np.zeros_like(image)
    mask[1, 4, 4] = 1
    assert inpaint_pseudoharmonic(image, mask)[1, 4, 4] < 0.5
    assert inpaint_pseudoharmonic(image, mask, spacing=(8, 1, 1))[1, 4, 4] > 0.95


@pytest.mark.parametrize("shared", [True, False])
def test_frames_and_channels_are_independent(shared):
    rng = np.random.default_rng(0)
    image = rng.random((3, 12, 2, 14))
    image[1, 5, 0, 5] = np.nan
    mask = rng.random((12, 14) if shared else image.shape) < 0.3
    filled = inpaint_pseudoharmonic(
        image, mask, axes=(-1, 1), spacing=(1, 2), channel_axis=2
    )
    for t, c in np.ndindex(3, 2):
        own = mask if shared else mask[t, :, c]
        expected = inpaint_pseudoharmonic(image[t, :, c], own, spacing=(2, 1))
        assert_array_equal(filled[t, :, c], expected)


def test_unmasked_nan_stays_and_spreads_nowhere():
    truth, mask = ramp((30, 30)), holes((30, 30))["ball"]
    truth[7:9, 12:18], truth[15, 22] = np.nan, np.inf
    assert_allclose(inpaint_pseudoharmonic(truth, mask), truth, atol=1e-9)


@pytest.mark.parametrize(
    ("dtype", "expected"), [("u1", "f4"), (">u2", "f4"), ("i8", "f8"), (">f8", "f8")]
)
def test_dtypes_and_layouts_give_the_same_numbers(dtype, expected):
    values = np.random.default_rng(0).integers(0, 255, (30, 40))
    mask = holes(values.shape)["ball"]
    image = np.asfortranarray(values.astype(dtype))
    image.flags.writeable = False
    filled = inpaint_pseudoharmonic(image, np.asfortranarray(mask * 7))
    assert filled.dtype == expected
    assert_allclose(filled, inpaint_pseudoharmonic(values, mask), rtol=1e-6)


def test_workers_out_and_progress():
    image = np.random.default_rng(0).random((2, 90, 90))
    mask, calls = holes((90, 90))["half"], []
    expected = inpaint_pseudoharmonic(image, mask, channel_axis=0, workers=1)
    filled = inpaint_pseudoharmonic(
        image,
        mask,
        channel_axis=0,
        workers=3,
        out=image,
        progress=lambda *call: calls.append(call),
    )
    assert filled is image
    assert_array_equal(filled, expected)
    assert len(calls) > 1
    assert calls == sorted(calls)
    assert calls[-1] == (2 * mask.sum(),) * 2


def test_an_exception_in_progress_cancels():
    with pytest.raises(ZeroDivisionError):
        inpaint_pseudoharmonic(ramp((9, 9)), np.eye(9), progress=lambda *_: 1 / 0)


def test_an_empty_mask_gives_a_copy():
    image = ramp((5, 6))
    filled = inpaint_pseudoharmonic(image, np.zeros((5, 6)))
    assert_array_equal(filled, image)
    assert not np.shares_memory(filled, image)


@pytest.mark.parametrize(
    ("image", "mask", "cause"),
    [
        (np.ones((4, 4)), np.ones((4, 4)), "nothing to fill from"),
        (np.ones((4, 4)), np.ones((4, 5)), "`mask` has shape"),
        (np.ones((4, 4)), None, "`mask` is not numeric"),
        (np.ones((2,) * 5), np.zeros((2,) * 5), "at most 4"),
        (np.ones((4, 4), complex), np.eye(4), "complex"),
        ([[0, np.nan], [np.inf, 1]], np.eye(2), "no finite pixel"),
    ],
)
def test_bad_input_is_explained(image, mask, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        inpaint_pseudoharmonic(image, mask)


def test_a_lazy_array_is_not_loaded_by_accident():
    da = pytest.importorskip("dask.array")
    with pytest.raises(TypeError, match="works in memory"):
        inpaint_pseudoharmonic(da.ones((4, 4)), np.eye(4))
