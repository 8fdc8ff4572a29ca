"""Files keep their voxel size on the way into napari and out again."""

import dask.array as da
import h5py
import numpy as np
import pytest
import tifffile
import trimesh
from support.image_files import write_imagej
from support.microscope_files import LIF_FLIM, write_deltavision, write_lif
from support.widgets import (
    CURVATURE,
    DENOISING,
    GRADIENT,
    PLUGIN,
    ball,
    dock,
    noisy_blobs,
    run,
)

from napari_spheremeans._images import read_images
from napari_spheremeans._meshes import write_surface

UNITS = ("second", "micrometer", "pixel", "micrometer", "micrometer")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["a.ome.tif", "a.ome.zarr"])
def test_open_denoise_save_and_reopen_with_no_typing(viewer, name):
    write_imagej(
        "in.tif", noisy_blobs(3, 6, 2, 20, 24), "TZCYX", spacing=2, finterval=30
    )
    (layer,) = viewer.open("in.tif")
    widget = dock(viewer, DENOISING)
    assert layer.scale.tolist() == [30, 2, 1, 0.5, 0.5] and layer.units == UNITS
    assert widget.picker.axes.value == (1, 3, 4) and widget.channels.value == 2
    assert (
        widget.cautions.text.value
        == "From in.tif: axes TZCYX, T 30 s, Z 2 µm, Y 0.5 µm, X 0.5 µm."
    )
    result = run(widget)
    result.save(name)
    viewer.layers.clear()
    (again,) = viewer.open(name, plugin="napari")
    order = [again.axis_labels.index(label) for label in "tzcyx"]
    assert again.scale[order].tolist() == [30, 2, 1, 0.5, 0.5]
    assert tuple(again.units[axis] for axis in order) == UNITS
    np.testing.assert_array_equal(np.transpose(again.data, order), result.data)
    if name.endswith("tif"):
        assert "perona_malik" in tifffile.tiffcomment(name)


def test_a_scale_of_the_user_s_stays(viewer):
    write_imagej("in.tif", noisy_blobs(6, 20, 24), "ZYX", spacing=2)
    (layer,) = viewer.open("in.tif", scale=(3, 1, 1))
    dock(viewer, GRADIENT)
    assert layer.scale.tolist() == [3, 1, 1]
    layer.scale = (1, 1, 1)
    dock(viewer, DENOISING)
    assert layer.scale.tolist() == [1, 1, 1]


def test_doubts_about_depth_and_scale_stand_beside_run(viewer):
    layer = viewer.add_image(noisy_blobs(6, 20, 24))
    widget = dock(viewer, GRADIENT)
    assert "untick it if it is time" in widget.cautions.text.value
    assert "voxel size is unknown" in widget.cautions.text.value
    layer.scale, layer.units = (2, 1, 1), ("um",) * 3
    assert not widget.cautions.text.value


@pytest.mark.filterwarnings("ignore:Inconsistent units")
def test_a_mask_is_offered_its_image_s_calibration(viewer, notifications):
    mask = ball(8, (2, 0.5, 0.5))
    write_imagej("in.tif", mask * np.uint8(9), "ZYX", spacing=2)
    viewer.open("in.tif")
    labels = viewer.add_labels(mask)
    widget = dock(viewer, CURVATURE)
    assert (
        labels.scale.tolist() == [1, 1, 1]
        and "shape of 'in'" in widget.cautions.text.value
    )
    widget.cautions.offer.native.click()
    assert widget.cautions.offer.native.isHidden()
    assert run(widget).metadata["spheremeans"]["table"]["sphericity"] > 0.97
    notifications.clear()  # napari's, about the time between with mixed units


@pytest.mark.parametrize("lazy", [False, True])
def test_the_reader_splits_channels_and_knows_labels(viewer, monkeypatch, lazy):
    if lazy:
        monkeypatch.setattr("napari_spheremeans._images.LOADED_BYTES", 10)
    mask = ball(6)
    with h5py.File("a.h5", "w") as file:
        file["cells"], file["raw"] = mask, noisy_blobs(2, *mask.shape)
        for dataset in file.values():
            dataset.attrs["element_size_um"] = (2, 1, 1)
    layers = viewer.open("a.h5", plugin=PLUGIN)
    assert [(type(one).__name__, one.name) for one in layers] == [
        ("Labels", "a cells"),
        ("Image", "a raw 0"),
        ("Image", "a raw 1"),
    ]
    assert all(isinstance(one.data, da.Array) == lazy for one in layers)
    assert all(one.scale.tolist() == [2, 1, 1] for one in layers)
    np.testing.assert_array_equal(layers[2].data, noisy_blobs(2, *mask.shape)[1])


@pytest.mark.parametrize("lazy", [False, True])
def test_files_are_stacked_on_request(viewer, monkeypatch, lazy):
    if lazy:
        monkeypatch.setattr("napari_spheremeans._images.LOADED_BYTES", 10)
    movie = np.random.default_rng(0).integers(0, 999, (3, 2, 5, 20, 24))
    names = [f"t{t}.dv" for t in range(3)]
    for name, frame in zip(names, movie, strict=True):
        write_deltavision(name, frame[None], "TCZYX", (2, 0.5, 0.5))
    layers = viewer.open(names, stack=True, plugin=PLUGIN)
    assert [layer.name for layer in layers] == ["t0 525 nm", "t0 632 nm"]
    for channel, layer in enumerate(layers):
        assert isinstance(layer.data, da.Array) == lazy
        assert layer.axis_labels == tuple("tzyx")
        assert layer.scale.tolist() == [1, 2, 0.5, 0.5]
        np.testing.assert_array_equal(layer.data, movie[:, channel])
    assert len(viewer.open(names, plugin=PLUGIN)) == 6
    write_deltavision("t2.dv", movie[:1, :, :4], "TCZYX", (2, 0.5, 0.5))
    with pytest.raises(ValueError, match=r"Cannot stack 't2.dv'.*\(2, 4, 20, 24\)"):
        viewer.open(names, stack=True, plugin=PLUGIN)


def test_an_image_that_cannot_be_read_does_not_hold_up_the_others():
    plane, broken = (
        np.uint8(ball(4)),
        '<Element Name="b"><Data><Image/></Data></Element>',
    )
    write_lif("a.lif", plane, "ZYX", (1e-6,) * 3, before=LIF_FLIM, after=broken)
    with pytest.warns(UserWarning, match="a.lif, image [02]: Cannot read it as LIF"):
        ((data, keywords, _),) = read_images("a.lif")
    assert keywords["name"] == "a scan" and keywords["visible"]
    np.testing.assert_array_equal(data, plane)


def test_wide_labels_are_saved_if_their_values_fit(viewer, tmp_path):
    layer = viewer.add_labels(ball(4).astype(np.int64), scale=(2, 1, 1), units="nm")
    layer.save("a.ome.tif")
    np.testing.assert_array_equal(tifffile.imread("a.ome.tif"), layer.data)
    assert 'PhysicalSizeZ="2.0" PhysicalSizeZUnit="nm"' in tifffile.tiffcomment(
        "a.ome.tif"
    )
    layer.data = layer.data * 2**40
    with pytest.raises(OSError, match="do not fit"):
        layer.save("b.ome.tif")
    assert [path.name for path in tmp_path.iterdir()] == ["a.ome.tif"]


def test_a_surface_without_a_suffix_is_ply(viewer):
    box = trimesh.creation.box()
    layer = viewer.add_surface((box.vertices, box.faces))
    assert write_surface("cell 0.5", *layer.as_layer_data_tuple()[:2]) == [
        "cell 0.5.ply"
    ]
