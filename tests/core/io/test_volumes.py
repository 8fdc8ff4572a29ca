"""MRC, NIfTI, NRRD, HDF5 and npy give the values, axes and places that were saved."""

import gzip
import json
import pickle
import struct
from pathlib import Path

import h5py
import mrcfile
import nibabel
import nrrd
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from spheremeans_core.cli import main
from spheremeans_core.io.errors import NoImage
from spheremeans_core.io.header import Scale
from spheremeans_core.io.images import open_image
from spheremeans_core.workflow.calibration import calibrate

STACK = np.random.default_rng(0).integers(0, 250, (6, 8, 10)).astype("u1")
BRIGHT = STACK.astype("u2") * 260
NONE = [np.nan] * 3


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def opened(name, series=None):
    return open_image(Path(name).absolute(), series)


def assert_pixels(image, expected):
    data = pickle.loads(pickle.dumps(image.data))
    assert data.shape == expected.shape
    for index in (np.s_[...], np.s_[1:3, 2:5], np.s_[1, :, 2], np.s_[:0]):
        assert_array_equal(data[index], expected[index], strict=True)


def assert_place(name, spacing, origin, unit):
    found = calibrate(opened(name))
    assert_allclose([found.sampling.spacing, found.origin], [spacing, origin], 1e-6)
    assert found.sampling.unit == unit
    return found


def names_of(image):
    return {path.name for path in image.other_files}


def write_mrc(name, data, imod=None, compression=None, **fields):
    with mrcfile.new(name, data, compression=compression) as file:
        file.voxel_size = (2, 3, 4)
        for field, value in fields.items():
            file.header[field] = value
        if imod is not None:
            extra = bytes(40) + struct.pack("=2i", 1146047817, imod)
            file.header.extra2 = extra.ljust(84, b"\0")


@pytest.mark.parametrize("packing", [None, "gzip", "bzip2"])
@pytest.mark.parametrize(
    ("imod", "low", "high", "dtype"),
    [
        (0, 0, 0, "u1"),
        (4, 0, 249, "u1"),
        (1, 0, 0, "i1"),
        (0, -128, 127, "i1"),
        (None, 0, 249, "u1"),
        (None, -128, 127, "i1"),
    ],
)
def test_sign_of_mrc_bytes(packing, imod, low, high, dtype):
    name = "a.rec" + {None: "", "gzip": ".gz", "bzip2": ".bz2"}[packing]
    write_mrc(name, STACK.view("i1"), imod, packing, dmin=low, dmax=high)
    assert_pixels(opened(name), STACK.view(dtype))


def test_a_sign_that_the_header_leaves_open_is_noted():
    write_mrc("a.mrc", STACK.view("i1"), nversion=0, dmin=0, dmax=0)
    assert "assumed signed" in opened("a.mrc").notes[0]


@pytest.mark.parametrize(
    ("fields", "origin"),
    [
        ({"origin": (10, 20, 30), "nxstart": 7}, (30, 20, 10)),
        ({"nxstart": -5, "nystart": 1, "nzstart": 2}, (8, 3, -10)),
        ({"origin": (10, 20, 30), "imod": 1}, (-30, -20, -10)),
        ({"origin": (10, 20, 30), "imod": 5}, (30, 20, 10)),
    ],
)
def test_mrc_origin(fields, origin):
    write_mrc("a.mrc", BRIGHT, **fields)
    assert_place("a.mrc", (4, 3, 2), origin, "Å")


def write_nifti(name, data, affine=None, dtype=None):
    image = nibabel.Nifti1Image(data.T, np.eye(4) if affine is None else affine)
    image.set_data_dtype(dtype or data.dtype)
    image.to_filename(name)


def write_nrrd(name, data, **fields):
    header = {key.replace("_", " "): value for key, value in fields.items()}
    nrrd.write(name, data, header, index_order="C")


def write_bdv(frames, affine="1 0 0 8 0 1 0 0 0 0 4 12", kind=None):
    with h5py.File("a.h5", "w") as file:
        file["s00/resolutions"] = [[1.0, 1, 1], [2, 2, 2]]
        file["s00"].attrs.update({"dataType": kind} if kind else {})
        for time, frame in enumerate(frames):
            file[f"t{time:05}/s00/0/cells"] = frame.view("i2")
            file[f"t{time:05}/s00/1/cells"] = frame.view("i2")[::2, ::2, ::2]
    Path("a.xml").write_text(
        "<SpimData><ViewSetup><id>0</id><voxelSize><unit>micron</unit><size>0.5 0.5 2"
        '</size></voxelSize></ViewSetup><ViewRegistration timepoint="0" setup="0">'
        f"<ViewTransform><affine>{affine}</affine></ViewTransform></ViewRegistration>"
        "</SpimData>"
    )


def test_slanted_axes_are_refused():
    slant = np.eye(4) + 0.5 * np.eye(4, k=2) * [0, 0, 1, 0]
    write_mrc("a.mrc", BRIGHT, cellb=(90, 105, 90))
    write_nifti("a.nii", STACK, slant)
    write_nrrd("a.nrrd", STACK, space_dimension=3, space_directions=slant[:3, :3])
    write_bdv([BRIGHT], " ".join(map(str, slant[:3].ravel())))
    for name in ("a.mrc", "a.nii", "a.nrrd", "a.h5"):
        with pytest.raises(ValueError, match="right angles"):
            opened(name)


@pytest.mark.parametrize("name", ["a.nii", "a.nrrd"])
def test_a_crop_of_a_turned_stack_keeps_its_place(name):
    turn = np.array([[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, -1]])
    axes = turn * (0.25, 0.5, 2)
    corner = axes @ (4, 6, 3)  # of a crop from a stack that starts at 0
    if name == "a.nii":
        write_nifti(name, STACK, nibabel.affines.from_matvec(axes, corner))
    else:
        write_nrrd(
            name, STACK, space="LPS", space_directions=axes.T, space_origin=corner
        )
    assert "turns" in assert_place(name, (2, 0.5, 0.25), (6, 3, 1), None).notes[0]


def test_nifti_sform_and_clock():
    image = nibabel.Nifti1Image(np.stack([STACK] * 2).T, None)
    image.header.set_sform(nibabel.affines.from_matvec(np.diag([2, 3, 4]), (7, 8, 9)))
    image.header.set_xyzt_units("micron", "msec")
    image.header["pixdim"][4], image.header["toffset"] = 40, 5
    image.to_filename("a.nii")
    found = assert_place("a.nii", (4, 3, 2), (9, 8, 7), "µm")
    assert (found.header.axis("T").scale, found.notes) == (Scale(40, "ms", 5), ())


@pytest.mark.parametrize("dtype", ["u1", "i2"])
@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_only_whole_numbers_are_rounded_after_scaling(name, dtype):
    labels = STACK % 8
    write_nifti(name, labels * 1.0, dtype=dtype)
    assert_pixels(opened(name), labels.astype("i4"))
    grey = labels * 1.0
    grey[-1, -1, -1] = 2.1
    write_nifti(name, grey, dtype=dtype)
    assert_pixels(opened(name), nibabel.load(name).get_fdata().T)


def test_a_coarse_slope_is_not_taken_for_rounding():
    image = nibabel.Nifti1Image(STACK % 2, np.eye(4))
    image.header.set_slope_inter(0.9, 0)
    image.to_filename("a.nii")
    assert opened("a.nii").data[...].max() == pytest.approx(0.9)


def test_nifti_colours():
    rgb = np.stack([STACK, STACK // 2, STACK // 3], -1)
    write_nifti("a.nii", rgb.view([(c, "u1") for c in "RGB"])[..., 0])
    assert opened("a.nii").letters == "ZYXS"
    assert_pixels(opened("a.nii"), rgb)


IN_SPACE = {"space": "LPS", "space_directions": [NONE, *np.eye(3)]}
LISTED = IN_SPACE | {"kinds": ["list", *["domain"] * 3]}


@pytest.mark.parametrize(
    ("shape", "fields", "letters", "clock"),
    [
        ((5, 6, 7, 3), {"spacings": [np.nan, 1, 1, 2]}, "ZYXC", Scale()),
        ((5, 6, 7), {"spacings": [1, 1, np.nan]}, "QYX", Scale()),
        (
            (5, 6, 7),
            {"spacings": [1, 1, np.nan], "kinds": ["domain"] * 3},
            "ZYX",
            Scale(),
        ),
        ((5, 6, 7), {"kinds": ["vector", "domain", "domain"]}, "YXC", Scale()),
        ((5, 6, 3), {"kinds": ["RGB-color", "space", "space"]}, "YXS", Scale()),
        ((5, 6, 7), {"labels": ["x", "y", "time"]}, "TYX", Scale()),
        (
            (5, 6, 7),
            {"spacings": [1, 1, 9], "units": ["mm", "mm", "s"]},
            "TYX",
            Scale(9, "s"),
        ),
        ((5, 6, 7, 2), LISTED | {"Segment0_LabelValue": "1"}, "ZYXC", Scale()),
        (
            (5, 6, 7, 3),
            LISTED | {"axis_0_index_values": "1 3 5"},
            "ZYXT",
            Scale(2, None, 1),
        ),
        (
            (3, 5, 6, 7),
            {"space": "RAST", "space_directions": np.diag([1, 1, 2, 8.0])},
            "TZYX",
            Scale(8),
        ),
    ],
)
def test_nrrd_axes(shape, fields, letters, clock):
    write_nrrd("a.nrrd", np.zeros(shape, "u1"), **fields)
    header = calibrate(opened("a.nrrd"), short_as="T").header
    assert (header.letters, header.axis("T").scale) == (letters, clock)
    assert main(["laplace", "a.nrrd", "out.ome.tif"]) == 0


def write_nhdr(*lines, encoding="utf-8"):
    start = "NRRD0005\ntype: ushort\ndimension: 3\nsizes: 10 8 6\nendian: big\n"
    text = start + "\n".join(["encoding: raw", *lines, ""])
    Path("a.nhdr").write_text(text, encoding)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_each_nrrd_axis_has_its_unit(encoding):
    BRIGHT.astype(">u2").tofile("é.raw")
    write_nhdr(
        "space dimension: 3",
        "space directions: (250,0,0) (0,500,0) (0,0,2)",
        'space units: "nm" "nm" "µm"',
        "space origin: (10,20,3)",
        "data file: é.raw",
        encoding=encoding,
    )
    assert_place("a.nhdr", (2000, 500, 250), (3000, 20, 10), "nm")
    assert names_of(opened("a.nhdr")) == {"é.raw"}
    assert_pixels(opened("a.nhdr"), BRIGHT)


def test_nrrd_ends_of_axes():
    ends = {"axis_mins": [0, 1, 5], "axis_maxs": [5, 9, 15]}
    write_nrrd("a.nrrd", STACK, centerings=["cell", "cell", "node"], **ends)
    assert_place("a.nrrd", (2, 1, 0.5), (5, 1.5, 0.25), None)


@pytest.mark.parametrize("listed", [False, True])
def test_nrrd_with_a_file_for_each_plane(listed):
    names = [f"z{z:02}.raw" for z in range(6)]
    for name, plane in zip(names, BRIGHT, strict=True):
        plane.astype(">u2").tofile(name)
    write_nhdr(
        *["data file: LIST", *names] if listed else ["datafile: z%02d.raw 0 5 1"]
    )
    assert names_of(opened("a.nhdr")) == set(names)
    assert_pixels(opened("a.nhdr"), BRIGHT)
    Path(names[2]).unlink()
    with pytest.raises(ValueError, match="z02.raw' is missing"):
        opened("a.nhdr")


def tags(keys, **steps):
    return json.dumps(
        {"axes": [{"key": k, "resolution": steps.get(k, 0)} for k in keys]}
    )


@pytest.mark.parametrize(
    ("attributes", "letters", "spacing", "unit"),
    [
        ({"axistags": tags("tyx"), "element_size_um": (1, 3, 2)}, "TYX", (3, 2), "µm"),
        ({"axistags": np.bytes_(tags("xyc"))}, "XYC", (1, 1), None),
        (
            {"axistags": tags("tyx", y=3, x=2), "axis_units": '{"y": "nm", "x": "nm"}'},
            "TYX",
            (3, 2),
            "nm",
        ),
        ({"DIMENSION_LABELS": np.bytes_(["time", "y", "x"])}, "TYX", (1, 1), None),
        ({"axes": "cyx"}, "CYX", (1, 1), None),
        ({"axistags": "{", "axes": "yx"}, "ZYX", (1, 1, 1), None),
    ],
)
def test_hdf5_axes(attributes, letters, spacing, unit):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("a", data=STACK).attrs.update(attributes)
    found = calibrate(opened("a.h5")).sampling
    assert (found.letters, found.spacing, found.unit) == (letters, spacing, unit)


def test_bigdataviewer():
    write_bdv(movie := np.stack([BRIGHT, BRIGHT[::-1], BRIGHT // 2]))
    assert_pixels(opened("a.h5"), movie)
    assert names_of(opened("a.h5")) == {"a.xml"}
    assert assert_place("a.h5", (2, 0.5, 0.5), (6, 0, 4), "µm").header.letters == "TZYX"
    write_bdv([BRIGHT], kind="int16")
    assert_pixels(opened("a.h5"), BRIGHT.view("i2"))
    write_bdv([BRIGHT, BRIGHT[:4]])
    assert_pixels(opened("a.h5", 1), BRIGHT[:4])


@pytest.mark.parametrize("way", ["link", "group", "virtual", "storage"])
def test_hdf5_pixels_in_other_files(way, tmp_path):
    (folder := tmp_path / "in").mkdir()
    with h5py.File(folder / "last.h5", "w") as file:
        file["data"] = STACK
    with h5py.File(folder / "next.h5", "w") as file:
        file["data"] = h5py.ExternalLink("last.h5", "data")
    with h5py.File(folder / "a.h5", "w") as file:
        if way == "virtual":
            layout = h5py.VirtualLayout(STACK.shape, STACK.dtype)
            layout[:] = h5py.VirtualSource("next.h5", "data", STACK.shape)
            file.create_virtual_dataset("a", layout)
        elif way == "storage":
            file.create_dataset("a", data=STACK, external=str(folder / "a.raw"))
        else:
            file["a"] = h5py.ExternalLink("next.h5", "data" if way == "link" else "/")
    others = ["a.raw"] if way == "storage" else ["last.h5", "next.h5"]
    assert names_of(opened("in/a.h5")) == set(others)
    assert_pixels(opened("in/a.h5"), STACK)
    for name in others:
        (folder / name).unlink()
        with pytest.raises(ValueError, match="missing"):
            opened("in/a.h5")


@pytest.mark.parametrize(
    "array",
    [np.arange(5), np.array(1), np.full((2, 2), b"a"), np.zeros((2, 2), "i4,f4")],
)
def test_other_arrays_are_no_image(array):
    np.save("a.npy", array), np.save("b.npy", {"masks": array})
    with h5py.File("a.h5", "w") as file:
        file["a"] = array
    for name in ("a.npy", "b.npy", "a.h5"):
        with pytest.raises(NoImage):
            opened(name)


@pytest.mark.parametrize("name", ["a.mrc", "a.mrc.gz", "a.nii.gz", "a.nrrd", "a.npy"])
def test_a_cut_file_is_refused_in_our_words(name):
    stack = np.random.default_rng(0).integers(0, 999, (9, 90, 90), "i2")
    write_mrc("a.mrc", stack), write_nifti("a.nii.gz", stack)
    write_nrrd("a.nrrd", stack), np.save("a.npy", stack)
    Path("a.mrc.gz").write_bytes(gzip.compress(Path("a.mrc").read_bytes()))
    Path(name).write_bytes(Path(name).read_bytes()[:-999])
    if name in ("a.mrc.gz", "a.nrrd"):
        assert opened(name).data.shape == stack.shape  # No pixel is read yet.
    with pytest.raises(ValueError, match="^Cannot read") as caught:
        opened(name).data[...]
    assert "damaged" not in str(caught.value)
