"""Copy as Python gives the chain from the files, and never another result."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import tifffile
import trimesh
import zarr
from qtpy.QtWidgets import QApplication
from support.widgets import (
    CURVATURE,
    DENOISING,
    GRADIENT,
    INPAINTING,
    LAPLACIAN,
    PLUGIN,
    ball,
    dock,
    noisy_blobs,
    pasted,
    run,
)

from napari_spheremeans._scripts.steps import Steps

NO_VIEWER = "import sys; sys.modules.update(napari=None, qtpy=None)\n"
IMAGE = noisy_blobs(24, 32)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def copied(widget):
    widget.copy_button.native.click()
    return QApplication.clipboard().text()


def run_alone(widget, wanted="result"):
    """Run the copied script in a process that cannot import napari."""
    script = copied(widget)
    assert "without napari" in widget.status.value, script
    assert "workflow" not in script
    ending = f"import pickle; sys.stdout.buffer.write(pickle.dumps({wanted}))"
    command = [sys.executable, "-c", NO_VIEWER + script + ending]
    return pickle.loads(subprocess.check_output(command, cwd=".."))


def without_viewer(widget):
    exec(copied(widget), namespace := {})
    return np.asarray(namespace["result"])


def on(layer, name, viewer):
    (widget := dock(viewer, name)).picker.layer.value = layer
    return widget


def open_tiff(viewer, name="cells.tif", image=IMAGE, **options):
    tifffile.imwrite(name, image)
    return viewer.open(name, plugin="napari", **options)[0]


def test_a_tiff_is_denoised_thresholded_and_measured(viewer):
    cell = ball(7) * 100 + np.random.default_rng(0).normal(50, 5, ball(7).shape)
    sizes = {"axes": "ZYX", "spacing": 0.6, "unit": "um"}
    tifffile.imwrite(
        "a b.tif", cell.astype("u2"), imagej=True, resolution=(2, 2), metadata=sizes
    )
    viewer.open("a b.tif", plugin="napari")
    widget = on(run(dock(viewer, DENOISING)), CURVATURE, viewer)
    surface = run(widget)
    mean = run_alone(widget, "result[()].curvature.mean")
    np.testing.assert_array_equal(mean, surface.vertex_values)
    assert surface.metadata["spheremeans"]["python"] == copied(widget)
    assert "perona_malik" in copied(widget)


@pytest.mark.parametrize("plugin", [PLUGIN, "napari"])
def test_one_channel_is_read(viewer, plugin):
    channels = np.stack([noisy_blobs(5, 24, 32), 2 * noisy_blobs(5, 24, 32)], 1)
    if plugin == PLUGIN:
        from napari_spheremeans._images import read_images

        tifffile.imwrite("a.tif", channels, imagej=True, metadata={"axes": "ZCYX"})
        for data, keywords, _ in read_images("a.tif"):
            viewer.add_image(data, **keywords)
    else:
        open_tiff(viewer, image=channels, channel_axis=1)
    result = run(widget := on(viewer.layers[1], LAPLACIAN, viewer))
    np.testing.assert_array_equal(run_alone(widget), result.data)
    assert "[:, 1]" in copied(widget)


def test_a_part_of_a_rotated_layer_s_gradient_is_filtered(viewer):
    open_tiff(viewer, rotate=30, scale=(2, 1))
    along_x = run(dock(viewer, GRADIENT), result="components")
    result = run(widget := on(along_x, LAPLACIAN, viewer))
    np.testing.assert_array_equal(run_alone(widget), result.data)
    assert "world_gradient" in copied(widget)


def test_a_mesh_is_read_once(viewer):
    trimesh.creation.icosphere(2, 3.0).export("ball.ply")
    viewer.open("ball.ply", plugin=PLUGIN)
    surface = run(widget := dock(viewer, CURVATURE))
    mean = run_alone(widget, "result.mean")
    np.testing.assert_array_equal(mean, surface.vertex_values)
    assert copied(widget).count("read_mesh") == 1


def test_a_saved_movie_of_surfaces_is_read(viewer):
    viewer.add_labels(np.stack([ball(5)] * 2))
    run(dock(viewer, CURVATURE), radius_per_frame=True).save("movie.ply", plugin=PLUGIN)
    viewer.layers.clear()
    viewer.open("movie.ply", plugin=PLUGIN)
    surface = run(widget := dock(viewer, CURVATURE))
    exec(copied(widget), namespace := {})
    rows, _, found, _ = namespace["result"][1,]
    np.testing.assert_array_equal(found.mean, surface.vertex_values[rows])


@pytest.mark.parametrize("ours", [True, False])
def test_a_stack_of_files_is_read_in_its_order(viewer, ours):
    names = ["c.tif", "a.tif", "b.tif"]
    for index, name in enumerate(names):
        tifffile.imwrite(name, IMAGE * (index + 1) ** 2)
    if ours:
        from napari_spheremeans._images import read_images

        ((data, keywords, _),) = read_images(names)
        layer = viewer.add_image(data, **keywords)
    else:
        # With the oldest napari and dask, a script takes such a stack from the viewer.
        pytest.importorskip("napari", minversion="0.7")
        (layer,) = viewer.open(names, stack=True, plugin="napari")
    result = run(widget := dock(viewer, LAPLACIAN))
    np.testing.assert_array_equal(without_viewer(widget), result.data)
    layer.data = layer.data[::-1]
    run(widget)
    assert "viewer.layers" in copied(widget)


def test_a_series_is_read(viewer):
    from napari_spheremeans._images import read_images

    with tifffile.TiffWriter("a.ome.tif") as file:
        file.write(IMAGE)
        file.write(IMAGE.T.copy())
    data, keywords, _ = read_images("a.ome.tif")[1]
    viewer.add_image(data, **keywords)
    result = run(widget := dock(viewer, LAPLACIAN))
    np.testing.assert_array_equal(without_viewer(widget), result.data)


def test_a_level_is_read(viewer):
    group = zarr.open_group("a.zarr", mode="w")
    group["0"], group["1"] = IMAGE, IMAGE[::2, ::2]
    viewer.open("a.zarr", plugin="napari")
    (widget := dock(viewer, LAPLACIAN)).picker.level.value = 1
    result = run(widget)
    assert result.data.shape == (12, 16)
    np.testing.assert_array_equal(without_viewer(widget), result.data)


def test_a_mask_is_read_until_it_is_painted_on(viewer):
    image = open_tiff(viewer)
    holes = np.pad(np.ones((4, 4), np.uint8), ((10, 10), (14, 14)))
    mask = open_tiff(viewer, "holes.tif", holes, layer_type="labels")
    result = run(widget := on(image, INPAINTING, viewer), mask=mask)
    np.testing.assert_array_equal(without_viewer(widget), result.data)
    mask.paint((3, 3), 1)
    assert "viewer.layers['holes']" in copied(widget)
    assert "console" in widget.status.value and "may differ" in widget.status.value
    np.testing.assert_array_equal(pasted(widget), run(widget).data)
    assert "read_image" in copied(widget) and "# This layer differs" in copied(widget)


def overwrite(source, made):
    tifffile.imwrite("cells.tif", IMAGE[:, :20])


def edit_in_place(source, made):
    made.data[3, 4] += 50


def replace_source(source, made):
    source.data = IMAGE + 1


@pytest.mark.parametrize("change", [overwrite, edit_in_place, replace_source])
def test_a_result_that_its_script_no_longer_gives_stays_a_layer(viewer, change):
    source = open_tiff(viewer)
    change(source, made := run(dock(viewer, LAPLACIAN)))
    result = run(widget := on(made, GRADIENT, viewer))
    assert f"viewer.layers[{made.name!r}]" in copied(widget)
    np.testing.assert_array_equal(pasted(widget), result.data)


def test_a_chain_from_the_console_needs_its_first_layer_by_name(viewer):
    source = viewer.add_image(IMAGE, name="typed")
    made = run(dock(viewer, LAPLACIAN))
    result = run(widget := on(made, GRADIENT, viewer))
    assert "viewer.layers['typed']" in copied(widget) and "laplace" in copied(widget)
    np.testing.assert_array_equal(pasted(widget), result.data)
    source.name = "other"
    viewer.add_image(IMAGE * 2, name="typed")
    widget.picker.layer.value = made
    run(widget)
    np.testing.assert_array_equal(pasted(widget), result.data)


def test_shared_steps_stand_once_and_names_do_not_clash():
    steps = Steps()
    first = steps.include("image = [1, 2]\nresult = sum(image)", "sum")
    second = steps.include("a = [1, 2]\nimage = ['µ', *a]\nresult = len(image)", "sum")
    exec("\n".join(steps.lines), namespace := {})
    assert (namespace[first], namespace[second]) == (3, 3) and first != second
    assert len(steps.lines) == 4
