"""One radius through a movie, and rows that cannot be compared."""

import numpy as np
import pandas as pd
import pytest
from support.image_files import write_imagej, write_ome_zarr

import spheremeans_core as core

Y, X = np.ogrid[-40:41, -40:41]


def flower(lobes, depth, size=30):
    return np.hypot(Y, X) < size * (1 + depth * np.cos(lobes * np.arctan2(Y, X)))


MOVIE = np.uint8([flower(9, depth) for depth in np.linspace(0, 0.1, 5)])


@pytest.mark.parametrize("flags", ["", "--threshold 0.5"])
def test_a_label_keeps_one_radius_which_gives_its_rows_again(run, flags):
    write_imagej("in.tif", MOVIE, "TYX")
    assert "radii" in run(f"curvature in.tif a.csv --radius-per-frame {flags}").err
    assert "radii" not in run(f"curvature in.tif b.csv {flags}").err
    each, kept = pd.read_csv("a.csv"), pd.read_csv("b.csv")
    assert each.radius.max() > 2 * each.radius.min()
    np.testing.assert_allclose(kept.radius, np.median(each.radius[::2]))
    again = core.outline_curvature(MOVIE[3], spacing=0.5, radius=kept.radius[3]).table
    assert kept.bending_energy[3] == pytest.approx(again["bending_energy"][0])


def test_so_does_one_that_appears_between_the_frames_that_set_the_radii(run):
    late = np.uint8([0 * MOVIE[0], MOVIE[4], MOVIE[0], *[0 * MOVIE[0]] * 4])
    write_imagej("in.tif", np.stack([late, MOVIE[[0] * 7]], axis=1), "TCYX")
    run("curvature in.tif out.csv")
    radii = pd.read_csv("out.csv").groupby("channel").radius
    np.testing.assert_allclose(radii.min(), radii.max())
    assert radii.min()[1] > 2 * radii.max()[0]


def test_the_flag_needs_an_automatic_radius(refused):
    write_imagej("in.tif", MOVIE, "TYX")
    line = "curvature in.tif out.csv --radius 3 --radius-per-frame"
    assert "only with --radius auto" in refused(line)


def test_positions_count_from_the_file_s_origin(run):
    write_ome_zarr("in.zarr", MOVIE[0], "yx", (2, 2), origin=(100, -50))
    run("curvature in.zarr out.csv")
    centroid = pd.read_csv("out.csv").filter(like="centroid")
    np.testing.assert_allclose(centroid, [[180, 30]])
