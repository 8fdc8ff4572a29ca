"""Which axes are filtered, at what spacing, and what the command says about it."""

import numpy as np
import pytest
import tifffile
import zarr
from support.image_files import (
    imagej_record,
    noisy,
    write_imagej,
    write_ome_zarr,
    write_plain,
)

import spheremeans_core as core

STACK = noisy((6, 9, 11))


def used(run, source, flags=""):
    """Return the record of a run, with what was printed."""
    printed = run(f"laplace {source} out.zarr --overwrite {flags}").out
    record = zarr.open("out.zarr").attrs["spheremeans"]
    return record | record["parameters"] | {"printed": printed}


@pytest.mark.parametrize(
    ("shape", "letters", "space"),
    [
        ((6, 9, 11), "ZYX", [0, 1, 2]),
        ((2, 9, 11), "CYX", [1, 2]),
        ((9, 11, 2), "YXC", [0, 1]),
        ((5, 6, 9, 11), "TZYX", [1, 2, 3]),
        ((2, 6, 9, 11), "CZYX", [1, 2, 3]),
        ((6, 2, 9, 11), "ZCYX", [0, 2, 3]),
        ((3, 6, 2, 9, 11), "TZCYX", [1, 3, 4]),
        ((1, 6, 1, 9, 11), "TZCYX", [1, 3, 4]),
    ],
)
def test_unnamed_axes_are_guessed_aloud(run, shape, letters, space):
    write_plain("in.tif", noisy(shape))
    found = used(run, "in.tif")
    assert f"assumed axes {letters}" in found["printed"]
    assert found["parameters"]["axes"] == space


@pytest.mark.parametrize("letters", ["TYX", "CYX", "TCYX", "TYXS"])
@pytest.mark.parametrize("dialect", [{}, {"imagej": True}, {"ome": True}], ids=str)
def test_time_and_channels_never_mix(run, letters, dialect):
    shape = [{"T": 6, "C": 5, "Y": 9, "X": 11, "S": 3}[letter] for letter in letters]
    image = noisy([1 if a in "YX" else n for a, n in zip(letters, shape, strict=True)])
    image = np.broadcast_to(image, shape).astype(np.uint8)
    tifffile.imwrite("in.tif", image, metadata={"axes": letters}, **dialect)
    assert "assumed axes" not in run("gradient in.tif out.tif").out
    with tifffile.TiffFile("out.tif") as tiff:
        assert (tiff.series[0].axes, tiff.series[0].shape) == (letters, image.shape)
        assert not tiff.asarray().any()


def test_sizes_are_printed_and_converted_to_the_unit_of_x(run):
    units = ("second", "micrometer", "nanometer", "nanometer")
    write_ome_zarr("in.zarr", noisy((2, 6, 9, 11)), "tzyx", (5, 0.3, 65, 65), units)
    found = used(run, "in.zarr")
    assert (found["spacing"], found["unit"]) == ([300, 65, 65], "nm")
    for text in ("TZYX (2, 6, 9, 11)", "Z 0.3 µm, Y 65 nm, X 65 nm", "T 5 s"):
        assert text in found["printed"]
    assert "assumed" not in found["printed"]


@pytest.mark.parametrize(
    ("flags", "spacing", "unit"),
    [
        ("", [2, 0.5, 0.5], "µm"),
        ("--spacing 3 2 1", [3, 2, 1], "µm"),
        ("--spacing 3,2,1 --unit nanometres", [3, 2, 1], "nm"),
        ("--spacing 4 --unit pixel", [4, 4, 4], None),
        ("--unit mm", [2, 0.5, 0.5], "mm"),
        ("--axes tyx", [0.5, 0.5], "µm"),
        ("--axes TYX --spacing 2 1", [2, 1], "µm"),
        ("--per-plane --spacing 2 1", [2, 1], "µm"),
        ("--per-plane --spacing 3 2 1", [2, 1], "µm"),
    ],
)
def test_flags_override_the_file(run, flags, spacing, unit):
    write_imagej("in.tif", STACK, "ZYX", spacing=2)
    found = used(run, "in.tif", flags)
    assert (found["spacing"], found["unit"]) == (spacing, unit)


def test_planes_saved_as_channels_get_their_spacing_back(run):
    write_imagej("in.tif", noisy((12, 9, 11)), "CYX", spacing=2)
    assert "calls 12 planes channels" in used(run, "in.tif")["printed"]
    assert used(run, "in.tif", "--axes ZYX")["spacing"] == [2, 0.5, 0.5]


def test_a_size_that_is_missing_or_negative_is_pointed_out(run):
    write_plain("none.tif", STACK)
    assert "assumed 1 pixel" in used(run, "none.tif")["printed"]
    write_plain("xy.tif", STACK, resolution=(2e4, 2e4), resolutionunit="CENTIMETER")
    assert "assumed Z 0.5 µm" in used(run, "xy.tif")["printed"]
    write_imagej("down.tif", STACK, "ZYX", spacing=-2)
    found = used(run, "down.tif")
    assert found["spacing"] == [2, 0.5, 0.5]
    assert "negative" in found["printed"]


def test_a_scale_of_one_without_a_unit_is_one(run):
    write_ome_zarr("in.zarr", STACK, "zyx", (3, 1, 1))
    assert used(run, "in.zarr")["spacing"] == [3, 1, 1]


def test_an_axis_of_one_pixel_is_kept_but_not_filtered(run):
    write_ome_zarr("in.zarr", STACK[None, None, :1], "tczyx")
    run("laplace in.zarr out.zarr --mode constant --spacing 9 2 1")
    expected = core.laplace(STACK[0], mode="constant", spacing=(2, 1))
    np.testing.assert_allclose(zarr.open("out.zarr/0")[0, 0, 0], expected, atol=1e-4)


def test_axes_in_another_order_are_stored_as_tiff_needs(run):
    write_plain("in.tif", STACK)
    assert (
        "stored as   ZYX" in run("laplace in.tif o.tif --axes XYZ --spacing 1 2 3").out
    )
    expected = core.laplace(STACK.T, spacing=(3, 2, 1))
    np.testing.assert_allclose(tifffile.imread("o.tif"), expected, atol=1e-3)
    assert imagej_record("o.tif")["axes"] == "XYZ"


def test_geometry_that_cannot_be_used(refused):
    write_imagej("in.tif", STACK, "ZYX", spacing=2, zunit="cubit")
    assert "cubit cannot be converted" in refused("laplace in.tif out.tif")
    assert "shape (6, 9, 11)" in refused("laplace in.tif out.tif --axes YX")
    assert "has 3 spatial axes" in refused("laplace in.tif out.tif --spacing 1 2")
    assert "No spatial axis" in refused("laplace in.tif out.tif --axes TCQ")
