"""Intensities, contacts, tracks and kymographs, and one table for a folder."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from support.image_files import write_imagej, write_ome_zarr

Y, X = np.mgrid[:50, :130]
PAIR = np.uint8(
    np.where(np.hypot(Y - 25, X - 45) < 11, 2, np.hypot(Y - 25, X - 26) < 17)
)
RAMP = np.float32(X)
MOVIE = np.uint8(
    [
        (np.hypot(Y - 25, X - 25) < 10 + 2 * t)
        + 2 * (np.hypot(Y - 25, X - 75) < 18 - 2 * t)
        for t in range(5)
    ]
)


def test_each_channel_is_sampled(run):
    write_imagej("in.tif", PAIR, "YX")
    write_imagej("protein.tif", np.stack([RAMP, 2 * RAMP]), "CYX")
    run("curvature in.tif a.csv --intensity-image protein.tif")
    table = pd.read_csv("a.csv")
    assert_allclose(table.filter(like="intensity_mean").iloc[1], [45, 90], atol=0.2)
    inside = "--band inside --band-depth 2 --per-vertex"
    run(f"curvature in.tif b.csv --intensity-image protein.tif {inside}")
    rows = pd.read_csv("b.csv")
    middle = rows.position_1 - rows.normal_1  # of the band
    assert_allclose(rows.intensity_0, middle / 0.5, atol=0.01)


def test_a_file_is_thresholded_in_one_channel_and_sampled_in_all(run):
    movie = np.stack([100 * (MOVIE > 0), MOVIE * 0 + RAMP], axis=1).astype(np.float32)
    write_imagej("in.tif", movie, "TCYX")
    run("curvature in.tif a.csv --threshold 50 --channel 0 --intensity-image in.tif")
    table = pd.read_csv("a.csv")
    assert_allclose(table.intensity_mean_1, table.centroid_1 / 0.5, atol=0.2)


def test_a_mesh_is_sampled_where_it_lies(run):
    z, y, x = np.mgrid[:30, :30, :30]
    ball = np.uint8(np.linalg.norm([z - 15, y - 15, x - 15], axis=0) < 9)
    for name, image in {"in": ball, "ramp": np.float32(x)}.items():
        write_ome_zarr(f"{name}.zarr", image, "zyx", (2, 2, 2), origin=(7, 8, 100))
    run("curvature in.zarr ball.ply")
    run("curvature ball.ply a.csv --intensity-image ramp.zarr")
    rows = pd.read_csv("a.csv")
    assert_allclose(100 + 2 * rows.intensity, rows.position_2, atol=0.02)


def test_an_image_that_does_not_fit_is_refused(refused):
    write_ome_zarr("in.zarr", PAIR, "yx", (2, 2))
    write_ome_zarr("finer.zarr", RAMP, "yx", (1.5, 1.5))
    write_ome_zarr("cut.zarr", RAMP[:, :-1], "yx", (2, 2))
    line = "curvature in.zarr a.csv --intensity-image"
    assert "does not lie over" in refused(f"{line} finer.zarr")
    assert "shape" in refused(f"{line} cut.zarr")
    assert "--intensity-image" in refused("curvature in.zarr a.csv --band inside")


def test_a_sampled_image_is_no_output(refused):
    write_imagej("in.tif", PAIR, "YX")
    write_imagej("protein.tif", RAMP, "YX")
    line = "curvature in.tif a.csv --threshold 0.5 --intensity-image protein.tif"
    for name in ("protein.tif", "in.tif"):
        assert name in refused(f"{line} --save-labels {name} --overwrite")


def test_contacts_have_a_row_for_each_side(run):
    write_imagej("in.tif", np.stack([PAIR, MOVIE[0], PAIR]), "TYX")
    run("curvature in.tif a.csv --contacts")
    table = pd.read_csv("a.csv")
    assert list(table.frame) == [0, 0, 2, 2] and list(table.neighbor) == [2, 1] * 2
    assert_allclose(table.curvature_mean, np.array([-1, 1] * 2) / 5.5, rtol=0.25)


def test_labels_are_tracked_only_on_request(run):
    swapped = MOVIE.copy()
    swapped[3:] = np.array([0, 2, 1])[MOVIE[3:]]
    write_imagej("in.tif", swapped, "TYX")
    run("curvature in.tif own.csv")
    run("curvature in.tif tracked.csv --track")
    spread = [
        pd.read_csv(name).groupby("label").centroid_1.std().max()
        for name in ("own.csv", "tracked.csv")
    ]
    assert spread[0] > 10 and spread[1] < 0.01


def test_thresholded_objects_keep_their_numbers_in_the_saved_labels(run):
    write_imagej("in.tif", 100 * np.uint8(MOVIE > 0), "TYX")
    line = "curvature in.tif a.csv --threshold auto --radius 3 --save-labels labels.tif"
    assert not run(line).err
    saved = tifffile.imread("labels.tif")
    assert_array_equal(saved, np.array([0, *saved[0, 25, [25, 75]]])[MOVIE])
    run("curvature labels.tif b.csv --radius 3")
    first, second = (
        pd.read_csv(name)[["label", "area"]] for name in ("a.csv", "b.csv")
    )
    assert_allclose(first, second)


def test_touching_objects_are_split(run):
    write_imagej("in.tif", np.uint8(np.hypot(Y - 25, abs(X - 50) - 13) < 15), "YX")
    run("curvature in.tif a.csv --threshold 0.5 --split")
    assert_allclose(sorted(pd.read_csv("a.csv").centroid_1), [18.5, 31.5], atol=0.5)


def test_a_kymograph_has_a_row_for_each_frame_and_place(run, refused):
    write_imagej("in.tif", MOVIE, "TYX")
    run("curvature in.tif a.csv --kymograph 2")
    rows = pd.read_csv("a.csv")
    assert len(rows) == 5 * (rows.place.max() + 1)
    step = rows.time.max() / 4 if "time" in rows else 1
    assert rows.speed.mean() == pytest.approx(-1 / step, rel=0.05)
    radii = np.hypot(rows.position_0 - 12.5, rows.position_1 - 37.5)
    assert_allclose(radii, 9 - rows.frame, atol=0.3)
    write_imagej("still.tif", PAIR, "YX")
    assert "needs a movie" in refused("curvature still.tif b.csv --kymograph 1")


def test_a_folder_gives_one_table_despite_a_bad_file(run):
    for folder in ("cells", "protein"):
        Path(folder).mkdir()
    for name, labels in {"a": PAIR, "c": MOVIE}.items():
        axes = "TYX"[-labels.ndim :]
        write_imagej(f"cells/{name}.tif", labels, axes)
        write_imagej(f"protein/{name}.tif", labels * 0 + RAMP, axes)
    Path("cells/b.tif").write_text("no image")
    told = run("curvature cells all.csv --intensity-image protein", code=1)
    table = pd.read_csv("all.csv")
    assert "b.tif" in told.err and table.columns[0] == "file"
    assert list(table.file) == ["a.tif"] * 2 + ["c.tif"] * 10
    assert table.frame[:2].isna().all()
    assert_allclose(table.intensity_mean[2:], table.centroid_1[2:] / 0.5, atol=0.2)
