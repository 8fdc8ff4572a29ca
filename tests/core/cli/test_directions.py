"""`spheremeans orientation`, against drawn directions and against Python."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from support.image_files import write_imagej
from support.stripes import rods, stripes

import spheremeans_core as sm
from spheremeans_core.io.images import open_image


def halves(left, right):
    labels = np.tile(np.uint8([3, 0, 7]).repeat([30, 20, 30]), (64, 1))
    return np.where(np.arange(80) < 40, stripes(left), stripes(right)), labels


def test_an_image_has_named_channels_with_the_function_s_values(run):
    write_imagej("in.tif", image := stripes(30), "YX")
    assert "smoothing" in run("orientation in.tif out.ome.tif").out
    written = open_image(Path("out.ome.tif"))
    expected = sm.local_orientation(image, spacing=0.5)
    assert tuple(written.channel_names) == ("angle", "coherence", "energy")
    maps = np.squeeze(written.data[...])
    np.testing.assert_array_equal(
        maps, [expected.angle, expected.coherence, expected.energy]
    )
    assert np.degrees(np.median(maps[0])) == pytest.approx(30, abs=0.3)


def test_a_stack_in_blocks_equals_the_function(run, small_blocks):
    image = rods(-35, 20)
    tifffile.imwrite("in.tif", image, photometric="minisblack", compression="zlib")
    flags = "--spacing 1 0.5 0.5 --resolution 1.5 1 1 --sigma 0.8 --window 1.5"
    assert "--resolution 1.5 1.0 1.0" in run(f"orientation in.tif out.tif {flags}").out
    assert not run(f"orientation in.tif out.csv {flags}").err
    expected = sm.local_orientation(
        image, spacing=(1, 0.5, 0.5), resolution=(1.5, 1, 1), sigma=0.8, window=1.5
    )
    maps = expected.azimuth, expected.elevation, expected.coherence, expected.energy
    stored = open_image(Path("out.tif"))
    written = np.squeeze(np.moveaxis(stored.data[...], stored.letters.index("C"), 0))
    np.testing.assert_array_equal(written, maps)
    table = pd.read_csv("out.csv")
    for name, column in expected.table.items():
        np.testing.assert_allclose(table[name], column, rtol=1e-9)
    angles = table.loc[0, ["azimuth_degrees", "elevation_degrees"]]
    assert list(angles) == pytest.approx([-35, 20], abs=1)
    assert "resolution" in run("orientation in.tif b.csv --spacing 1 0.5 0.5").err


def test_a_table_has_a_row_for_each_frame_channel_and_label(run):
    turns = [[(10, -60), (45, 80)], [(20, -50), (-45, 0)]]
    movie = np.array([[halves(*pair)[0] for pair in frame] for frame in turns])
    write_imagej("in.tif", movie, "TCYX", finterval=30)
    tifffile.imwrite("cells.tif", halves(0, 0)[1])
    run("orientation in.tif out.csv --labels cells.tif")
    table = pd.read_csv("out.csv")
    assert list(table)[:4] == ["label", "frame", "channel", "time"]
    assert list(table["label"]) == [3, 7] * 4
    assert list(table["time"]) == [0] * 4 + [30] * 4
    np.testing.assert_allclose(table["angle_degrees"], np.ravel(turns), atol=0.5)


def test_sheets_inside_a_mask(run):
    image, labels = halves(25, -40)
    tifffile.imwrite("in.tif", image)
    tifffile.imwrite("mask.tif", np.uint8(labels == 7))
    run("orientation in.tif out.csv --mask mask.tif --structure sheets")
    assert pd.read_csv("out.csv")["angle_degrees"][0] == pytest.approx(50, abs=0.5)


def test_a_folder_goes_into_one_table_and_finds_its_labels(run):
    for folder in ("in", "cells"):
        Path(folder).mkdir()
    for number, (name, turns) in enumerate({"a": (10, 70), "b": (-20, 40)}.items()):
        image, labels = halves(*turns)
        tifffile.imwrite(f"in/{name}.tif", image)
        tifffile.imwrite(f"cells/{name}.tif", labels * (number + 1))
    run("orientation in all.csv --labels cells")
    table = pd.read_csv("all.csv")
    assert list(table["file"]) == ["a.tif", "a.tif", "b.tif", "b.tif"]
    assert list(table["label"]) == [3, 7, 6, 14]
    np.testing.assert_allclose(table["angle_degrees"], [10, 70, -20, 40], atol=0.5)
    run("orientation in each --format csv")
    assert len(pd.read_csv("each/b.csv")) == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("out.tif --labels in.tif", "only for a .csv"),
        ("out.csv --resolution 1 2 3", "2 widths"),
        ("out.csv --axes TX", "two or three"),
        ("out.csv --labels in.tif", "whole numbers"),
    ],
)
def test_what_cannot_work_is_refused(run, refused, line, cause):
    tifffile.imwrite("in.tif", stripes(0))
    assert cause in refused(f"orientation in.tif {line}")
