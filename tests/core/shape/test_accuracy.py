"""Today's errors of curvature, in percent of the truth's RMS, as close bounds.

Each bound is about 7 % above the measured error. Lower it when the method improves.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import shapes, surfaces
from support.shapes import bumpy, ellipsoid, grooved, percent_error, torus

from spheremeans_core import label_curvature, mesh_curvature

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CUBIC, COARSE_Z = (1, 1, 1), (3, 1, 1)
EGG, BOX = ellipsoid(14, 19, 26), ellipsoid(12, 15, 18, power=8)
BUMPS, FINE_BUMPS, FURROW = bumpy(20, 2, 20), bumpy(20, 1.5, 12), grooved(20, 3, 3)

# fmt: off
LABELS = {
    #                      shape, spacing, raggedness               mean, principal
    "small ball":          (ellipsoid(5, 5, 5), CUBIC, 0,           0.35, 0.56),
    "small egg":           (ellipsoid(7, 9, 12), CUBIC, 0,          0.33, 1.59),
    "egg":                 (EGG, CUBIC, 0,                          0.295, 1.19),
    "egg, coarse z":       (EGG, COARSE_Z, 0,                       1.5, 3.97),
    "egg, a bit ragged":   (EGG, CUBIC, 0.25,                       1.32, 3.37),
    "flat nucleus":        (ellipsoid(5, 18, 24), CUBIC, 0,         5.84, 11),
    "torus":               (torus(20, 6), CUBIC, 0,                 1.81, 2.5),
    "thin torus":          (torus(20, 3), CUBIC, 0,                 2.72, 3.47),
    "bumps":               (BUMPS, CUBIC, 0,                        8.3, 9.75),
    "bumps, coarse z":     (BUMPS, COARSE_Z, 0,                     15.9, 19.8),
    "bumps, ragged":       (BUMPS, CUBIC, 0.4,                      20.1, 23.1),
    "fine bumps":          (FINE_BUMPS, CUBIC, 0,                   30, 29.4),
    "furrow":              (FURROW, CUBIC, 0,                       35, 30.4),
    "furrow, coarse z":    (FURROW, COARSE_Z, 0,                    49.8, 59.1),
    "sharp box":           (BOX, CUBIC, 0,                          33.7, 37.1),
    "sharp box, coarse z": (BOX, COARSE_Z, 0,                       47.6, 52.3),
}
MESHES = {
    #                      shape, subdivisions, jitter              mean, principal
    "egg":                 (EGG, 4, 0,                              0.0107, 0.0127),
    "egg, coarse":         (EGG, 2, 0,                              4.59, 11.7),
    "egg, trembling":      (EGG, 4, 0.01,                           0.88, 1.61),
    "egg, noisy":          (EGG, 4, 0.2,                            0.93, 1.63),
    "bumps":               (BUMPS, 4, 0,                            0.0373, 0.0599),
    "bumps, coarse":       (BUMPS, 3, 0,                            31.8, 38.6),
    "bumps, trembling":    (BUMPS, 4, 0.03,                         4.88, 6.55),
    "bumps, noisy":        (BUMPS, 4, 0.2,                          17.9, 22.2),
    "fine bumps":          (FINE_BUMPS, 4, 0,                       37.5, 37.5),
    "furrow":              (FURROW, 5, 0,                           0.0299, 0.0474),
    "furrow, noisy":       (FURROW, 5, 0.1,                         21, 21),
    "sharp box":           (BOX, 5, 0,                              0.0927, 0.132),
    "sharp box, noisy":    (BOX, 4, 0.1,                            54, 57.8),
}
STAIRCASES = {
    #                      shape, spacing                           mean, principal
    "egg":                 (EGG, CUBIC,                             0.85, 1.41),
    "torus":               (torus(20, 6), CUBIC,                    1.87, 2.95),
    "bumps":               (BUMPS, CUBIC,                           8.64, 10.1),
    "furrow, coarse z":    (FURROW, COARSE_Z,                       57.4, 66),
    "sharp box":           (BOX, CUBIC,                             34.3, 37.8),
}
# fmt: on


def errors(found, shape, vertices):
    true = shapes.true_curvatures(shape, vertices)
    principal = np.stack([found.k_max, found.k_min])
    return percent_error(found.mean, true.mean(0)), percent_error(principal, true)


def check(found, bounds):
    assert np.all(np.less(found, bounds)), f"The error is {np.round(found, 3)} %."


@pytest.mark.parametrize("name", LABELS)
def test_labels(name):
    shape, spacing, ragged, *bounds = LABELS[name]
    mask, origin = shapes.mask_of(shape, spacing, ragged)
    found = label_curvature(mask, spacing=spacing)
    check(errors(found.curvature, shape, found.vertices + origin), bounds)


def test_a_tiny_handle_spoils_only_its_surroundings():
    mask, origin = shapes.mask_of(EGG, CUBIC, 0.4)
    found = label_curvature(mask)
    assert found.table["euler_number"] == 0
    true = shapes.true_curvatures(EGG, found.vertices + origin)
    assert percent_error(found.curvature.mean, true.mean(0)) < 3.91
    # The handle's own ∫K of −4π is real, and rules any RMS of k_max and k_min.
    misses = abs([found.curvature.k_max, found.curvature.k_min] - true).max(axis=0)
    check(100 * np.quantile(misses, [0.5, 0.95]) / np.sqrt(np.mean(true**2)), (5.6, 17))


@pytest.mark.parametrize("name", MESHES)
def test_meshes(name):
    shape, subdivisions, jitter, *bounds = MESHES[name]
    vertices, faces = shapes.mesh_of(shape, subdivisions, jitter)
    check(errors(mesh_curvature(vertices, faces), shape, vertices), bounds)


@pytest.mark.parametrize("name", STAIRCASES)
def test_staircases(name):
    shape, spacing, *bounds = STAIRCASES[name]
    vertices, faces = shapes.staircase_of(shape, spacing)
    check(errors(mesh_curvature(vertices, faces), shape, vertices), bounds)


def test_the_truth_agrees_with_closed_forms():
    vertices, _ = shapes.mesh_of(EGG, 2)
    mean = surfaces.ellipsoid_mean(vertices @ shapes.POSES[3], (14, 19, 26))
    assert_allclose(shapes.true_curvatures(EGG, vertices).mean(0), mean, rtol=1e-5)
    outermost = np.array([[0, 26.5, 0]]) @ shapes.POSES[3].T
    found = shapes.true_curvatures(torus(20, 6), outermost)
    assert_allclose(found[:, 0], (1 / 6, 1 / 26), rtol=1e-5)
