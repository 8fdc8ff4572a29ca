from math import comb

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import eval_gegenbauer
from support.polynomials import harmonics, unit_vectors

from spheremeans_core import veronese


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("ndim", [2, 3, 4, 5])
def test_the_harmonic_map_is_a_basis_of_the_harmonics(ndim, degree):
    points = np.random.default_rng(0).normal(size=(200, ndim))
    images, n = veronese(points, degree), ndim - 1
    size = comb(n + degree, n) - comb(n + degree - 2, n)
    assert images.shape == (200, size)
    assert np.linalg.matrix_rank(images) == size
    both = np.hstack([images, harmonics(points, degree)])
    assert np.linalg.matrix_rank(both, rtol=1e-11) == size


@pytest.mark.parametrize(("ndim", "degree"), [(3, 2), (3, 500), (4, 7), (12, 3)])
def test_harmonic_images_obey_the_addition_theorem(ndim, degree):
    points = unit_vectors(20, ndim)
    images = veronese(points, degree)
    zonal = eval_gegenbauer(degree, ndim / 2 - 1, points @ points.T)
    assert_allclose(images @ images.T, zonal / zonal[0, 0], atol=1e-9)


@pytest.mark.parametrize("degree", [0, 1, 2, 5])
@pytest.mark.parametrize("ndim", [1, 2, 3, 6])
def test_the_full_map_raises_dot_products_to_the_degree(ndim, degree):
    points = 1.2 * unit_vectors(20, ndim)
    images = veronese(points, degree, harmonic=False)
    assert images.shape == (20, comb(ndim + degree - 1, degree))
    assert_allclose(images @ images.T, (points @ points.T) ** degree, atol=1e-12)


def test_the_circle_doubles_its_angles():
    angles = np.linspace(0, 6, 9)
    images = veronese(np.column_stack([np.cos(angles), np.sin(angles)]))
    assert_allclose(images.T, [np.cos(2 * angles), np.sin(2 * angles)], atol=1e-15)


def test_low_degrees_and_dimensions():
    points = np.random.default_rng(0).normal(size=(2, 3, 4))
    assert_allclose(veronese(points, 0), np.ones((2, 3, 1)))
    assert_allclose(veronese(points, 1), points)
    assert veronese(points[..., :1], 2).shape == (2, 3, 0)


@pytest.mark.parametrize(
    ("points", "options", "cause"),
    [
        (3.0, {}, "along the last axis"),
        ([[1, np.nan]], {}, "non-finite"),
        ([[1, 2]], {"degree": -1}, "at least 0"),
        ([[1, 2]], {"degree": 1.5}, "whole number"),
        ([[1, 2]], {"harmonic": "no"}, "`harmonic`"),
        ([[1, 2]], {"degree": 501}, "at most 500"),
        (np.ones((3, 90)), {"degree": 12}, "lower the degree"),
    ],
)
def test_bad_input_is_explained(points, options, cause):
    with pytest.raises((TypeError, ValueError, MemoryError), match=cause):
        veronese(points, **options)
