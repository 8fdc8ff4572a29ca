"""What earlier releases stored opens whole. The fixtures are their own output."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from packaging.version import Version
from support.image_files import imagej_record
from support.widgets import CURVATURE, LAPLACIAN, PLUGIN, ball, dock, run

import napari_spheremeans as nsm
import spheremeans_core as sm
from spheremeans_core.cli import main
from spheremeans_core.io.records import read_record

RELEASES = sorted((Path(__file__).parents[1] / "fixtures").glob("0.*"))
RELEASE = RELEASES[0]
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
# Label 1 + 2 t + c is in frame t and channel c.
LABELS = [1, 2, 3, 4]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@every_release
def test_pip_takes_this_version_for_an_upgrade(release):
    stored = json.loads((release / "layer_tczyx.json").read_text())
    assert Version(sm.__version__) > Version(stored["version"])
    citation = (Path(__file__).parents[2] / "CITATION.cff").read_text("utf-8")
    assert f"\nversion: {sm.__version__}\n" in citation


@every_release
@pytest.mark.parametrize("name", ["command_tzcyx.ply", "plugin_tczyx.ply"])
def test_a_surface_with_frames_and_channels_is_measured_again(viewer, release, name):
    (layer,) = viewer.open(release / name, plugin=PLUGIN)
    frames = layer.vertices[:, :2]
    np.testing.assert_array_equal(1 + frames @ (2, 1), layer.features["label"])
    assert layer.units[2:] == ("micrometer",) * 3
    table = run(dock(viewer, CURVATURE)).metadata["spheremeans"]["table"]
    assert list(table["label"]) == LABELS
    assert (list(table["frame"]), list(table["index_1"])) == ([0, 0, 1, 1], [0, 1] * 2)
    assert main(["curvature", str(release / name), "out.csv"]) == 0
    assert list(pd.read_csv("out.csv")["label"]) == list(layer.features["label"])


@every_release
def test_a_layer_s_record_gives_its_table_and_its_script(viewer, release):
    (layer,) = viewer.open(release / "plugin_tczyx.ply", plugin=PLUGIN)
    stored = json.loads((release / "layer_tczyx.json").read_text())
    stored["table"] = {name: np.array(c) for name, c in stored["table"].items()}
    layer.metadata["spheremeans"] = stored
    dock(viewer, CURVATURE).explorer.export("a.csv")
    exported = pd.read_csv("a.csv")
    assert (list(exported["label"]), set(exported["unit"])) == (LABELS, {"µm"})
    viewer.layers.clear()
    viewer.add_labels(np.zeros((2, 2, 5, 5, 5), int), name="labels")
    exec(stored["python"], namespace := {"viewer": viewer})
    assert list(namespace["result"]) == list(np.ndindex(2, 2))


@every_release
def test_an_image_opens_with_its_pixel_size(viewer, release):
    path = release / "command.ome.tif"
    expected = sm.laplace(tifffile.imread(path), spacing=0.5)
    assert main(["laplace", str(path), "out.tif"]) == 0
    np.testing.assert_array_equal(tifffile.imread("out.tif"), expected)
    viewer.open(path, plugin="napari")
    np.testing.assert_array_equal(run(dock(viewer, LAPLACIAN)).data, expected)


def test_a_surface_with_channels_between_its_space_axes_is_saved_whole(viewer):
    labels = np.stack([np.stack([ball(4), 2 * ball(4)], axis=1)] * 2)
    layer = viewer.add_labels(labels, axis_labels=tuple("tzcyx"))
    made = nsm.label_curvature(layer)
    made.save("a.ply", plugin=PLUGIN)
    (opened,) = viewer.open("a.ply", plugin=PLUGIN)
    np.testing.assert_allclose(opened.vertices, made.vertices[:, [0, 2, 1, 3, 4]])


def test_a_thin_stack_is_still_easy_to_ask_for(viewer):
    layer = viewer.add_labels(ball(5)[6:10])
    assert "tick it" in dock(viewer, CURVATURE).cautions.text.value
    assert nsm.label_curvature(layer).vertices.shape[1] == 3


def test_both_kinds_of_ply_of_the_first_release_open_whole(viewer):
    (ours,) = viewer.open(RELEASE / "plugin.ply", plugin=PLUGIN)
    viewer.layers.clear()
    (commands,) = viewer.open(RELEASE / "command.ply", plugin=PLUGIN)
    np.testing.assert_allclose(commands.vertices, ours.vertices)
    assert set(commands.vertices[:, 0]) == {0, 1} and ours.scale[0] == 30
    assert commands.units[1:] == ours.units[1:] == ("micrometer",) * 3
    for name in ("frame", "label", "mean", "area"):
        np.testing.assert_array_equal(commands.features[name], ours.features[name])
    assert commands.metadata["spheremeans"]["inputs"] == {"labels": "labels.tif"}


def test_records_of_the_first_release_still_work(viewer):
    record = read_record(imagej_record(RELEASE / "command.tif"))
    ramp = np.arange(12, dtype=np.uint8).reshape(3, 4)
    again = getattr(sm, record["function"])(ramp, **record["parameters"])
    np.testing.assert_array_equal(again, tifffile.imread(RELEASE / "command.tif"))
    assert (record["space_axes"], record["inputs"]) == ([0, 1], {"image": "ramp.tif"})

    (layer,) = viewer.open(RELEASE / "plugin.ply", plugin=PLUGIN)
    stored = json.loads((RELEASE / "layer.json").read_text())
    stored["table"] = {name: np.array(c) for name, c in stored["table"].items()}
    layer.metadata["spheremeans"] = stored
    widget = dock(viewer, CURVATURE)
    widget.explorer.row_filter.hide_slivers.value = False
    assert widget.explorer.table.model().rowCount() == 2
    widget.explorer.export("a.csv")
    assert Path("a.csv").read_text("utf-8").splitlines()[2].startswith("labels,1,4,")
    viewer.layers.clear()
    viewer.add_labels(np.zeros((2, 5, 5, 5), int), name="labels")
    exec(stored["python"], namespace := {"viewer": viewer})
    assert list(namespace["result"]) == [(0,), (1,)]
