import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import Delaunay, KDTree
from support.polynomials import rotation, unit_vectors

from spheremeans_core import gradient, laplace, scattered_gradient, scattered_laplacian

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def cloud(count, ndim, seed=0):
    return np.random.default_rng(seed).random((count, ndim))


def grid(shape, spacing=1.0):
    return np.indices(shape).reshape(len(shape), -1).T * np.asarray(spacing, float)


def quadratic(points):
    """Return a full quadratic's values, gradient and Laplacian."""
    ndim = points.shape[1]
    hessian = np.eye(ndim) + np.cos(np.add.outer(range(ndim), range(ndim)))
    slope = np.arange(1.0, ndim + 1)
    values = 3 + points @ slope + np.sum(points @ hessian * points, axis=1) / 2
    return values, (slope + points @ hessian).T, hessian.trace()


def assert_exact(points, neighbors=None):
    values, slopes, laplacian = quadratic(points)
    assert_allclose(scattered_laplacian(points, neighbors) @ values, laplacian, 1e-6)
    found = scattered_gradient(points, neighbors) @ values
    assert_allclose(found.reshape(slopes.shape), slopes, atol=1e-7)


CLOUDS = {
    **{f"random {d}D": cloud(300, d) for d in range(1, 7)},
    "fewest": cloud(10, 3),
    "line grid": grid((9,)),
    "square grid": grid((9, 11)),
    "4D grid": grid((4, 4, 4, 4)),
    "coarse z": grid((4, 20, 20), (5, 1, 1)),
    "three far planes, turned": grid((3, 25, 25), (40, 1, 1)) @ rotation(3),
    "fine z": grid((60, 4, 4), (0.02, 1, 1)),
    "jittered planes": grid((4, 15, 15), (8, 1, 1)) + 1e-4 * cloud(900, 3),
    "clusters": np.vstack(
        [
            c + s * cloud(80, 3)
            for c, s in zip(cloud(4, 3), [1e-3, 0.01, 0.1, 1], strict=True)
        ]
    ),
    "tracks": np.vstack([c + grid((60, 1), 1e-3) for c in cloud(12, 2)]),
    "duplicates": np.repeat(cloud(40, 2), 30, axis=0),
    "close pairs": np.vstack([cloud(99, 3), cloud(99, 3) + 1e-11]),
}


@pytest.mark.parametrize("name", CLOUDS)
def test_exact_on_quadratics(name):
    with warnings.catch_warnings():
        if name in ("fewest", "tracks"):  # Too sparse for anything but a quadratic.
            warnings.filterwarnings("ignore", "The derivative is unreliable")
        assert_exact(CLOUDS[name])


@given(st.integers(0, 999), st.integers(1, 3), st.integers(-9, 9))
def test_exact_at_any_scale_and_offset(seed, ndim, exponent):
    points, scale = cloud(60, ndim, seed), 10.0**exponent
    values, slopes, laplacian = quadratic(points)
    moved = (points + 1e4) * scale
    assert_allclose(scattered_laplacian(moved) @ values * scale**2, laplacian, 1e-5)
    assert_allclose(scattered_gradient(moved) @ values * scale, slopes.ravel(), 1e-5)


@pytest.mark.parametrize(
    ("ndim", "counts"), [(1, (200, 12_800)), (2, (500, 8000)), (3, (400, 10_800))]
)
def test_converges_on_smooth_functions(ndim, counts):
    errors = []
    for count in counts:
        points = cloud(count, ndim)
        phase = 2 * points.sum(axis=1)
        laplacian = scattered_laplacian(points) @ np.sin(phase)
        slopes = (scattered_gradient(points) @ np.sin(phase)).reshape(ndim, -1)
        misses = (laplacian + 4 * ndim * np.sin(phase), slopes - 2 * np.cos(phase))
        errors.append([np.sqrt(np.mean(miss**2)) for miss in misses])
    orders = ndim * np.log(np.divide(*errors)) / np.log(counts[1] / counts[0])
    assert orders[0] > 0.9
    assert orders[1] > 1.8


def test_converges_on_a_grid_with_unequal_steps():
    def error(h):
        points = grid((round(0.25 / h) + 1, round(1 / h) + 1), (4 * h, h))
        wave = np.sin(2 * points.sum(axis=1))
        return np.abs(scattered_laplacian(points) @ wave + 8 * wave).max()

    assert error(1 / 32) / error(1 / 128) > 4**0.9


def interior_problem(count, ndim):
    points = cloud(count, ndim)
    return points, scattered_laplacian(points), np.all(abs(points - 0.5) < 0.4, axis=1)


def test_the_solution_of_a_poisson_problem_converges_at_second_order():
    errors = []
    for count in (500, 8000):
        points, laplacian, inner = interior_problem(count, 2)
        truth = np.sin(2 * points.sum(axis=1))
        source = -8 * truth - laplacian @ np.where(inner, 0, truth)
        solution = spsolve(laplacian[inner][:, inner], source[inner])
        errors.append(np.abs(solution - truth[inner]).max())
    assert errors[0] / errors[1] > 4**1.7
    assert errors[1] < 3e-4


@pytest.mark.parametrize("ndim", [2, 3])
def test_heat_decays_inside_a_random_cloud(ndim):
    _, laplacian, inner = interior_problem(900, ndim)
    rates = np.linalg.eigvals(laplacian[inner][:, inner].toarray()).real
    # The slowest mode of a box whose side is a little over 0.8.
    assert rates.max() == pytest.approx(-ndim * (np.pi / 0.85) ** 2, rel=0.2)


@pytest.mark.parametrize("spacing", [(0.5, 0.5), (3, 0.5), (0.3, 0.065, 0.065)])
def test_gives_the_grid_stencils_answer_on_quadratics(spacing):
    shape = (8, 9, 10)[: len(spacing)]
    points, inner = grid(shape, spacing), (..., *[slice(1, -1)] * len(shape))
    values, _, _ = quadratic(points)
    image = values.reshape(shape)
    found = (scattered_laplacian(points) @ values).reshape(shape)
    assert_allclose(found[inner], laplace(image, spacing=spacing)[inner])
    slopes = (scattered_gradient(points) @ values).reshape(-1, *shape)
    assert_allclose(slopes[inner], gradient(image, spacing=spacing)[inner])


def test_axis_neighbours_give_the_five_point_stencil_and_nan_at_the_border():
    points = grid((5, 5), 0.1) @ rotation(2)
    neighbors = KDTree(points).query_ball_point(points, 0.11)
    with pytest.warns(UserWarning, match=r"undefined \(NaN\) at 16 of 25") as caught:
        laplacian = scattered_laplacian(points, neighbors)
    assert caught[0].filename == __file__
    stencil = laplacian.toarray()[12].reshape(5, 5)[1:4, 1:4]
    assert_allclose(stencil, [[0, 100, 0], [100, -400, 100], [0, 100, 0]])
    assert np.isnan(laplacian @ np.zeros(25)).sum() == 16


def test_every_form_of_neighbors_gives_one_matrix():
    points = cloud(50, 2)
    table = KDTree(points).query(points, 13)[1]
    rows = np.repeat(np.arange(50), 13)
    forms = [
        table[:, 1:].astype(np.uint8),
        table.tolist(),
        (row for row in table),
        np.column_stack([table, np.full(50, -1)]),
        sparse.coo_array((np.ones(650), (rows, table.ravel()))),
    ]
    expected = scattered_laplacian(points, table)
    assert isinstance(expected, sparse.csr_array)
    assert np.all(np.diff(expected.indptr) == 13)
    for form in forms:
        assert_allclose(scattered_laplacian(points, form).toarray(), expected.toarray())
    assert_exact(points, table)


def test_ragged_lists_are_used_as_they_are():
    points = cloud(200, 2)
    starts, indices = Delaunay(points).vertex_neighbor_vertices
    rings = np.split(indices, starts[1:-1])
    values, _, expected = quadratic(points)
    with pytest.warns(UserWarning, match="undefined"):
        laplacian = scattered_laplacian(points, rings)
    enough = np.diff(starts) >= 5
    assert_allclose(laplacian @ values, np.where(enough, expected, np.nan), 1e-6)
    for row, ring in enumerate(rings):
        assert set(laplacian[[row]].indices) <= {row, *ring}


def test_a_number_sets_how_many_neighbours_are_used():
    points = cloud(300, 2)
    assert np.median(np.diff(scattered_laplacian(points, 30).indptr)) == 31
    assert_exact(points, 6)


def test_a_point_without_neighbours_is_nan():
    neighbors = [[], *[range(20)] * 19]
    with pytest.warns(UserWarning, match="at 1 of 20"):
        slopes = scattered_gradient(cloud(20, 2), neighbors) @ np.ones(20)
    assert np.flatnonzero(np.isnan(slopes)).tolist() == [0, 20]


def test_duplicates_count_with_the_mean_of_their_values():
    points = cloud(40, 2)
    values, _, laplacian = quadratic(points)
    noise = np.random.default_rng(1).normal(size=40)
    doubled = scattered_laplacian(np.vstack([points, points]))
    assert_allclose(doubled @ np.append(values + noise, values - noise), laplacian)


@pytest.mark.parametrize(
    "points",
    [
        cloud(200, 3) * [1e-3, 1, 1],
        unit_vectors(999, 3) * (1 + 0.2 * np.sin(3 * unit_vectors(999, 3)[:, :1])),
        unit_vectors(200, 3).astype(np.float32),
        np.vstack([cloud(50, 2), [[300, 200]]]),
        np.repeat(cloud(9, 2), 30, axis=0) + 1e-10 * cloud(270, 2),
    ],
    ids=["thin sheet", "surface", "rounded sphere", "far outlier", "near duplicates"],
)
def test_barely_determined_points_are_counted_in_a_warning(points):
    with pytest.warns(UserWarning, match=r"unreliable at \d+ of"):
        scattered_laplacian(points)


@pytest.mark.parametrize("operator", [scattered_laplacian, scattered_gradient])
@pytest.mark.parametrize(
    ("points", "neighbors", "cause"),
    [
        (np.arange(9), None, r"\(N, d\)"),
        ([[0, np.nan]] * 9, None, "non-finite"),
        (np.ones((9, 2)), None, "span only 0"),
        (grid((1, 9, 9)) @ rotation(3), None, "span only 2"),
        (cloud(5, 2), None, "nowhere.*at least 5"),
        (unit_vectors(99, 3), None, "nowhere"),
        (grid((2, 9, 9)), None, "nowhere"),
        (1e170 * cloud(9, 2), None, "use units"),
        (1e-170 * cloud(9, 2), None, "use units"),
        (cloud(9, 2), 4, "at least 5"),
        (cloud(9, 2), 6.5, "whole number"),
        (cloud(9, 2), range(9), "list of indices"),
        (cloud(9, 2), [[1, 2]] * 8, "8 rows"),
        (cloud(9, 2), [[1, 9]] * 9, "index 9"),
        (cloud(9, 2), [[1, -2]] * 9, "index -2"),
        (cloud(9, 2), np.ones((9, 9), bool), "whole numbers"),
        (cloud(9, 2), sparse.eye_array(8), "sparse matrix of shape"),
    ],
)
def test_bad_input_is_explained(operator, points, neighbors, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        operator(points, neighbors)


def test_a_table_too_large_for_memory_is_refused():
    with pytest.raises(MemoryError, match="smaller `neighbors`"):
        scattered_laplacian(cloud(500_000, 1), 500_000)
