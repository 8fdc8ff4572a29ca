import ngff_zarr
import numpy as np
import pytest
import zarr
from support.image_files import noisy, write_ome_zarr

from spheremeans_core.io.header import Scale
from spheremeans_core.io.images import open_image

STACK = noisy((6, 32, 48))


def read(path, series=None):
    return open_image(path, series, path.parent)


def edit_multiscale(path, **changes):
    group = zarr.open_group(path)
    ome = group.attrs["ome"]
    ome["multiscales"][0].update(changes)
    group.attrs["ome"] = ome


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_the_finest_level_of_another_librarys_pyramid(tmp_path, version):
    image = ngff_zarr.to_ngff_image(
        STACK,
        dims=("z", "y", "x"),
        scale={"z": 2, "y": 0.5, "x": 0.25},
        translation={"z": 7, "y": 0, "x": 0},
        axes_units=dict.fromkeys("zyx", "micrometer"),
    )
    pyramid = ngff_zarr.to_multiscales(image, [2])
    ngff_zarr.to_ngff_zarr(str(path := tmp_path / "a.zarr"), pyramid, version=version)
    found = read(path)
    np.testing.assert_array_equal(found.data[...], STACK)
    assert (found.letters, found.zarr_version) == ("ZYX", version)
    assert list(found.scales.values()) == [
        Scale(2, "µm", 7),
        Scale(0.5, "µm"),
        Scale(0.25, "µm"),
    ]


def test_the_transform_of_all_levels_follows_that_of_one(tmp_path):
    path = write_ome_zarr(tmp_path / "a", STACK, "zyx", (2, 1, 1), origin=(1, 0, 0))
    transforms = [
        {"type": "scale", "scale": [3, 1, 1]},
        {"type": "translation", "translation": [10, 0, 0]},
    ]
    edit_multiscale(path, coordinateTransformations=transforms)
    assert read(path).scales["Z"] == Scale(6, None, 13)


@pytest.mark.parametrize(
    ("axes", "letters"),
    [
        ([("z", "time"), ("row", "space"), ("col", "space")], "TYX"),
        ([("angle", None), ("y", None), ("x", None)], "QYX"),
        ([("z", "wavelength"), ("x", "space"), ("y", "space")], "QXY"),
        ([("Time", None), ("Y", "Space "), ("X", "")], "TYX"),
    ],
)
def test_an_axis_type_counts_more_than_its_name(tmp_path, axes, letters):
    path = write_ome_zarr(tmp_path / "a.zarr", STACK, "zyx")
    edit_multiscale(path, axes=[{"name": name, "type": kind} for name, kind in axes])
    assert read(path).letters == letters


def test_a_bare_array(tmp_path):
    names = ["t", "y", None]
    zarr.create_array(tmp_path / "a.zarr", data=STACK, dimension_names=names)
    assert read(tmp_path / "a.zarr").letters == "TY?"


def test_a_converted_file_holds_numbered_images(tmp_path):
    attributes = {"ome": {"bioformats2raw.layout": 3}}
    zarr.create_group(path := tmp_path / "a.zarr", attributes=attributes)
    write_ome_zarr(path / "0", STACK, "zyx")
    np.testing.assert_array_equal(read(path).data[...], STACK)
    write_ome_zarr(path / "1", STACK[0], "yx")
    with pytest.raises(ValueError, match="--series"):
        read(path)
    assert read(path, 1).letters == "YX"


def test_a_group_says_what_it_holds(tmp_path):
    zarr.create_group(tmp_path / "plate.zarr").create_group("A")
    with pytest.raises(ValueError, match="holds A, not an image"):
        read(tmp_path / "plate.zarr")


@pytest.mark.parametrize(
    "change",
    [
        {"axes": ["y", "x"]},
        {"datasets": []},
        {"datasets": [{"path": "gone"}]},
        {"coordinateTransformations": [{"type": "scale", "scale": [1, 1]}]},
        {"coordinateTransformations": [{"type": "scale", "path": "elsewhere"}]},
        {"coordinateTransformations": [{"type": "affine", "affine": [[1]]}]},
    ],
)
def test_metadata_that_cannot_be_followed(tmp_path, change):
    edit_multiscale(write_ome_zarr(tmp_path / "a.zarr", STACK, "zyx"), **change)
    with pytest.raises(ValueError, match="Cannot read it as OME-Zarr"):
        read(tmp_path / "a.zarr")


@pytest.mark.parametrize("lost", [1, 40, 3000])
@pytest.mark.parametrize(
    "options",
    [
        {
            "version": "0.4",
            "compressors": {"id": "blosc", "cname": "lz4", "shuffle": 1},
        },
        {"version": "0.4", "compressors": {"id": "blosc", "clevel": 0}},
        {"version": "0.4", "compressors": None},
        {"compressors": zarr.codecs.BloscCodec(cname="lz4", shuffle="shuffle")},
        {"compressors": zarr.codecs.ZstdCodec()},
        {"shards": STACK.shape},
    ],
    ids=str,
)
def test_a_cut_chunk_is_never_read_as_pixels(tmp_path, options, lost):
    path = write_ome_zarr(tmp_path / "a", STACK, "zyx", chunks=STACK.shape, **options)
    np.testing.assert_array_equal(read(path).data[...], STACK)
    chunk = max(
        (p for p in path.rglob("*") if p.is_file()), key=lambda p: p.stat().st_size
    )
    chunk.write_bytes(chunk.read_bytes()[:-lost])
    with pytest.raises(ValueError, match="truncated, or cannot be decoded"):
        read(path).data[...]
