import numpy as np
import pandas as pd
import pytest
import tifffile
from support.image_files import write_imagej

from spheremeans_core.cli import main

Y, X = np.mgrid[:64, :80]
DISTANCE = np.hypot(Y - 31.3, X - 40.4)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def table(*flags):
    assert main(["curvature", "in.tif", "out.csv", "--overwrite", *flags]) == 0
    return pd.read_csv("out.csv")


def test_a_2d_movie_has_a_row_for_each_frame_with_its_time(capsys):
    write_imagej(
        "in.tif", np.uint8([DISTANCE < 10, DISTANCE < 20]), "TYX", finterval=30
    )
    found = table()
    assert found["time"].tolist() == [0, 30] and set(found["time_unit"]) == {"s"}
    np.testing.assert_allclose(found["curvature_mean"], (1 / 5, 1 / 10), rtol=0.01)
    last = table("--per-vertex").query("frame == 1")
    assert last["curvature"] @ last["length"] == pytest.approx(2 * np.pi)
    assert main(["curvature", "in.tif", "out.ply"]) == 1
    assert "write a .csv" in capsys.readouterr().err


def test_a_grey_image_is_thresholded_on_request(capsys):
    ring = (DISTANCE < 20) & (DISTANCE > 6)
    ring[2:4, 2:4] = True
    image = np.random.default_rng(0).poisson(20 + 200 * ring).astype(np.uint16)
    write_imagej("in.tif", np.stack([255 - image // 2, image]), "CYX")
    area = (ring.sum() - 4) / 4
    second = ("--channel", "1", "--threshold")
    assert table(*second)["area"].tolist() == [area]
    assert table(*second, "100", "--min-size", "1")["area"].tolist() == [area, 1]
    assert table(*second, "--fill-holes")["area"][0] == (DISTANCE < 20).sum() / 4
    dark = table("--channel", "0", "--threshold", "--dark-objects")
    assert (
        dark["area"].tolist() == [area] and '"threshold": 1' in dark["spheremeans"][0]
    )
    for flags, words in [
        ([], "pass --threshold"),
        (["--threshold"], "pass --channel"),
        (["--fill-holes"], "only for a grey image"),
    ]:
        assert main(["curvature", "in.tif", "no.csv", *flags]) == 1
        assert words in capsys.readouterr().err


def test_an_unlabelled_movie_is_no_cylinder_without_a_word(capsys):
    tifffile.imwrite("in.tif", np.uint8([DISTANCE < 10] * 9), metadata=None)
    assert "assumed axes ZYX" in table()["spheremeans"][0]
    assert "assumed axes ZYX" in capsys.readouterr().out
    assert len(table("--axes", "TYX")) == 9
