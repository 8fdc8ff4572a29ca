"""What is too small, thin or coarse to measure is left out, flagged or warned of."""

import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage.measure import euler_number
from support.surfaces import ball_mask, sphere, voxel_centres

from spheremeans_core import label_curvature, mesh_curvature

BALL = np.pad(ball_mask(9), 3)


@pytest.mark.filterwarnings("error")
def test_specks_and_pinholes_count_in_no_curvature_statistic():
    dirty = BALL.copy()
    dirty[1, 1, 1] = dirty[1:3, 25:27, 1:3] = True
    dirty[14, 14, 14] = dirty[11, 12:14, 14] = False
    clean, found = label_curvature(BALL).table, label_curvature(dirty).table
    for name in ("bending_energy", "mean_curvature_mean", "k_max_mean"):
        assert found[name] == pytest.approx(clean[name], rel=1e-6)
    assert found["mean_curvature_std"] < 1.5e-4 and found["concave_fraction"] == 0
    assert (found["pieces"], found["euler_number"]) == (3, 5)
    assert clean["unresolved_fraction"] == 0 < found["unresolved_fraction"] < 0.05


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(arrays(bool, (5, 6, 7), fill=st.nothing()).filter(np.any))
def test_topology_is_scikit_images(mask):
    table = label_curvature(mask).table
    assert table["pieces"] == ndimage.label(mask, np.ones((3, 3, 3)))[1]
    assert table["euler_number"] == euler_number(mask)


@pytest.mark.filterwarnings("ignore:Too small or thin")
@pytest.mark.parametrize("spacing", [(1, 1, 1), (3, 1, 1)])
@pytest.mark.parametrize("wall", [1, 2, 3, 5, 9])
def test_a_wall_is_right_or_flagged(spacing, wall):
    distance = np.linalg.norm(voxel_centres(20, spacing), axis=-1)
    shell = (distance < 20) & (distance > 20 - wall)
    table = label_curvature(shell, spacing=spacing).table
    if wall >= 3 * spacing[0] or wall <= spacing[0]:
        assert table["resolved"] == (wall > spacing[0])
    if table["resolved"]:
        assert table["bending_energy"] == pytest.approx(8 * np.pi, rel=0.001)


def test_one_warning_counts_and_names_the_unresolved():
    image = BALL * np.uint8(40)
    image[1, 1, 1:25:2] = np.arange(1, 13)
    with pytest.warns(
        UserWarning, match=r"12 of 13 labels \(1, 2, .* 8, …\)"
    ) as caught:
        label_curvature(image)
    assert len(caught) == 1 and caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("image", [BALL + np.uint8(1), ~BALL, 1.0 - BALL])
def test_a_label_that_looks_like_the_background(image):
    with pytest.warns(UserWarning, match="Label 1 .* set `background` to 1"):
        label_curvature(image)
    found = label_curvature(image, background=1)
    assert_array_equal(found.table["label"], image[14, 14, 14])
    assert_array_equal(found.curvature.mean, label_curvature(BALL).curvature.mean)


@pytest.mark.parametrize(
    ("value", "error"),
    [(0.5, TypeError), ("1", TypeError), (None, TypeError), (-1, ValueError)],
)
def test_bad_background(value, error):
    with pytest.raises(error, match="`background`"):
        label_curvature(BALL.astype(np.uint8), background=value)


@pytest.mark.parametrize("factor", [2, 2.5, 4])
@pytest.mark.parametrize("start", [0, 5])
def test_repeated_slices_are_not_taken_for_terraces(factor, start):
    mask = ball_mask(14, (factor, 1, 1))
    enlarged = mask[(np.arange(len(mask) * factor) / factor).astype(int)]
    table = label_curvature(enlarged[round(start * factor) :]).table
    assert table["touches_border"] == bool(start)
    assert table["mean_curvature_mean"] == pytest.approx(1 / 14, rel=0.031)
    assert table["mean_curvature_std"] < 0.085 / 14


@pytest.mark.parametrize("name", ["tetrahedron", "cube"])
def test_a_coarse_mesh_is_convex_and_warned_of(name):
    box = trimesh.creation.box((2, 2, 2))
    corners = box.vertices[box.vertices.prod(axis=1) > 0]
    mesh = box if name == "cube" else trimesh.convex.convex_hull(corners)
    with pytest.warns(UserWarning, match="too coarse"):
        found = mesh_curvature(mesh.vertices, mesh.faces)
    assert np.all((found.mean > 0.4) & (found.mean < 1.5))


def test_a_radius_far_beyond_the_object_gives_its_mean():
    with pytest.warns(UserWarning, match="far larger than 1 of 1 labels"):
        assert_allclose(label_curvature(BALL, radius=1e9).curvature.mean, 1 / 9, 0.02)
    with pytest.warns(UserWarning, match="far larger than the pieces"):
        assert_allclose(mesh_curvature(*sphere(3, 4), radius=1e9).mean, 1 / 4, 0.01)
