import weakref
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
import trimesh
from support.image_files import write_imagej, write_ome_zarr, write_plain

import spheremeans_core as core

SPACING = (1, 0.5, 0.5)


def ball(radius, label=7):
    """Return a ball centred 8 units from the origin along each axis."""
    z, y, x = np.ogrid[-8:8:1, -8:8:0.5, -8:8:0.5]
    return (z**2 + y**2 + x**2 < radius**2) * np.uint8(label)


def test_labels_to_a_table_in_physical_units(run):
    write_imagej("in.tif", ball(6), "ZYX", spacing=1)
    run("curvature in.tif out.CSV --radius 3")
    table = pd.read_csv("out.CSV")
    assert (list(table.label), list(table.unit), list(table.radius)) == (
        [7],
        ["µm"],
        [3],
    )
    assert table.mean_curvature_mean[0] == pytest.approx(1 / 6, rel=0.05)
    expected = core.label_curvature(ball(6), spacing=SPACING, radius=3).table
    pd.testing.assert_frame_equal(
        table[list(expected)], pd.DataFrame(expected), check_dtype=False
    )


def test_the_surface_lies_where_the_image_does(run):
    write_ome_zarr(
        "in.zarr", ball(6)[None], "czyx", (1, *SPACING), origin=(0, 100, 0, -50)
    )
    run("curvature in.zarr out.ply")
    vertices, _, features = core.read_mesh("out.ply")
    distances = np.linalg.norm(vertices - (108, 8, -42), axis=1)
    np.testing.assert_allclose(distances, 6, atol=0.4)
    assert set(features["label"]) == {7}
    assert np.median(features["gaussian"]) == pytest.approx(1 / 36, rel=0.15)


@pytest.mark.usefixtures("small_blocks")
def test_each_frame_is_measured_alone(run):
    frames = np.stack([ball(4), ball(0), ball(6, 9)])
    write_imagej("in.tif", frames, "TZYX", spacing=1)
    run("curvature in.tif out.csv")
    table = pd.read_csv("out.csv")
    assert (list(table.frame), list(table.label)) == ([0, 2], [7, 9])
    np.testing.assert_allclose(table.mean_curvature_mean, [1 / 4, 1 / 6], rtol=0.08)
    run("curvature in.tif out.ply")
    _, faces, features = core.read_mesh("out.ply")
    assert {tuple(row) for row in features["frame"][faces]} == {(0, 0, 0), (2, 2, 2)}


def test_no_labels_give_a_table_but_no_surface(run, refused):
    write_plain("in.tif", ball(0))
    run("curvature in.tif out.csv")
    assert pd.read_csv("out.csv").empty
    assert "no surface" in refused("curvature in.tif out.ply")


@pytest.mark.parametrize("suffix", ["ply", "STL", "obj", "off"])
def test_a_mesh_to_a_surface_and_a_table(run, suffix):
    trimesh.creation.icosphere(3).export(f"in.{suffix}", suffix.lower())
    run(f"curvature in.{suffix} out.ply --spacing 4")
    vertices, _, features = core.read_mesh("out.ply")
    np.testing.assert_allclose(np.linalg.norm(vertices, axis=1), 4, rtol=1e-5)
    np.testing.assert_allclose(features["mean"], 1 / 4, rtol=0.01)
    run(f"curvature in.{suffix} out.csv --orientation inward --method ring")
    table = pd.read_csv("out.csv")
    assert len(table) == len(vertices)
    np.testing.assert_allclose(table["mean"], -1, rtol=0.05)


def test_a_mesh_keeps_its_features_and_warns_in_one_line(run):
    sphere = trimesh.creation.icosphere(2)
    vertices = np.vstack([sphere.vertices, [5, 5, 5]])
    core.write_mesh("in.ply", vertices, sphere.faces, {"signal": vertices[:, 0]})
    (warning,) = run("curvature in.ply out.ply").err.splitlines()
    assert "warning" in warning
    features = core.read_mesh("out.ply")[2]
    np.testing.assert_allclose(features["signal"], vertices[:, 0], rtol=1e-6)


def test_grey_values_are_refused(refused):
    write_plain(
        "in.tif", np.random.default_rng(0).integers(20, size=(16,) * 3, dtype="u1")
    )
    assert "pass --threshold" in refused("curvature in.tif out.csv")


def test_a_folder_of_meshes_and_labels(run):
    Path("in").mkdir()
    write_plain("in/cells.ome.tif", ball(4), metadata={"axes": "ZYX"})
    trimesh.creation.icosphere(1).export("in/shell.stl")
    run("curvature in out")
    assert sorted(p.name for p in Path("out").iterdir()) == ["cells.csv", "shell.ply"]


def test_what_does_not_apply_is_refused(refused):
    write_plain("labels.tif", ball(4))
    assert "for meshes" in refused("curvature labels.tif out.csv --method ring")
    assert ".csv" in refused("curvature labels.tif out.ply --axes TYX")
    write_plain("grey.tif", ball(4) / 3)
    assert "whole" in refused("curvature grey.tif out.csv")
    tifffile.imwrite("rgb.tif", np.stack([ball(4)] * 3, -1))
    assert "colour" in refused("curvature rgb.tif out.csv")
    trimesh.creation.icosphere(1).export("in.stl")
    assert "do not apply" in refused("curvature in.stl out.csv --axes ZYX")
    assert "--spacing" in refused("curvature in.stl out.csv --spacing 1 2")
    assert "for label images" in refused("curvature in.stl out.csv --background 1")


def test_background(run):
    write_plain("in.tif", ball(6) + 1)
    assert "set --background to 1" in run("curvature in.tif all.csv").err
    assert "background" not in run("curvature in.tif out.csv --background 1").err
    table = pd.read_csv("out.csv")
    assert list(table.label) == [8] and '"background": 1' in table.spheremeans[0]


@pytest.mark.parametrize("axis", [0, 1])
def test_a_short_unnamed_axis_is_both_frame_and_channel(run, axis):
    write_plain("in.tif", np.stack([ball(6), ball(4)], axis))
    printed = run("curvature in.tif out.csv").out
    table = pd.read_csv("out.csv")
    assert list(table.frame) == list(table.channel) == [0, 1]
    assert ("reading is --axes CZYX" in printed) == (axis == 0)


@pytest.mark.parametrize("flags", ["", "--per-vertex"])
def test_a_table_holds_one_frame_s_surfaces_at_a_time(run, monkeypatch, flags):
    surfaces, alive, measure = [], [], core.label_curvature

    def watched(*arguments, **keywords):
        alive.append(sum(surface() is not None for surface in surfaces))
        found = measure(*arguments, **keywords)
        surfaces.extend(map(weakref.ref, (found.vertices, found.curvature.mean)))
        return found

    write_imagej("in.tif", np.stack([0 * ball(3), ball(3), ball(4), ball(5)]), "TZYX")
    run("curvature in.tif all.ply")
    monkeypatch.setattr(core, "label_curvature", watched)
    run(f"curvature in.tif out.csv {flags}")
    assert alive == [0] * (3 + 4)  # Three frames first choose the radius.
    table = pd.read_csv("out.csv")
    assert list(table.spheremeans.dropna().index) == [0]
    if flags:
        vertices, _, features = core.read_mesh("all.ply")
        assert list(table.vertex) == list(range(len(vertices)))
        np.testing.assert_allclose(table.filter(like="position"), vertices, 1e-12)
        np.testing.assert_allclose(table["mean"], features["mean"], 1e-12)
    else:
        assert list(table.frame) == [1, 2, 3]
