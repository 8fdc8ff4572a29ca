import copy
import pickle
import warnings
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import data
from support.scenes import correlated, psnr

import spheremeans_core as sm
from spheremeans_core.noise.model import measure_noise

CAMERA = data.camera()[::2, ::2] / 255
GRASS = data.grass()[:200, :200] / 255


def behind_tuned(noisy, clean, **options):
    best = psnr(noisy, clean)
    for kappa in np.std(noisy - clean) * np.array([0.25, 0.5, 1, 2, 16]):
        image = noisy.astype(np.float32)
        for steps in (1, 1, 2, 4, 8, 16, 32, 64):
            image = sm.perona_malik(image, kappa, num_iter=steps, **options)
            best = max(best, psnr(image, clean))
    return best - psnr(sm.perona_malik(noisy, **options), clean)


@pytest.mark.parametrize(
    "resample",
    [
        lambda a: ndimage.shift(a, (0.5, 0.4), order=1, mode="reflect"),
        lambda a: ndimage.rotate(a, 17, order=1, reshape=False),
        lambda a: ndimage.zoom(a[:128, 60:188], 2.5, order=3),
        lambda a: np.kron(a[:128, 60:188], np.ones((2, 2))),
    ],
    ids=["registered", "rotated", "enlarged", "doubled"],
)
def test_resampled_noise_is_removed(resample):
    noisy = CAMERA + 0.1 * correlated(CAMERA.shape, 0)
    assert behind_tuned(resample(noisy), resample(CAMERA)) < 0.28


@pytest.mark.parametrize("sigma", [(0, 2), (1.5, 0)])
def test_noise_along_scan_lines_is_removed(sigma):
    assert behind_tuned(CAMERA + 0.1 * correlated(CAMERA.shape, sigma), CAMERA) < 0.57


@pytest.mark.parametrize("photons", [0.04, 0.25])
def test_single_photons_are_noise_and_not_hot_pixels(photons):
    gain = photons / CAMERA.mean()
    assert (
        behind_tuned(np.random.default_rng(0).poisson(gain * CAMERA) / gain, CAMERA)
        < 0.05
    )


def test_noise_is_measured_at_each_brightness():
    clean = np.full((1, 400, 400), 10.0)
    clean[0, :70, :70] = 200  # too small a part to stand out by its share of pixels
    counts = np.random.default_rng(0).poisson(clean).astype(float)
    variance = measure_noise(counts, None, (1, 1)).variance(counts)
    assert variance[0, :60, :60].mean() == pytest.approx(200, rel=0.035)
    assert variance[0, 100:].mean() == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize("sigma", [(0, 0, 0), (1, 0, 0), (0, 1, 1), (0.8, 0, 1.2)])
def test_level_and_correlation_length_follow_their_closed_forms(sigma):
    z, y, x = np.indices((24, 96, 96))
    ball = 10.0 * ((3 * z - 36) ** 2 + (y - 48) ** 2 + (x - 48) ** 2 < 900)
    image = ndimage.gaussian_filter(ball, 1) + 2 * correlated(ball.shape, sigma)
    spacing = np.array([1.5, 0.5, 0.5])
    found = sm.estimate_diffusion(image.T, num_iter=2, axes=(2, 1, 0), spacing=spacing)
    assert found.noise_level == pytest.approx(2, rel=0.062)
    # The correlation is a Gaussian √2 times as wide as the filter.
    pixels = np.maximum(2 * np.sqrt(np.pi) * np.array(sigma), 1)
    assert_allclose(found.correlation_length, pixels * spacing, rtol=0.07)


def test_the_probe_has_the_correlation_that_was_measured():
    image = (CAMERA + 0.2 * correlated(CAMERA.shape, (0, 1)))[None]
    probe = measure_noise(image, None, (1, 1)).draw(
        (8, 64, 96), np.random.default_rng(0)
    )
    assert probe.var() == pytest.approx(1, rel=0.025)
    assert np.mean(probe[..., 1:] * probe[..., :-1]) == pytest.approx(
        np.exp(-0.25), abs=0.01
    )
    assert abs(np.mean(probe[:, 1:] * probe[:, :-1])) < 0.01


@pytest.mark.parametrize("shared", [False, True])
def test_frames_show_the_noise_that_texture_hides(shared):
    sigma = (1, 0, 0) if shared else (0, 1, 1)
    movie = GRASS + 0.08 * correlated((5, *GRASS.shape), sigma)
    found = sm.estimate_diffusion(movie, axes=(1, 2))
    assert found.noise_level == pytest.approx(0.08, rel=0.077)
    assert_allclose(found.correlation_length, 1 if shared else 3.54, rtol=0.032)


@pytest.mark.parametrize("name", ["grass", "gravel", "brick"])
def test_texture_is_not_taken_for_noise(name):
    image = getattr(data, name)() / 255
    assert psnr(sm.perona_malik(image), image) > 41.5
    assert "Little is removed" in sm.estimate_diffusion(image).note


@pytest.mark.parametrize("sigma", [1, 2, 3])
def test_even_texture_over_white_noise_is_kept(sigma):
    clean = 0.2 * correlated((200, 200), sigma)
    assert behind_tuned(clean + 0.02 * correlated(clean.shape, 0, seed=1), clean) < (
        0.81 if sigma == 1 else -0.1
    )


def test_an_image_of_nothing_but_correlated_noise_gets_a_warning():
    with pytest.warns(UserWarning, match="all of the image looks like correlated"):
        assert sm.perona_malik(correlated((128, 128), 1)).std() < 0.087


@pytest.mark.parametrize("asked", [{"kappa": 0.1}, {"num_iter": 5}])
def test_half_a_request_on_a_clean_image_gets_a_warning(asked):
    with pytest.warns(UserWarning, match="No noise.*give both kappa and") as caught:
        sm.perona_malik(data.horse(), **asked)
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sm.perona_malik(data.horse())
        sm.perona_malik(CAMERA + 0.1 * correlated(CAMERA.shape, 0), **asked)


def test_findings_are_no_fields_and_survive_copying():
    found = sm.estimate_diffusion(CAMERA + 0.1 * correlated(CAMERA.shape, 0))
    assert list(asdict(found)) == list(vars(found)) == ["kappa", "num_iter", "step"]
    for twin in (copy.deepcopy(found), pickle.loads(pickle.dumps(found))):
        assert (twin, repr(twin)) == (found, repr(found))
    assert "noise_level=0.1" in repr(found) or "noise_level=0.09" in repr(found)
    assert sm.estimate_diffusion(CAMERA, 1, num_iter=1).noise_level is None


@given(st.integers(0, 50), st.sampled_from([0, 0.7, 1.2]), st.sampled_from([1e-6, 3e4]))
def test_the_scale_of_correlated_noise_does_not_matter(seed, sigma, scale):
    image = CAMERA[:72, 100:172] + 0.1 * correlated((72, 72), sigma, seed)
    found, other = (
        sm.estimate_diffusion(a, num_iter=3) for a in (image, image * scale)
    )
    assert other.noise_level == pytest.approx(found.noise_level * scale, rel=1e-3)
    assert_array_equal(
        *np.round([other.correlation_length, found.correlation_length], 2)
    )
