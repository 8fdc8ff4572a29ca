"""Error bars, dents, flattened detail, the border and the reported radius, in 3D."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from scipy.spatial.transform import Rotation
from support import shapes, surfaces
from support.shapes import bumpy, ellipsoid, grooved, mask_of, percent_error, torus
from support.surfaces import voxel_centres

from spheremeans_core import label_curvature, mesh_curvature

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CUBIC, COARSE_Z = (1, 1, 1), (3, 1, 1)
EGG, BUMPS, FURROW = ellipsoid(14, 19, 26), bumpy(20, 2, 20), grooved(20, 3, 3)


def judge_error_bars(found, true):
    """Return the share of the area that they cover, and their RMS over the error's."""
    miss = abs(found.mean - true)
    covered = np.average(miss < 2 * found.uncertainty, weights=found.area)
    return covered, np.linalg.norm(found.uncertainty) / np.linalg.norm(miss)


@pytest.mark.parametrize(("dz", "kept"), [(1, 0.47), (3, 0.25)])
def test_a_groove_is_kept_and_counted(dz, kept):
    points = voxel_centres(25, (dz, 1, 1))
    mask = np.linalg.norm(points, axis=-1) < 24 - 3 * np.exp(
        -(points[..., 2] ** 2) / 18
    )
    found = label_curvature(mask, spacing=(dz, 1, 1))
    x, mean = found.vertices[:, 2] + points[0, 0, 0, 2], found.curvature.mean
    assert kept < mean[abs(x) < 0.75].mean() / -0.119 < 1
    assert found.table["concave_fraction"] >= 0.05
    assert abs(x[found.curvature.concave]).max() < 3.5
    assert np.mean(abs(mean) < 1e-3) < 0.01  # No values are set to zero.


def test_a_broad_shallow_dent_counts_beside_sharp_edges():
    points = voxel_centres(24) @ shapes.POSES[3]
    scoop = np.linalg.norm(points - (0, 0, 52), axis=-1) < 40
    found = label_curvature((abs(points).max(axis=-1) < 15) & ~scoop)
    assert found.table["concave_fraction"] > 0.02


@settings(max_examples=15)
@given(st.integers(0, 999), st.integers(1, 4), st.sampled_from(["auto", 2.0, 9.0]))
def test_rods_have_no_dents(seed, dz, radius):
    turn = Rotation.from_rotvec(np.random.default_rng(seed).normal(0, seed / 999, 3))
    points = voxel_centres(28, (dz, 1, 1)) @ turn.as_matrix()
    points[..., 2] -= points[..., 2].clip(-20, 20)
    mask = np.linalg.norm(points, axis=-1) < 7
    table = label_curvature(mask, spacing=(dz, 1, 1), radius=radius).table
    assert table["concave_fraction"] <= 0.03


def test_a_long_thin_tube_keeps_its_two_curvatures():
    y, x = np.indices((11, 11)) - 5.2
    found = label_curvature(np.tile(np.hypot(y, x) < 3.4, (900, 1, 1))).curvature
    assert np.nanmedian(found.k_max) == pytest.approx(1 / 3.4, rel=0.1)
    assert abs(np.nanmedian(found.k_min)) < 0.03


@pytest.mark.parametrize("radius", ["auto", 12.0])
def test_error_bars_of_labels(radius):
    rows = []
    for shape in (FURROW, ellipsoid(12, 15, 18, power=8), bumpy(20, 1.5, 12)):
        for spacing, ragged in ((CUBIC, 0.25), (COARSE_Z, 0)):
            mask, origin = mask_of(shape, spacing, ragged)
            found = label_curvature(mask, spacing=spacing, radius=radius)
            true = shapes.true_curvatures(shape, found.vertices + origin).mean(axis=0)
            rows.append(judge_error_bars(found.curvature, true))
    covered, ratio = np.mean(rows, axis=0)
    assert covered >= 0.88 and ratio < 2


@pytest.mark.parametrize(
    ("jitter", "options"),
    [
        (0, {}),
        (0, {"radius": 6}),
        (0.1, {}),
        (0, {"method": "ring"}),
        (0.05, {"method": "ring"}),
    ],
)
def test_error_bars_of_meshes(jitter, options):
    vertices, faces = shapes.mesh_of(FURROW, 5, jitter)
    true = shapes.true_curvatures(FURROW, vertices).mean(axis=0)
    covered, ratio = judge_error_bars(mesh_curvature(vertices, faces, **options), true)
    assert covered >= 0.88 and ratio < 3.1


@pytest.mark.parametrize("method", ["patch", "ring", "tangent"])
def test_uncertainty_is_nan_only_where_curvature_is(method):
    vertices, faces = surfaces.sphere(2)
    found = mesh_curvature(np.vstack([vertices, [9, 9, 9]]), faces[20:], method=method)
    assert_array_equal(np.isfinite(found.uncertainty), found.valid)


def test_a_small_pit_is_flagged_as_flattened():
    points = voxel_centres(14)
    image = np.linalg.norm(points, axis=-1) < 13
    pitted = image & (np.linalg.norm(points - (0, 0, 13), axis=-1) > 2.6)
    with pytest.warns(UserWarning, match=r"flattened .* 1 of 2 labels \(7\)"):
        found = label_curvature(np.concatenate([7 * pitted, image]))
    marked = found.vertices[found.curvature.flattened] + points[0, 0, 0]
    assert np.linalg.norm(marked - (0, 0, 12), axis=1).max() < 6
    assert_array_equal(found.table["flattened_fraction"] > 0, [False, True])


@pytest.mark.parametrize("ragged", [0, 0.3, 0.5])
@pytest.mark.parametrize("spacing", [CUBIC, COARSE_Z])
@pytest.mark.parametrize("shape", [ellipsoid(17, 19, 21), torus(20, 6), BUMPS])
def test_smooth_shapes_are_not_flagged_as_flattened(shape, spacing, ragged):
    found = label_curvature(mask_of(shape, spacing, ragged)[0], spacing=spacing)
    assert not found.curvature.flattened.any()


def test_values_near_the_border_are_flagged_and_left_out():
    z, _, x = np.mgrid[:40, :48, :64]
    k = 2 * np.pi / 60
    found = label_curvature(z < 20 + 5 * np.sin(k * x))
    curvature, phase = found.curvature, k * found.vertices[:, 2]
    true = 2.5 * k**2 * np.sin(phase) / (1 + (5 * k * np.cos(phase)) ** 2) ** 1.5
    depth = (np.array([24, 32]) - abs(found.vertices[:, 1:] - (23.5, 31.5))).min(axis=1)
    assert curvature.boundary[depth < 3].all()
    counted = curvature.valid & ~curvature.boundary
    assert counted[curvature.valid & (depth > 6)].all()
    assert percent_error(curvature.mean[counted], true[counted]) < 28
    near = curvature.valid & (depth < 2)
    assert np.sqrt(np.mean((curvature.mean - true)[near] ** 2)) < 0.9 * true.std()
    assert found.table["mean_curvature_max"] == curvature.mean[counted].max()


@pytest.mark.parametrize("first", [0, 7])
@pytest.mark.parametrize("ragged", [0, 0.3])
@pytest.mark.parametrize("shape", [ellipsoid(9, 10, 11), EGG, BUMPS, FURROW])
def test_the_reported_radius_gives_the_same_spread(shape, ragged, first):
    mask = mask_of(shape, COARSE_Z, ragged)[0][first:]
    auto = label_curvature(mask, spacing=COARSE_Z).table
    again = label_curvature(mask, spacing=COARSE_Z, radius=auto["radius"][0]).table
    assert_allclose(again["mean_curvature_std"], auto["mean_curvature_std"], rtol=0.08)


def test_each_label_may_have_its_own_radius():
    image = np.concatenate([label * surfaces.ball_mask(7) for label in (2, 5, 9)])
    radii = label_curvature(image, radius={2: 6, 9: 11.5, 4: 1}).table["radius"]
    assert_allclose(radii, [6, label_curvature(image).table["radius"][1], 11.5])


@given(arrays(np.int8, (4, 5, 6), elements=st.integers(0, 2)))
def test_the_centroid_is_that_of_the_voxels(image):
    table = label_curvature(image, spacing=(2, -1, 0.5)).table
    true = ndimage.center_of_mass(image > 0, image, table["label"])
    found = np.column_stack([table[f"centroid_{axis}"] for axis in range(3)])
    assert_allclose(found, np.reshape(true, (-1, 3)) * (2, -1, 0.5), atol=1e-12)
