"""The least that makes a microscope's file. No library that we can use writes them."""

import struct
from pathlib import Path

import h5py
import imagecodecs
import numpy as np


def _bytes_apart(plane):
    low, high = np.uint8(plane & 255), np.uint8(plane >> 8)
    return b"\3\1\1" + imagecodecs.zstd_encode(low.tobytes() + high.tobytes())


CZI_CODECS = {
    "none": (0, lambda plane: plane.tobytes()),
    "lzw": (2, lambda plane: imagecodecs.lzw_encode(plane.tobytes())),
    "zstd0": (5, lambda plane: imagecodecs.zstd_encode(plane.tobytes())),
    "zstd1": (6, lambda plane: b"\1" + imagecodecs.zstd_encode(plane.tobytes())),
    "zstd1 apart": (6, _bytes_apart),
    "camera": (100, lambda plane: plane.tobytes()),
}


def write_czi(
    path, tiles, sizes=(), xml="", codec="none", part=0, guid=b"a", stamps=None
):
    """`tiles` pairs a start, such as {"S": 0, "Z": 1, "X": 8}, with a uint16 plane.

    A start may also hold a "zoom", an "acquired" date, or the "part" that has the tile.
    """

    def segment(name, body):
        return struct.pack("<16sqq", name, len(body), len(body)) + body

    distances = "".join(
        f'<Distance Id="{axis}"><Value>{size * 1e-6}</Value></Distance>'
        for axis, size in dict(sizes).items()
    )
    scaling = f"<Scaling><Items>{distances}</Items></Scaling>"
    xml = f"<D><Metadata>{scaling}{xml}</Metadata></D>"
    body, start, entries = b"", 32 + 512, []
    code, encode = CZI_CODECS[codec]
    axes = [a for a in "XYZCTSVHM" if a in "XY" or any(a in at for at, _ in tiles)]
    for place, plane in tiles:
        lengths, kind = dict(zip("YX", plane.shape, strict=False)), 3 * plane.ndim - 5
        at = (start + len(body), place.get("part", part))
        entry = struct.pack("<2siqii6xi", b"DV", kind, *at, code, len(axes))
        for axis in axes:
            n = lengths.get(axis, 1)
            span = int(n * place.get("zoom", 1)) if axis in "XY" else n
            entry += struct.pack(
                "<4siifi", axis.encode(), place.get(axis, 0), span, 0, n
            )
        date, data = place.get("acquired"), encode(plane)
        tags = f"<M><Tags><AcquisitionTime>{date}</AcquisitionTime></Tags></M>"
        tags = tags.encode() if date else b""
        head = (struct.pack("<iiq", len(tags), 0, len(data)) + entry).ljust(256, b"\0")
        if at[1] == part:
            body += segment(b"ZISRAWSUBBLOCK", head + tags + data)
        entries.append(entry)
    metadata, attachments = start + len(body), 0
    body += segment(
        b"ZISRAWMETADATA", struct.pack("<ii248x", len(xml), 0) + xml.encode()
    )
    if stamps:
        entry = struct.pack("<2s10xq20x8s80x", b"A1", start + len(body), b"CZTIMS")
        data = struct.pack(f"<ii{len(stamps)}d", 0, len(stamps), *stamps)
        body += segment(
            b"ZISRAWATTACH", struct.pack("<i12x240s", len(data), entry) + data
        )
        attachments = start + len(body)
        body += segment(b"ZISRAWATTDIR", struct.pack("<i252x", 1) + entry)
    listing = struct.pack("<i124x", len(entries)) + b"".join(entries)
    places = (start + len(body), metadata, 0, attachments)
    header = struct.pack("<ii8x16s16xiqqiq", 1, 0, guid, part, *places)
    parts = segment(b"ZISRAWFILE", header.ljust(512, b"\0")), body
    Path(path).write_bytes(b"".join(parts) + segment(b"ZISRAWDIRECTORY", listing))


def write_lif(path, image, letters, steps, origin=0, xml="", before="", after=""):
    """Write a uint8 image, with its steps in metres and seconds.

    Samples S are blue, green and red. The rows of `image` may be padded. `xml` joins
    the image's own; `before` and `after` are other elements.
    """
    described = zip(letters, image.shape, image.strides, steps, strict=True)
    dimensions = "".join(
        f'<DimensionDescription DimID="{"XYZT".index(a) + 1}" NumberOfElements="{n}" '
        f'Origin="{origin}" Length="{(n - 1) * step}" '
        f'Unit="{"s" if a == "T" else "m"}" BytesInc="{stride}" BitInc="0"/>'
        for a, n, stride, step in described
        if a not in "CS"
    )
    k = max(letters.find("C"), letters.find("S"))
    channels = "".join(
        f'<ChannelDescription DataType="0" ChannelTag="{(3 - c) * ("S" in letters)}" '
        'Resolution="8" Min="0" Max="255" Unit="" LUTName="Green" '
        'NameOfMeasuredQuantity="" IsLUTInverted="0" '
        f'BytesInc="{c * image.strides[k]}" BitInc="0"/>'
        for c in range(image.shape[k] if k >= 0 else 1)
    )
    size = len(image) * image.strides[0]
    stored = np.zeros(size, "u1")
    np.lib.stride_tricks.as_strided(stored, image.shape, image.strides)[...] = image
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="a" UniqueID="1"><Children>'
        f'{before}<Element Name="scan" UniqueID="2"><Data><Image><ImageDescription>'
        f"<Channels>{channels}</Channels><Dimensions>{dimensions}</Dimensions>"
        f'</ImageDescription>{xml}</Image></Data><Memory Size="{size}" '
        f'MemoryBlockID="M"/></Element>{after}</Children></Element>'
        "</LMSDataContainerHeader>"
    )
    head = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml))
    block = struct.pack("<IIBQBI", 0x70, 16, 0x2A, size, 0x2A, 1) + b"M\0"
    Path(path).write_bytes(head + xml.encode("utf-16-le") + block + stored.tobytes())


LIF_FLIM = (
    '<Element Name="FLIM"><Data><SingleMoleculeDetection IsImage="true"/></Data>'
    "</Element>"
)


def _nd2_field(name, value):
    kind = {bool: 1, int: 3, float: 6, dict: 11}[type(value)]
    head = struct.pack("BB", kind, len(name) + 1) + f"{name}\0".encode("utf-16-le")
    if kind != 11:
        return head + struct.pack({1: "?", 3: "<I", 6: "<d"}[kind], value)
    fields = b"".join(map(_nd2_field, value, value.values()))
    counts = struct.pack("<IQ", len(value), len(head) + 12 + len(fields))
    return b"".join((head, counts, fields, bytes(8 * len(value))))


def write_nd2(path, frames, loop=None, times=None):
    """Write uint8 frames of shape (Y, X, samples), with their times in milliseconds."""
    count, rows, columns, samples = frames.shape
    attributes = {
        "uiWidth": columns,
        "uiHeight": rows,
        "uiWidthBytes": columns * samples,
    }
    attributes |= {"uiComp": samples, "uiVirtualComponents": samples, "ePixelType": 1}
    attributes |= {"uiBpcInMemory": 8, "uiBpcSignificant": 8, "uiSequenceCount": count}
    attributes |= {"uiTileWidth": columns, "uiTileHeight": rows, "eCompression": 2}
    plane = {"uiCompCount": samples, "pFluorescentProbe": {"m_uiColor": 0}}
    planes = {"uiCount": 1, "sPlaneNew": {"a0": plane}}
    picture = {"bCalibrated": True, "dCalibration": 0.5, "sPicturePlanes": planes}
    chunks = {
        "ImageAttributesLV": _nd2_field("SLxImageAttributes", attributes),
        "ImageMetadataSeqLV|0": _nd2_field("SLxPictureMetadata", picture),
    }
    if loop:
        chunks["ImageMetadataLV"] = _nd2_field("SLxExperiment", loop)
    if times:
        chunks["CustomData|AcqTimesCache"] = np.array(times, "<f8").tobytes()
    for k, frame in enumerate(frames):
        chunks[f"ImageDataSeq|{k}"] = bytes(8) + frame.tobytes()
    with Path(path).open("wb") as file:

        def put(name, data):
            file.write(
                struct.pack("<IIQ", 0xABECEDA, len(name), len(data)) + name + data
            )

        put(b"ND2 FILE SIGNATURE CHUNK NAME01!", struct.pack("64s", b"Ver3.0"))
        listing = b""
        for name, data in chunks.items():
            listing += f"{name}!".encode() + struct.pack("<QQ", file.tell(), len(data))
            put(struct.pack("4072s", f"{name}!".encode()), data)
        listing += struct.pack(
            "<32sQ", b"ND2 CHUNK MAP SIGNATURE 0000001!", file.tell()
        )
        put(b"ND2 FILEMAP SIGNATURE NAME 0001!", listing)


def write_imaris(path, image, extents, names=(), dates=(), **options):
    """Write TCZYX, padded as Imaris does. `extents` has (low, high) for Z, Y and X."""

    def describe(group, **texts):
        for key, text in texts.items():
            characters = np.frombuffer(str(text).encode(), "S1")
            file.require_group(group).attrs[key] = characters

    with h5py.File(path, "w") as file:
        for t, c in np.ndindex(image.shape[:2]):
            group = f"DataSet/ResolutionLevel 0/TimePoint {t}/Channel {c}"
            padded = np.pad(image[t, c], (0, 3))
            file.create_dataset(
                f"{group}/Data", data=padded, chunks=(4, 4, 4), **options
            )
        for k, (low, high) in enumerate(extents[::-1]):
            ends = {
                f"ExtMin{k}": low,
                f"ExtMax{k}": high,
                "XYZ"[k]: image.shape[-1 - k],
            }
            describe("DataSetInfo/Image", Unit="um", **ends)
        for c, name in enumerate(names):
            describe(f"DataSetInfo/Channel {c}", Name=name)
        for t, date in enumerate(dates):
            describe("DataSetInfo/TimeInfo", **{f"TimePoint{t + 1}": date})


def write_deltavision(path, image, letters, sizes, interval=0, order="<"):
    """Write uint16 with five axes. The origin is 1, 2, 3 along Z, Y, X."""
    lengths, count = dict(zip(letters, image.shape, strict=True)), image[..., 0, 0].size
    records = np.zeros((*image.shape[:3], 8 + 32), f"{order}f4")
    records[..., 9] = 7 + interval * np.indices(image.shape[:3])[letters.index("T")]
    header = bytearray(1024)
    for offset, kinds, values in [
        (0, "4i", (lengths["X"], lengths["Y"], count, 6)),
        (40, "3f", sizes[::-1]),
        (92, "ih", (records.nbytes, -16224)),
        (128, "2h", (8, 32)),
        (180, "2h", (lengths["T"], ["CTZ", "TZC", "TCZ"].index(letters[:3]))),
        (196, "6h3f", (lengths["C"], 525, 632, 0, 0, 0, 1, 3, 2)),
    ]:
        struct.pack_into(order + kinds, header, offset, *values)
    pixels = image.astype(f"{order}u2").tobytes()
    Path(path).write_bytes(header + records.tobytes() + pixels)
