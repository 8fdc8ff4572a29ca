"""Every file that is read is known, so that none can become an output."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from support.image_files import write_ome_zarr

from spheremeans_core.io.images import files_read, open_image

PLANE = np.arange(80, dtype="u2").reshape(8, 10)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def names(files):
    return sorted(file.resolve().relative_to(Path.cwd()).as_posix() for file in files)


def write_set(images, master):
    """Write a file for each channel of each image. Only `master` describes them."""
    described = "".join(
        '<Image><Pixels DimensionOrder="XYCZT" Type="uint16" SizeX="10" SizeY="8" '
        f'SizeZ="1" SizeC="{len(files)}" SizeT="1"><Channel SamplesPerPixel="1"/>'
        + "".join(
            f'<TiffData FirstC="{c}" PlaneCount="1"><UUID FileName="{file}">'
            f"urn:uuid:{file}</UUID></TiffData>"
            for c, file in enumerate(files)
        )
        + "</Pixels></Image>"
        for files in images
    )
    head = '<?xml version="1.0"?><OME xmlns="a" UUID="urn:uuid:set">'
    whole = f"{head}{described}</OME>"
    Path(master).write_text(whole)
    for files in images:
        for file in files:
            pointer = f'{head}<BinaryOnly MetadataFile="{master}"/></OME>'
            xml = whole if file == master else pointer
            tifffile.imwrite(file, PLANE, description=xml, metadata=None)


@pytest.mark.parametrize("master", ["a0.tif", "set.companion.ome"])
def test_each_file_of_a_set_names_all_others_of_every_series(master):
    write_set([["a0.tif", "a1.tif"], ["b0.tif"]], master)
    files = names(Path().iterdir())
    for name in files:
        others = [file for file in files if file != name]
        assert names(files_read(Path(name))) == others
        assert names(open_image(Path(name), 0).other_files) == others


def test_a_folder_names_its_slices_and_what_they_refer_to():
    Path("in").mkdir()
    for z in range(2):
        write_set([[f"s{z}.tif"]], f"m{z}.companion.ome")
        xml = f'<OME><BinaryOnly MetadataFile="../m{z}.companion.ome"/></OME>'
        tifffile.imwrite(f"in/s{z}.tif", PLANE, description=xml, metadata=None)
    assert names(files_read(Path("in"))) == [
        *("in/s0.tif", "in/s1.tif", "m0.companion.ome", "m1.companion.ome"),
        *("s0.tif", "s1.tif"),
    ]


def test_a_level_names_the_metadata_above_it():
    write_ome_zarr("a.zarr", PLANE, "yx")
    assert {file.parent.name for file in files_read(Path("a.zarr/s0"))} == {"a.zarr"}


def test_whole_and_unreadable_files_name_none():
    tifffile.imwrite("a.ome.tif", PLANE)
    for name in ("b.tif", "b.czi", "b.h5", "b.nhdr", "b.txt"):
        Path(name).write_text("no image")
    for path in [*Path().iterdir(), Path("missing.tif")]:
        assert files_read(path) == ()
