"""Touching objects are parted, and single ones are not."""

import numpy as np
import pytest

from spheremeans_core.workflow.recipes import threshold_labels

SPACINGS = [(1, 1), (0.2, 0.1), (1, 1, 1), (4, 1, 1)]


def turned_grid(spacing, seed):
    """Return two coordinates and the distance from their plane, in finest steps."""
    rng, steps = np.random.default_rng(seed), np.divide(spacing, min(spacing))
    axes = [np.arange(-30, 30, step) + rng.random() for step in steps]
    turn = np.linalg.qr(rng.normal(size=(len(steps),) * 2))[0]
    u, v, *w = np.tensordot(turn, np.meshgrid(*axes, indexing="ij"), 1)
    return u, v, w[0] if w else 0


def split(mask, spacing=None, **options):
    return threshold_labels(mask, 0.5, spacing=spacing, split=True, **options)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spacing", SPACINGS)
def test_touching_balls_are_parted_at_their_neck(spacing, seed):
    u, v, w = turned_grid(spacing, seed)
    large, small = (
        (u - centre) ** 2 + v**2 + w**2 < radius**2
        for centre, radius in ((-10, 12), (9, 9))
    )
    assert threshold_labels(large | small, 0.5).max() == 1
    labels = split(large | small, spacing)
    np.testing.assert_array_equal(labels > 0, large | small)
    assert np.mean(labels[large & ~small] == 1) > 0.95
    assert np.mean(labels[small & ~large] == 2) > 0.95


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spacing", SPACINGS)
def test_single_objects_stay_whole(spacing, seed):
    u, v, w = turned_grid(spacing, seed)
    lobes = np.cos((2 + seed) * np.arctan2(u, v))
    shapes = {
        "ellipsoid": (u / 4) ** 2 + v**2 + w**2 < 7**2,
        "rod": np.maximum(abs(u) - 20, 0) ** 2 + v**2 + w**2 < 6**2,
        "lobed": (u**2 + v**2) / (1 + 0.2 * lobes) ** 2 + w**2 < 15**2,
        "ring": (np.hypot(u, v) - 18) ** 2 + w**2 < 6**2,
        "cut by the border": (u - 20) ** 2 + v**2 + w**2 < 25**2,
    }
    counts = {name: split(mask, spacing).max() for name, mask in shapes.items()}
    assert counts == dict.fromkeys(shapes, 1)


def test_pinholes_make_no_necks_and_stay_open():
    u, v, _ = turned_grid((1, 1), 0)
    mask = (np.hypot(u, v) < 25) & (np.random.default_rng(0).random(u.shape) > 0.02)
    np.testing.assert_array_equal(split(mask), mask)


def test_a_part_below_the_least_size_stays_with_its_object():
    u, v, _ = turned_grid((1, 1), 0)
    mask = (np.hypot(u, v) < 15) | (np.hypot(u - 20, v) < 6)
    assert split(mask).max() == 2
    np.testing.assert_array_equal(split(mask, min_size=200), mask)


@pytest.mark.parametrize("value", [0, 1])
@pytest.mark.parametrize("shape", [(9, 9), (1, 30), (1, 12, 12)])
def test_an_image_without_edges(value, shape):
    assert (split(np.full(shape, value)) == value).all()
