"""The Hessian's eigenvalues and the ridge filters."""

import tracemalloc
from functools import partial

import dask.array as da
import numpy as np
import pytest
import skimage.filters
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.spatial.transform import Rotation
from support.operators import MODES, noise

import spheremeans_core as sm
from spheremeans_core._checks.grid import Region
from spheremeans_core.workflow.operations.ridges import sigmas_for

RIDGES = {
    "eigenvalues": partial(sm.hessian_eigenvalues, sigma=1),
    "sato": partial(sm.sato, sigmas=[1.5, 0.8]),
    "frangi": partial(sm.frangi, sigmas=[1.5, 0.8]),
}
each = pytest.mark.parametrize("function", RIDGES.values(), ids=RIDGES)
angles = st.tuples(*[st.floats(0, 6.3)] * 3)
SPACING = np.array([1, 0.4, 0.4])
POINTS = np.moveaxis(np.mgrid[-9:10, -21:22, -21:22], 0, -1) * SPACING
MIDDLE = (9, 21, 21)


def squared_distance(direction):
    along = POINTS @ direction / np.linalg.norm(direction)
    return (POINTS**2).sum(-1) - along**2


@given(
    st.lists(st.sampled_from([-3, -1, 0, 1, 1.0001, 2]), min_size=3, max_size=3),
    angles,
    st.sampled_from([("f4", 1), ("f8", 1), ("f4", 1e-25), ("f4", 1e25), ("f8", 1e200)]),
    st.sampled_from([2, 4]),
)
def test_a_quadric_gives_its_eigenvalues_even_if_two_are_equal(
    values, turn, kind, order
):
    (dtype, size), axes = kind, Rotation.from_euler("xyz", turn).as_matrix()
    points = POINTS[7:12, 19:24, 19:24]
    image = (size / 2 * (points @ axes) ** 2 @ values).astype(dtype)
    found = sm.hessian_eigenvalues(image, spacing=SPACING, order=order)[:, 2, 2, 2]
    assert_allclose(found / size, sorted(values)[::-1], atol=300 * np.finfo(dtype).eps)


@given(
    st.lists(st.floats(0.2, 5), min_size=2, max_size=3),
    st.sampled_from([0, 2, 4, np.inf]),
    st.sampled_from([2, 4]),
    st.sampled_from(MODES),
)
def test_the_trace_is_the_laplacian(spacing, w, order, mode):
    image = noise(*(9,) * len(spacing))
    options = {"spacing": spacing, "w": w, "order": order, "mode": mode, "sigma": 0.5}
    found = sm.hessian_eigenvalues(image, **options)
    assert_allclose(found.sum(0), sm.laplace(image, **options), atol=1e-9)
    assert (np.diff(found, axis=0) <= 0).all()


@pytest.mark.parametrize("order", [2, 4])
def test_the_error_has_no_direction_to_fourth_order(order):
    def spread(k):
        turns = Rotation.random(20, 0).as_matrix()[:, 0]
        waves = [
            np.cos(k * np.tensordot(d, np.indices((5,) * 3) - 2, 1)) for d in turns
        ]
        found = [sm.hessian_eigenvalues(u, order=order)[:, 2, 2, 2] for u in waves]
        return np.ptp(found, axis=0).max() / k**2

    assert spread(0.4) / spread(0.2) == pytest.approx(16, rel=0.1)


def test_a_tube_answers_alike_in_every_direction():
    directions = [
        *np.eye(3),
        (1, 1, 0),
        (1, 1, 1),
        *Rotation.random(5, 1).as_matrix()[:, 0],
    ]
    options = {"black_ridges": False, "spacing": SPACING}
    tubes = [np.exp(-squared_distance(d) / 2) for d in directions]
    # Smoothed with a sigma of 1, the two eigenvalues are −1/4.
    assert_allclose([sm.sato(t, 1, **options)[MIDDLE] for t in tubes], 0.25, rtol=0.015)
    scores = [sm.frangi(t, 1, gamma=0.25, **options)[MIDDLE] for t in tubes]
    assert_allclose(scores, (1 - np.exp(-2)) * (1 - np.exp(-1)), rtol=0.02)
    assert np.ptp(scores) < 0.03 * np.mean(scores)
    assert sm.frangi(tubes[0], 1, spacing=SPACING)[MIDDLE] == 0


@pytest.mark.parametrize("shape", [(90, 100), (44, 46, 48)])
@pytest.mark.parametrize("black", [True, False])
@pytest.mark.parametrize("name", ["sato", "frangi"])
def test_it_follows_scikit_image(name, black, shape):
    image = ndimage.gaussian_filter(noise(*shape), 1.5)
    options = {"sigmas": [2, 3], "black_ridges": black, "mode": "wrap"}
    found, theirs = (getattr(m, name)(image, **options) for m in (sm, skimage.filters))
    assert np.linalg.norm(found - theirs) < 0.03 * np.linalg.norm(theirs)


@each
@pytest.mark.parametrize("mode", MODES)
def test_dask_regions_and_threads_change_nothing(function, mode):
    image = noise(2, 9, 150, 140).astype("f4") * np.float32([1, 9])[:, None, None, None]
    options = {"mode": mode, "axes": (1, 2, 3), "spacing": (2, 1, 1)}
    expected = function(image, workers=1, **options)
    lazy = function(da.from_array(image, (1, 9, 40, 140)), **options)
    assert_array_equal(lazy.compute(), expected)
    part = np.s_[1:2, 3:4, 20:60, 90:140]
    assert_array_equal(function(Region(image, part), **options), expected[..., *part])


@each
def test_frames_and_channels_are_independent(function):
    image = noise(30, 40, 2) * [1, 50]
    found = function(image, channel_axis=-1)
    for c in range(2):
        assert_array_equal(found[..., c], function(image[..., c]))


@each
def test_nan_shows_and_a_mask_hides_it(function):
    image = noise(50, 60)
    image[25, 30] = np.nan
    found = function(image)
    assert np.isnan(found[..., 25, 30]).all() and np.isfinite(found[..., :15, :]).all()
    masked = function(image, mask=~np.isnan(image))
    assert np.isfinite(masked).all() and masked.any() and not masked[..., 24, 30].any()
    assert not function(np.full((9, 9, 9), 1e6, "f4")).any()


def test_units_do_not_matter():
    image = noise(30, 40).astype("f4")
    for function in (sm.sato, sm.frangi):
        found = function(image, [1e-6, 2e-6], spacing=1e-6)
        assert_allclose(found, function(image, [1, 2]), atol=1e-4)


@pytest.mark.parametrize("mode", ["reflect", "mirror"])
def test_memory_is_the_output_and_less_than_an_array(mode):
    image = noise(60, 150, 170).astype("f4")
    sm.frangi(image[:20, :20], [1, 4])
    tracemalloc.start()
    sm.frangi(image, [1, 2, 4], mode=mode, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * image.nbytes


@pytest.mark.parametrize(
    "wrong",
    [
        *({"sigmas": s} for s in ([], [0], [-1], [[1, 2]], [np.nan], [900], "a")),
        *({name: 0} for name in ("alpha", "beta", "gamma", "axes")),
        {"gamma": [1, 2]},
        {"black_ridges": "no"},
    ],
    ids=str,
)
def test_bad_input_names_the_argument(wrong):
    with pytest.raises((ValueError, TypeError), match=f"`{next(iter(wrong))}`"):
        sm.frangi(noise(9, 9), **{"sigmas": [1]} | wrong)


def test_a_width_picks_the_sigma_at_which_a_solid_tube_answers_most():
    (best,) = sigmas_for(4, 4, SPACING)
    tube = (squared_distance((1, 0.3, 0.2)) < 4).astype(float)
    found = [
        sm.sato(tube, best * f, False, spacing=SPACING)[MIDDLE] for f in (0.85, 1, 1.15)
    ]
    assert np.argmax(found) == 1
    assert sigmas_for(None, None, (1, 2)) == (1.5, 2.163, 3.12, 4.5)
    with pytest.raises(ValueError, match="swap"):
        sigmas_for(5, 2, SPACING)
