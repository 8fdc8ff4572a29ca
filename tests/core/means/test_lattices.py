import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.polynomials import rotation

from spheremeans_core import lattice_directions, spherical_weights

EVERY_LATTICE = [(ndim, m) for ndim in range(1, 7) for m in range(1, ndim + 1)]


@pytest.mark.parametrize(("ndim", "m"), EVERY_LATTICE)
def test_the_directions_are_the_neighbours_that_differ_in_m_coordinates(ndim, m):
    expected = [
        node
        for node in itertools.product((-1, 0, 1), repeat=ndim)
        if np.count_nonzero(node) == m
    ]
    found = sorted(lattice_directions(ndim, m).tolist())
    assert_allclose(found, np.divide(expected, np.sqrt(m)))


@pytest.mark.parametrize(("ndim", "m"), EVERY_LATTICE)
def test_the_plain_average_is_the_mean_over_the_sphere_up_to_cubics(ndim, m):
    x = lattice_directions(ndim, m)
    assert_allclose(x.mean(axis=0), 0, atol=1e-14)
    assert_allclose(x.T @ x / len(x), np.eye(ndim) / ndim, atol=1e-14)
    assert_allclose(np.einsum("ni,nj,nk->ijk", x, x, x) / len(x), 0, atol=1e-14)


@pytest.mark.parametrize(("ndim", "m"), EVERY_LATTICE)
def test_the_general_construction_finds_the_equal_weights(ndim, m):
    directions = lattice_directions(ndim, m) @ rotation(ndim)
    assert_allclose(spherical_weights(directions), 1 / len(directions))


@pytest.mark.parametrize(
    ("ndim", "m", "cause"),
    [
        (3, 0, "`m` is 0"),
        (3, 4, "use 1 to 3"),
        (0, 1, "`ndim` is 0"),
        (3, 1.5, "whole number"),
        (60, 30, "smaller `ndim`"),
    ],
)
def test_bad_input_is_explained(ndim, m, cause):
    with pytest.raises((TypeError, ValueError, MemoryError), match=cause):
        lattice_directions(ndim, m)
