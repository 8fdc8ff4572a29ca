"""A function and its entry are all that a new operation needs, in every front end."""

import math

import numpy as np
import pytest
import tifffile
from support.image_files import imagej_record, write_imagej
from support.widgets import (
    DENOISING,
    GRADIENT,
    dock,
    noisy_blobs,
    pasted,
    preview,
    run,
    world_grid,
)

import spheremeans_core as sm
from spheremeans_core.cli import main
from spheremeans_core.workflow.catalog import CATALOG
from spheremeans_core.workflow.operations.entry import (
    LIKE_SOURCE,
    Entry,
    Look,
    Option,
    Resolved,
)

IMAGE = noisy_blobs(40, 48)


def sharpen(image, *, sigma, **shared):
    return sm.laplace(image, sigma=sigma, **shared)


def level_lines(image, **shared):
    """The angle of the lines of equal brightness, within a half turn."""
    return sm.gradient_orientation(image, **shared) % math.pi - math.pi / 2


def resolve(call, progress):
    sigma = call.options["sigma"] or 1.5
    return Resolved({"sigma": sigma}, "width", [f"{sigma}"])


@pytest.fixture(autouse=True)
def entries(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    # The first denoiser has a `sigma` too, with another default and meaning.
    sigma = Option("sigma", "Width", "Help.", kind="positive", power=1, advanced=False)
    axial = Look("angles", (-math.pi / 2, math.pi / 2))
    added = [
        Entry(
            "sharpen", "denoise", "b", "b", "", (sigma,), LIKE_SOURCE, resolve=resolve
        ),
        Entry("level_lines", "gradient", "lines", "lines", "", (), axial, space=2),
    ]
    for function in (sharpen, level_lines):
        monkeypatch.setattr(sm, function.__name__, function, raising=False)
    CATALOG.extend(added)
    yield
    del CATALOG[-len(added) :]


def test_a_second_denoiser_has_its_own_options(viewer):
    write_imagej("in.tif", IMAGE, "YX")
    assert main(["denoise", "in.tif", "first.tif", "--sigma", "1"]) == 0
    assert imagej_record("first.tif")["function"] == "perona_malik"
    assert main(["denoise", "in.tif", "second.tif", "--result", "b"]) == 0
    expected = sharpen(IMAGE, sigma=1.5, spacing=0.5)
    np.testing.assert_array_equal(tifffile.imread("second.tif"), expected)
    with pytest.raises(SystemExit, match="2"):
        main(["denoise", "in.tif", "third.tif", "--result", "b", "--kappa", "1"])

    viewer.add_image(IMAGE, scale=(0.5, 0.5), rotate=30)
    widget = dock(viewer, DENOISING)
    np.testing.assert_array_equal(run(widget, result="b").data, expected)
    assert widget.controls["sigma"].box.value == "1.5"
    assert "Width: 1.5." in widget.status.value
    widget.controls["sigma"].value = 3
    record = run(widget, result="denoised").metadata["spheremeans"]
    assert record["parameters"]["sigma"] == 0


@pytest.mark.parametrize("scale", [(1, 1), (2, -1)])
def test_another_filter_s_angles_turn_with_the_layer(viewer, scale):
    layer = viewer.add_image(np.zeros((20, 24)), scale=scale, rotate=50)
    y, x = world_grid(layer)
    layer.data = y * math.sin(2.0) + x * math.cos(2.0)
    widget = dock(viewer, GRADIENT)
    for show in (preview, run):
        result = show(widget, result="lines")
        np.testing.assert_allclose(result.data[1:-1, 1:-1], 2.0 - math.pi / 2)
    assert result.metadata["spheremeans"]["function"] == "level_lines"
    assert result.contrast_limits == [-math.pi / 2, math.pi / 2]
    np.testing.assert_array_equal(pasted(widget), result.data)
