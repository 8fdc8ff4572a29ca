"""What holds for every shape: symmetry, Gauss–Bonnet, convexity and the low-pass."""

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from skimage.measure import euler_number
from support.surfaces import staircase, voxel_centres

from spheremeans_core import label_curvature, mesh_curvature

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SEEDS = st.integers(0, 2**32 - 1)
SPACINGS = st.sampled_from([(1, 1, 1), (2, 1, 1), (4, 1, 1.3)])
RADII = st.sampled_from(["auto", 2.0, 8.0, 30.0, 1e4])
CORNERS = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]) / np.sqrt(3)
POLYHEDRA = [
    np.vstack([np.eye(3), -np.eye(3)]),
    CORNERS,
    np.vstack([CORNERS, -CORNERS]),
]


def blobs(seed):
    """Return a mask of ragged pieces with tunnels, some of which the border cuts."""
    noise = np.random.default_rng(seed).normal(size=(14, 17, 20))
    field = ndimage.gaussian_filter(noise, 2)
    return field + 0.004 * noise > np.quantile(field, 0.65)


def closed_blob(seed):
    parts = ndimage.label(blobs(seed))[0]
    largest = parts == np.bincount(parts.ravel())[1:].argmax() + 1
    return np.pad(ndimage.binary_fill_holes(largest), 1)


def turns(curvature):
    return np.nansum(curvature.gaussian * curvature.area) / (4 * np.pi)


@given(SEEDS, SPACINGS, RADII, st.permutations(range(3)), st.sets(st.integers(0, 2)))
def test_mirroring_and_transposing_change_nothing(seed, spacing, radius, order, flips):
    mask, spacing, flips = blobs(seed), np.array(spacing), list(flips)
    before = label_curvature(mask, spacing=spacing, radius=radius)
    turned = np.flip(mask, flips).transpose(order)
    after = label_curvature(turned, spacing=spacing[order], radius=radius)
    back = after.vertices[:, np.argsort(order)]
    back[:, flips] = ((np.array(mask.shape) - 1) * spacing - back)[:, flips]
    same = KDTree(back).query(before.vertices)[1]
    assert_allclose(after.curvature.mean[same], before.curvature.mean, atol=1e-6)
    for name, column in before.table.items():
        if not name[-1].isdigit():  # Places turn with the image.
            assert_allclose(after.table[name], column, 1e-5, 1e-6, err_msg=name)


@given(SEEDS, RADII)
def test_the_order_of_vertices_and_faces_changes_nothing(seed, radius):
    vertices, faces = staircase(np.pad(ndimage.median_filter(closed_blob(seed), 3), 1))
    rng = np.random.default_rng(seed)
    order = rng.permutation(len(vertices))
    shuffled = np.roll(rng.permutation(np.argsort(order)[faces]), 1, axis=1)
    before = mesh_curvature(vertices, faces, radius=radius)
    after = mesh_curvature(vertices[order], shuffled, radius=radius)
    assert_allclose(after.mean, before.mean[order], atol=1e-6)
    assert_allclose(after.gaussian, before.gaussian[order], atol=1e-6)


@given(SEEDS, SPACINGS, RADII)
def test_gauss_bonnet_on_labels(seed, spacing, radius):
    mask = closed_blob(seed)
    found = label_curvature(mask, spacing=spacing, radius=radius).curvature
    assert turns(found) == pytest.approx(euler_number(mask), abs=1e-5)


@given(SEEDS, RADII, st.integers(0, 3), st.floats(0, 0.3))
def test_gauss_bonnet_on_meshes(seed, radius, kind, noise):
    mesh = [
        trimesh.creation.box((9, 12, 15)).subdivide().subdivide().subdivide(),
        trimesh.creation.torus(8, 3),
        trimesh.creation.icosphere(3, 8),
        trimesh.creation.cone(6, 14),
    ][kind]
    jitter = noise * np.random.default_rng(seed).normal(size=mesh.vertices.shape)
    found = mesh_curvature(mesh.vertices + jitter, mesh.faces, radius=radius)
    assert turns(found) == pytest.approx(mesh.euler_number / 2, abs=0.03)


@given(SEEDS, SPACINGS, RADII, st.sampled_from(POLYHEDRA), st.sampled_from([0, 0.1, 1]))
def test_convex_polyhedra_have_no_dents(seed, spacing, radius, sides, tilt):
    rng = np.random.default_rng(seed)
    normals = Rotation.from_rotvec(tilt * rng.normal(size=3)).apply(sides)
    heights = voxel_centres(30, spacing) @ normals.T
    mask = np.all(heights < rng.uniform(7, 10, len(sides)), axis=-1)
    table = label_curvature(mask, spacing=spacing, radius=radius).table
    assert table["concave_fraction"] <= 0.03


@settings(max_examples=15)
@given(SEEDS, SPACINGS, st.booleans())
def test_a_larger_radius_adds_no_extremes(seed, spacing, is_closed):
    mask = closed_blob(seed) if is_closed else blobs(seed)
    means = [
        label_curvature(mask, spacing=spacing, radius=radius).curvature.mean
        for radius in (1, 6, 9, 14, 25, 60, 1000)
    ]
    # Gauss–Bonnet may rescale a closed surface's map by a few percent.
    slack = (0.03 if is_closed else 1e-4) * np.nanmax(np.abs(means[0]))
    assert np.all(np.diff(np.nanmax(means, axis=1)) <= slack)
    assert np.all(np.diff(np.nanmin(means, axis=1)) >= -slack)
