"""The risk estimate, on denoisers that are not ours."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data
from support.scenes import cells, correlated, gaussian, poisson, psnr

from spheremeans_core._checks.grid import check_inputs
from spheremeans_core.noise.risk import least_risk, risk_estimator
from spheremeans_core.noise.samples import sample

CAMERA = data.camera() / 255
WIDTHS = np.geomspace(0.3, 6, 20)


def estimator_of(image):
    grid, arrays = check_inputs(image, None, None, None, "reflect", 0, 0, None, 4)
    return risk_estimator(sample(arrays, grid, None), grid)


def blur(crops, width):
    return ndimage.gaussian_filter(crops, (0, 0, *[width] * (crops.ndim - 2)))


@pytest.mark.parametrize(
    ("clean", "add_noise", "most_db"),
    [
        (CAMERA, gaussian(0.1), 0.25),
        (cells(), gaussian(0.1, 0.8), 0.15),
        (cells(), gaussian(0.4), 0.1),
        (cells(), poisson(30), 0.1),
        (cells((40, 56, 56), (1, 1, 1)), gaussian(0.15), 0.1),
        # A known weakness: beside texture, correlated noise is overestimated.
        (CAMERA, gaussian(0.1, 0.8), 0.8),
    ],
    ids=["white", "correlated", "strong", "photons", "stack", "texture"],
)
def test_a_gaussian_gets_nearly_its_best_width(clean, add_noise, most_db):
    noisy = add_noise(clean)
    chosen = estimator_of(noisy).choose(blur, WIDTHS).setting
    scores = {w: psnr(ndimage.gaussian_filter(noisy, w), clean) for w in WIDTHS}
    assert scores[chosen] > max(scores.values()) - most_db


def test_a_run_is_scored_step_by_step_with_its_true_error():
    clean = cells()
    image = gaussian(0.2)(clean)
    estimator = estimator_of(image)
    crops, trials, errors = estimator.inputs(), [], []
    for step in range(8):
        crops, image = blur(crops, 0.7), ndimage.gaussian_filter(image, 0.7)
        trials.append(estimator.score(crops, step))
        errors.append(np.mean((image - clean) ** 2) / 0.2**2)
    assert [trial.risk for trial in trials] == pytest.approx(errors, abs=0.005)
    assert errors[least_risk(trials).setting] < 1.05 * min(errors)


def test_a_denoiser_that_spreads_gaps_is_refused():
    image = correlated((64, 64), 0)
    image[30, 30] = np.nan
    with pytest.raises(ValueError, match="not finite"):
        estimator_of(image).choose(blur, WIDTHS)


def test_an_image_without_noise_has_no_estimator():
    assert estimator_of(data.horse()) is None
