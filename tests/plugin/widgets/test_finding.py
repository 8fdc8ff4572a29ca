"""From the table to a place: hidden rows, positions, dents and error bands."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from qtpy.QtCore import Qt
from support.widgets import CURVATURE, dock, run, to_world

from napari_spheremeans._napari.versions import camera_of

CENTRE, DENT = np.array([16, 16, 46]), np.array([0, 0.6, -0.8])


def cells():
    """A ball, a ball with a dent, a corner that is mostly cut, and a thin plate."""
    points = np.moveaxis(np.indices((32, 32, 64)), 0, -1)

    def inside(centre, radius):
        return np.linalg.norm(points - centre, axis=-1) < radius

    labels = 1 * inside((16, 16, 16), 9)
    labels += 2 * (inside(CENTRE, 13) & ~inside(CENTRE + 17 * DENT, 7))
    labels[inside((-2, -2, -2), 11)] = 3
    labels[29:31, 22:30, 4:12] = 4
    return labels


def shown_labels(explorer):
    model = explorer.table.model()
    return [int(model.index(row, 0).data()) for row in range(model.rowCount())]


def test_slivers_are_hidden_and_counted_but_exported(viewer, tmp_path):
    viewer.add_labels(cells())
    run(widget := dock(viewer, CURVATURE))
    explorer, rows = widget.explorer, widget.explorer.row_filter
    assert (shown_labels(explorer), rows.count.value) == ([1, 2], "2 of 4 hidden")
    explorer.export(tmp_path / "a.csv")
    assert list(pd.read_csv(tmp_path / "a.csv")["label"]) == [1, 2, 3, 4]
    explorer.table.sortByColumn(0, Qt.SortOrder.DescendingOrder)
    rows.hide_slivers.value = False
    assert (shown_labels(explorer), rows.count.value) == ([4, 3, 2, 1], "")
    explorer.table.choose([0])
    rows.column.value, rows.limit.value = "volume", "5000"
    assert (shown_labels(explorer), rows.count.value) == ([2], "3 of 4 hidden")
    assert not explorer.table.rows and not explorer.spotlight.shown


def test_positions_are_the_world_s_and_the_camera_faces_the_dent(viewer):
    layer = viewer.add_labels(cells(), scale=(2, 2, -2), translate=(5, 6, 7), rotate=30)
    run(widget := dock(viewer, CURVATURE))
    table = pd.DataFrame(widget.explorer.columns)
    ball, centre, bottom = to_world(layer, [(16, 16, 16), CENTRE, CENTRE + 10 * DENT])
    assert_allclose(table.filter(like="centroid").iloc[0], ball, atol=1e-6)
    place = table.filter(like="mean_curvature_min_").iloc[1]
    assert np.linalg.norm(place - bottom) < 5

    widget.explorer.dent_button.native.click()
    assert widget.explorer.table.rows == [1]
    camera, ring = camera_of(viewer), widget.explorer.spotlight.shown[-1]
    assert_allclose(camera.center, place)
    assert_allclose(to_world(ring, ring.data)[0], place)
    inward = (centre - bottom) / np.linalg.norm(centre - bottom)
    assert camera.view_direction @ inward > 0.9
    widget.explorer.table.opened.emit(1, "mean_curvature_max")
    assert_allclose(camera.center, table.filter(like="mean_curvature_max_").iloc[1])
    widget.explorer.table.clearSelection()
    assert len(viewer.layers) == 2


def test_an_outline_s_plot_has_its_errors_as_a_band(viewer):
    viewer.add_labels(cells()[16])
    result = run(widget := dock(viewer, CURVATURE))
    assert "Absolute" in widget.explorer.table.model().headings[1].title
    widget.explorer.dent_button.native.click()
    expected = 2 * result.features.query("label == 2")["uncertainty"]
    assert widget.explorer.plot.bands["label 2"] == pytest.approx(expected.to_numpy())
