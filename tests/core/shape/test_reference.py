"""The compiled stages against a plain NumPy reference."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import curvature_reference as reference
from support.surfaces import sphere

from spheremeans_core import mesh_curvature
from spheremeans_core.shape.runner import TaskRunner
from spheremeans_core.shape.surfaces.estimating import integrals
from spheremeans_core.shape.surfaces.estimating.laplacians import over_graph
from spheremeans_core.shape.surfaces.estimating.low_pass import low_pass
from spheremeans_core.shape.surfaces.estimating.smoothing import choose_width
from spheremeans_core.shape.surfaces.estimating.width import estimate_errors
from spheremeans_core.shape.surfaces.polygons import Polygons, split

RAYS, FACES = sphere(3)
NOISE = np.random.default_rng(0).normal(size=(len(RAYS), 1))
POINTS = RAYS * (10 + 9 * RAYS.prod(axis=1, keepdims=True) + 0.1 * NOISE)
JOB = TaskRunner(1, None)


@pytest.fixture
def sheet():
    polygons = Polygons.of_triangles(FACES.astype(np.int32))
    ((_, whole),) = split(
        POINTS, polygons, np.zeros(len(RAYS), np.int32), np.ones(1, bool)
    )
    return whole


def test_integrals(sheet):
    normals = reference.areas_and_normals(POINTS, FACES)[1]
    expected = reference.integrals(POINTS, FACES, normals)
    assert_allclose(integrals.area_and_mean(sheet, normals), expected[:, :2], atol=1e-9)
    assert_allclose(integrals.gaussian(sheet, normals), expected[:, 2], atol=1e-9)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("sigma", [0.5, 3, 20])
def test_filter_and_its_energy(sheet, sigma, order):
    edges = np.zeros((len(RAYS),) * 2)
    edges[FACES, np.roll(FACES, 1, axis=1)] = 1
    degree, values = edges.sum(axis=1), NOISE + 1
    expected = reference.low_pass(edges, degree, values, sigma, order)
    laplacian, response = over_graph(sheet, JOB), low_pass(sigma, order)
    assert_allclose(laplacian.filter(values, response), expected, atol=1e-4)
    eigenvalues, weights = laplacian.spectrum(values[:, 0], response)
    energy = np.average(expected[:, 0] ** 2, weights=degree)
    assert weights @ response(eigenvalues) ** 2 == pytest.approx(energy, rel=1e-3)


@pytest.mark.parametrize("radius", [6, 12])
def test_whole_method(sheet, radius):
    width = choose_width(sheet, JOB)
    mean, gaussian = reference.mean_and_gaussian(POINTS, FACES, width, radius)
    result = mesh_curvature(POINTS, FACES, radius=radius)
    assert_allclose(result.mean, mean, atol=0.03 * abs(mean).max())
    assert np.corrcoef(result.mean, mean)[0, 1] > 0.9999
    assert_allclose(result.gaussian, gaussian, atol=0.1 * abs(gaussian).max())


def test_the_best_width_lies_just_below_the_shape():
    noise = 0.15 ** np.arange(6.0)
    assert estimate_errors(noise).argmin() == 5
    assert estimate_errors(noise + np.eye(6)[3]).argmin() == 2
