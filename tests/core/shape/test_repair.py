"""Meshes as they really come. Run these with NUMBA_BOUNDSCHECK=1 too."""

import warnings

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from support.surfaces import ball_mask, grid, join, sphere, staircase, turn

from spheremeans_core import mesh_curvature

OPTIONS = [{}, {"radius": 1.5}, {"method": "ring"}, {"method": "tangent"}]
VERTICES, FACES = sphere(2, 2.0)


def flip_some(vertices, faces, rng):
    return vertices, np.where(rng.random((len(faces), 1)) < 0.5, faces, faces[:, ::-1])


def unweld(vertices, faces, rng):
    soup = len(vertices) + np.arange(faces.size).reshape(-1, 3)
    faces, vertices = (
        np.where(rng.random((len(faces), 1)) < 0.5, faces, soup),
        np.vstack([vertices, vertices[faces.ravel()]]),
    )
    return vertices, faces


def repeat_faces(vertices, faces, rng):
    return vertices, np.vstack([faces, rng.choice(faces, 9)[:, ::-1]])


def add_collapsed(vertices, faces, rng):
    return vertices, np.vstack([faces, rng.choice(faces, 9)[:, [0, 0, 1]]])


def add_slivers(vertices, faces, rng):
    a, b, _ = faces[rng.integers(len(FACES))]
    middle = (vertices[a] + vertices[b]) / 2
    return np.vstack([vertices, middle]), np.vstack([faces, [a, b, len(vertices)]])


def add_fin(vertices, faces, rng):
    a, b, _ = faces[rng.integers(len(FACES))]
    return np.vstack([vertices, 1.5 * vertices[a]]), np.vstack(
        [faces, [a, b, len(vertices)]]
    )


def add_neighbour(vertices, faces, rng):
    return join(
        (vertices, faces), (VERTICES * rng.uniform(0.01, 9) + 30, FACES[:, ::-1])
    )


DAMAGE = [
    flip_some,
    unweld,
    repeat_faces,
    add_collapsed,
    add_slivers,
    add_fin,
    add_neighbour,
]


def quietly(*mesh, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Curvature is undefined")
        return mesh_curvature(*mesh, **options)


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from(DAMAGE), max_size=4),
    st.integers(0, 99),
    st.sampled_from(OPTIONS),
)
def test_damage_does_not_change_a_ball(damages, seed, options):
    mesh, rng = (VERTICES, FACES), np.random.default_rng(seed)
    for damage in damages:
        mesh = damage(*mesh, rng)
    result = quietly(*mesh, **options)
    used = np.unique(mesh[1][mesh[1][:, 0] != mesh[1][:, 1]])  # By a true triangle.
    on_ball = used[np.isclose(np.linalg.norm(mesh[0][used], axis=1), 2)]
    assert_allclose(result.mean[on_ball], 0.5, rtol=1e-5)


@settings(max_examples=300)
@given(st.data(), st.integers(1, 14), st.sampled_from(OPTIONS))
def test_any_triangles_give_numbers_or_flags(data, count, options):
    coordinates = st.sampled_from([0, 1, 2, 0.5, 1e-7, 1e5]) | st.floats(
        -3, 3, width=16
    )
    vertices = data.draw(
        arrays(float, (count, 3), elements=coordinates, fill=st.nothing())
    )
    shape = st.tuples(st.integers(1, 40), st.just(3))
    faces = data.draw(
        arrays(int, shape, elements=st.integers(0, count - 1), fill=st.nothing())
    )
    result = quietly(vertices, faces, **options)
    assert_array_equal(np.isfinite(result.gaussian), result.valid)
    assert_allclose(np.linalg.norm(result.normals[result.valid], axis=1), 1)
    assert np.all(result.area >= 0)
    assert not result.valid[np.setdiff1d(np.arange(count), faces)].any()


@pytest.mark.parametrize("options", OPTIONS[:3])
def test_soup_of_a_staircase_equals_the_mesh(options):
    vertices, faces = staircase(ball_mask(6.3))
    whole = mesh_curvature(vertices, faces, **options)
    soup = mesh_curvature(
        vertices[faces.ravel()], np.arange(faces.size).reshape(-1, 3), **options
    )
    assert_allclose(soup.mean, whole.mean[faces.ravel()], atol=1e-6)
    assert soup.area.sum() == pytest.approx(whole.area.sum())


@pytest.mark.parametrize("spacing", [1, (-1, 1, 1), -1])
@pytest.mark.parametrize(
    ("orientation", "signs"),
    [("outward", (1, 1)), ("inward", (-1, -1)), ("winding", (1, -1))],
)
def test_orientation(spacing, orientation, signs):
    for faces, sign in zip((FACES, FACES[:, ::-1]), signs, strict=True):
        result = mesh_curvature(
            VERTICES, faces, spacing=spacing, orientation=orientation
        )
        assert_allclose(result.mean, sign / 2, rtol=1e-6)
        assert_allclose(result.normals, sign * VERTICES * spacing / 2, atol=1e-6)


@pytest.mark.parametrize("options", [{}, {"radius": 9.0}])
def test_a_piece_does_not_depend_on_the_others(options):
    vertices, faces = sphere(3, 8.0)
    vertices += np.random.default_rng(0).normal(size=vertices.shape) / 10
    alone = mesh_curvature(vertices, faces, **options)
    together = mesh_curvature(*join((vertices, faces), sphere(5, 3.0)), **options)
    assert_allclose(together.mean[: len(vertices)], alone.mean, atol=1e-7)


def test_undefined_vertices_get_one_counted_warning():
    vertices = np.vstack([[[7, 7, 7]], VERTICES, np.eye(3) + 9])
    faces = np.vstack([FACES + 1, len(VERTICES) + np.arange(1, 4)])
    with pytest.warns(UserWarning, match="at 4 of 166 vertices") as caught:
        result = mesh_curvature(vertices, faces)
    assert len(caught) == 1
    assert_array_equal(np.flatnonzero(~result.valid), [0, 163, 164, 165])


@pytest.mark.parametrize("options", OPTIONS)
def test_awkward_meshes_stay_finite(options):
    def moebius(u, v):
        ring = 3 + v * np.cos(u / 2)
        return ring * np.cos(u), ring * np.sin(u), v * np.sin(u / 2)

    cone, box = trimesh.creation.cone(1, 2, sections=1500), trimesh.creation.box()
    strip = grid(moebius, turn(60), np.linspace(-1, 1, 7))
    for mesh in [(cone.vertices, cone.faces), (box.vertices, box.faces), strip]:
        assert mesh_curvature(*mesh, **options).valid.all()


def test_inputs_are_left_alone_and_any_layout_works():
    vertices, faces = np.asfortranarray(VERTICES, ">f8"), FACES.astype(np.int32)
    vertices.flags.writeable = faces.flags.writeable = False
    for triangles in (
        faces,
        faces.astype(np.uint8),
        faces.astype(float),
        faces.tolist(),
    ):
        assert_allclose(mesh_curvature(vertices, triangles).mean, 0.5, rtol=1e-6)


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"faces": FACES + 1}, ValueError, "out of range"),
        ({"faces": FACES - 1}, ValueError, "out of range"),
        ({"faces": FACES + 0.5}, TypeError, "whole numbers"),
        ({"faces": FACES[:0]}, ValueError, "empty"),
        ({"faces": FACES.reshape(-1, 4)}, ValueError, "triangles"),
        ({"vertices": VERTICES[:, :2]}, ValueError, "3D points"),
        ({"vertices": VERTICES * [1, 1, np.nan]}, ValueError, "non-finite"),
        ({"vertices": VERTICES * 1e200}, ValueError, "overflow"),
        ({"radius": 0}, ValueError, "radius"),
        ({"radius": "large"}, ValueError, "radius"),
        ({"radius": 1, "method": "ring"}, ValueError, "one ring"),
        ({"method": "cotangent"}, ValueError, "method"),
        ({"orientation": "up"}, ValueError, "orientation"),
        ({"spacing": (1, 0, 1)}, ValueError, "spacing"),
        ({"workers": 0}, ValueError, "workers"),
    ],
)
def test_bad_arguments(change, error, cause):
    with pytest.raises(error, match=cause):
        mesh_curvature(**{"vertices": VERTICES, "faces": FACES, **change})
