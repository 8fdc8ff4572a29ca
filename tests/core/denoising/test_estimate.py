from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import data
from skimage.restoration import denoise_tv_chambolle
from support.operators import noise

import spheremeans_core as sm

COINS = data.coins()[20:180, 20:220] / 255


def noisy(clean, level=0.08):
    return clean + np.random.default_rng(0).normal(0, level, clean.shape)


def error(image, clean):
    return np.sqrt(np.mean((image - clean) ** 2))


@pytest.mark.parametrize("level", [0.04, 0.15])
def test_default_is_within_a_decibel_of_tuned_total_variation(level):
    image = noisy(COINS, level)
    weights = level * np.geomspace(0.4, 2, 6)
    tuned = min(error(denoise_tv_chambolle(image, weight=w), COINS) for w in weights)
    assert error(sm.perona_malik(image), COINS) < tuned * 10 ** (1 / 20)


def test_stack_with_coarse_z_and_channels():
    blobs = ndimage.gaussian_filter(noise(2, 48, 64, 64), (0, 6, 6, 6))
    clean = (blobs > blobs.mean())[:, ::4] * 1.0
    result = sm.perona_malik(noisy(clean, 0.1), spacing=(4, 1, 1), channel_axis=0)
    assert error(result, clean) < 0.043


@pytest.mark.parametrize("image", [noisy(COINS), np.round(noisy(COINS) * 50)])
def test_intensity_scale_and_pixel_size_do_not_matter(image):
    chosen, expected = sm.estimate_diffusion(image), sm.perona_malik(image)
    other = sm.estimate_diffusion(1000 * image + 500, spacing=0.065)
    assert other.num_iter == chosen.num_iter
    assert other.kappa == pytest.approx(chosen.kappa * 1000 / 0.065, rel=1e-3)
    assert other.step == pytest.approx(chosen.step * 0.065**2)
    result = sm.perona_malik(1000 * image + 500, spacing=0.065)
    assert_allclose((result - 500) / 1000, expected, atol=1e-3 * np.ptp(image))


@pytest.mark.parametrize("given", [{}, {"kappa": 0.05}, {"num_iter": 7}, {"step": 0.1}])
def test_estimate_keeps_what_is_given_and_reproduces_the_default(given):
    image = noisy(COINS)
    chosen = asdict(sm.estimate_diffusion(image, **given, workers=1))
    assert given.items() <= chosen.items()
    result = sm.perona_malik(image, **given)
    assert_array_equal(sm.perona_malik(image, **chosen), result)
    assert error(result, COINS) < 0.0405


@pytest.mark.parametrize(
    "image",
    [
        data.horse(),
        data.shepp_logan_phantom(),
        data.binary_blobs(128, 0.05, rng=0),
        np.add.outer(np.arange(50.0), np.arange(60) * 0.3),
        np.sin(np.add.outer(np.arange(50) / 3, np.arange(60) / 2)),
        np.pad([[9.0]], 40),
        np.full((9, 9), np.nan),
    ],
)
def test_clean_images_stay_as_they_are(image):
    assert_array_equal(sm.perona_malik(image), image)


@pytest.mark.parametrize("masked", [False, True])
def test_a_small_patch_in_a_large_empty_image_is_found(masked):
    image, patch = np.zeros((2500, 2500), "f4"), np.s_[70:130, 1900:1990]
    image[patch] = noisy(np.ones((60, 90)), 0.1)
    chosen = sm.estimate_diffusion(image, mask=image > 0 if masked else None)
    assert sm.perona_malik(image[patch], **asdict(chosen)).std() < 0.005


def test_hot_pixels_and_gaps_do_not_mislead_it():
    image = noisy(COINS)
    expected = sm.estimate_diffusion(image).kappa
    image[::37, ::41], image[5::31, 5::29] = 1e6, np.nan
    chosen = sm.estimate_diffusion(image)
    assert chosen.num_iter > 0 and 0.3 < chosen.kappa / expected < 3


@given(
    st.lists(st.integers(1, 12), min_size=1, max_size=4),
    st.sampled_from([1e-20, 1, 1e20]),
    st.sampled_from([0, 50, 98]),
    st.booleans(),
)
def test_any_image_gets_usable_parameters(shape, scale, floor, masked):
    image = np.maximum(noise(*shape) - floor, 0) * scale
    result = sm.perona_malik(image, mask=noise(*shape, seed=1) > 30 if masked else None)
    assert image.min() <= result.min() <= result.max() <= image.max()
