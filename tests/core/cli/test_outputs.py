"""Other programs read our outputs with the right axes, sizes and record."""

import csv
import json
from pathlib import Path

import imagecodecs
import ngff_zarr
import numpy as np
import pytest
import tifffile
import trimesh
import zarr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image
from support.image_files import (
    imagej_record,
    noisy,
    ome_pixels,
    write_imagej,
    write_ome_zarr,
    write_plain,
)

import spheremeans_core as core

MOVIE = noisy((2, 3, 5, 9, 11))
SCALE = (30, 1, 400, 0.25, 0.125)
UNITS = ("minute", None, "nanometer", "micrometer", "micrometer")
ORIGIN = (0, 0, 800, -3, 5)
NAMES = ["DAPI", "α & <β>", "{c}"]


def write_movie(version="0.5"):
    described = {"origin": ORIGIN, "names": NAMES, "version": version}
    write_ome_zarr("in.zarr", MOVIE, "tczyx", SCALE, UNITS, **described)


def laplacian():
    return core.laplace(MOVIE, axes=(2, 3, 4), spacing=(0.4, 0.25, 0.125))


def assert_is_the_movie(path, version, expected):
    """Read with ngff-zarr, which shares no code with zarr-python or with us."""
    pyramid = ngff_zarr.from_ngff_zarr(path, validate=True, version=version)
    (image,) = pyramid.images
    assert tuple(image.dims) == tuple("tczyx")
    assert [image.scale[name] for name in "tczyx"] == list(SCALE)
    assert [image.translation[name] for name in "tczyx"] == list(ORIGIN)
    assert [image.axes_units.get(name) for name in "tczyx"] == list(UNITS)
    assert [channel.label for channel in pyramid.metadata.omero.channels] == NAMES
    np.testing.assert_allclose(np.asarray(image.data), expected, atol=0.05)


@pytest.mark.parametrize(
    ("version", "flags", "written"),
    [("0.4", "", "0.4"), ("0.5", "", "0.5"), ("0.5", "--zarr-version 0.4", "0.4")],
)
def test_ome_zarr(run, version, flags, written):
    write_movie(version)
    run(f"laplace in.zarr out.ome.zarr {flags}")
    assert Path("out.ome.zarr/.zgroup").exists() == (written == "0.4")
    assert_is_the_movie("out.ome.zarr", written, laplacian())


def test_ome_tiff(run):
    write_movie()
    run("laplace in.zarr out.ome.tif")
    with tifffile.TiffFile("out.ome.tif") as tiff:
        assert (tiff.series[0].kind, tiff.series[0].axes) == ("ome", "TCZYX")
        assert tiff.pages.first.get_resolution("MICROMETER") == pytest.approx((8, 4))
        np.testing.assert_allclose(tiff.asarray(), laplacian(), atol=0.05)
    pixels = ome_pixels("out.ome.tif")
    fields = ["TimeIncrement", *(f"PhysicalSize{letter}" for letter in "ZYX")]
    assert [pixels[field] for field in fields] == [30, 400, 0.25, 0.125]
    assert [pixels[f"{field}Unit"] for field in fields] == ["min", "nm", "µm", "µm"]
    assert [channel["Name"] for channel in pixels["Channel"]] == NAMES
    for plane in pixels["Plane"]:
        position = [plane[f"Position{letter}"] for letter in "ZYX"]
        assert position == [800 + 400 * plane["TheZ"], -3, 5]


def test_no_channel_name_breaks_the_xml(run):
    write_ome_zarr("in.zarr", noisy((2, 9, 11)), "cyx", names=['"a"', "b\0c"])
    run("laplace in.zarr out.ome.tif")
    assert [c["Name"] for c in ome_pixels("out.ome.tif")["Channel"]] == ["'a'", "b c"]


def test_imagej(run):
    fields = {"spacing": 400, "zunit": "nm", "finterval": 30, "tunit": "min"}
    fields |= {"zorigin": -2, "yorigin": 12, "xorigin": -40, "Labels": NAMES * 10}
    write_imagej("in.tif", MOVIE.swapaxes(1, 2), "TZCYX", (0.25, 0.125), **fields)
    run("laplace in.tif out.tif")
    with tifffile.TiffFile("out.tif") as tiff:
        assert (tiff.series[0].kind, tiff.series[0].axes) == ("imagej", "TZCYX")
        assert tiff.pages.first.resolution == (8, 4)
        assert (fields | {"unit": "um"}).items() <= tiff.imagej_metadata.items()
    run("laplace in.tif out.zarr")
    assert_is_the_movie("out.zarr", "0.5", laplacian())


def test_nothing_is_lost_through_ome_tiff(run):
    write_movie()
    run("denoise in.zarr between.tif --kappa 1 --num-iter 0 --keep-dtype")
    run("laplace between.tif out.zarr")
    assert_is_the_movie("out.zarr", "0.5", laplacian())


@pytest.mark.parametrize("name", ["out.tif", "out.ome.tif", "out.zarr"])
def test_pixels_do_not_become_micrometres(run, name):
    write_plain("in.tif", noisy((5, 9, 11)))
    run(f"laplace in.tif {name}")
    assert "assumed 1 pixel" in run(f"laplace {name} again.tif").out
    run(f"laplace in.tif {name} --spacing 3 2 1 --overwrite")
    printed = run(f"laplace {name} again.tif --overwrite").out
    assert "Z 3 pixel, Y 2 pixel, X 1 pixel" in printed


@pytest.mark.parametrize("size", [6.5e-8, 0.1083333, 3e7])
@pytest.mark.parametrize("unit", ["m", "Å", "furlong"])
def test_odd_sizes_and_units(run, size, unit):
    write_plain("in.tif", noisy((9, 11)))
    run(f"laplace in.tif out.tif --spacing {size} --unit {unit}")
    run("laplace out.tif again.zarr")
    record = zarr.open("again.zarr").attrs["spheremeans"]
    assert record["parameters"]["spacing"] == pytest.approx([size] * 2, rel=1e-9)
    # These sizes need OME-TIFF, whose list of units is closed.
    lost = unit == "furlong" and not 1e-6 < size < 1e6
    assert record["unit"] == (None if lost else unit)


@pytest.mark.parametrize("name", ["out.tif", "out.ome.tif"])
@pytest.mark.parametrize("dtype", ["uint8", "float64"])
@pytest.mark.parametrize(
    ("letters", "shape"),
    [
        ("ZYX", (3, 9, 11)),
        ("ZYX", (5, 9, 3)),
        ("TCYX", (2, 4, 9, 11)),
        ("YXS", (9, 11, 3)),
        ("YXS", (9, 11, 2)),
        ("ZYXS", (5, 9, 11, 4)),
        ("SYX", (3, 9, 11)),
        ("QZYX", (2, 5, 9, 11)),
    ],
)
def test_tiff_keeps_the_layout(run, letters, shape, dtype, name):
    zarr.create_array("in.zarr", data=(image := noisy(shape, dtype)))
    run(f"denoise in.zarr {name} --axes {letters} --kappa 1 --num-iter 0 --keep-dtype")
    with tifffile.TiffFile(name) as tiff:
        assert tiff.series[0].axes == letters
        np.testing.assert_array_equal(tiff.asarray(), image, strict=True)


@pytest.mark.usefixtures("small_blocks")
@settings(suppress_health_check=list(HealthCheck), max_examples=40)
@given(
    st.sampled_from(["YX", "ZYX", "CYX", "TZYX", "ZYXS", "TCZYX"]).flatmap(
        st.permutations
    ),
    st.lists(st.sampled_from([1, 2, 3, 4, 9]), min_size=5, max_size=5),
    st.sampled_from(["out.tif", "out.ome.tif", "out.zarr"]),
)
def test_every_pixel_keeps_its_place_in_any_order_of_axes(run, letters, lengths, name):
    sizes = dict(zip(letters, lengths, strict=False)) | {"X": 37}
    image = noisy(tuple(sizes.values()))
    zarr.create_array("in.zarr", data=image, overwrite=True)
    run(f"laplace in.zarr {name} --overwrite --axes {''.join(letters)}")
    if name.endswith("zarr"):
        (stored,) = ngff_zarr.from_ngff_zarr(name, validate=True).images
        found, order = np.asarray(stored.data), "".join(stored.dims).upper()
    else:
        with tifffile.TiffFile(name) as tiff:
            found, order = tiff.asarray(), tiff.series[0].axes
    order = [a for a, n in zip(order, found.shape, strict=True) if n > 1]
    long = "".join(letter for letter in letters if sizes[letter] > 1).replace("S", "C")
    space = [index for index, letter in enumerate(long) if letter in "ZYX"]
    expected = core.laplace(image.squeeze(), axes=space)
    expected = np.einsum(f"{long}->{''.join(order).replace('S', 'C')}", expected)
    np.testing.assert_allclose(found.squeeze(), expected, atol=1e-3)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(20, 30), (20, 30, 3)])
def test_png(run, shape, dtype):
    Path("in.png").write_bytes(imagecodecs.png_encode(image := noisy(shape, dtype)))
    line = "denoise in.png out.png --kappa 9 --num-iter 3 --spacing 2 --unit um"
    assert "rounded" in run(line).out
    expected = core.perona_malik(
        image, 9, num_iter=3, spacing=2, channel_axis=2 if len(shape) == 3 else None
    )
    found = imagecodecs.png_decode(Path("out.png").read_bytes())
    np.testing.assert_array_equal(found, np.rint(expected).astype(dtype), strict=True)
    with Image.open("out.png") as png:
        assert json.loads(png.info["spheremeans"])["spheremeans"]["unit"] == "µm"
    assert "X 2 µm" in run("laplace out.png again.tif").out


def test_what_a_format_cannot_hold_is_refused(refused):
    write_plain("plane.tif", noisy((9, 11)))
    assert "float32; write a .tif" in refused("laplace plane.tif out.png")
    write_plain("stack.tif", noisy((5, 5, 9, 11)))
    assert "one plane" in refused("denoise stack.tif out.png")
    assert "one channel axis" in refused("laplace stack.tif out.zarr --axes QCYX")
    assert "cannot name" in refused("laplace stack.tif out.tif --axes QQYX")
    write_plain("wide.tif", noisy((9, 11), np.int64))
    assert "int64" in refused("denoise wide.tif out.tif --keep-dtype")


def test_the_record_is_pinned(run):
    """Users store these records: a change here needs a new format number."""
    write_imagej("é.tif", noisy((9, 11)), "YX")
    for name in ("out.tif", "out.ome.tif", "out.zarr"):
        run(f"denoise é.tif {name} --kappa 9 --num-iter 2 --step 0.01 --w inf")
    with tifffile.TiffFile("out.ome.tif") as tiff:
        ome = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Description"]
    expected = {
        "format": 1,
        "version": core.__version__,
        "function": "perona_malik",
        "parameters": {
            "kappa": 9,
            "num_iter": 2,
            "step": 0.01,
            "conductance": "exponential",
            "sigma": 0,
            "w": "inf",
            "mode": "reflect",
            "spacing": [0.5, 0.5],
            "axes": [0, 1],
            "channel_axis": None,
        },
        "input": "é.tif",
        "inputs": {"image": "é.tif"},
        "assumed": [],
        "space_axes": [0, 1],
        "series": None,
        "axes": "YX",
        "unit": "µm",
    }
    assert imagej_record("out.tif") == expected
    assert json.loads(ome) == {"spheremeans": expected}
    assert zarr.open("out.zarr").attrs["spheremeans"] == expected


def test_the_record_of_a_mesh_is_pinned(run):
    name = "element property end_header.stl"
    trimesh.creation.icosphere(2).export(name)
    for output in ("out.ply", "out.csv"):
        run("curvature --radius 0.5 --unit mm", name, output)
    expected = {
        "format": 1,
        "version": core.__version__,
        "function": "mesh_curvature",
        "parameters": {
            "radius": 0.5,
            "method": "patch",
            "orientation": "outward",
            "spacing": [1, 1, 1],
        },
        "input": name,
        "inputs": {"vertices": name, "faces": name},
        "axes": "ZYX",
        "assumed": [],
        "space_axes": [0, 1, 2],
        "series": None,
        "unit": "mm",
        "radius": pytest.approx(0.5, rel=0.5),
    }
    comment = Path("out.ply").read_bytes().split(b"\n")[2].removeprefix(b"comment")
    assert json.loads(comment) == {"spheremeans": expected}
    assert len(trimesh.load_mesh("out.ply").faces) == 320
    with Path("out.csv").open(encoding="utf-8") as file:
        first = next(csv.DictReader(file))
    assert json.loads(first["spheremeans"]) == {"spheremeans": expected}
