"""Each format gives its pixels, axes and voxel size, loaded or left on disk."""

import json
import pickle
import sys
from pathlib import Path

import h5py
import mrcfile
import nibabel
import nrrd
import numpy as np
import pytest
import tifffile
import trimesh
import zarr
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support.image_files import imagej_record, write_ome_zarr
from support.microscope_files import write_czi, write_lif

import spheremeans_core as sm
from spheremeans_core.cli import main
from spheremeans_core.io.images import open_image
from spheremeans_core.workflow.calibration import calibrate
from spheremeans_core.workflow.labels import is_grey, is_labels

STACK = np.random.default_rng(0).integers(0, 99, (6, 8, 10)).astype("u2")
SIZES = (2, 0.5, 0.25)
OME = {"axes": "ZYX", "PhysicalSizeY": 0.5, "PhysicalSizeX": 0.25}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def czi(path):
    tiles = [
        ({"S": scene, "Z": z, "X": 50 * scene + x}, STACK[z, :, x : x + 5] + scene)
        for scene, z in np.ndindex(2, 6)
        for x in (0, 5)
    ]
    write_czi(path, tiles, dict(zip("ZYX", SIZES, strict=True)))


def mrc(path):
    with mrcfile.new(path, STACK) as file:
        file.voxel_size = SIZES[::-1]


def nifti(path):
    image = nibabel.Nifti1Image(STACK.T, np.diag([-0.25, 0.5, 2, 1]))
    image.header.set_xyzt_units("mm")
    image.to_filename(path)


def turned_nrrd(path):
    directions = [[0.15, 0.2, 0], [-0.4, 0.3, 0], [0, 0, 2]]
    header = {"space dimension": 3, "space directions": directions}
    nrrd.write(path, STACK, header | {"space units": ["microns"] * 3}, index_order="C")


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["a/raw"], file["b"], file["notes"] = STACK, STACK + 1, [1, 2]
        file["a/raw"].attrs["element_size_um"] = SIZES


def positions(path):
    planes = {"PositionZ": [9 - 2.0 * z for z in range(6)], "PositionZUnit": ["µm"] * 6}
    tifffile.imwrite(path, STACK, metadata=OME | {"Plane": planes})


def ome_xml(files):
    data = "".join(
        f'<TiffData FirstZ="{z}" IFD="{z * (len(set(files)) == 1)}" PlaneCount="1">'
        f'<UUID FileName="{name}">urn:uuid:{files.index(name)}</UUID></TiffData>'
        for z, name in enumerate(files)
    )
    return (
        '<?xml version="1.0"?><OME xmlns="a" UUID="urn:uuid:set"><Image><Pixels '
        'DimensionOrder="XYZCT" Type="uint16" SizeX="10" SizeY="8" SizeZ="6" SizeC="1" '
        'SizeT="1" PhysicalSizeX="0.25" PhysicalSizeY="0.5" PhysicalSizeZ="2">'
        f'<Channel SamplesPerPixel="1"/>{data}</Pixels></Image></OME>'
    )


def ome_set(master):
    files = [f"z{z}.ome.tif" for z in range(6)]
    Path("a.companion.ome").write_text(ome_xml(files))
    pointer = f'<?xml version="1.0"?><OME><BinaryOnly MetadataFile="{master}"/></OME>'
    for name, plane in zip(files, STACK, strict=True):
        xml = ome_xml(files) if name == master else pointer
        tifffile.imwrite(name, plane, description=xml, metadata=None)


def renamed(path):
    tifffile.imwrite(path, STACK, description=ome_xml(["old.tif"] * 6), metadata=None)


def level(path):
    write_ome_zarr("a.zarr", STACK, "zyx", SIZES, ["micrometer"] * 3)


@pytest.mark.parametrize(
    ("name", "write", "unit"),
    [
        ("a.czi", czi, "µm"),
        (
            "a.lif",
            lambda p: write_lif(p, np.uint8(STACK), "ZYX", (2e-6, 5e-7, 2.5e-7)),
            "µm",
        ),
        ("a.mrc", mrc, "Å"),
        ("a.nii.gz", nifti, "mm"),
        ("a.nrrd", turned_nrrd, "µm"),
        ("a.h5", hdf5, "µm"),
        ("a.ome.tif", positions, "µm"),
        ("z3.ome.tif", lambda _: ome_set("a.companion.ome"), "µm"),
        ("a.companion.ome", ome_set, "µm"),
        ("z3.ome.tif", lambda _: ome_set("z0.ome.tif"), "µm"),
        ("new & renamed.tif", renamed, "µm"),
        ("a.zarr/s0", level, "µm"),
    ],
)
def test_pixels_and_voxel_size(name, write, unit):
    write(name)
    image = open_image(Path(name).absolute(), 0)
    sampling = calibrate(image).sampling
    assert (sampling.letters, sampling.unit) == ("ZYX", unit)
    np.testing.assert_allclose(sampling.spacing, SIZES)
    data = pickle.loads(pickle.dumps(image.data))  # as for a cluster
    for index in (np.s_[...], np.s_[2:5, 1:4, 3:9], np.s_[1, :, 4]):
        np.testing.assert_array_equal(data[index], STACK[index])
    assert main(["laplace", name, "out.tif", "--series", "0"]) == 0
    expected = sm.laplace(STACK, spacing=sampling.spacing)
    np.testing.assert_array_equal(tifffile.imread("out.tif"), expected)


@pytest.mark.parametrize(("name", "write"), [("a.czi", czi), ("a.h5", hdf5)])
def test_one_of_several_images_must_be_chosen(name, write):
    write(name)
    with pytest.raises(ValueError, match="2 image.*--series"):
        open_image(Path(name))
    np.testing.assert_array_equal(open_image(Path(name), 1).data[...], STACK + 1)


def test_an_xz_scan_can_be_written_as_tiff():
    write_lif("a.lif", np.uint8(STACK), "TZX", (3, 5e-7, 2.5e-7))
    assert main(["laplace", "a.lif", "out.tif"]) == 0
    found = calibrate(open_image(Path("out.tif")))
    assert (found.sampling.spacing, found.header.axis("T").scale.step) == (
        (0.5, 0.25),
        3,
    )


@pytest.mark.parametrize(
    "suffix", ["czi", "nd2", "lif", "mrc", "nii", "nrrd", "h5", "npy", "jpg", "lsm"]
)
def test_a_file_of_another_kind_is_refused(suffix):
    Path(f"a.{suffix}").write_bytes(b"nothing of the kind" * 9)
    with pytest.raises(ValueError, match="Cannot read it as"):
        open_image(Path(f"a.{suffix}"))


def test_a_missing_extra_and_an_unknown_format_say_what_to_do(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "nd2", None)
    for name, remedy in (
        ("a.nd2", "napari-spheremeans[formats]"),
        ("a.oib", "bfconvert"),
    ):
        Path(name).write_text("x")
        assert main(["laplace", name, "out.tif"]) == 1
        assert remedy in capsys.readouterr().err


def test_npy_and_jpeg():
    np.save("c.npy", STACK), np.save("f.npy", np.asfortranarray(STACK))
    for name in ("c.npy", "f.npy"):
        np.testing.assert_array_equal(open_image(Path(name)).data[...], STACK)
    Image.new("RGB", (10, 8), (200, 0, 0)).save("a.jpg")
    image = open_image(Path("a.jpg"))
    assert image.letters == "YXS" and abs(image.data[..., 0].mean() - 200) < 3


def text_tag(code, text):
    return {"extratags": [(code, 1, len(text), text.encode(), True)]}


@pytest.mark.parametrize(
    ("options", "size", "unit"),
    [
        ({"resolution": (72, 72), "resolutionunit": 1}, 1, None),
        ({"resolution": (254, 254), "resolutionunit": 1}, 1, None),
        ({"resolution": (200 / 2.54,) * 2, "resolutionunit": 3}, 1, None),
        (
            {"resolution": (300, 300), "imagej": True, "metadata": {"unit": "inch"}},
            1,
            None,
        ),
        ({"resolution": (200, 200), "resolutionunit": 3}, 50, "µm"),
        (
            {"resolution": (72, 72), "imagej": True, "metadata": {"unit": "mm"}},
            1 / 72,
            "mm",
        ),
        (
            text_tag(34682, "[Scan]\r\nPixelWidth=2e-09\r\nPixelHeight=2e-09\r\n"),
            2,
            "nm",
        ),
        (
            text_tag(34118, "AP_IMAGE_PIXEL_SIZE\r\nImage Pixel Size = 3.5 nm\r\n"),
            3.5,
            "nm",
        ),
        (
            {
                "extratags": [(c, 12, 1, 0.2, True) for c in (65009, 65010)]
                + [(c, 2, None, "nm", True) for c in (65003, 65004)]
            },
            0.2,
            "nm",
        ),
    ],
)
def test_resolutions_for_print_are_none_and_makers_tags_count(options, size, unit):
    tifffile.imwrite("a.tif", STACK[0], **options)
    found = calibrate(open_image(Path("a.tif")))
    assert (found.sampling.spacing, found.sampling.unit) == (
        pytest.approx((size,) * 2),
        unit,
    )
    assert any("print" in note for note in found.notes) == (unit is None)


def test_what_was_assumed_is_in_the_record():
    fields = {"axes": "ZYX", "unit": "um", "finterval": 2}
    tifffile.imwrite("a.tif", STACK, imagej=True, metadata=fields)
    assert main(["laplace", "a.tif", "out.tif", "--quiet"]) == 0
    may_be_time, z_step = imagej_record("out.tif")["assumed"]
    assert "may be time" in may_be_time and "z step of 1" in z_step


def test_slices_are_stacked_in_natural_order_with_their_palette_indices(capsys):
    Path("in").mkdir()
    for z in range(12):
        plane = Image.new("P", (9, 9))
        plane.putpalette([0, 0, 0] * 3 + [255, 9, 9])
        plane.paste(3 * (2 < z < 11), (2, 2, 7, 7))
        plane.save(f"in/s{z}.png")
    assert main(["curvature", "in", "out.csv"]) == 0
    assert "--stack" in capsys.readouterr().err
    assert len(Path("out.csv").read_text().splitlines()) == 1 + 8  # each plane alone
    assert main(["curvature", "in", "out.ply", "--stack"]) == 0
    vertices, _, features = sm.read_mesh("out.ply")
    assert set(features["label"]) == {3} and 2 < vertices[:, 0].min() < 3
    Image.new("L", (5, 5)).save("in/s12.png")
    with pytest.raises(ValueError, match="s12.png"):
        open_image(Path("in"), scratch=Path())
    Image.new("L", (9, 9)).save("in/overview.png")
    with pytest.raises(ValueError, match="one number"):
        open_image(Path("in"))


def test_nested_chunks_that_are_not_declared():
    encoding = {"name": "v2", "separator": "/"}
    zarr.create_array("a.zarr", data=STACK, zarr_format=2, chunk_key_encoding=encoding)
    metadata = json.loads((path := Path("a.zarr/.zarray")).read_text())
    del metadata["dimension_separator"]
    path.write_text(json.dumps(metadata))
    np.testing.assert_array_equal(open_image(Path("a.zarr")).data[...], STACK)


@pytest.mark.parametrize("where", ["start", "end"])
@pytest.mark.parametrize("share", [0, 0.95])
def test_a_cut_shard_is_named(where, share):
    shards = {"shape": STACK.shape, "index_location": where}
    blosc = zarr.codecs.BloscCodec()
    zarr.create_array(
        "a.zarr", data=STACK, chunks=(3, 4, 5), shards=shards, compressors=blosc
    )
    np.testing.assert_array_equal(open_image(Path("a.zarr")).data[...], STACK)
    content = (shard := Path("a.zarr/c/0/0/0")).read_bytes()
    shard.write_bytes(content[: int(share * len(content))])
    with pytest.raises(ValueError, match="decoded.*(c/0/0/0|checksum)"):
        open_image(Path("a.zarr")).data[...]


@given(
    st.lists(st.floats(0.2, 3), min_size=5, max_size=12),
    st.sampled_from(["obj", "off", "ply"]),
)
def test_a_star_shaped_polygon_keeps_its_area(tmp_path_factory, radii, suffix):
    count, path = len(radii), tmp_path_factory.mktemp("star") / f"a.{suffix}"
    ring = radii * np.exp(2j * np.pi * np.arange(count) / count)
    rows = [f"{z.real} {0.6 * z.imag} {0.8 * z.imag}".replace(".", ",") for z in ring]
    face = " ".join(map(str, [count, *range(count)]))
    columns = "".join(f"property double {axis}\n" for axis in "xyz")
    lines = {
        "obj": [
            *(f"v {row}" for row in rows),
            "f " + " ".join(map(str, range(1, count + 1))),
        ],
        "off": [f"OFF {count} 1 0", *rows, f"{face} 255 0 0"],
        "ply": [
            f"ply\nformat ascii 1.0\nelement vertex {count}\n{columns}element face 1",
            "property list uchar int vertex_indices\nend_header",
            *rows,
            face,
        ],
    }
    path.write_text("\n".join(lines[suffix]) + "\n")
    mesh = trimesh.Trimesh(*sm.read_mesh(path)[:2], process=False)
    assert mesh.area == pytest.approx(np.sum(ring.conj() * np.roll(ring, -1)).imag / 2)


def test_strips_and_glb():
    Path("a.ply").write_text(
        "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n"
        "property float z\nelement tristrips 1\nproperty list int int vertex_indices\n"
        "end_header\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n9 0 2 1 3 -1 1 3 0 2\n"
    )
    assert trimesh.Trimesh(*sm.read_mesh("a.ply")[:2]).volume == pytest.approx(1 / 6)
    scene = trimesh.Scene()
    scene.add_geometry(trimesh.creation.box(), transform=np.diag([2, 3, 4, 1]))
    scene.export("a.glb")
    assert trimesh.Trimesh(*sm.read_mesh("a.glb")[:2]).volume == pytest.approx(24)


def test_labels_are_told_from_grey_images():
    random, (y, x) = np.random.default_rng(0), np.indices((200, 200))
    cells = random.permutation(900).reshape(30, 30)[y // 7, x // 7]
    for image, labels, grey in [
        (cells, True, False),
        (cells > 400, True, False),
        (random.poisson(20, y.shape), False, True),
        (random.poisson(0.1, y.shape), False, False),
        (np.int16(np.hypot(y, x) / 9), False, False),
    ]:
        assert (is_labels(image, (0, 1)), is_grey(image, (0, 1))) == (labels, grey)
