import socket
from pathlib import Path

import numpy as np
import pytest
from napari._app_model import get_app_model
from npe2 import PluginManager, PluginManifest
from scipy import ndimage
from support.widgets import (
    CURVATURE,
    PLUGIN,
    WIDGETS,
    dock,
    refusal,
    run,
    settle,
)

import napari_spheremeans
from napari_spheremeans.__main__ import open_viewer
from spheremeans_core.io.images import IMAGE_FORMATS, READ_FORMATS
from spheremeans_core.io.vendors.bioio import MICROSCOPE_PLUGINS

MANIFEST = PluginManifest.from_distribution(PLUGIN)


def test_every_command_can_be_imported():
    MANIFEST.validate_imports()
    assert MANIFEST.is_visible and MANIFEST.categories
    assert "Framework :: napari" in MANIFEST.package_metadata.classifier


def test_the_reader_is_offered_every_format_that_napari_does_not_read():
    naparis = {*IMAGE_FORMATS, ".lsm", ".stk", ".jpg", ".jpeg", ".npy"}
    suffixes = {*READ_FORMATS, *MICROSCOPE_PLUGINS} - naparis
    (reader,) = (r for r in MANIFEST.contributions.readers if "image" in r.command)
    assert set(reader.filename_patterns) == {f"*{suffix}" for suffix in suffixes}


@pytest.mark.parametrize("kind", ["image", "labels"])
def test_the_writer_gets_ome_files_and_leaves_plain_tiff(viewer, kind):
    for name in ("a.ome.tif", "a.ome.tiff", "a.ome.zarr", "a.tif"):
        writer, _ = PluginManager.instance().get_writer(name, [kind])
        assert writer.command.startswith(PLUGIN) == (".ome." in name)


def test_the_manifest_at_the_root_is_the_packaged_one():
    root = Path(__file__).parents[2] / "napari.yaml"
    if not root.is_symlink():
        pytest.skip("this copy of the source has no symbolic links")
    packaged = Path(napari_spheremeans.__file__).with_name("napari.yaml")
    assert root.read_bytes() == packaged.read_bytes()


def test_the_layers_menu_opens_each_widget_with_a_hint(viewer):
    app = get_app_model()
    commands = [
        item.command.id
        for menu in ("napari/layers/filter", "napari/layers/measure")
        for item in app.menus.get_menu(menu)
        if item.command.id.startswith(PLUGIN)
    ]
    for command in commands:
        app.commands.execute_command(command).result()
    docked = viewer.window.dock_widgets
    assert set(docked) == {f"{name} (Sphere Means)" for name in WIDGETS}
    assert all(refusal(widget).startswith("Open") for widget in docked.values())


def test_samples_open_offline(viewer, monkeypatch):
    monkeypatch.setattr(socket, "socket", None)
    kinds = []
    for sample in sorted(MANIFEST.contributions.sample_data, key=lambda s: s.key):
        viewer.layers.clear()
        viewer.open_sample(PLUGIN, sample.key)
        kinds += [(type(layer).__name__, layer.ndim) for layer in viewer.layers]
    images = [("Image", 2), ("Image", 3), ("Image", 4), ("Labels", 2), ("Image", 2)]
    stack = [("Image", 3), ("Labels", 3)]
    images[3:3] = [("Image", 2), ("Labels", 2)]
    assert kinds == [("Surface", 3), *images, *stack, *stack, ("Labels", 3)]
    viewer.open_sample(PLUGIN, "nuclei")
    image, labels = viewer.layers["nuclei"], viewer.layers["nuclei labels"].data
    assert image.scale[0] == 3 * image.scale[2]
    assert ndimage.label(labels)[1] == labels.max() == 9
    assert image.data[labels > 0].mean() > 1.5 * image.data[labels == 0].mean()


def test_the_samples_give_sensible_curvature(viewer):
    viewer.open_sample(PLUGIN, "nuclei")
    widget = dock(viewer, CURVATURE)
    table = run(widget).metadata["spheremeans"]["table"]
    equal_ball = np.cbrt(3 * table["volume"] / 4 / np.pi)
    np.testing.assert_allclose(table["mean_curvature_mean"] * equal_ball, 1, atol=0.1)
    assert not table["touches_border"].any()
    (widget.picker.layer.value,) = viewer.open_sample(PLUGIN, "bumpy_surface")
    features = run(widget).features
    total = features["gaussian"] @ features["area"]
    assert total == pytest.approx(4 * np.pi, rel=0.2)


def test_the_start_command_is_one_click_from_curvature(viewer, monkeypatch):
    monkeypatch.setattr("napari.Viewer", lambda: viewer)
    assert open_viewer() is viewer
    (widget,) = viewer.window.dock_widgets.values()
    assert widget is dock(viewer, CURVATURE)
    settle(widget)
    assert widget.picker.spacing.value.endswith("µm")
    assert len(run(widget).metadata["spheremeans"]["table"]["label"]) == 9
    assert viewer.dims.ndisplay == 3
