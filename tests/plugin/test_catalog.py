"""Function, command, widget and layer function agree on every entry of the catalog."""

import inspect
from pathlib import Path

import numpy as np
import pytest
import tifffile
from magicgui import magicgui
from napari.layers import Image
from support.image_files import imagej_record, write_imagej
from support.widgets import (
    CURVATURE,
    DENOISING,
    GRADIENT,
    INPAINTING,
    LAPLACIAN,
    PLUGIN,
    RIDGES,
    ball,
    dock,
    noisy_blobs,
    run,
)

import napari_spheremeans as nsm
import spheremeans_core as sm
from spheremeans_core.cli import main
from spheremeans_core.io.records import as_json, read_record
from spheremeans_core.workflow.catalog import ENTRIES
from spheremeans_core.workflow.surface_files import read_surface

WIDGETS = {
    "denoise": DENOISING,
    "gradient": GRADIENT,
    "laplace": LAPLACIAN,
    "ridges": RIDGES,
    "inpaint": INPAINTING,
}
FILTERS = [name for name, entry in ENTRIES.items() if entry.command in WIDGETS]
PLACED = {"scale": (1, 0.5, 0.5), "units": ("pixel", "um", "um")}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shared(record):
    return {k: v for k, v in as_json(record).items() if k not in ("python", "table")}


@pytest.mark.parametrize("name", FILTERS)
def test_a_filter_gives_the_same_numbers_and_record(viewer, name):
    entry, image = (
        ENTRIES[name],
        noisy_blobs(3, 40, 48) * np.uint16([[[1]], [[9]], [[2]]]),
    )
    write_imagej("in.tif", image, "CYX")
    layer = viewer.add_image(image, name="in.tif", **PLACED)
    flags, values, arrays = [], {}, {}
    for option in entry.options:
        if option.required:
            array = arrays[option.name] = np.uint8(image[0] % 7 == 0)
            tifffile.imwrite(value := "more.tif", array)
            add = viewer.add_labels if option.kind == "Labels" else viewer.add_image
            values[option.name] = add(array, name=value, scale=(0.5, 0.5), units="um")
        elif option.choices or option.name in ("sigma", "angle"):
            value = values[option.name] = [0.6, *option.choices][-1]
            if option.name == "method":  # The implicit one takes no infinite w.
                value = values["method"] = "corrected"
        else:
            continue
        flags += [f"--{option.name}", str(value)]
    if entry.command in ("gradient", "laplace", "ridges"):
        flags += ["--result", entry.result]
    assert main([entry.command, "in.tif", "out.tif", *flags]) == 0
    stored = imagej_record("out.tif")
    expected = getattr(sm, name)(image, **arrays, **read_record(stored)["parameters"])
    written = tifffile.imread("out.tif")
    if entry.look.parts("yx"):
        written = written.reshape(3, 2, 40, 48).swapaxes(0, 1)
    np.testing.assert_array_equal(written, expected)

    widget, count = dock(viewer, WIDGETS[entry.command]), len(viewer.layers)
    widget.picker.layer.value = layer
    run(widget, result=entry.result, **values)
    direct = getattr(nsm, name)(layer, **values)
    for layers in (
        viewer.layers[count:],
        direct if isinstance(direct, list) else [direct],
    ):
        np.testing.assert_array_equal(
            np.squeeze([one.data for one in layers]), expected
        )
        assert shared(layers[0].metadata["spheremeans"]) == stored
        assert layers[0].visible and layers[0].units == layer.units


def test_curvature_gives_the_same_numbers_and_record(viewer):
    frames = np.stack([ball(5, margin=5), 2 * ball(7)])
    write_imagej("in.tif", frames, "TZYX", spacing=0.5, finterval=30)
    placed = {"scale": (30, 0.5, 0.5, 0.5), "units": ("s", "um", "um", "um")}
    layer = viewer.add_labels(frames, name="in.tif", **placed)
    widget = dock(viewer, CURVATURE)
    last = sm.label_curvature(frames[1], spacing=0.5, radius=2).curvature
    for source, target, name in [
        ("in.tif", "a.ply", "label_curvature"),
        ("a.ply", "b.ply", "mesh_curvature"),
    ]:
        assert main(["curvature", source, target, "--radius", "2"]) == 0
        (opened,) = viewer.open(target, plugin=PLUGIN, name=target)
        widget.picker.layer.value = layer
        for result in (run(widget, radius=2), getattr(nsm, name)(layer, radius=2)):
            np.testing.assert_allclose(
                opened.vertices, result.vertices * (1, *result.scale[1:])
            )
            assert (opened.units, opened.scale[0]) == (result.units, 30)
            np.testing.assert_array_equal(
                opened.features["mean"], result.features["mean"]
            )
            assert (
                shared(result.metadata["spheremeans"])
                == read_surface(Path(target)).record
            )
        np.testing.assert_array_equal(
            opened.features.query("frame == 1")["mean"], last.mean
        )
        rows = opened.vertices[:, 0] == 1
        faces = opened.faces[rows[opened.faces[:, 0]]] - rows.argmax()
        layer, last = (
            opened,
            sm.mesh_curvature(opened.vertices[rows, 1:], faces, radius=2),
        )


def test_an_unlabelled_image_of_three_planes_is_denoised_alike(viewer):
    image = noisy_blobs(3, 40, 48) * np.uint16([[[1]], [[9]], [[2]]])
    tifffile.imwrite("in.tif", image, photometric="minisblack", metadata=None)
    assert main(["denoise", "in.tif", "out.tif"]) == 0
    viewer.add_image(image)
    np.testing.assert_array_equal(
        run(dock(viewer, DENOISING)).data, tifffile.imread("out.tif")
    )


@pytest.mark.parametrize("name", ENTRIES)
def test_defaults_are_the_function_s_and_magicgui_can_wrap_it(viewer, name):
    parameters = inspect.signature(getattr(sm, name)).parameters
    gui = magicgui(getattr(nsm, name))
    for option in ENTRIES[name].options:
        if option.name == "black_ridges":  # Fluorescence is bright.
            assert (option.default, parameters[option.name].default) == (False, True)
        elif option.name in parameters and not option.required:
            assert option.default == parameters[option.name].default
        is_automatic = option.default == "auto" and not option.choices
        assert gui[option.name].value == (None if is_automatic else option.default)


@pytest.mark.parametrize("name", ["perona_malik", "gradient"])
def test_a_magicgui_widget_finds_the_layer_and_adds_the_result(viewer, name):
    layer = viewer.add_image(noisy_blobs(40, 48), scale=(2, 3))
    viewer.window.add_dock_widget(gui := magicgui(getattr(nsm, name)))
    gui()
    expected = getattr(sm, name)(layer.data, spacing=(2, 3))
    np.testing.assert_array_equal(
        np.squeeze([r.data for r in viewer.layers[1:]]), expected
    )
    assert isinstance(viewer.layers[-1], Image)
    with pytest.raises(TypeError, match="pass a napari Image layer"):
        getattr(nsm, name)(layer.data)
