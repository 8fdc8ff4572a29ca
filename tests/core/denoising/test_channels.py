from dataclasses import asdict

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from skimage import data

import spheremeans_core as sm
from spheremeans_core._checks.grid import Region
from spheremeans_core.workflow.axes import Sampling
from spheremeans_core.workflow.call import Call
from spheremeans_core.workflow.catalog import ENTRIES
from spheremeans_core.workflow.inputs import Input
from spheremeans_core.workflow.operations.denoising import choose_parameters

CLEAN = np.stack([data.coins()[:90, :100], 0.01 * data.cell()[330:420, 380:480]])
NOISY = CLEAN + np.random.default_rng(0).normal(size=CLEAN.shape) * [[[12]], [[0.4]]]


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_each_channel_is_as_if_alone(axis):
    image = np.moveaxis(NOISY, 0, axis)
    found = sm.estimate_diffusion(image, channel_axis=axis, per_channel=True)
    assert_allclose(found.noise_level, (12, 0.4), rtol=0.025)
    result = sm.perona_malik(image, channel_axis=axis, per_channel=True)
    assert_array_equal(
        sm.perona_malik(image, channel_axis=axis, **asdict(found)), result
    )
    for channel, alone in zip(np.moveaxis(result, axis, 0), NOISY, strict=True):
        assert_allclose(channel, sm.perona_malik(alone), atol=1e-9)


def test_chunks_and_regions_agree_with_the_whole():
    options = {"kappa": [9, 0.3], "num_iter": [3, 150], "channel_axis": 0}
    whole = sm.perona_malik(NOISY, **options)
    lazy = sm.perona_malik(da.from_array(NOISY, (1, 40, 50)), **options)
    assert_allclose(lazy, whole, atol=1e-9)
    part = np.s_[1:2, 10:30, 50:90]
    assert_allclose(
        sm.perona_malik(Region(NOISY, part), **options), whole[part], atol=1e-9
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"per_channel": True}, "`per_channel` needs channels"),
        ({"kappa": [1, 2]}, "`kappa` has several values, but there are no channels"),
        ({"num_iter": [1, 2, 3], "channel_axis": 0}, "3 values, but there are 2"),
        ({"kappa": [1, -2], "channel_axis": 0}, "`kappa` is -2"),
    ],
)
def test_values_that_do_not_fit_the_channels_are_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sm.perona_malik(NOISY, **options)


@pytest.mark.parametrize(
    ("gains", "rgb", "kappa", "apart"),
    [
        ((1, 1, 1), True, None, False),
        ((1, 5, 1), True, None, True),
        ((1, 1, 1), False, None, True),
        ((1, 5, 1), False, 10, False),
    ],
)
def test_front_ends_separate_all_but_like_colours(gains, rgb, kappa, apart):
    options = {"kappa": kappa, "num_iter": None, "channel_axis": 2}
    inputs = {"image": Input(None, NOISY[0, ..., None] * gains)}
    sampling = Sampling("YXS" if rgb else "YXC", (0, 1), (1, 1), None)
    found = choose_parameters(
        Call(ENTRIES["perona_malik"], inputs, options, sampling), None
    )
    assert found.per_channel == apart
