import csv

import dask.array as da
import numpy as np
import pytest
import trimesh
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog
from support.widgets import (
    CURVATURE,
    ball,
    choose,
    dock,
    pasted,
    preview,
    refusal,
    run,
    settle,
    to_world,
)

import spheremeans_core as sm

SPHERE = trimesh.creation.icosphere(3)
VERTICES, FACES = np.array(SPHERE.vertices), np.array(SPHERE.faces)


def table_of(layer):
    return layer.metadata["spheremeans"]["table"]


def growing_ball():
    """Return three frames: a small ball, nothing, and a larger ball."""
    frames = np.zeros((3, *ball(9).shape), np.uint8)
    frames[0], frames[2] = 4 * ball(6, margin=6), 5 * ball(9)
    return frames


def test_labels_give_a_surface_in_place_with_the_function_s_numbers(viewer):
    labels = viewer.add_labels(
        ball(9, (2, 1, 1)), scale=(2, -1, 1), rotate=20, translate=(4, 5, 6), units="um"
    )
    widget = dock(viewer, CURVATURE)
    result = run(widget)
    expected = sm.label_curvature(labels.data, spacing=(2, 1, 1))
    for name in ("mean", "gaussian", "curvedness", "shape_index", "k_max", "k_min"):
        true = getattr(expected.curvature, name)
        np.testing.assert_array_equal(result.features[name], true)
    np.testing.assert_array_equal(pasted(widget).curvature.mean, result.vertex_values)
    assert table_of(result)["mean_curvature_mean"] == pytest.approx(1 / 9, rel=0.05)
    centre = labels.data_to_world((np.array(labels.data.shape) - 1) / 2)
    outward = to_world(result, result.vertices) - centre
    np.testing.assert_allclose(np.linalg.norm(outward, axis=1), 9, atol=0.7)
    normals = result.features[["normal_0", "normal_1", "normal_2"]]
    np.testing.assert_allclose(normals, outward / 9, atol=0.15)
    assert viewer.dims.ndisplay == 3 and not labels.visible
    assert float(widget.controls["radius"].box.value) == pytest.approx(
        expected.curvature.radius, rel=1e-4
    )


@pytest.mark.parametrize("shear", [(0, 0, 0), (0.3, -0.2, 0.5)])
@pytest.mark.filterwarnings("ignore:Non-orthogonal")
def test_a_surface_is_measured_after_its_whole_transform(viewer, shear):
    placement = {"scale": (3, -1, 0.5), "rotate": (10, 20, 30), "shear": shear}
    layer = viewer.add_surface((VERTICES, FACES), **placement)
    layer.data = (np.array([layer.world_to_data(5 * v) for v in VERTICES]), FACES)
    widget = dock(viewer, CURVATURE)
    result = run(widget)
    np.testing.assert_allclose(result.features["mean"], 1 / 5, rtol=0.01)
    np.testing.assert_allclose(
        to_world(result, result.vertices), 5 * VERTICES, atol=1e-9
    )
    assert table_of(result)["area"] == pytest.approx(25 * SPHERE.area)
    np.testing.assert_allclose(
        run(widget, orientation="inward").vertex_values, -1 / 5, rtol=0.01
    )
    assert layer.features.empty


def test_surface_settings_reach_the_core(viewer):
    values = np.ones((2, len(VERTICES)))
    layer = viewer.add_surface((VERTICES, FACES, values), scale=(2, 3, 4))
    widget = dock(viewer, CURVATURE)
    for options in ({"radius": 1.5}, {"method": "ring"}, {"method": "tangent"}):
        true = sm.mesh_curvature(VERTICES, FACES, spacing=(2, 3, 4), **options).mean
        np.testing.assert_array_equal(run(widget, **options).vertex_values, true)
        np.testing.assert_array_equal(pasted(widget).mean, true)
    assert widget.controls["radius"].native.isHidden() and layer.ndim == 4


def test_switching_the_measure_recolours_without_a_run(viewer):
    waisted = VERTICES * (1 + 2 * VERTICES[:, :1] ** 2)
    viewer.add_surface((waisted, FACES), units="um")
    widget = dock(viewer, CURVATURE)
    result, histogram = run(widget), widget.panel.histogram
    for measure, unit, signed in [
        ("gaussian", "1/µm²", True),
        ("curvedness", "1/µm", False),
        ("uncertainty", "1/µm", False),
        ("shape_index", "no unit", True),
    ]:
        choose(widget, measure=measure)
        assert not widget.runner.busy
        np.testing.assert_array_equal(result.vertex_values, result.features[measure])
        low, high = result.contrast_limits
        assert low == -high if signed else 0 <= low < high
        assert (result.colormap.name == "blue-gray-red") == signed
        assert histogram.title.endswith(f"({unit})") and histogram.limits == (low, high)
        assert histogram.heights.sum() == pytest.approx(result.features["area"].sum())


def test_a_tiny_dense_part_does_not_set_the_limits(viewer):
    vertices = np.vstack([10 * VERTICES, 20 + VERTICES / 10])
    viewer.add_surface((vertices, np.vstack([FACES, FACES + len(VERTICES)])))
    limits = run(dock(viewer, CURVATURE)).contrast_limits
    assert limits == pytest.approx([0.095, 0.105], rel=0.02)


def test_values_of_one_sign_use_their_range_until_a_run_has_both(viewer):
    layer = viewer.add_surface((VERTICES * (2, 2.5, 3), FACES))
    widget = dock(viewer, CURVATURE)
    result = run(widget)
    # At the ends of the shortest and of the longest axis.
    extremes = (2 / 2.5**2 + 2 / 9) / 2, (3 / 4 + 3 / 2.5**2) / 2
    assert result.contrast_limits == pytest.approx(extremes, rel=0.05)
    assert result.colormap.name == "viridis"
    fine = trimesh.creation.icosphere(4)  # enough for the waist of a peanut
    layer.data = (
        np.array(fine.vertices * (1 + 4 * fine.vertices[:, :1] ** 2)),
        np.array(fine.faces),
    )
    low, high = run(widget).contrast_limits
    assert (low, result.colormap.name) == (-high, "blue-gray-red")


def test_running_again_updates_a_mesh_of_another_size(viewer):
    labels = viewer.add_labels(ball(5))
    widget = dock(viewer, CURVATURE)
    first = run(widget)
    widget.panel.directions.value = "dir_max"
    strokes = viewer.layers[-1]
    for radius in (12, 4):
        labels.data = ball(radius)
        run(widget)
        assert list(viewer.layers) == [labels, first, strokes]
        assert len(first.features) == len(first.vertices)
        assert first.contrast_limits[1] == pytest.approx(1 / radius, rel=0.4)
        np.testing.assert_allclose(strokes.extent.world, first.extent.world, atol=1)


@pytest.mark.filterwarnings("ignore:Non-orthogonal")
def test_principal_directions_run_around_and_along_a_turned_torus(viewer):
    torus = trimesh.creation.torus(10, 3, 64, 32)
    scale = np.array([2, 1, -0.5])
    mesh = (np.array(torus.vertices) / scale, np.array(torus.faces))
    viewer.add_surface(
        mesh, scale=scale, rotate=np.array([[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]])
    )
    widget = dock(viewer, CURVATURE)
    run(widget)
    widget.panel.directions.value = "dir_max dir_min"
    for layer, cosine in zip(viewer.layers[-2:], (0, 1), strict=True):
        starts, ends = (
            to_world(layer, layer.data[:, 0]),
            to_world(layer, layer.data.sum(1)),
        )
        ring, drawn = np.cross((0, 0, 1), starts + ends), ends - starts
        sizes = np.linalg.norm(ring, axis=1) * np.linalg.norm(drawn, axis=1)
        np.testing.assert_allclose(abs((ring * drawn).sum(1)) / sizes, cosine, atol=0.1)
    widget.panel.directions.value = ""
    assert len(viewer.layers) == 2


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array])
def test_a_time_lapse_of_labels_is_measured_frame_by_frame(viewer, wrap):
    viewer.add_labels(wrap(growing_ball()), scale=(30, 1, 1, 1))
    widget = dock(viewer, CURVATURE)
    result = run(widget)
    table = table_of(result)
    assert list(table)[:2] == ["frame", "label"]
    assert (table["frame"].tolist(), table["label"].tolist()) == ([0, 2], [4, 5])
    np.testing.assert_allclose(table["mean_curvature_mean"], (1 / 6, 1 / 9), rtol=0.05)
    np.testing.assert_array_equal(result.vertices[:, 0], result.features["frame"])
    assert np.ptp(result.vertices[result.faces, 0], axis=1).max() == 0
    last = result.features.query("frame == 2")["mean"]
    np.testing.assert_array_equal(pasted(widget)[2,].curvature.mean, last)

    model = widget.explorer.table.model()
    widget.explorer.table.sortByColumn(2, Qt.SortOrder.DescendingOrder)
    assert model.data(model.index(0, 1)) == "5"
    assert model.headerData(2, Qt.Orientation.Horizontal) == "Time\n(a.u.)"
    widget.explorer.table.doubleClicked.emit(model.index(0, 0))
    np.testing.assert_allclose(viewer.dims.point, (60, 12, 12, 12), atol=0.1)


def test_space_need_not_be_the_last_axes(viewer):
    frames = np.moveaxis(growing_ball(), 0, 1)
    viewer.add_labels(frames, axis_labels=tuple("ztyx"))
    result = run(dock(viewer, CURVATURE))
    assert set(result.vertices[:, 1]) == {0, 2} and viewer.dims.displayed == (0, 2, 3)


def test_a_moving_surface_is_measured_frame_by_frame(viewer):
    frames = [np.insert(VERTICES * r, 0, t, axis=1) for t, r in ((3, 4), (0, 2))]
    faces = np.vstack([FACES, FACES + len(VERTICES)])
    viewer.add_surface((np.vstack(frames), faces), features={"id": np.arange(2 * 642)})
    result = run(dock(viewer, CURVATURE))
    assert table_of(result)["frame"].tolist() == [0, 3]
    radii = np.linalg.norm(result.vertices[:, 1:], axis=1)
    np.testing.assert_allclose(result.vertex_values * radii, 1, rtol=0.01)
    np.testing.assert_array_equal(
        result.vertices, np.vstack(frames)[result.features["id"]]
    )


def test_the_preview_measures_the_frame_on_screen(viewer):
    labels = viewer.add_labels(growing_ball())
    widget = dock(viewer, CURVATURE)
    viewer.dims.set_current_step(0, 0)
    assert set(preview(widget, radius=4).features["label"]) == {4}
    assert viewer.dims.ndisplay == 3 and not labels.visible
    viewer.dims.set_current_step(0, 1)
    settle(widget)
    assert not widget.live.layers and widget.panel.isHidden()
    viewer.dims.set_current_step(0, 2)
    shown = preview(widget).vertex_values
    choose(widget, preview=False)
    settle(widget)
    assert (
        labels.visible and list(viewer.layers) == [labels] and widget.panel.isHidden()
    )
    np.testing.assert_array_equal(
        shown, run(widget).features.query("frame == 2")["mean"]
    )


def test_the_table_is_exported_whole_and_names_stay_text(
    viewer, tmp_path, monkeypatch, notifications
):
    viewer.add_labels(ball(5), name='=HYPERLINK("a"), b', units="um")
    widget = dock(viewer, CURVATURE)
    table = table_of(run(widget))
    paths = [tmp_path / "missing" / "a.csv", tmp_path / "a.csv"]
    monkeypatch.setattr(QFileDialog, "exec", lambda _: True)
    monkeypatch.setattr(QFileDialog, "selectedFiles", lambda _: [str(paths.pop(0))])
    widget.explorer.export_button.native.click()
    assert "does not exist" in notifications.pop()
    widget.explorer.export_button.native.click()
    with (tmp_path / "a.csv").open(encoding="utf-8") as file:
        (row,) = csv.DictReader(file)
    assert list(row) == ["layer", *table, "unit", "spheremeans"]
    assert (row["layer"], row["unit"]) == ('\'=HYPERLINK("a"), b', "µm")
    assert float(row["area"]) == table["area"][0]


def test_unsuitable_layers_are_explained(viewer, notifications):
    layer = viewer.add_labels(np.zeros((9, 9, 9), int), axis_labels=tuple("tcx"))
    widget = dock(viewer, CURVATURE)
    assert "space axes" in refusal(widget)
    layer.axis_labels = tuple("zyx")
    widget.run_button.native.click()
    settle(widget)
    assert "empty" in notifications.pop()
    layer.shear = (0, 0, 1)
    assert "sheared" in refusal(widget)


@pytest.mark.filterwarnings("error::UserWarning:spheremeans_core")
def test_doubts_stand_in_the_status_line_and_background_settles_one(viewer):
    image = ball(7) + 1
    image[1, 1, 1] = 9
    viewer.add_labels(image)
    widget = dock(viewer, CURVATURE)
    run(widget)
    assert "set background to 1" in widget.status.value
    assert list(table_of(run(widget, background=1))["label"]) == [2, 9]
    assert "background" not in widget.status.value
    assert "1 of 2 labels (9)" in widget.status.value
