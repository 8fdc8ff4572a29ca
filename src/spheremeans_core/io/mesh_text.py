"""OBJ and OFF files, and the text in any mesh file.

trimesh's OBJ reader drops, repeats and reorders vertices according to materials and
textures, and its writers round to a fixed number of decimals, so those are done here.
"""

import codecs
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Mesh = tuple[NDArray[Any], NDArray[Any], dict[str, NDArray[Any]]]

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_plain_text(data: bytes) -> str:
    """Decode a file and unify its line ends. Only comments depend on the code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    text = data.decode(encoding, errors="replace").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def triangulate(polygons: Iterable[Sequence[int]]) -> NDArray[np.int64]:
    """Split each polygon into a fan of triangles, keeping their order and winding."""
    triangles = []
    for corners in polygons:
        if len(corners) < 3:
            raise ValueError("a face has fewer than three vertices")
        for k in range(2, len(corners)):
            triangles.append((corners[0], corners[k - 1], corners[k]))
    return np.array(triangles, np.int64).reshape(-1, 3)


def parse_obj(data: bytes) -> Mesh:
    vertices: list[tuple[float, float, float]] = []
    polygons = []
    for line in as_plain_text(data).replace("\\\n", " ").split("\n"):
        kind, *words = line.partition("#")[0].split() or [""]
        try:
            if kind == "v":
                vertices.append((float(words[0]), float(words[1]), float(words[2])))
            elif kind == "f":
                # Indices count from 1, or back from the latest vertex.
                indices = [int(word.partition("/")[0]) for word in words]
                polygons.append(
                    [i + len(vertices) if i < 0 else i - 1 for i in indices]
                )
        except (ValueError, IndexError):
            raise ValueError(f"the line {line[:60]!r} is malformed") from None
    return np.array(vertices).reshape(-1, 3), triangulate(polygons), {}


def parse_off(data: bytes) -> Mesh:
    from trimesh.exchange.off import load_off

    text = re.sub("#.*", "", as_plain_text(data))
    header = re.match(r"\s*(?:ST)?C?N?OFF\s*(\d+)\s+(\d+)[^\n]*", text)
    if header is None:
        raise ValueError("it does not begin with 'OFF' and the numbers of elements")
    vertices, faces = map(int, header.groups())
    rows = [row for row in text[header.end() :].split("\n") if row.strip()]
    if len(rows) < vertices + faces or (
        faces and len(last := rows[vertices + faces - 1].split()) <= int(last[0])
    ):
        raise ValueError("it is cut short")
    loaded = load_off(io.StringIO("\n".join(["OFF", f"{vertices} {faces} 0", *rows])))
    return loaded["vertices"], loaded["faces"], {}


def format_obj(points: NDArray[Any], triangles: NDArray[Any]) -> bytes:
    return (_format_rows("v ", points) + _format_rows("f ", triangles + 1)).encode()


def format_off(points: NDArray[Any], triangles: NDArray[Any]) -> bytes:
    header = f"OFF\n{len(points)} {len(triangles)} 0\n"
    return (header + _format_rows("", points) + _format_rows("3 ", triangles)).encode()


def _format_rows(prefix: str, rows: NDArray[Any]) -> str:
    return (f"{prefix}%r %r %r\n" * len(rows)) % tuple(rows.ravel().tolist())
