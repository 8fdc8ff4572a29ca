import napari
import numpy as np
import pytest
import trimesh
from support.widgets import CURVATURE, PLUGIN, ball, dock, run, to_world

from napari_spheremeans._meshes import get_reader

SPHERE = trimesh.creation.icosphere(2)
MESH = (np.array(SPHERE.vertices), np.array(SPHERE.faces))


def reopen(viewer, layer, path):
    assert layer.save(str(path)) == [str(path)]
    return viewer.open(path, plugin=PLUGIN)[0]


@pytest.mark.parametrize("name", ["a.ply", "é b.STL", "a.b.obj", "a.off"])
def test_a_saved_surface_opens_in_the_same_place_and_the_same_way_out(
    viewer, tmp_path, name
):
    layer = viewer.add_surface(MESH, scale=(2, -1, 3), rotate=30, translate=(5, 6, 7))
    opened = reopen(viewer, layer, tmp_path / name)
    before = to_world(layer, layer.vertices)[layer.faces].mean(axis=1)
    after = opened.vertices[opened.faces].mean(axis=1)
    np.testing.assert_allclose(after, before, atol=1e-5)
    volume = trimesh.Trimesh(opened.vertices, opened.faces).volume
    assert volume == pytest.approx(6 * SPHERE.volume, rel=1e-5)


def test_curvature_survives_with_its_unit_and_colours(viewer, tmp_path):
    viewer.add_labels(ball(8, (2, 1, 1)), scale=(2, 1, 1), units=("um",) * 3)
    widget = dock(viewer, CURVATURE)
    result = run(widget, measure="gaussian")
    opened = reopen(viewer, result, tmp_path / "ball.ply")
    assert opened.units == result.units
    assert opened.colormap.name == result.colormap.name
    assert opened.contrast_limits == result.contrast_limits
    assert list(opened.features) == list(result.features)
    np.testing.assert_array_equal(
        opened.features.astype(float), result.features.astype(float)
    )
    widget.picker.layer.value = opened
    widget.measure.value = "k_min"
    np.testing.assert_array_equal(opened.vertex_values, result.features["k_min"])
    assert widget.panel.histogram.title == "Smallest curvature (1/µm)"


def test_frames_survive_in_ply_and_are_refused_elsewhere(viewer, tmp_path):
    vertices, faces = MESH
    frames = np.vstack([np.insert(vertices * (1 + t), 0, t, axis=1) for t in (0, 2)])
    layer = viewer.add_surface(
        (frames, np.vstack([faces, faces + len(vertices)])),
        scale=(0.25, 1, 1000, 1000),
        translate=(1, 0, 0, 0),
        units=("s", "um", "nm", "nm"),
    )
    opened = reopen(viewer, layer, tmp_path / "moving.ply")
    assert [str(unit) for unit in opened.units] == ["second", *["nanometer"] * 3]
    assert opened.scale[0] == 0.25 and opened.features.empty
    expected = frames * (0.25, 1000, 1000, 1000) + (1, 0, 0, 0)
    np.testing.assert_allclose(to_world(opened, opened.vertices), expected)
    with pytest.raises(OSError, match="several frames"):
        layer.save(str(tmp_path / "moving.stl"))
    assert [path.name for path in tmp_path.iterdir()] == ["moving.ply"]


def test_values_colours_and_oddly_named_features_survive(viewer, tmp_path):
    rng = np.random.default_rng(0)
    values, colors = rng.random(len(MESH[0])), rng.random((len(MESH[0]), 3))
    names = ("mean intensity", "µ", "é", "x", "unit_area")
    features = {name: values + i for i, name in enumerate(names)}
    layer = viewer.add_surface(
        (*MESH, values), vertex_colors=colors, features=features | {"text": "a"}
    )
    opened = reopen(viewer, layer, tmp_path / "a.ply")
    np.testing.assert_array_equal(opened.vertices, MESH[0])
    np.testing.assert_array_equal(opened.vertex_values, values)
    np.testing.assert_allclose(opened.vertex_colors, colors, atol=1 / 255)
    assert list(opened.features) == list(names)
    np.testing.assert_array_equal(opened.features.T, list(features.values()))


@pytest.mark.skipif(
    napari.__version__.startswith(("0.6.", "0.7.", "0.8.")),
    reason="It has no reader for OBJ.",
)
def test_obj_opens_as_napari_opens_it_and_with_quads_too(viewer, tmp_path):
    path, corners = tmp_path / "a.obj", "v 0 0 1\nv 0 2 1\nv 3 2 1\nv 3 0 1\n"
    path.write_text(corners + "f 1 2 3\nf 1 3 4\n")
    (own,) = viewer.open(path, plugin="napari")
    path.write_text(corners + "f 1 2 3 4\n")
    (ours,) = viewer.open(path, plugin=PLUGIN)
    np.testing.assert_array_equal(ours.vertices, own.vertices)
    assert len(ours.faces) == 2


def test_only_meshes_are_claimed_and_broken_ones_are_named(tmp_path):
    assert get_reader("a.tif") is None and get_reader(["a.ply", "b.csv"]) is None
    (path := tmp_path / "broken.ply").write_bytes(b"ply\nformat")
    with pytest.raises(ValueError, match=r"broken\.ply"):
        get_reader(path)(path)
