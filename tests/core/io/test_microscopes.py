"""Microscopes' files give their pixels, colours, times, origins and channel names."""

import pickle
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from support.microscope_files import (
    LIF_FLIM,
    write_czi,
    write_deltavision,
    write_imaris,
    write_lif,
    write_nd2,
)

from spheremeans_core.io.header import Scale
from spheremeans_core.io.images import files_read, image_format, open_image
from spheremeans_core.io.vendors.bioio import bioio_can_open

MOVIE = np.random.default_rng(0).integers(1, 60000, (12, 2, 5, 6, 7)).astype("u2")
PLANES = MOVIE.reshape(-1, 6, 7)
COLOUR = np.moveaxis(PLANES[:3], 0, -1).copy()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name, series=None):
    """Return an image and its pixels, read as a cluster's worker would."""
    image = open_image(Path(name), series)
    return image, pickle.loads(pickle.dumps(image.data))[...]


def dimensions(xml):
    return f"<Information><Image><Dimensions>{xml}</Dimensions></Image></Information>"


@pytest.mark.parametrize("codec", ["none", "lzw", "zstd0", "zstd1", "zstd1 apart"])
def test_czi_compression_and_colour_order(codec):
    write_czi("grey.czi", [({}, PLANES[0])], codec=codec)
    assert_array_equal(read("grey.czi")[1], PLANES[0])
    write_czi("colour.czi", [({}, COLOUR[..., ::-1])], codec=codec)
    assert_array_equal(read("colour.czi")[1], COLOUR)


def test_czi_of_an_unknown_compression_says_so():
    write_czi("a.czi", [({}, PLANES[0])], codec="camera")
    with pytest.raises(ValueError, match="compression .* not supported; save it"):
        read("a.czi")


@pytest.mark.parametrize(
    ("groups", "titles"),
    [
        ([[{"H": h} for h in range(4)], [{"C": 1}]], "0: C 0, 1: C 1 H 0"),
        ([[{"Z": z} for z in range(5)], [{"C": 1, "Z": 2}]], "0: C 0, 1: C 1 Z 2"),
        (
            [[{"V": v, "Z": z} for z in range(n)] for v, n in enumerate((3, 2))],
            "0: V 0, 1: V 1 Z 0 to 1",
        ),
        (
            [
                [{"T": t, "C": c, "Z": z} for t, c, z in np.ndindex(3, 2, 2)],
                [{"T": 3, "C": c} for c in range(2)],
            ],
            "0: T 0 to 2, 1: T 3 Z 0",
        ),
    ],
)
def test_czi_of_unequal_parts_has_a_series_for_each(groups, titles):
    places = [place for group in groups for place in group]
    write_czi("a.czi", list(zip(places, PLANES, strict=False)))
    with pytest.raises(ValueError, match=titles):
        read("a.czi")
    found = [read("a.czi", k)[1].reshape(-1, 6, 7) for k in range(2)]
    assert [len(planes) for planes in found] == [len(group) for group in groups]
    assert_array_equal(np.concatenate(found), PLANES[: len(places)])


def test_czi_scenes_keep_their_numbers_and_places():
    tiles = [{"S": 0}, {"S": 0, "Z": 1}, {"S": 0, "C": 1}, {"S": 1, "X": 40, "Y": -8}]
    write_czi("a.czi", list(zip(tiles, PLANES, strict=False)), {"X": 0.5, "Y": 0.25})
    image, pixels = read("a.czi", 1)
    assert_array_equal(pixels, PLANES[3])
    assert image.scales == {"X": Scale(0.5, "µm", 20), "Y": Scale(0.25, "µm", -2)}
    assert_array_equal(read("a.czi", 2)[1], PLANES[2])


def test_czi_channel_of_coarser_pixels_is_kept_but_no_pyramid():
    coarse = PLANES[1, :3, :4]
    tiles = [({}, PLANES[0]), ({"zoom": 2}, coarse), ({"C": 1, "zoom": 2}, coarse + 1)]
    write_czi("a.czi", tiles, {"X": 0.5, "Y": 0.5})
    for series, (expected, step) in enumerate([(PLANES[0], 0.5), (coarse + 1, 1)]):
        image, pixels = read("a.czi", series)
        assert_array_equal(pixels, expected)
        assert image.scales["X"].step == step


def test_czi_gaps_between_tiles_are_noted():
    write_czi("a.czi", [({"M": 0}, PLANES[0]), ({"M": 1, "X": 9}, PLANES[1])])
    assert "gaps" in read("a.czi")[0].notes[0]


@pytest.mark.parametrize("source", ["interval", "list", "attachment", "tags"])
def test_czi_time_step(source):
    positions = {
        "interval": "<Interval><Increment>1.5</Increment></Interval>",
        "list": "<List><Offsets>4 5.5 7</Offsets></List>",
    }.get(source, "<Interval><Increment>0</Increment></Interval>")
    dates = [f"2024-02-29T23:59:{s}000000Z" for s in ("10.1", "11.6", "13.1")]
    tiles = [
        ({"T": t, "acquired": source == "tags" and dates[t]}, PLANES[t])
        for t in range(3)
    ]
    xml = dimensions(f"<T><Positions>{positions}</Positions></T>")
    write_czi("a.czi", tiles, xml=xml, stamps=source == "attachment" and [9, 10.5, 12])
    image = read("a.czi")[0]
    assert (image.scales["T"], image.notes) == (Scale(1.5, "s"), ())


def test_czi_channel_taken_in_every_third_frame():
    tiles = [({"T": t}, PLANES[t]) for t in range(7)]
    tiles += [({"T": t, "C": 1}, PLANES[t]) for t in (0, 3, 6)]
    write_czi("a.czi", tiles, stamps=[2.0 * t for t in range(7)])
    assert [read("a.czi", k)[0].scales["T"].step for k in range(2)] == [2, 6]


def test_czi_names_from_the_display_and_uneven_depths():
    own = '<Channels><Channel Name="DAPI"/><Channel/></Channels>'
    shown = '<Channels><Channel Name="blue"/><Channel Name="GFP"/></Channels>'
    depths = "<Z><Positions><List><Offsets>0 1 4</Offsets></List></Positions></Z>"
    xml = f"{dimensions(own + depths)}<DisplaySetting>{shown}</DisplaySetting>"
    tiles = [({"C": c, "Z": z}, PLANES[z]) for c, z in np.ndindex(2, 3)]
    write_czi("a.czi", tiles, xml=xml)
    image = read("a.czi")[0]
    assert image.channel_names == ("DAPI", "GFP")
    assert image.scales["Z"].step == 2 and "unevenly" in image.notes[0]


@pytest.mark.parametrize("main_lists_all", [False, True])
def test_czi_in_several_files(main_lists_all):
    second = [({"Z": 1, "part": 1}, PLANES[1])]
    write_czi("a.czi", second * main_lists_all + [({"Z": 0}, PLANES[0])])
    write_czi("a(1).czi", second, part=1)
    write_czi("a(2).czi", [({"Z": 2}, PLANES[2])], part=2, guid=b"another set")
    for name, other in (("a.czi", "a(1).czi"), ("a(1).czi", "a.czi")):
        assert_array_equal(read(name)[1], PLANES[:2])
        assert files_read(Path(name)) == (Path(other),)
    if main_lists_all:
        Path("a(1).czi").unlink()
        with pytest.raises(ValueError, match=r"part \(1\) is missing"):
            read("a.czi")


def period(count, planned, found=(0, 0, 0)):
    names = ("dMinPeriodDiff", "dAvgPeriodDiff", "dMaxPeriodDiff", "dPeriod")
    fields = dict(zip(names, map(float, (*found, planned)), strict=True))
    return fields | {"uiCount": count, "dStart": 0.0, "dDuration": 0.0}


def time_loop(*phases):
    if len(phases) == 1:
        return {"eType": 1, "uLoopPars": phases[0]}
    listed = {f"i{k}": phase for k, phase in enumerate(phases)}
    valid = dict.fromkeys(listed, True)
    return {"eType": 8, "uLoopPars": {"pPeriod": listed, "pPeriodValid": valid}}


FRAMES = np.uint8(PLANES[:4, ..., None])


@pytest.mark.parametrize(
    ("phases", "times", "step", "note"),
    [
        ([period(4, 0)], [50, 2050, 4050, 6050], 2, None),
        ([period(4, 500, (1, 9, 99))], [50, 2050, 4050, 6050], 2, None),
        ([period(2, 1000), period(2, 4000)], [0, 1000, 2000, 6000], 2, "unevenly"),
        ([period(2, 3000), period(2, 3000)], None, 3, "no times"),
        ([period(4, 1000, (1100, 1200, 1300))], None, 1.2, "no times"),
        ([period(4, 1000, (0, 1e-300, 1))], None, 1, "no times"),
        ([period(4, 1000, (0, 6e66, 7e66))], [0, 0, 0, 0], 1, "no times"),
        ([period(4, 0)], None, None, None),
    ],
)
def test_nd2_time_step(phases, times, step, note):
    write_nd2("a.nd2", FRAMES, time_loop(*phases), times)
    image, pixels = read("a.nd2")
    assert_array_equal(pixels, FRAMES[..., 0])
    assert image.letters == "TYX" and image.scales.get("T", Scale()).step == step
    assert note in image.notes[0] if note else not image.notes


def test_nd2_that_stopped_early_has_no_frames_of_zeros():
    write_nd2("a.nd2", FRAMES, time_loop(period(9, 1000)), [0, 1000, 2000, 3000])
    image, pixels = read("a.nd2")
    assert_array_equal(pixels, FRAMES[..., 0])
    assert "4 of 9" in image.notes[0]


def test_nd2_colour_order():
    write_nd2("a.nd2", np.uint8(COLOUR[None, ..., ::-1]))
    assert_array_equal(read("a.nd2")[1], np.uint8(COLOUR))


@pytest.mark.parametrize("padding", [0, 1])
def test_lif_colour_order_and_padded_rows(padding):
    stored = np.pad(np.uint8(COLOUR[..., ::-1]), [(0, 0), (0, padding), (0, 0)])
    write_lif("a.lif", stored[:, :7], "YXS", (1e-6, 1e-6, 0))
    assert_array_equal(read("a.lif")[1], np.uint8(COLOUR))


def test_lif_times_origin_and_dyes():
    ticks = [132 * 10**15 + int(1e7 * (2.5 * t + c)) for t, c in np.ndindex(3, 2)]
    settings = "".join(
        f'<Spectro><MultiBand Channel="{k}" DyeName="Leica/{dye}"/></Spectro>'
        f'<DetectorList><Detector Channel="{k}" IsActive="{int(k != 1)}"/>'
        "</DetectorList>"
        for k, dye in enumerate(["DAPI", "unused", "TRITC"])
    )
    xml = (
        f"<TimeStampList>{' '.join(f'{tick:x}' for tick in ticks)}</TimeStampList>"
        f"<Attachment><ATLConfocalSettingDefinition>{settings}"
        "</ATLConfocalSettingDefinition></Attachment>"
    )
    movie = np.uint8(MOVIE[:3, :, 0])
    write_lif("a.lif", movie, "TCYX", (0, 0, 5e-7, 5e-7), origin=3e-6, xml=xml)
    image, pixels = read("a.lif")
    assert_array_equal(pixels, movie)
    assert image.channel_names == ("DAPI", "TRITC")
    assert (image.scales["T"].step, image.scales["X"].origin) == (2.5, 3)


def test_lif_passes_over_flim_and_keeps_its_numbers():
    write_lif("a.lif", np.uint8(PLANES[0]), "YX", (1e-6, 1e-6), before=LIF_FLIM)
    for series in (None, 1):
        assert_array_equal(read("a.lif", series)[1], np.uint8(PLANES[0]))
    with pytest.raises(ValueError, match="FLIM record"):
        read("a.lif", 0)


def test_imaris_movie():
    dates = [f"2024-01-31 10:{t:02}:30.500" for t in range(12)]
    extents = [(10, 20), (0, 3), (-7, 0)]
    write_imaris("a.ims", MOVIE, extents, ["α", "GFP"], dates, compression="gzip")
    image, pixels = read("a.ims")
    assert_array_equal(pixels, MOVIE)
    for index in (np.s_[10, :, -1], np.s_[1:11:9, 1, 2:, -3:, :99], np.s_[:, :, 2:2]):
        assert_array_equal(image.data[index], MOVIE[index])
    assert (image.letters, image.channel_names) == ("TCZYX", ("α", "GFP"))
    assert image.scales == {
        "T": Scale(60, "s"),
        "Z": Scale(2, "µm", 11),
        "Y": Scale(0.5, "µm", 0.25),
        "X": Scale(1, "µm", -6.5),
    }


def test_imaris_names_the_file_that_it_links_to():
    for name in ("a.ims", "pixels.h5"):
        write_imaris(name, MOVIE[:1, :1], [(0, 1)] * 3)
    with h5py.File("a.ims", "r+") as file:
        del file[inside := "DataSet/ResolutionLevel 0/TimePoint 0/Channel 0/Data"]
        file[inside] = h5py.ExternalLink("pixels.h5", inside)
    assert_array_equal(read("a.ims")[1], MOVIE[0, 0])
    assert [file.name for file in files_read(Path("a.ims"))] == ["pixels.h5"]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("letters", ["CTZYX", "TZCYX", "TCZYX"])
def test_deltavision(letters, order):
    stored = MOVIE.transpose(["TCZYX".index(letter) for letter in letters])
    write_deltavision("a.r3d", stored, letters, (0.3, 0.1, 0.2), 2.5, order)
    image, pixels = read("a.r3d")
    assert_array_equal(pixels, stored)
    assert (image.letters, image.channel_names) == (letters, ("525 nm", "632 nm"))
    assert image.scales == {
        "T": Scale(2.5, "s"),
        "Z": Scale(0.3, "µm", 1),
        "Y": Scale(0.1, "µm", 2),
        "X": Scale(0.2, "µm", 3),
    }


def test_a_bioio_plugin_opens_a_named_file_but_makes_no_format_known():
    Image.fromarray(np.uint8(COLOUR)).save(path := Path("a.bmp"))
    assert bioio_can_open(path) and image_format(path) is None
    image, pixels = read(path)
    assert (image.letters, image.channel_names) == ("YXS", ())
    assert_array_equal(pixels, np.uint8(COLOUR))
    path.write_text("no image")
    with pytest.raises(ValueError, match="Cannot read it as an image, through bioio"):
        read(path)


@pytest.mark.parametrize(
    ("suffix", "plugin"), [("bmp", "imageio"), ("sldy", "sldy"), ("oib", "bioformats")]
)
def test_the_refusal_names_the_plugin(monkeypatch, suffix, plugin):
    monkeypatch.setitem(sys.modules, "bioio.plugins", None)
    Path(f"a.{suffix}").write_text("x")
    with pytest.raises(ValueError, match=f"pip install bioio bioio-{plugin}"):
        read(f"a.{suffix}")


@pytest.mark.parametrize("suffix", ["czi", "nd2", "lif", "ims", "dv"])
def test_a_failure_while_reading_pixels_later_is_explained(suffix):
    path = Path(f"a.{suffix}")
    {
        "czi": lambda: write_czi(path, [({}, PLANES[0])]),
        "nd2": lambda: write_nd2(path, FRAMES[:1]),
        "lif": lambda: write_lif(path, np.uint8(PLANES[0]), "YX", (1e-6, 1e-6)),
        "ims": lambda: write_imaris(path, MOVIE[:1], [(0, 1)] * 3),
        "dv": lambda: write_deltavision(path, MOVIE, "TCZYX", (1, 1, 1)),
    }[suffix]()
    data = open_image(path).data
    path.write_bytes(path.read_bytes()[:40])
    for attempt in (lambda: data[...], lambda: open_image(path)):
        with pytest.raises(ValueError, match="Cannot read it") as refusal:
            attempt()
        assert "damaged" not in str(refusal.value)
