import numpy as np
import pytest
import tifffile
from support.image_files import noisy, write_imagej, write_plain

from spheremeans_core.io.header import Scale
from spheremeans_core.io.images import open_image
from spheremeans_core.io.tiff import reading as tiff_reading

STACK = noisy((6, 32, 48))
WAYS_TO_SAVE = {
    "shaped": {},
    "bare": {"metadata": None},
    "big-endian": {"byteorder": ">"},
    "bigtiff": {"bigtiff": True},
    "deflate": {"compression": "zlib", "predictor": True},
    "lzw big-endian": {"compression": "lzw", "byteorder": ">", "metadata": None},
    "packbits": {"compression": "packbits", "rowsperstrip": 5},
    "tiled zstd": {"compression": "zstd", "tile": (16, 16)},
    "imagej": {"imagej": True, "byteorder": ">", "metadata": {"axes": "ZYX"}},
    "imagej one page": {"imagej": True, "truncate": True, "metadata": {"axes": "ZYX"}},
    "ome": {"ome": True, "metadata": {"axes": "ZYX"}},
    "ome lzw": {"ome": True, "compression": "lzw", "metadata": {"axes": "ZYX"}},
}


def read(path, series=None):
    return open_image(path, series, path.parent)


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_pixels(tmp_path, monkeypatch, way, large):
    if large:
        monkeypatch.setattr(tiff_reading, "LOADED_BYTES", 5 * STACK[0].nbytes)
    data = read(write_plain(tmp_path / "a.tif", STACK, **WAYS_TO_SAVE[way])).data
    assert isinstance(data, np.ndarray) != large
    np.testing.assert_array_equal(data[...], STACK)


@pytest.mark.parametrize("shape", [(40, 50), (40, 50, 3), (3, 40, 50), (2, 40, 50, 3)])
def test_pages_larger_than_the_limit(tmp_path, monkeypatch, shape):
    monkeypatch.setattr(tiff_reading, "LOADED_BYTES", 100)
    colour = {"photometric": "rgb"} if 3 in shape else {}
    tifffile.imwrite(tmp_path / "a.tif", noisy(shape), compression="zlib", **colour)
    np.testing.assert_array_equal(read(tmp_path / "a.tif").data[...], noisy(shape))


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_a_cut_file_is_refused_or_has_lost_nothing(tmp_path, way):
    path = write_plain(tmp_path / "a.tif", STACK, **WAYS_TO_SAVE[way])
    whole, content = read(path), path.read_bytes()
    size = len(content)
    refusals = 0
    for kept in [0, 3, 9, *range(20, size, size // 40), *range(size - 900, size, 37)]:
        path.write_bytes(content[:kept])
        try:
            image = read(path)
        except ValueError as error:
            assert str(error).startswith("Cannot read it as TIFF")
            refusals += 1
        else:
            np.testing.assert_array_equal(image.data, STACK)
            assert (image.letters, image.scales) == (whole.letters, whole.scales)
    assert refusals > 40


def test_imagej_calibration(tmp_path):
    fields = {"unit": "\\u00B5m", "zunit": "nm", "spacing": 300, "xorigin": -10}
    fields |= {"finterval": 2.5, "tunit": "min", "Labels": ["a", "b"] * 6}
    data = noisy((2, 3, 2, 8, 9))
    image = read(write_imagej(tmp_path / "a.tif", data, "TZCYX", (0.25, 0.5), **fields))
    assert (image.letters, image.channel_names) == ("TZCYX", ("a", "b"))
    assert image.scales == {
        "T": Scale(2.5, "min"),
        "Z": Scale(300, "nm"),
        "Y": Scale(0.25, "µm"),
        "X": Scale(0.5, "µm", 5),
    }


def test_a_calibration_of_grey_values_is_pointed_out(tmp_path):
    image = read(write_imagej(tmp_path / "a.tif", STACK, "ZYX", cf=0, c0=-32768, c1=1))
    assert "not applied" in image.notes[-1]


def test_imagej_leaves_out_a_spacing_of_one(tmp_path):
    image = read(write_imagej(tmp_path / "a.tif", STACK, "ZYX"))
    assert image.scales["Z"] == Scale(1, "µm")


def test_ome_units_default_to_micrometres_and_seconds(tmp_path):
    fields = {"axes": "TYX", "PhysicalSizeX": 0.2, "TimeIncrement": 3}
    fields |= {"PhysicalSizeY": 100, "PhysicalSizeYUnit": "nm"}
    fields["Plane"] = {"PositionX": [2] * 6, "PositionXUnit": ["mm"] * 6}
    image = read(write_plain(tmp_path / "a.ome.tif", STACK, metadata=fields))
    assert image.scales == {
        "T": Scale(3, "s"),
        "Y": Scale(100, "nm"),
        "X": Scale(0.2, "µm", 2000),
    }


@pytest.mark.parametrize(
    ("resolution", "unit", "expected"),
    [
        (20000, "CENTIMETER", Scale(0.5, "µm")),
        (50800, "INCH", Scale(0.5, "µm")),
        (4, "NONE", Scale(0.25)),
        (1, "NONE", None),
        (72, "INCH", None),
        (1, "INCH", None),
        (118.11, "CENTIMETER", None),
    ],
)
def test_a_resolution_for_print_is_no_pixel_size(tmp_path, resolution, unit, expected):
    tags = {"resolution": (resolution, resolution), "resolutionunit": unit}
    image = read(write_plain(tmp_path / "a.tif", STACK[0], **tags))
    assert image.scales.get("X") == image.scales.get("Y") == expected


def test_planes_appended_in_a_loop_are_one_stack(tmp_path):
    for plane in STACK:
        tifffile.imwrite(tmp_path / "a.tif", plane, append=True)
    np.testing.assert_array_equal(read(tmp_path / "a.tif").data, STACK)


def test_one_of_several_images_must_be_chosen(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.ome.tif") as tiff:
        for size in (1, 2):
            tiff.write(STACK * size, metadata={"axes": "ZYX", "PhysicalSizeX": size})
    for series in (None, 2):
        with pytest.raises(ValueError, match="--series, from 0 to 1"):
            read(path, series)
    np.testing.assert_array_equal(read(path, 1).data, STACK * 2)
    assert read(path, 1).scales["X"].step == 2


def test_thumbnails_and_coarse_levels_are_passed_over(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.tif") as tiff:
        tiff.write(STACK, subifds=1)
        tiff.write(STACK[:, ::2, ::2], subfiletype=1)
        tiff.write(np.zeros((5, 7), np.uint8), subfiletype=1)
    np.testing.assert_array_equal(read(path).data, STACK)


def test_a_set_of_files_is_read_whole_or_refused(tmp_path):
    links = "".join(
        f'<TiffData FirstZ="{z}" IFD="0" PlaneCount="1">'
        f'<UUID FileName="{z}.ome.tif">urn:uuid:{z}</UUID></TiffData>'
        for z in range(2)
    )
    for z in range(2):
        xml = (
            '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/'
            f'OME/2016-06" UUID="urn:uuid:{z}"><Image ID="Image:0"><Pixels SizeX="48" '
            'SizeY="32" SizeZ="2" SizeC="1" SizeT="1" DimensionOrder="XYZCT" '
            f'Type="uint16">{links}</Pixels></Image></OME>'
        )
        path = tmp_path / f"{z}.ome.tif"
        tifffile.imwrite(path, STACK[z], description=xml, metadata=None, ome=False)
    image = read(path)
    np.testing.assert_array_equal(image.data, STACK[:2])
    assert "part of a set" in image.notes[0]
    (tmp_path / "0.ome.tif").unlink()
    with pytest.raises(ValueError, match=r"0\.ome\.tif"):
        read(path)
