"""The Orientation widget and its function on layers, against drawn directions."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from skimage.color import rgb2hsv
from support.stripes import rods, stripes
from support.widgets import (
    ORIENTATION,
    PLUGIN,
    choose,
    dock,
    pasted,
    preview,
    refusal,
    run,
    to_world,
)

import napari_spheremeans as nsm
import spheremeans_core as sm
from napari_spheremeans._napari.versions import camera_of
from spheremeans_core.workflow import blocks

STACK = {"scale": (1, 0.5, 0.5), "units": "um"}


def peak(widget):
    """Return the middle of the rose's longest petal, in degrees."""
    chart = widget.panel.plot.chart
    return np.degrees(chart.edges[chart.energy.argmax() :][:2].mean())


def test_the_sample_gives_its_drawn_directions(viewer, tmp_path):
    viewer.open_sample(PLUGIN, "fibers")
    widget = dock(viewer, ORIENTATION)
    run(widget, labels=viewer.layers["regions"])
    assert "smoothing" in widget.status.value and widget.controls["window"].box.value
    widget.sheet.export(tmp_path / "table.csv")
    table = pd.read_csv(tmp_path / "table.csv")
    np.testing.assert_allclose(table["angle_degrees"][1:], [-50, 20], atol=4)
    assert table["order"][0] < 0.3 < table["order"][1] < table["order"][2]
    widget.panel.save(tmp_path / "rose.svg")
    widget.panel.save(tmp_path / "rose.csv")
    rose = pd.read_csv(tmp_path / "rose.csv")
    assert abs(rose["angle_degrees"][rose["energy"].argmax()] - 20) < 5


def test_the_survey_has_hue_for_direction_and_is_grey_without_one(viewer):
    image = stripes(30, (64, 160))
    image[:, 80:] = np.random.default_rng(1).normal(100, 4, (64, 80))
    viewer.add_image(image, contrast_limits=(0, 200))
    survey = run(dock(viewer, ORIENTATION))
    hue, saturation, value = np.moveaxis(rgb2hsv(survey.data), -1, 0)
    assert survey.rgb and np.median(hue[:, :60]) == pytest.approx(30 / 180, abs=0.005)
    assert np.median(saturation[:, :60]) > 0.9
    assert np.mean(saturation[:, 110:] > 0) < 0.05
    np.testing.assert_allclose(value, image / 200, atol=0.003)


@pytest.mark.parametrize(
    "placed",
    [{"rotate": 40}, {"scale": (1, -1)}, {"rotate": -75, "scale": (-2, 2)}],
    ids=str,
)
def test_all_angles_are_the_world_s(viewer, placed):
    layer = viewer.add_image(stripes(22), **placed)
    start, end = to_world(layer, [(0, 0), (np.tan(np.radians(22)), 1)])
    truth = np.degrees(np.arctan(np.divide(*(end - start))))
    widget = dock(viewer, ORIENTATION)
    angle = run(widget, result="maps")
    assert np.degrees(np.median(angle.data)) == pytest.approx(truth, abs=0.3)
    assert widget.sheet.columns["angle_degrees"] == pytest.approx([truth], abs=0.3)
    assert abs(peak(widget) - truth) <= 2.5
    copied = pasted(widget)
    np.testing.assert_array_equal(copied["angle"], angle.data)
    np.testing.assert_equal(copied["table"], widget.sheet.columns)

    segments = run(widget, result="segments")
    starts, steps = segments.data.swapaxes(0, 1)
    y, x = (to_world(segments, starts + steps) - to_world(segments, starts)).T
    assert np.degrees(np.median(np.arctan(y / x))) == pytest.approx(truth, abs=0.3)


def test_the_rose_lies_as_the_image_does_on_screen(viewer):
    def slope_on_screen():
        axes = widget.panel.plot.chart.draw(Figure(), "black")
        axes.figure.draw_without_rendering()
        middle, tip = axes.transData.transform([(0, 0), (np.radians(peak(widget)), 1)])
        right, up = tip - middle
        return np.degrees(np.arctan(up / right))

    viewer.add_image(stripes(22.5))
    run(widget := dock(viewer, ORIENTATION))
    assert slope_on_screen() == pytest.approx(-22.5)
    camera = camera_of(viewer)
    try:
        camera.orientation2d = ("up", "right")
        assert slope_on_screen() == pytest.approx(22.5)
    finally:
        camera.orientation2d = ("down", "right")
    viewer.dims.order = (1, 0)
    assert slope_on_screen() == pytest.approx(-67.5)


def test_a_movie_s_rose_follows_the_slider_and_its_plot_breaks_at_the_wrap(viewer):
    turns = [62.5, 82.5, -77.5, -57.5]
    movie = np.array([stripes(turn) for turn in turns])
    viewer.add_image(movie, scale=(30, 1, 1), units=("s", "um", "um"))
    run(widget := dock(viewer, ORIENTATION))
    for frame, turn in enumerate(turns):
        widget.sheet.table.choose([frame])
        assert viewer.dims.current_step[0] == frame
        assert peak(widget) == pytest.approx(turn)
    ((times, angles),) = widget.sheet.plot.lines.values()
    np.testing.assert_array_equal(times, [0, 30, np.nan, 60, 90])
    np.testing.assert_allclose(angles, np.insert(turns, 2, np.nan), atol=0.3)


def test_a_stack_asks_for_its_resolution(viewer):
    layer = viewer.add_image(rods(-35, 20), **STACK)
    widget = dock(viewer, ORIENTATION)
    assert not widget.advice.native.isHidden()
    widget.controls["resolution"].boxes[0].value = "1,5"
    assert "3 widths" in refusal(widget)
    azimuth = run(widget, resolution=(1.5, 1, 1), result="maps")
    assert widget.advice.native.isHidden()
    expected = sm.local_orientation(
        layer.data, spacing=layer.scale, resolution=(1.5, 1, 1)
    )
    np.testing.assert_array_equal(azimuth.data, expected.azimuth)
    angles = [widget.sheet.columns[f"{n}_degrees"][0] for n in ("azimuth", "elevation")]
    assert angles == pytest.approx([-35, 20], abs=1)

    viewer.add_image(stripes(0), units="um")  # The hidden resolution is not for it.
    assert run(widget).metadata["spheremeans"]["parameters"]["resolution"] is None


def test_segments_in_a_stack_follow_the_rods_and_add_no_planes(viewer):
    viewer.add_image(rods(-35, 20), **STACK)
    planes = viewer.dims.range[0]
    segments = run(dock(viewer, ORIENTATION), result="segments", gap=4)
    z, y, x = (segments.data[segments.data[:, 0, 0] == 12, 1] * segments.scale).T
    assert np.degrees(np.median(np.arctan(y / x))) == pytest.approx(-35, abs=1)
    rise = np.arctan(z * np.sign(x) / np.hypot(y, x))
    assert np.degrees(np.median(rise)) == pytest.approx(20, abs=1)
    assert viewer.dims.range[0] == pytest.approx(planes)


def test_a_turned_stack_keeps_its_elevation(viewer):
    turn = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])  # x becomes y
    layer = viewer.add_image(rods(-35, 20), rotate=turn, **STACK)
    with pytest.warns(UserWarning, match="resolution"):
        *_, elevation, azimuth = nsm.local_orientation(layer)
    angles = np.degrees([np.median(azimuth.data), np.median(elevation.data)])
    assert angles == pytest.approx([55, 20], abs=1)


@pytest.mark.parametrize("result", ["survey", "maps", "segments"])
def test_lazy_layers_and_previews_equal_a_plain_run(viewer, monkeypatch, result):
    movie, labels = np.array([stripes(10), stripes(-50)]), np.ones((64, 80), np.uint8)
    labels[:, 50:] = 2
    placed = {"axis_labels": tuple("tyx"), "contrast_limits": (0, 200)}
    viewer.add_image(movie, **placed)
    regions, mask = viewer.add_labels(labels), viewer.add_labels(labels % 2 + 0)
    mask.data[:40] = 1
    widget = dock(viewer, ORIENTATION)
    choose(widget, result=result, labels=regions, mask=mask)
    viewer.reset_view()
    viewer.dims.set_current_step(0, 1)
    seen = preview(widget).data
    assert abs(peak(widget) + 50) <= 2.5 and widget.sheet.layer is None
    plain, table = run(widget).data, widget.sheet.columns
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 2**16)
    viewer.add_image(da.from_array(movie, (1, 32, 32)), **placed)
    lazy = run(widget).data
    if result == "segments":
        plain, lazy, seen = (np.unique(x, axis=0) for x in (plain, lazy, seen))
        np.testing.assert_array_equal(seen, plain[plain[:, 0, 0] == 1])
    else:
        assert isinstance(lazy, da.Array)
        np.testing.assert_array_equal(seen, plain[1:])
    np.testing.assert_array_equal(lazy, plain)
    for name, column in table.items():
        np.testing.assert_allclose(widget.sheet.columns[name], column, rtol=1e-9)
        np.testing.assert_array_equal(
            pasted(widget)["table"][name], widget.sheet.columns[name]
        )


@pytest.mark.parametrize("result", ["survey", "maps", "segments"])
def test_a_blank_image_says_that_it_has_no_direction(viewer, result):
    viewer.add_image(np.zeros((40, 40), np.uint8))
    run(widget := dock(viewer, ORIENTATION), result=result)
    assert "Nothing has a direction" in widget.status.value
    assert np.isnan(widget.sheet.columns["angle_degrees"]).all()


def test_painting_the_regions_puts_the_table_out_of_date(viewer, tmp_path):
    viewer.add_image(stripes(10))
    regions = viewer.add_labels(np.ones((64, 80), np.uint8))
    survey = run(widget := dock(viewer, ORIENTATION), labels=regions)
    regions.paint((20, 20), 2)
    assert survey.name.endswith("(out of date)") and widget.panel.plot.chart is None
    with pytest.raises(ValueError, match="Out of date"):
        widget.sheet.export(tmp_path / "table.csv")
    assert run(widget) is survey and list(widget.sheet.columns["label"]) == [1, 2]
    viewer.layers.remove(survey)
    assert widget.sheet.layer is None and widget.panel.isHidden()


@pytest.mark.parametrize("result", ["survey", "maps"])
def test_a_script_can_go_on_from_a_result(viewer, result):
    viewer.add_image(stripes(10))
    made = run(dock(viewer, ORIENTATION), result=result)
    widget = dock(viewer, "Laplacian")
    widget.picker.layer.value = made
    np.testing.assert_array_equal(run(widget).data, pasted(widget))
