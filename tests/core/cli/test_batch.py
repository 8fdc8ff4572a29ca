"""Folders, bad files, and the care taken of what is already on disk."""

import errno
import io
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from PIL import Image
from support.image_files import imagej_record, noisy, write_ome_zarr, write_plain

from spheremeans_core._system import memory
from spheremeans_core.cli import filtering, main
from spheremeans_core.cli.streaming import stream
from spheremeans_core.io.images import open_image
from spheremeans_core.io.zarr import writing as zarr_writing
from spheremeans_core.io.zarr.tasks import finish_zarr_tasks

PLANE = noisy((20, 30), np.uint8)


@pytest.fixture(autouse=True)
def _inputs(run):
    Path("raw").mkdir()
    write_plain("raw/a.tif", PLANE)
    write_ome_zarr("raw/b.ome.zarr", PLANE, "yx")


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_one_bad_file_does_not_stop_a_folder(run):
    write_plain("raw/Größe 1.OME.TIFF", PLANE)
    Image.fromarray(PLANE).save("raw/z.PNG")
    Path("raw/a cut.tif").write_bytes(Path("raw/a.tif").read_bytes()[:400])
    Path("raw/notes.txt").touch()
    Path("raw/._a.tif").touch()
    result = run("laplace raw new/out", code=1)
    assert names("new/out") == ["Größe 1.OME.TIFF", "a.tif", "b.ome.zarr", "z.tif"]
    (message,) = result.err.splitlines()
    assert "a cut.tif" in message
    assert "truncated" in message
    assert "4 done, 1 failed, 1 of other kinds skipped" in result.out


def test_inputs_with_one_stem_get_different_names(run):
    Image.fromarray(PLANE).save("raw/a.png")
    run("laplace raw out")
    assert names("out") == ["a.png.tif", "a.tif", "b.ome.zarr"]
    assert imagej_record("out/a.tif")["input"] == "a.tif"
    run("laplace raw zarrs --format ome.zarr")
    assert names("zarrs") == ["a.png.ome.zarr", "a.tif.ome.zarr", "b.ome.zarr"]


def test_a_run_never_overwrites_its_own_output(run):
    Image.fromarray(PLANE).save("raw/a.png")
    write_plain("raw/a.png.tif", PLANE)
    assert "another input" in run("laplace raw out --overwrite", code=1).err
    assert imagej_record("out/a.png.tif")["input"] == "a.png"


def test_one_input_can_go_into_a_folder(run):
    run("laplace raw/a.tif out/")
    run("laplace raw/b.ome.zarr/ out --format tif")
    run("laplace raw/b.ome.zarr/s0 out")
    assert names("out") == ["a.tif", "b.tif", "s0.ome.zarr"]


@pytest.mark.parametrize("output", ["out.tif", "out.zarr"])
def test_only_overwrite_replaces(run, refused, output):
    run(f"laplace raw/a.tif {output}")
    assert "--overwrite" in refused(f"gradient raw/a.tif {output}")
    assert "unstable" in refused(f"denoise raw/a.tif {output} --overwrite --step 9")
    flags = " --zarr-version 0.4" * output.endswith("zarr")
    for _ in range(2):
        run(f"gradient raw/a.tif {output} --overwrite{flags}")
    found = zarr.open(output)["0"][:] if flags else tifffile.imread(output)
    assert found.min() >= 0


def test_overwrite_deletes_no_other_folder(run, refused):
    for folder in ("thesis.zarr", "thesis.tif"):
        Path(folder).mkdir()
        Path(folder, "chapter.txt").touch()
    run("laplace raw/a.tif annotated.zarr")
    write_ome_zarr("annotated.zarr/labels/cells", PLANE, "yx")
    zarr.create_group("foreign.zarr").create_array("0", data=PLANE)
    for output in ("thesis.zarr", "thesis.tif", "annotated.zarr", "foreign.zarr"):
        assert "not even" in refused(f"laplace raw/a.tif {output} --overwrite")


@pytest.mark.parametrize(
    "paths",
    [
        "raw/a.tif raw/a.tif",
        "raw/a.tif raw/../raw/a.tif",
        "raw/a.tif raw",
        "raw raw/",
        "raw/b.ome.zarr raw/b.ome.zarr",
        "raw/b.ome.zarr raw/b.ome.zarr/out.zarr",
        "raw/b.ome.zarr raw/b.ome.zarr/new/",
        "raw raw/b.ome.zarr/new",
        "raw/b.ome.zarr/s0 raw/b.ome.zarr",
    ],
)
def test_the_input_is_never_replaced_or_written_into(refused, paths):
    assert "name another" in refused(f"laplace {paths} --overwrite")


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
def test_nor_through_a_link(refused):
    Path("link").symlink_to("raw")
    assert "name another" in refused("laplace raw link --overwrite")
    assert "name another" in refused("laplace link/a.tif raw/a.tif --overwrite")


def test_a_file_that_appears_meanwhile_is_kept(run, monkeypatch):
    monkeypatch.setattr(
        filtering, "stream", lambda *_: Path("o.tif").write_text("mine")
    )
    assert "exists" in run("laplace raw/a.tif o.tif", code=1).err
    assert Path("o.tif").read_text() == "mine"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("laplace gone.tif out.tif", "no such file"),
        ("laplace raw/a.tif gone/out.tif", "folder does not exist"),
        ("laplace raw/a.tif out.jpg", "must be a folder or end in"),
        ("laplace raw out.tif", "OUTPUT must be one"),
        ("laplace raw text.txt", "is a file"),
        ("laplace raw/a.tif out.tif --format png", "contradicts"),
        ("laplace raw/a.tif out.tif --zarr-version 0.4", "no output is OME-Zarr"),
        ("laplace raw/a.tif out.tif --series 1", "holds 1 image"),
        ("laplace s3://bucket/a.zarr out.tif", "URLs"),
        ("laplace nothing out", "holds no image"),
        ("laplace text.txt out.tif", "bfconvert"),
        ("laplace text.ply out.tif", "only 'curvature'"),
        ("laplace text.tif out.tif", "not a TIFF file"),
        ("laplace text.png out.tif", "not a PNG file"),
        ("laplace text.zarr out.tif", "as OME-Zarr"),
        ("laplace empty.tif out.tif", "empty"),
        ("curvature text.ply out.csv", "mesh"),
        ("curvature text.vtp out.csv", "to PLY"),
        ("laplace text.oir out.tif", "pip install bioio bioio-bioformats"),
        ("curvature raw/a.tif out.csv", "pass --threshold"),
        ("curvature raw/a.tif out.tif", ".csv, .ply"),
    ],
)
def test_a_wrong_path_or_file_gets_one_line(refused, line, cause):
    for suffix in ("txt", "ply", "tif", "png", "zarr", "vtp", "oir"):
        Path(f"text.{suffix}").write_text("These are not pixels.\n")
    Path("empty.tif").touch()
    Path("nothing").mkdir()
    assert cause in refused(line)


@pytest.mark.usefixtures("small_blocks")
def test_a_damaged_chunk_halfway_leaves_no_output(refused):
    write_ome_zarr("in.zarr", noisy((300, 100)), "yx", chunks=(50, 50))
    Path("in.zarr/s0/c/5/1").write_text("no pixels")
    assert "cannot be decoded" in refused("laplace in.zarr out.zarr")


def test_a_disk_that_fills_up_leaves_no_output(refused, monkeypatch):
    monkeypatch.setattr(zarr_writing, "CHUNK_EDGES", {2: 2})
    store = zarr.storage.LocalStore.set

    async def fail_once(self, key, value):
        if key == "0/c/0/3":
            raise OSError(errno.ENOSPC, "No space left on device")
        await store(self, key, value)

    monkeypatch.setattr(zarr.storage.LocalStore, "set", fail_once)
    assert "No space left" in refused("laplace raw/a.tif out.zarr")
    finish_zarr_tasks()
    assert names(".") == ["raw"]


def test_what_cannot_fit_is_refused_at_once(refused, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 2**30)
    zarr.create_array("vast.zarr", shape=(10**8,) * 2, chunks=(512,) * 2, dtype="u1")
    assert "disk space" in refused("denoise vast.zarr out.tif")
    assert "disk space" in refused("denoise vast.zarr out.zarr")
    assert "processed in chunks" in refused("denoise vast.zarr out.png")
    zarr.create_array("lump.zarr", shape=(2000,) * 3, chunks=(2000,) * 3, dtype="u1")
    assert "smaller chunks" in refused("denoise lump.zarr out.zarr")


def test_a_named_file_goes_through_bioio_and_a_folder_s_does_not(run):
    Image.fromarray(PLANE).save("raw/c.bmp")
    run("laplace raw out")
    assert names("out") == ["a.tif", "b.ome.zarr"]
    run("laplace raw/c.bmp out")
    np.testing.assert_array_equal(*map(tifffile.imread, ("out/c.tif", "out/a.tif")))


def test_quiet_prints_only_problems(run):
    result = run("laplace raw out --quiet")
    assert result.out == result.err == ""
    assert len(run("laplace raw out --quiet", code=1).err.splitlines()) == 2


def test_traceback_on_request(run):
    assert "Traceback" in run("laplace gone.tif out.tif --traceback", code=1).err


def write_set(folder):
    """Write one OME-TIFF image whose two channels are a file each."""
    Path(folder).mkdir()
    planes = "".join(
        f'<TiffData FirstC="{c}" IFD="0" PlaneCount="1">'
        f'<UUID FileName="c{c}.ome.tif">urn:uuid:{c}</UUID></TiffData>'
        for c in range(2)
    )
    for c in range(2):
        xml = (
            '<?xml version="1.0"?>'
            '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
            f'UUID="urn:uuid:{c}">'
            '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYCZT" '
            'Type="uint8" SizeX="30" SizeY="20" SizeC="2" SizeZ="1" SizeT="1">'
            f"{planes}</Pixels></Image></OME>"
        )
        tifffile.imwrite(
            f"{folder}/c{c}.ome.tif", PLANE, description=xml, metadata=None
        )


@pytest.mark.parametrize(
    "line",
    [
        "laplace set/c0.ome.tif set/c1.ome.tif",
        "laplace raw/a.tif set/c1.ome.tif --mask set/c0.ome.tif",
        "laplace raw/a.tif raw/b.ome.zarr/out.tif --mask raw/b.ome.zarr",
    ],
)
def test_nor_is_any_file_that_an_input_reads(refused, line):
    write_set("set")
    assert "name another" in refused(f"{line} --overwrite")


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
def test_nor_what_an_input_links_to(run, refused):
    run("laplace raw/a.tif first.zarr")
    Path("slices").mkdir()
    write_plain("slices/0.tif", PLANE)
    Path("slices/1.tif").symlink_to("../raw/a.tif")
    Path("twin.tif").hardlink_to("raw/a.tif")
    Path("view.zarr").mkdir()
    for entry in Path("first.zarr").iterdir():
        Path("view.zarr", entry.name).symlink_to(entry.absolute())
    for paths in (
        "slices raw/a.tif --stack",
        "twin.tif raw/a.tif",
        "view.zarr first.zarr",
    ):
        assert "name another" in refused(f"laplace {paths} --overwrite")


def test_a_draft_is_no_image_until_it_is_whole(run, monkeypatch):
    def look(*arguments):
        (draft,) = Path().glob(".spheremeans-*/out.*")
        with pytest.raises(ValueError, match="Cannot read"):
            open_image(draft)
        if draft.suffix == ".tif":
            with pytest.raises(tifffile.TiffFileError):
                tifffile.imread(draft)
        stream(*arguments)

    monkeypatch.setattr(filtering, "stream", look)
    for name in ("out.tif", "out.ome.tif", "out.zarr"):
        run(f"laplace raw/a.tif {name}")
        assert open_image(Path(name)).data.shape == PLANE.shape


def test_other_kinds_of_file_do_not_disturb_a_folder(run):
    Path("cells").mkdir()
    write_plain("cells/a.tif", np.pad(np.ones((9, 9), np.uint8), 3))
    Image.fromarray(np.dstack([PLANE] * 3)).save("cells/a.jpg")
    Image.fromarray(np.pad(np.ones((9, 9), np.uint8), 3)).save("cells/a.png")
    np.save("cells/a.npy", np.arange(5))
    Path("cells/b.h5").write_text("settings")
    result = run("curvature cells out")
    assert names("out") == ["a.csv", "a.png.csv"]
    assert "2 done, 0 failed, 3 of other kinds skipped" in result.out
    assert result.err.count(": skipped: ") == 3


def test_a_folder_of_other_kinds_fails_as_any_does(run):
    Path("arrays").mkdir()
    np.save("arrays/a.npy", PLANE)
    np.save("arrays/times.npy", np.arange(5))
    assert "1 done, 0 failed, 1 of" in run("laplace arrays out").out
    Path("arrays/b.jpg").write_text("no pixels")
    assert "1 done, 1 failed" in run("laplace arrays out --overwrite", code=1).out


@pytest.mark.parametrize("number", [errno.EPIPE, errno.EINVAL])
def test_a_reader_that_has_left_fails_nothing(monkeypatch, number):
    class Closed(io.TextIOWrapper):
        def write(self, text):
            raise OSError(number, "closed")

    with Closed(Path("log").open("wb")) as closed:
        monkeypatch.setattr("sys.stdout", closed)
        assert main(["laplace", "raw/a.tif", "out.tif"]) == 0


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("ridges --max-width 9000", "--max-width"),
        ("ridges --min-width 9000", "--min-width"),
        ("gradient --result slope --angle nan", "--angle"),
        ("denoise --kappa 1/2", "--axes"),
    ],
)
def test_a_message_names_the_flag(refused, line, flag):
    assert flag in refused(f"{line} raw/a.tif out.tif")
