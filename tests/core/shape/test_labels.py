import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation
from support import surfaces
from support.surfaces import ball_mask, rms_error, voxel_centres

from spheremeans_core import label_curvature
from spheremeans_core.shape.surfaces.meshing import cubes

BALL = ball_mask(7.2)
TURN = Rotation.from_rotvec([0.9, 0.2, -0.4]).as_matrix()


def row(result, index=0):
    return {name: column[index] for name, column in result.table.items()}


@pytest.mark.parametrize("spacing", [(1, 1, 1), (3, 1, 1), (-0.4, 0.13, 0.13)])
@pytest.mark.parametrize("voxels", [7.2, 15.5])
def test_ball(spacing, voxels):
    radius = voxels * spacing[1]
    mask = ball_mask(radius, np.abs(spacing))
    result = label_curvature(mask, spacing=spacing)
    table = row(result)
    assert table["label"] == 1 and table["resolved"] and not table["touches_border"]
    assert table["volume"] == pytest.approx(mask.sum() * abs(np.prod(spacing)))
    assert table["area"] == pytest.approx(4 * np.pi * radius**2, rel=0.018)
    assert 0.985 < table["sphericity"] <= 1
    assert table["mean_curvature_mean"] == pytest.approx(1 / radius, rel=0.008)
    assert table["mean_curvature_std"] < 0.05 / radius
    assert table["bending_energy"] == pytest.approx(4 * np.pi, rel=0.0042)
    assert table["concave_fraction"] == 0
    outward = result.vertices - np.argwhere(mask).mean(axis=0) * spacing
    assert_allclose(result.curvature.normals, outward / radius, atol=0.12)
    assert trimesh.Trimesh(result.vertices, result.faces).volume > 0


@pytest.mark.parametrize(
    ("axes", "spacing", "bound"),
    [
        ((7, 9, 12), (1, 1, 1), 0.003),
        ((7, 9, 12), (3, 1, 1), 0.075),
        ((14, 19, 26), (1, 1, 1), 0.0027),
        ((14, 19, 26), (3, 1, 1), 0.0142),
    ],
)
def test_ellipsoid(axes, spacing, bound):
    points = voxel_centres(max(axes), spacing)
    result = label_curvature(
        np.linalg.norm(points @ TURN / axes, axis=-1) < 1, spacing=spacing
    )
    truth = surfaces.ellipsoid_mean((result.vertices + points[0, 0, 0]) @ TURN, axes)
    assert rms_error(result.curvature.mean, truth) < bound


@pytest.mark.parametrize("pose", [np.eye(3), TURN])
def test_torus(pose):
    points = voxel_centres(26)
    z, y, x = np.moveaxis(points @ pose, -1, 0)
    result = label_curvature(np.hypot(np.hypot(y, x) - 20, z) < 6)
    truth = surfaces.torus_mean((result.vertices + points[0, 0, 0]) @ pose, 20, 6)
    assert rms_error(result.curvature.mean, truth) < 0.026
    assert row(result)["area"] == pytest.approx(4 * np.pi**2 * 120, rel=0.004)
    assert abs(result.curvature.gaussian @ result.curvature.area) < 1e-6


def test_cavity_is_concave():
    distance = np.linalg.norm(voxel_centres(12), axis=-1)
    result = label_curvature((distance < 12) & (distance > 8))
    assert row(result)["concave_fraction"] == pytest.approx(64 / 208, rel=0.003)
    mean = result.curvature.mean
    assert rms_error(mean, np.where(mean < 0, -1 / 8, 1 / 12)) < 0.003


def test_cut_face_counts_in_no_curvature_statistic():
    mask = ball_mask(12)[10:]
    result = label_curvature(mask)
    table, cut = row(result), result.vertices[:, 0] == -0.5
    assert table["touches_border"] and table["volume"] == mask.sum()
    assert table["mean_curvature_mean"] == pytest.approx(1 / 12, rel=0.001)
    assert table["mean_curvature_std"] < 0.003
    assert result.curvature.boundary[result.vertices[:, 0] < 1.5].all()
    assert not result.curvature.boundary[result.vertices[:, 0] > 5].any()
    assert_array_equal(np.isnan(result.curvature.mean), cut)


@pytest.mark.parametrize("radius", ["auto", 9.0])
def test_a_label_does_not_depend_on_the_others(radius):
    nucleus = np.sum((voxel_centres(9) @ TURN / (5, 7, 9)) ** 4, axis=-1) < 1
    image = np.zeros((30, 60, 60), np.uint64)
    image[1:29, 1:40, 1:30] = 3
    image[5:9, 45:50, 5:9] = image[15:19, 45:50, 5:9] = 2**63 + 1
    image[3:26, 10:33, 25:48][nucleus] = 2**40
    alone = label_curvature(nucleus, radius=radius)
    together = label_curvature(image, radius=radius)
    assert together.table["label"].tolist() == [3, 2**40, 2**63 + 1]
    own = together.labels == 2**40
    assert_allclose(
        together.vertices[own], np.add(alone.vertices, (3, 10, 25)), atol=1e-6
    )
    assert_allclose(together.curvature.mean[own], alone.curvature.mean, atol=1e-6)
    # Places, whose names end in an axis, move with the object.
    same = {name: x for name, x in row(alone).items() if not name[-1].isdigit()}
    found = {name: row(together, 1)[name] for name in same}
    assert found == pytest.approx({**same, "label": 2**40}, rel=1e-4)


def test_thin_objects_are_flagged():
    image = np.zeros((9, 12, 12), int)
    image[1, 1, 1], image[3, 2:10, 2:10], image[5:8, 2:6, 2:6] = 1, 2, 3
    with pytest.warns(UserWarning, match="2 of 3 labels"):
        table = label_curvature(image).table
    assert table["resolved"].tolist() == [False, False, True]
    assert table["volume"].tolist() == [1, 64, 48]


def test_empty_image_has_every_column():
    result = label_curvature(np.zeros((3, 4, 5), np.uint8))
    assert list(result.table) == list(label_curvature(BALL).table)
    assert not any(len(column) for column in result.table.values())
    assert (
        result.vertices.shape
        == result.faces.shape
        == result.curvature.normals.shape
        == (0, 3)
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(
    arrays(
        np.int8,
        array_shapes(min_dims=3, max_dims=3, max_side=6),
        elements=st.integers(-1, 2),
    ),
    st.sampled_from([(1, 1, 1), (4, 1, 1), (1, -1, 0.5)]),
    st.sampled_from(["auto", 3.0]),
)
def test_any_labels_give_closed_surfaces_of_their_volume(image, spacing, radius):
    result = label_curvature(image, spacing=spacing, radius=radius)
    ids, counts = np.unique(image[image != 0], return_counts=True)
    assert_array_equal(result.table["label"], ids)
    assert_array_equal(result.table["volume"], counts * abs(np.prod(spacing)))
    assert_array_equal(np.isfinite(result.curvature.mean), result.curvature.valid)
    for label, volume in zip(ids, result.table["volume"], strict=True):
        faces = result.faces[result.labels[result.faces[:, 0]] == label]
        mesh = trimesh.Trimesh(result.vertices, faces, process=False)
        assert mesh.is_watertight and mesh.is_winding_consistent
        assert mesh.volume == pytest.approx(volume, rel=0.01)


@pytest.mark.parametrize("kind", ["dask", "zarr", "memmap", ">u2", "f4", "fortran"])
def test_any_array_gives_the_same_in_any_slabs(kind, tmp_path, monkeypatch):
    expected, image = label_curvature(BALL[3:]), BALL[3:].astype(np.uint16)
    if kind == "dask":
        image = pytest.importorskip("dask.array").from_array(image, chunks=5)
    elif kind == "zarr":
        image = pytest.importorskip("zarr").array(image, chunks=(4, 8, 8))
    elif kind == "memmap":
        np.save(tmp_path / "labels.npy", image)
        image = np.load(tmp_path / "labels.npy", mmap_mode="r")
    else:
        image = np.asfortranarray(image) if kind == "fortran" else image.astype(kind)
    monkeypatch.setattr(cubes, "_VOXELS_PER_SLAB", 1400)
    result = label_curvature(image)
    assert_array_equal(result.faces, expected.faces)
    assert_array_equal(result.curvature.mean, expected.curvature.mean)


def test_workers_and_progress():
    image = np.kron(np.arange(1, 37).reshape(3, 3, 4), BALL)
    calls = []
    shared = label_curvature(
        image, radius=5, workers=3, progress=lambda *a: calls.append(a)
    )
    assert_array_equal(
        shared.vertices, label_curvature(image, radius=5, workers=1).vertices
    )
    assert calls == sorted(calls) and calls[-1][0] == calls[-1][1]
    assert_array_equal(shared.table["radius"], 5)
    with pytest.raises(ZeroDivisionError):
        label_curvature(image, progress=lambda done, total: 1 / (done < total / 3))


def test_progress_never_falls_within_one_large_label():
    ball = np.sum((np.indices((90, 90, 90)) - 44.6) ** 2, axis=0) < 42**2
    calls = []
    label_curvature(ball, progress=lambda *a: calls.append(a))
    assert calls == sorted(calls) and len(set(calls)) > 3


@pytest.mark.parametrize(
    ("image", "error", "cause"),
    [
        (BALL[0], ValueError, "3D"),
        (BALL[:0], ValueError, "empty"),
        (BALL / 2, TypeError, "whole numbers"),
        (np.where(BALL, np.nan, 0), TypeError, "whole numbers"),
        (BALL * 1j, TypeError, "complex"),
        (np.broadcast_to(np.uint8(0), (9, 10**6, 10**6)), MemoryError, "crop"),
    ],
)
def test_bad_labels(image, error, cause):
    with pytest.raises(error, match=cause):
        label_curvature(image)
