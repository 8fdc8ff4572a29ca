"""The least that makes a CZI or a LIF file. No library that we can use writes them."""

import struct
from pathlib import Path


def write_czi(path, tiles, sizes):
    """`tiles` pairs a start, such as {"S": 0, "Z": 1, "X": 8}, with a uint16 plane."""

    def segment(name, body):
        return struct.pack("<16sqq", name, len(body), len(body)) + body

    distances = "".join(
        f'<Distance Id="{axis}"><Value>{size * 1e-6}</Value></Distance>'
        for axis, size in sizes.items()
    )
    xml = f"<D><Metadata><Scaling><Items>{distances}</Items></Scaling></Metadata></D>"
    body = segment(
        b"ZISRAWMETADATA", struct.pack("<ii248x", len(xml), 0) + xml.encode()
    )
    start, entries = 32 + 512, []
    for place, plane in tiles:
        lengths = dict(zip("YX", plane.shape, strict=True))
        entry = struct.pack("<2siqii6xi", b"DV", 1, start + len(body), 0, 0, 5)
        for axis in "XYZCS":
            n = lengths.get(axis, 1)
            entry += struct.pack("<4siifi", axis.encode(), place.get(axis, 0), n, 0, n)
        head = (struct.pack("<iiq", 0, 0, plane.nbytes) + entry).ljust(256, b"\0")
        body += segment(b"ZISRAWSUBBLOCK", head + plane.tobytes())
        entries.append(entry)
    listing = struct.pack("<i124x", len(entries)) + b"".join(entries)
    header = struct.pack("<ii44xqqiq", 1, 0, start + len(body), start, 0, 0)
    parts = segment(b"ZISRAWFILE", header.ljust(512, b"\0")), body
    Path(path).write_bytes(b"".join(parts) + segment(b"ZISRAWDIRECTORY", listing))


def write_lif(path, image, letters, steps):
    """Write a uint8 image, with its steps in metres and seconds."""
    described = zip(letters, image.shape, image.strides, steps, strict=True)
    dimensions = "".join(
        f'<DimensionDescription DimID="{"XYZT".index(a) + 1}" NumberOfElements="{n}" '
        f'Origin="0" Length="{(n - 1) * step}" Unit="{"s" if a == "T" else "m"}" '
        f'BytesInc="{stride}" BitInc="0"/>'
        for a, n, stride, step in described
    )
    xml = (
        '<LMSDataContainerHeader Version="2"><Element Name="a" UniqueID="1"><Children>'
        '<Element Name="scan" UniqueID="2"><Data><Image><ImageDescription><Channels>'
        '<ChannelDescription DataType="0" ChannelTag="0" Resolution="8" Min="0" '
        'Max="255" Unit="" LUTName="Green" NameOfMeasuredQuantity="" IsLUTInverted="0" '
        f'BytesInc="0" BitInc="0"/></Channels><Dimensions>{dimensions}</Dimensions>'
        f'</ImageDescription></Image></Data><Memory Size="{image.nbytes}" '
        'MemoryBlockID="M"/></Element></Children></Element></LMSDataContainerHeader>'
    )
    head = struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml))
    block = struct.pack("<IIBQBI", 0x70, 16, 0x2A, image.nbytes, 0x2A, 1) + b"M\0"
    Path(path).write_bytes(head + xml.encode("utf-16-le") + block + image.tobytes())
