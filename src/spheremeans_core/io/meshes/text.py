"""OBJ and OFF files, and the text in any mesh file.

trimesh's OBJ reader drops, repeats and reorders vertices according to materials and
textures, and its writers round to a fixed number of decimals, so those are done here.
"""

import codecs
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .polygons import triangulate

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


def parse_obj(data: bytes) -> Mesh:
    vertices: list[list[float]] = []
    polygons = []
    for line in as_plain_text(data).replace("\\\n", " ").split("\n"):
        kind, *words = line.partition("#")[0].split() or [""]
        try:
            if kind == "v":
                vertices.append(_point(words))
            elif kind == "f":
                # Indices count from 1, or back from the latest vertex.
                indices = [int(word.partition("/")[0]) for word in words]
                polygons.append(
                    [i + len(vertices) if i < 0 else i - 1 for i in indices]
                )
        except (ValueError, IndexError):
            raise ValueError(f"the line {line[:60]!r} is malformed") from None
    return np.array(vertices).reshape(-1, 3), triangulate(polygons, vertices), {}


def parse_off(data: bytes) -> Mesh:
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
    points = np.reshape([_point(row.split()) for row in rows[:vertices]], (-1, 3))
    # A face is a count, that many vertices, and perhaps a colour.
    words = (row.split() for row in rows[vertices : vertices + faces])
    polygons = [[int(word) for word in row[1 : 1 + int(row[0])]] for row in words]
    return points, triangulate(polygons, points), {}


def _point(words: list[str]) -> list[float]:
    """Read three numbers. Some programs write their locale's decimal comma."""
    return [float(words[axis].replace(",", ".")) for axis in range(3)]


def format_obj(points: NDArray[Any], triangles: NDArray[Any]) -> bytes:
    return (_format_rows("v ", points) + _format_rows("f ", triangles + 1)).encode()


def format_off(points: NDArray[Any], triangles: NDArray[Any]) -> bytes:
    header = f"OFF\n{len(points)} {len(triangles)} 0\n"
    return (header + _format_rows("", points) + _format_rows("3 ", triangles)).encode()


def _format_rows(prefix: str, rows: NDArray[Any]) -> str:
    return (f"{prefix}%r %r %r\n" * len(rows)) % tuple(rows.ravel().tolist())
