"""Plots, and the title of a surface's colour bar."""

import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from PIL import Image
from qtpy.QtCore import QPoint, Qt
from support.widgets import CURVATURE, ball, dock, run

from napari_spheremeans._explorer.plot import Plot
from napari_spheremeans._layers.colors import DIVERGING
from napari_spheremeans._napari.color_bar import OVERLAY, canvas_overlays

STYLE = {"colormap": DIVERGING, "contrast_limits": (-1, 1)}


@pytest.fixture
def plot(qtbot):
    qtbot.addWidget(plot := Plot())
    plot.resize(500, 200)
    return plot


def pixels_of(plot):
    image = plot.grab().toImage()
    rows, columns = range(image.height()), range(image.width())
    return np.array([[image.pixel(x, y) & 0xFFFFFF for x in columns] for y in rows])


def test_a_click_names_the_cell_under_it(plot, qtbot):
    values = np.zeros((4, 6))
    values[3, 1], values[0, 0] = 1, np.nan
    plot.show_map(values, np.arange(6) / 6, [0, 10, 30, 40], "x", "y", "κ", STYLE)
    picked = []
    plot.picked.connect(lambda *cell: picked.append(cell))
    red = np.argwhere(pixels_of(plot)[:, :300] == 0xB3151F)
    for y, x in (red.min(axis=0) + 2, red.max(axis=0) - 2, (199, 1)):
        qtbot.mouseClick(plot, Qt.MouseButton.LeftButton, pos=QPoint(int(x), int(y)))
    assert picked == [(3, 1), (3, 1)]


def test_the_line_in_a_density_is_the_weighted_mean(plot):
    x = np.tile(np.linspace(-1, 1, 20000), 2)
    y, weights = 2 * x + np.repeat([0, 4], 20000), np.repeat([3.0, 1.0], 20000)
    x[5], y[7], y[9] = np.nan, np.inf, np.nan
    plot.show_density(x, y, weights, "x", "y", "r = 0.62")
    np.testing.assert_allclose(plot.chart.means, 2 * plot.chart.centers + 1, atol=0.02)
    plot.show_density([np.nan], [1], [1])
    assert plot.chart is None
    plot.show_density([2, 2], [0, 0], None)
    assert plot.chart.weights.sum() == 2


def test_the_ink_follows_the_theme(plot):
    plot.show_lines({"a": (np.arange(5), np.arange(5.0))}, "x", "y")
    for ink, other in ((0xF0F1F2, 0x3B3A39), (0x3B3A39, 0xF0F1F2)):
        plot.setStyleSheet(f"color: #{ink:x}; background-color: #808080")
        pixels = pixels_of(plot)
        assert (pixels == ink).any() and not (pixels == other).any()


def test_figures_are_white_with_text_as_text_and_change_no_setting(plot, tmp_path):
    before = dict.copy(matplotlib.rcParams)
    plot.setStyleSheet("color: white; background-color: black")
    plot.show_map(np.eye(3), [0, 1, 2], [0, 1, 2], "$x_$", "y", "Speed (µm/s)", STYLE)
    for suffix in ("png", "svg", "pdf"):
        plot.save(tmp_path / f"a.{suffix}")
    assert Image.open(tmp_path / "a.png").getpixel((0, 0)) == (255,) * 4
    assert ">Speed (µm/s)</text>" in (tmp_path / "a.svg").read_text("utf-8")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert dict.copy(matplotlib.rcParams) == before
    with pytest.raises(ValueError, match=".pdf"):
        plot.save(tmp_path / "a.bmp")


def test_matplotlib_waits_for_the_first_plot():
    code = (
        "import sys, napari_spheremeans._widgets.curvature\n"
        "assert 'matplotlib.figure' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_colour_bar_is_named_while_it_shows(viewer):
    viewer.add_labels(ball(6), units=["um"] * 3)
    surface = run(widget := dock(viewer, CURVATURE))
    title = canvas_overlays(viewer)[OVERLAY]
    assert surface.colorbar.visible and title.visible
    assert title.text == "Mean curvature (1/µm)"
    widget.measure.value = "gaussian"
    assert title.text == "Gaussian curvature (1/µm²)"
    for owner in (surface, surface.colorbar):
        owner.visible = False
        assert not title.visible
        owner.visible = True
        assert title.visible
    surface.vertex_values = surface.vertices[:, 0]
    assert not title.visible
    run(widget)
    assert title.visible
    viewer.layers.remove(surface)
    assert not title.visible
