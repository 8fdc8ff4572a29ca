"""From a layer to an answer: outlines, thresholds, the table and its plot."""

import json
import threading
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication
from support.widgets import (
    CURVATURE,
    DENOISING,
    GRADIENT,
    LAPLACIAN,
    PLUGIN,
    ball,
    choose,
    dock,
    noisy_blobs,
    pasted,
    preview,
    refusal,
    run,
    settle,
    to_world,
    wait_until,
)

import napari_spheremeans as nsm
import spheremeans_core as sm
from napari_spheremeans._explorer.plot import Plot

Y, X = np.mgrid[:60, :100]
DISCS = np.uint8(
    3 * (np.hypot(Y - 30, X - 22) < 10) + 8 * (np.hypot(Y - 30, X - 70) < 20)
)
BALLS = np.concatenate([2 * ball(5, margin=6), 5 * ball(8)], axis=2)


def table_of(layer):
    return layer.metadata["spheremeans"]["table"]


def set_size(widget, text):
    widget.picker.size_editor.sizes.value = text
    widget.picker.size_editor.apply.native.click()


@pytest.mark.parametrize("add", ["add_labels", "add_image"])
def test_2d_labels_get_outlines_a_plot_and_a_csv(viewer, add, tmp_path):
    placed = {"scale": (0.5, 0.5), "translate": (7, 9), "units": "um"}
    layer = getattr(viewer, add)(DISCS, **placed)
    widget = dock(viewer, CURVATURE)
    result, explorer = run(widget), widget.explorer
    true = sm.outline_curvature(DISCS, spacing=0.5)
    np.testing.assert_array_equal(result.features["curvature"], true.curvature)
    np.testing.assert_array_equal(pasted(widget).curvature, true.curvature)
    world = to_world(result, result.data[:, 0])
    np.testing.assert_allclose(world - (7, 9), true.vertices)
    assert layer.visible and viewer.dims.ndisplay == 2

    explorer.table.choose([1])
    ((distance, curvature),) = explorer.plot.lines.values()
    assert distance[-1] == pytest.approx(20 * np.pi, rel=0.02)
    np.testing.assert_allclose(curvature, 0.1, rtol=0.15)
    explorer.export(tmp_path / "a.csv", vertices=True)
    rows = pd.read_csv(tmp_path / "a.csv")
    np.testing.assert_allclose(rows[["position_0", "position_1"]], world)


def headings_of(explorer, role=Qt.ItemDataRole.DisplayRole):
    model, side = explorer.table.model(), Qt.Orientation.Horizontal
    texts = (model.headerData(k, side, role) for k in range(model.columnCount()))
    return [text.replace("\n", " ") for text in texts]


@pytest.mark.parametrize(
    ("labels", "title", "formula"),
    [(DISCS, "Bending energy (1/µm)", "∫κ² ds"), (BALLS, "Bending energy", "∫H² dA")],
)
def test_headings_are_words_and_tooltips_explain(viewer, labels, title, formula):
    viewer.add_labels(labels, units="um")
    run(widget := dock(viewer, CURVATURE))
    titles = headings_of(widget.explorer)
    assert titles[2] == "Concave share" and titles[4] == title
    assert "_" not in "".join(titles)
    tooltip = headings_of(widget.explorer, Qt.ItemDataRole.ToolTipRole)[4]
    assert "bending_energy" in tooltip and formula in tooltip and " for a " in tooltip


def test_every_column_of_an_old_table_shows(viewer):
    path = Path(__file__).parents[2] / "fixtures" / "0.1.0" / "layer_tczyx.json"
    stored = json.loads(path.read_text("utf-8"))["table"]
    viewer.add_labels(BALLS)
    result = run(widget := dock(viewer, CURVATURE))
    result.metadata["spheremeans"]["table"] = {n: np.array(stored[n]) for n in stored}
    widget.explorer.inspect(result)
    titles = headings_of(widget.explorer)
    assert len(titles) == len(stored) and titles[:3] == ["Frame", "Label", "index_1"]


def test_the_function_on_layers_takes_an_unlabelled_stack_for_a_movie(viewer):
    result = nsm.outline_curvature(viewer.add_labels(np.stack([DISCS] * 6)))
    assert table_of(result)["frame"].tolist() == np.repeat(range(6), 2).tolist()
    assert "untick it if it is time" in dock(viewer, CURVATURE).cautions.text.value


def test_a_grey_movie_gives_a_plot_over_time(viewer, tmp_path):
    (movie,) = viewer.open_sample(PLUGIN, "droplet")
    widget = dock(viewer, CURVATURE)
    outline = preview(widget, threshold=100)
    np.testing.assert_array_equal(outline.data[0], movie.data[5] > 100)
    assert outline.contour and movie.visible and viewer.dims.ndisplay == 2
    table = table_of(run(widget, threshold=None))
    assert 50 < float(widget.controls["threshold"].box.value) < 110
    np.testing.assert_allclose(table["volume"], 4 / 3 * np.pi * 11**3, rtol=0.06)
    assert pasted(widget)[3,].table["volume"] == table["volume"][3]

    widget.explorer.plotted.value = "bending_energy"
    plot = widget.explorer.plot
    times, energy = plot.lines["label 1"]
    assert times.tolist() == list(range(0, 360, 30)) and plot.titles[0] == "Time (s)"
    assert energy[0] == pytest.approx(4 * np.pi, rel=0.02) and energy.argmax() in (5, 6)
    plot.save(tmp_path / "a.png")
    plot.save(tmp_path / "a.svg")
    assert len(Image.open(tmp_path / "a.png").getcolors(10**6)) > 10
    assert "Bending energy" in (tmp_path / "a.svg").read_text("utf-8")


@pytest.mark.parametrize("name", ["a.svg", "a.png"])
def test_a_plot_that_does_not_fit_on_the_disk_replaces_nothing(qtbot, tmp_path, name):
    resource = pytest.importorskip("resource")
    qtbot.addWidget(plot := Plot())
    plot.show_lines({"a": (np.arange(50), np.sin(np.arange(50)))})
    (tmp_path / name).write_text("old")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, before[1]))
    try:
        with pytest.raises(OSError, match="too large"):
            plot.save(tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_one_channel_is_thresholded(viewer):
    noise = np.random.default_rng(0).normal(0, 3, (2, *DISCS.shape))
    viewer.add_image(noise + np.array([50 * (DISCS == 3), 900 * (DISCS == 8)]))
    widget = dock(viewer, CURVATURE)
    assert table_of(run(widget, channel=(0, 1)))["area"] == [(DISCS == 8).sum()]


def test_grey_values_in_a_labels_layer_are_refused_at_once(viewer):
    viewer.add_labels(noisy_blobs(9, 40, 40))
    assert "Threshold" in refusal(dock(viewer, CURVATURE))


def test_a_row_shows_its_object_and_is_copied(viewer):
    viewer.add_labels(BALLS)
    widget = dock(viewer, CURVATURE)
    result, explorer = run(widget), widget.explorer
    explorer.table.sortByColumn(0, Qt.SortOrder.DescendingOrder)
    explorer.table.selectRow(0)
    own = result.vertices[result.features["label"] == 5]
    np.testing.assert_array_equal(viewer.layers[-1].vertices, own)
    assert result.visible and result.opacity < 0.5
    explorer.isolate.value = True
    assert not result.visible
    QTest.keyClick(explorer.table, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    heading, row = (s.split("\t") for s in QApplication.clipboard().text().splitlines())
    assert heading[:2] == ["label", "mean_curvature_mean (1/px)"]
    assert (row[0], float(row[1])) == ("5", table_of(result)["mean_curvature_mean"][1])
    viewer.window.remove_dock_widget("all")
    assert viewer.layers[-1] is result and result.visible and result.opacity == 1


@pytest.mark.parametrize("labels", [DISCS, BALLS])
def test_a_click_on_an_object_chooses_its_row(own_viewer, labels):
    own_viewer.add_labels(labels, scale=(2,) * labels.ndim)
    widget = dock(own_viewer, CURVATURE)
    run(widget)
    QTest.qWait(200)
    canvas = own_viewer.window._qt_viewer.canvas.native
    for row in (1, 0):
        widget.explorer.table.opened.emit(row, "label")
        QTest.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=canvas.rect().center())
        assert widget.explorer.table.rows == [row]
    QTest.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=QPoint(3, 3))
    assert widget.explorer.table.rows == []


def test_features_join_those_of_other_programs_until_they_are_out_of_date(viewer):
    theirs = pd.DataFrame({"index": [8, 3], "area": [1.0, 2.0], "kind": ["a", "b"]})
    layer = viewer.add_labels(DISCS.copy(), features=theirs)
    widget = dock(viewer, CURVATURE)
    run(widget), run(widget)
    row = layer.features.set_index("index").loc[8]
    assert (row["kind"], row["area"]) == ("a", 1)
    assert row["area_spheremeans"] == (DISCS == 8).sum()
    layer.paint((30, 70), 0)
    pd.testing.assert_frame_equal(layer.features, theirs)


@pytest.mark.parametrize(
    "change", ["paint", "undo", "in place", "data", "scale", "move", "turn"]
)
def test_a_result_that_is_out_of_date_is_marked_and_not_saved(viewer, change, tmp_path):
    layer = viewer.add_labels(DISCS.copy(), name="a")
    layer.paint((5, 5), 3)
    widget = dock(viewer, CURVATURE)
    result = run(widget)
    layer.translate = (0, 0)
    assert result.name == "a curvature"
    {
        "paint": lambda: layer.paint((30, 70), 0),
        "undo": layer.undo,
        "in place": lambda: layer.data[:30].fill(0),
        "data": lambda: setattr(layer, "data", DISCS),
        "scale": lambda: set_size(widget, "2"),
        "move": lambda: setattr(layer, "translate", (4, 4)),
        "turn": lambda: setattr(layer, "rotate", 30),
    }[change]()
    assert change == "in place" or result.name == "a curvature (out of date)"
    with pytest.raises(ValueError, match="Out of date"):
        widget.explorer.export(tmp_path / "a.csv")
    assert not widget.explorer.export_button.enabled
    assert run(widget).name == "a curvature" and widget.explorer.export_button.enabled


def test_set_moves_results_converts_settings_and_keeps_the_slice(viewer):
    viewer.add_image(noisy_blobs(12, 20, 24))
    widget = dock(viewer, DENOISING)
    result = run(widget, kappa=10, num_iter=2, sigma=2)
    viewer.dims.set_current_step(0, 9)
    set_size(widget, "2,0.5,0.5")
    assert result.scale.tolist() == [2, 0.5, 0.5] and "out of date" in result.name
    assert (widget.values()["kappa"], widget.values()["sigma"]) == (20, 1)
    assert viewer.dims.current_step[0] == 9


def test_a_saved_surface_gives_back_the_table_per_label(viewer, tmp_path):
    labels = BALLS[7:].copy()
    labels[:, :, 23:] = 5 * (ball(10, margin=1) - ball(4, margin=7))[7:]
    viewer.add_labels(labels, units="um")
    widget = dock(viewer, CURVATURE)
    true = table_of(first := run(widget))
    first.save(path := str(tmp_path / "a.ply"))
    viewer.layers.clear()
    viewer.open(path, plugin=PLUGIN)
    found = table_of(run(widget))
    assert list(found) == list(true)
    for name in ("label", "volume", "touches_border", "euler_number", "resolved"):
        np.testing.assert_allclose(found[name], true[name], rtol=1e-3)
    name = "mean_curvature_mean"
    np.testing.assert_allclose(found[name], true[name], atol=0.005)
    assert np.nanmin(pasted(widget)[()][2].mean) < -0.15  # The cavity.


def test_a_widget_follows_a_new_layer_and_keeps_its_settings(viewer):
    viewer.add_image(noisy_blobs(20, 20))
    widget = dock(viewer, GRADIENT)
    newer = viewer.add_image(noisy_blobs(30, 30))
    run(widget, sigma=1.5, result="slope")
    assert widget.picker.layer.value is newer
    viewer.window.remove_dock_widget("all")
    again = dock(viewer, GRADIENT)
    assert (again.values()["sigma"], again.result.value) == (1.5, "slope")


@pytest.mark.parametrize("name", [DENOISING, GRADIENT, CURVATURE])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_an_image_of_nan_is_not_done(viewer, notifications, name):
    viewer.add_image(np.full((30, 30), np.nan), contrast_limits=(0, 1))
    widget = dock(viewer, name)
    widget.run_button.native.click()
    settle(widget)
    assert notifications.pop() == widget.status.value and len(viewer.layers) == 1


def test_a_lazy_result_is_sliced_off_the_window_s_thread(viewer):
    threads = []

    def noted(block):
        threads.append(threading.current_thread())
        return block

    movie = da.from_array(noisy_blobs(6, 30, 30), (1, 30, 30))
    source = viewer.add_image(movie.map_blocks(noted), axis_labels=tuple("tyx"))
    widget = dock(viewer, LAPLACIAN)
    choose(widget, sigma=1)
    result, source.visible = run(widget), False
    threads.clear()
    with dask.config.set(scheduler="synchronous"):
        viewer.dims.set_current_step(0, 5)
        wait_until(lambda: result.loaded)
    assert threads and threading.main_thread() not in threads
