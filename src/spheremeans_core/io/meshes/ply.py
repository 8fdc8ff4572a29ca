"""PLY files. trimesh reads them; its writer would round coordinates to float32."""

import io
import itertools
import json
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO
from urllib.parse import quote, unquote

import numpy as np
from numpy.typing import NDArray

from .polygons import triangulate, unstrip
from .text import Mesh, as_plain_text

_TYPES = {
    "char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I",
    "float": "f", "double": "d",
    "int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I",
    "int64": "q", "uint64": "Q", "float16": "e", "float32": "f", "float64": "d",
}  # fmt: skip
_END = re.compile(rb"^[ \t]*end_header[ \t]*\r?\n", re.MULTILINE)
_AXES = ("x", "y", "z")
_LONGEST_LINE = 500  # MeshLab refuses a file with a header line of over 509 characters.
_COMMENT, _CONTINUED = b"comment ", b"comment ... "
_LONGEST_READ = 2**20  # Earlier releases wrote one line, however long.
_LONGEST_NAME = _LONGEST_LINE - len("property list uchar double ")
_FULL_NAMES = "spheremeans names"  # in a comment, by the short ones of properties

Rows = list[list[str]]  # the words in each line of a header


def parse_ply(data: bytes) -> Mesh:
    from trimesh.exchange.ply import load_ply

    if not re.match(rb"ply\s+(comment[^\n]*\s+)*format\s+binary", data):
        lines = as_plain_text(data).split("\n")
        data = "".join(f"{line}\n" for line in lines if line.strip()).encode()
    end = _END.search(data)
    if end is None or not data.lstrip().startswith(b"ply"):
        raise ValueError("it has no whole PLY header")
    rows = [line.split() for line in as_plain_text(data[: end.end()]).split("\n")]
    # Comments may hold any word, in any code page.
    header = [row for row in rows if row and row[0] not in ("comment", "obj_info")]
    body = data[end.end() :]
    counts = {row[1]: int(row[2]) for row in header if row[0] == "element"}
    if in_strips := bool(not counts.get("face") and counts.get("tristrips")):
        named = ["element", "tristrips"]
        header = [row for row in header if row[:2] != ["element", "face"]]
        header = [
            ["element", "face", row[2]] if row[:2] == named else row for row in header
        ]
    elif not counts.get("face"):
        raise ValueError("it holds no faces")
    if header[1][1] != "ascii":
        header, body, faces = _take_faces(header, body)
    elif _is_cut_short(body.splitlines(), header, sum(counts.values())):
        raise ValueError("it is cut short")
    else:
        header, body, faces = _take_text_faces(header, body)

    text = "".join(" ".join(row) + "\n" for row in header)
    file = io.BytesIO(text.encode() + body)
    loaded = load_ply(file, fix_texture=False, skip_materials=True)
    if in_strips:
        faces = unstrip(faces)
    elif not (isinstance(faces, np.ndarray) and faces.shape[1] == 3):
        faces = triangulate(faces, loaded["vertices"])
    vertex = loaded["metadata"]["_ply_raw"]["vertex"]
    features = {}
    full_names = read_comments(io.BytesIO(data)).get(_FULL_NAMES, {})
    for name in vertex["properties"]:
        if name not in _AXES:
            column = np.asarray(vertex["data"][name])
            column = column["f1"] if column.dtype.names else column
            column = column[:, 0] if column.shape[1:] == (1,) else column
            native = column.dtype.newbyteorder("=")
            features[full_names.get(name, unquote(name))] = column.astype(native)
    return loaded["vertices"], faces, features


def _is_cut_short(rows: list[bytes], header: Rows, count: int) -> bool:
    """Tell whether a text file lacks rows, or the end of its last list."""
    if len(rows) < count:
        return True
    last = rows[count - 1].split()
    ends_in_list = header[-3][0] == "element" and header[-2][1] == "list"
    return ends_in_list and header[-3][2] != "0" and len(last) <= int(last[0])


def _elements(header: Rows) -> Iterator[tuple[str, int, Rows]]:
    """Yield each element's name, its count, and its lines of the header."""
    starts = [k for k, row in enumerate(header) if row[0] in ("element", "end_header")]
    for first, last in itertools.pairwise(starts):
        _, name, count = header[first]
        yield name, int(count), header[first:last]


def _take_faces(header: Rows, body: bytes) -> tuple[Rows, bytes, Any]:
    """Split a binary file into the header and body of its vertices, and its polygons.

    trimesh cannot read binary faces of mixed sizes, which Blender writes.
    """
    order = ">" if "big" in header[1][1] else "<"
    parts, offset = {}, 0
    for name, count, rows in _elements(header):
        try:
            size, polygons = _scan(body, offset, count, rows[1:], order)
        except struct.error:
            raise ValueError("it is cut short") from None
        parts[name] = rows, body[offset : offset + size], polygons
        offset += size
    rows, vertices, _ = parts["vertex"]
    return [*header[:2], *rows, ["end_header"]], vertices, parts["face"][2]


def _take_text_faces(header: Rows, body: bytes) -> tuple[Rows, bytes, Any]:
    """Split a text file likewise. trimesh would make a fan of each polygon."""
    lines = iter(body.splitlines())
    parts = {
        name: (rows, list(itertools.islice(lines, count)))
        for name, count, rows in _elements(header)
    }
    (_, *properties), rows = parts["face"]
    polygons = []
    for words in map(iter, map(bytes.split, rows)):
        for _, kind, *_, name in properties:
            values = list(
                itertools.islice(words, int(next(words)) if kind == "list" else 1)
            )
            if name in ("vertex_indices", "vertex_index"):
                polygons.append([int(value) for value in values])
    described, vertices = parts["vertex"]
    text = b"\n".join(vertices).replace(b",", b".") + b"\n"
    return [*header[:2], *described, ["end_header"]], text, polygons


def _scan(
    body: bytes, offset: int, count: int, properties: Rows, order: str
) -> tuple[int, Any]:
    """Return the bytes that an element takes, and its lists of vertex indices."""
    position, polygons = offset, []
    for _ in range(count):
        fields: list[Any] = []  # The layout of this row.
        for _, *kinds, name in properties:
            length, code = 1, _TYPES[kinds[-1]]
            if kinds[0] == "list":
                counter = order + _TYPES[kinds[1]]
                (length,) = struct.unpack_from(counter, body, position)
                position += struct.calcsize(counter)
                fields.append((f"{name} length", counter))
            values = struct.unpack_from(f"{order}{length}{code}", body, position)
            position += length * struct.calcsize(order + code)
            if name in ("vertex_indices", "vertex_index"):
                name = "vertex_indices"
                polygons.append(values)
            fields.append((name, order + code, (length,)))
        row = np.dtype(fields)
        is_first = position == offset + row.itemsize
        if is_first and offset + count * row.itemsize <= len(body):
            # Most files repeat their first row's layout throughout.
            table = np.frombuffer(body, row, count, offset)
            lengths = [table[field[0]] for field in fields if len(field) == 2]
            if all(np.all(column == column[0]) for column in lengths):
                return table.nbytes, table["vertex_indices"] if polygons else []
    return position - offset, polygons


def format_ply(
    points: NDArray[Any], triangles: NDArray[Any], features: dict[str, NDArray[Any]]
) -> bytes:
    """Return a binary file. Names that PLY would not allow are percent-encoded."""
    columns = dict(zip(_AXES, points.T, strict=True))
    full_names: dict[str, str] = {}
    for name, values in features.items():
        encoded = f"%{ord(name):X}" if name in _AXES else quote(name, safe="()[]/^")
        if len(encoded) > _LONGEST_NAME:
            # No other name has a "+", which is encoded.
            encoded = f"{encoded[:60]}+{len(full_names)}"
            full_names[encoded] = name
        columns[encoded] = values.astype(_storage(values))
    lines, vertices = _format_element("vertex", columns)
    indices = {"vertex_indices": triangles.astype(np.int32)}
    more, faces = _format_element("face", indices)
    header = ["ply", "format binary_little_endian 1.0", *lines, *more, "end_header\n"]
    head = "\n".join(header).encode()
    if full_names:
        head = with_comment(head, json.dumps({_FULL_NAMES: full_names}))
    return head + vertices + faces


def _storage(values: NDArray[Any]) -> np.dtype[Any]:
    """Return a type that loses nothing, and that every reader knows if one will do."""
    kind, size = values.dtype.kind, values.dtype.itemsize
    if kind == "f":
        return np.dtype(np.float32 if size <= 4 else np.float64)
    if size < 8:
        return np.dtype(f"{'i' if kind == 'i' else 'u'}{size}")
    largest = max(-int(values.min()), int(values.max()))
    return np.dtype(
        "i4" if largest < 2**31 else "f8" if largest <= 2**53 else f"{kind}8"
    )


def _format_element(
    name: str, columns: dict[str, NDArray[Any]]
) -> tuple[list[str], bytes]:
    """Return an element's lines of the header, and its bytes."""
    count = len(next(iter(columns.values())))
    lines, fields = [f"element {name} {count}"], []
    for key, values in columns.items():
        kind = next(kind for kind, code in _TYPES.items() if values.dtype == code)
        if values.ndim == 2:
            kind = f"list uchar {kind}"
            fields.append(np.full((count, 1), values.shape[1], np.uint8))
        lines.append(f"property {kind} {key}")
        values = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
        fields.append(values.reshape(count, -1).view(np.uint8))
    return lines, np.hstack(fields).tobytes()


def with_comment(ply: bytes, text: str) -> bytes:
    """Return a file with `text`, an object in ASCII JSON, as its first comment."""
    # Some parsers look for their keywords anywhere in a line, even in a name.
    for word in ("end_header", "element", "property"):
        text = text.replace(word, f"{word[0]}\\u{ord(word[1]):04x}{word[2:]}")
    lines, rest, prefix = [], text.encode(), _COMMENT
    while rest:
        room = _LONGEST_LINE - len(prefix)
        lines.append(prefix + rest[:room])
        rest, prefix = rest[room:], _CONTINUED
    *opening, others = ply.split(b"\n", 2)
    return b"\n".join([*opening, *lines, others])


def read_comments(file: BinaryIO) -> dict[str, Any]:
    """Return the entries of the JSON objects in the comments after the format."""
    for _ in ("ply", "format"):
        file.readline(_LONGEST_READ)
    texts: list[bytes] = []
    while (line := file.readline(_LONGEST_READ).rstrip(b"\r\n")).startswith(_COMMENT):
        if texts and line.startswith(_CONTINUED):
            texts[-1] += line.removeprefix(_CONTINUED)
        else:
            texts.append(line.removeprefix(_COMMENT))
    entries: dict[str, Any] = {}
    for text in texts:
        with suppress(ValueError, TypeError):  # Another program's words.
            entries |= json.loads(text)
    return entries
