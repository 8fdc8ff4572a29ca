"""Intensities, contacts, tracks and kymographs in the curvature widget."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qtpy.QtCore import Qt
from support.widgets import CURVATURE, dock, run, to_world

from napari_spheremeans._explorer.charts import DensityChart, MapChart
from napari_spheremeans._layers.objects import positions_of
from spheremeans_core.workflow.measuring import frames

PLACED = {"scale": (2, 1, 1), "translate": (5, 6, 7), "rotate": 30}


def two_balls(ndim=3):
    """A small ball that is pressed into a large one, with a z step of 2."""
    shape, steps = (20, 40, 60)[-ndim:], (2, 1, 1)[-ndim:]
    points = np.moveaxis(np.indices(shape), 0, -1) * steps
    large = np.linalg.norm(points - (20, 20, 22)[-ndim:], axis=-1) < 17
    small = np.linalg.norm(points - (20, 20, 41)[-ndim:], axis=-1) < 11
    return np.where(small, 2, large).astype(np.uint8), points[..., -1].astype(float)


def choose(widget, layer, **values):
    widget.picker.layer.value = layer
    for name, value in values.items():
        widget.controls[name].value = value
    run(widget)
    return widget.panel.layer


def test_two_images_are_sampled_shown_and_plotted(viewer):
    labels, ramp = two_balls()
    rising = viewer.add_image(ramp, **PLACED)
    falling = viewer.add_image(-ramp, **PLACED)
    cells, widget = viewer.add_labels(labels, **PLACED), dock(viewer, CURVATURE)
    surface = choose(widget, cells, intensity_image=rising, intensity_image_2=falling)
    # The mean of a ramp over a band that is even about the vertex is its value there.
    x, sampled = surface.vertices[:, 2], surface.features["intensity_0"]
    assert sampled.notna().mean() > 0.8
    assert np.nanmax(abs(sampled - x)) < 0.2
    assert_allclose(surface.features["intensity_1"], -sampled)
    assert isinstance(widget.explorer.plot.chart, DensityChart)
    widget.explorer.table.choose([1])
    r = widget.explorer.columns["intensity_correlation_0"][1]
    assert widget.explorer.plot.chart.note == f"r = {r:.2f}"
    widget.measure.value = "intensity_0"
    assert_array_equal(surface.vertex_values, sampled)

    # The surface is a mesh like any other, here in a finer image that is not turned.
    world = np.indices((70, 90, 90))[2] - 10.0
    straight = viewer.add_image(world, translate=(-5, -20, -10))
    again = choose(widget, surface, intensity_image=straight, intensity_image_2=None)
    error = again.features["intensity"] - to_world(again, again.vertices)[:, 2]
    assert error.notna().mean() > 0.8 and np.nanmax(abs(error)) < 0.2


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"translate": (0, 3)}, "does not lie over"),
        ({"data": np.ones((9, 9))}, "shape"),
    ],
)
def test_an_image_elsewhere_is_refused(viewer, change, words):
    labels, ramp = two_balls(2)
    image = viewer.add_image(**{"data": ramp} | change)
    viewer.add_labels(labels)
    widget = dock(viewer, CURVATURE)
    widget.controls["intensity_image"].value = image
    assert words in widget.status.value and not widget.run_button.enabled


def test_outlines_are_coloured_by_intensity_and_back(viewer):
    labels, ramp = two_balls(2)
    image, cells = viewer.add_image(ramp), viewer.add_labels(labels)
    widget = dock(viewer, CURVATURE)
    outlines = choose(widget, cells, intensity_image=image)
    before = outlines.edge_color.copy()
    widget.measure.value = "intensity"
    drawn = outlines.edge_color[:, 3] > 0
    green, x = outlines.edge_color[drawn, 1], positions_of(outlines)[drawn, 1]
    assert np.corrcoef(green, x)[0, 1] > 0.95
    widget.measure.value = "curvature"
    assert_allclose(outlines.edge_color, before)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_contact_s_row_shows_its_face(viewer, tmp_path, ndim):
    cells = viewer.add_labels(two_balls(ndim)[0], scale=(2, 1, 1)[-ndim:])
    choose(widget := dock(viewer, CURVATURE), cells, contacts=True)
    explorer = widget.explorer
    explorer.rows_are.value = "contacts"
    explorer.export(tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert (list(table.label), list(table.neighbor)) == ([1, 2], [2, 1])
    pressed = table.filter(like="curvature_mean").squeeze()
    assert_allclose(pressed, [-1 / 11, 1 / 11], rtol=0.25)
    explorer.table.choose([0])
    (face,) = explorer.spotlight.shown
    points = to_world(face, positions_of(face))
    distances = np.linalg.norm(points - (20, 20, 41)[-ndim:], axis=1)
    assert len(points) > 10 and abs(distances - 11).max() < 2.5


def swapping_discs():
    """The left disc grows past the right one, and a third comes and goes."""
    y, x = np.ogrid[:50, :130]
    return 100.0 * np.array(
        [
            (np.hypot(y - 25, x - 25) < 10 + 2 * t)
            | (np.hypot(y - 25, x - 75) < 18 - 2 * t)
            | (np.hypot(y - 25, x - 115) < 8 * (t == 2))
            for t in range(5)
        ]
    )


def test_thresholded_objects_are_followed_and_mapped(viewer, qtbot, tmp_path):
    timed = {"axis_labels": tuple("tyx"), "units": ("s", "µm", "µm")}
    viewer.add_image(swapping_discs(), scale=(4, 0.5, 0.5), **timed)
    widget = dock(viewer, CURVATURE)
    widget.holds.value = "Image"
    run(widget)
    explorer, table = widget.explorer, pd.DataFrame(widget.explorer.columns)
    assert (table.groupby("label").centroid_1.std().dropna() < 0.01).all()
    assert list(table.event[table.label == 3]) == ["appears, last seen"]
    names = [h.column.name for h in explorer.table.model().headings]
    explorer.table.sortByColumn(names.index("event"), Qt.SortOrder.DescendingOrder)
    assert explorer.table.model().index(0, 1).data() == "3"

    explorer.table.choose([int(table.centroid_1.argmin())])
    explorer.plotted.value = "kymograph: speed"
    qtbot.waitUntil(lambda: isinstance(explorer.plot.chart, MapChart), timeout=100_000)
    assert explorer.plot.chart.title == "Edge speed (µm/s)"
    assert explorer.plot.chart.values.mean() == pytest.approx(1 / 4, rel=0.05)
    explorer.plots.save(tmp_path / "a.csv")
    place = pd.read_csv(tmp_path / "a.csv").query("frame == 3 and place == 7")
    explorer.plot.picked.emit(3, 7)
    assert viewer.dims.point[0] == pytest.approx(12) == place.time.item()
    ring = explorer.spotlight.shown[-1]
    assert_allclose(to_world(ring, ring.data)[:, 1:], place.filter(like="position"))


def test_corrected_objects_outlast_the_next_run(viewer):
    image = viewer.add_image(swapping_discs()[0], name="discs")
    widget = dock(viewer, CURVATURE)
    widget.holds.value = "Image"
    run(widget)
    run(widget)
    objects = viewer.layers["discs objects"]
    assert_array_equal(objects.data > 0, image.data > 0)
    assert len(viewer.layers) == 3 and widget.picker.layer.value is image
    objects.paint((40, 115), 9)
    run(widget)
    assert len(viewer.layers) == 4 and objects.data.max() == 9
    choose(widget, objects)
    assert list(widget.explorer.columns["label"]) == [1, 2, 9]


def test_objects_that_are_too_large_to_keep_are_still_measured(viewer, monkeypatch):
    viewer.add_image(swapping_discs()[0])
    widget = dock(viewer, CURVATURE)
    widget.holds.value = "Image"
    run(widget)
    monkeypatch.setattr(frames, "available_memory", lambda: 1000)
    run(widget)
    assert len(viewer.layers) == 2 and "--save-labels" in widget.status.value
    assert list(widget.explorer.columns["label"]) == [1, 2]
