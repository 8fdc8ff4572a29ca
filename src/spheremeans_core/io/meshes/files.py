"""Triangle meshes in PLY, STL, OBJ and OFF files."""

import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._checks.arguments import as_real_array
from ...shape.arguments import check_mesh
from ..atomic import atomic_output
from .ply import format_ply, parse_ply
from .text import Mesh, as_plain_text, format_obj, format_off, parse_obj, parse_off

_WRITTEN = (".ply", ".stl", ".obj", ".off")
MESH_SUFFIXES = (*_WRITTEN, ".glb")
_STL_HEADER, _STL_FACE = 84, 50  # Bytes in a binary file.
_GLB_HEADER = 20  # Bytes before the JSON. The last four hold "JSON", after its length.
# Meshes that are not read here, by a program that opens them.
_OTHER_SUFFIXES = {
    "ParaView": (".vtp", ".vtk", ".vtu", ".pvtp", ".pvtu", ".vtm", ".xdmf", ".byu"),
    "MeshLab": (
        ".gltf",
        ".dae",
        ".3mf",
        ".3ds",
        ".fbx",
        ".wrl",
        ".vrml",
        ".x3d",
        ".ctm",
    ),
}


def mesh_advice(path: str | os.PathLike[str]) -> str:
    """Say how to convert a mesh of a format that is not read; "" for any other file."""
    suffix = Path(path).suffix.lower()
    for program, suffixes in _OTHER_SUFFIXES.items():
        if suffix in suffixes:
            return f"Convert a {suffix} mesh to PLY, for example with {program}."
    return ""


def read_mesh(
    path: str | os.PathLike[str],
) -> tuple[NDArray[np.float64], NDArray[np.int64], dict[str, NDArray[Any]]]:
    """Read a mesh from a PLY, STL, OBJ, OFF or GLB file.

    Vertices keep the file's order and number, and their columns are the file's x, y and
    z. Polygons are split into triangles, and several objects become one mesh.

    Parameters
    ----------
    path : str or path-like
        The file. Its suffix, in any case, names the format.

    Returns
    -------
    vertices : (n, 3) ndarray of float64
        An STL file has three for each triangle; `mesh_curvature` joins them up.
    faces : (m, 3) ndarray of int64
    features : dict of str to ndarray
        The per-vertex properties of a PLY file. Other formats have none.

    Raises
    ------
    ValueError
        If the file is cut short, malformed, of another kind, or without faces.

    See Also
    --------
    write_mesh, mesh_curvature

    Notes
    -----
    No unit is converted, and no axis is reordered. A mesh from a (z, y, x) stack
    therefore has z in its first column.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "triangle.ply")
    ...     write_mesh(path, np.eye(3), [[0, 1, 2]], {"mean": [0.1, 0.2, 0.3]})
    ...     vertices, faces, features = read_mesh(path)
    >>> features
    {'mean': array([0.1, 0.2, 0.3])}
    """
    if advice := mesh_advice(path):
        raise ValueError(f"`path` '{path}' has none of the suffixes read. {advice}")
    suffix = _check_suffix(path, MESH_SUFFIXES)
    data = Path(path).read_bytes()
    parse = {
        ".ply": parse_ply,
        ".stl": _parse_stl,
        ".obj": parse_obj,
        ".off": parse_off,
        ".glb": _parse_glb,
    }
    try:
        vertices, faces, features = parse[suffix](data)
        if not len(faces):
            raise ValueError("it holds no faces")
        points, triangles = check_mesh(vertices, faces)
    except MemoryError:
        raise
    except Exception as error:  # trimesh raises every kind.
        cause = str(error).partition("\n")[0].split(";")[0][:200]
        if type(error) is not ValueError or not cause:
            cause = f"the reader stopped with {type(error).__name__} {cause}".rstrip()
        raise ValueError(
            f"Cannot read '{path}' as {suffix[1:].upper()}: {cause}; check that it is "
            "a whole mesh file of that kind, or export it again."
        ) from error
    return points, triangles.astype(np.int64), features


def write_mesh(
    path: str | os.PathLike[str],
    vertices: ArrayLike,
    faces: ArrayLike,
    features: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Write a triangle mesh to a PLY, STL, OBJ or OFF file.

    The file appears whole or not at all, and replaces any file of that name.

    Parameters
    ----------
    path : str or path-like
        The file. Its suffix, in any case, names the format.
    vertices : (n, 3) array_like
        The columns become the file's x, y and z, in that order. STL rounds them to
        float32; the other formats keep every digit.
    faces : (m, 3) array_like of int
        The vertices of each triangle, counted from 0.
    features : mapping of str to array_like, optional
        A number, or a short row of numbers, for each vertex. Only PLY holds them.

    See Also
    --------
    read_mesh

    Notes
    -----
    PLY and STL files are binary, and OBJ and OFF files are text.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "triangle.obj")
    ...     write_mesh(path, np.eye(3), [[0, 1, 2]])
    ...     path.read_text().splitlines()
    ['v 1.0 0.0 0.0', 'v 0.0 1.0 0.0', 'v 0.0 0.0 1.0', 'f 1 2 3']
    """
    suffix = _check_suffix(path, _WRITTEN)
    points, triangles = check_mesh(vertices, faces)
    columns = _check_features(features, len(points))
    if suffix == ".ply":
        data = format_ply(points, triangles, columns)
    elif columns:
        raise ValueError(
            f"'{path}' cannot hold `features`; write a .ply file, or leave them out."
        )
    else:
        formats = {".stl": _format_stl, ".obj": format_obj, ".off": format_off}
        data = formats[suffix](points, triangles)
    with atomic_output(path) as draft:
        draft.write_bytes(data)


def _check_suffix(path: str | os.PathLike[str], known: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        raise ValueError(
            f"`path` '{path}' does not name a mesh file; use one of the suffixes "
            f"{', '.join(known)}."
        )
    return suffix


def _check_features(features: Any, count: int) -> dict[str, NDArray[Any]]:
    if features is None:
        return {}
    if not hasattr(features, "items"):
        raise TypeError(
            f"`features` is a {type(features).__name__}; pass a dict of arrays."
        )
    columns = {}
    for name, values in features.items():
        if not isinstance(name, str) or not name:
            raise TypeError(f"`features` has the key {name!r}; name each with text.")
        column = as_real_array(values, f"features[{name!r}]")
        shapes_fit = column.ndim == 1 or (
            column.ndim == 2 and 0 < column.shape[1] < 256
        )
        if not shapes_fit or len(column) != count:
            raise ValueError(
                f"`features[{name!r}]` has shape {column.shape}; pass a value for each "
                f"of the {count} vertices."
            )
        columns[name] = column
    return columns


def _parse_stl(data: bytes) -> Mesh:
    from trimesh.exchange.stl import load_stl_ascii, load_stl_binary

    count = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    size = _STL_HEADER + _STL_FACE * count
    # Read as a count, text gives 150 million faces or more. UTF-16 can give fewer.
    if size == len(data) or (
        count and size < len(data) and not data[size:].strip(b"\0\r\n")
    ):
        loaded = load_stl_binary(io.BytesIO(data[:size]))
    else:
        text = as_plain_text(data).strip().lower()
        if not text.rpartition("\n")[2].lstrip().startswith("endsolid"):
            raise ValueError("it is cut short, or is no STL file")
        # The names of solids may hold any word, even "vertex".
        lines = (
            line for line in text.split("\n") if line.lstrip().startswith("vertex")
        )
        loaded = load_stl_ascii(io.StringIO("\n".join(["solid", *lines, "endsolid"])))
    vertices = loaded.get("vertices", np.empty((0, 3)))
    return vertices, np.arange(len(vertices)).reshape(-1, 3), {}


def _parse_glb(data: bytes) -> Mesh:
    """Join a scene's meshes, each where its nodes put it."""
    import trimesh

    if not data.startswith(b"glTF"):
        raise ValueError("it does not begin with 'glTF'")
    length = int.from_bytes(data[_GLB_HEADER - 8 : _GLB_HEADER - 4], "little")
    described = json.loads(data[_GLB_HEADER : _GLB_HEADER + length])
    for extension in described.get("extensionsRequired", ()):
        if extension.endswith("_compression"):  # trimesh would give zeros.
            raise ValueError(f"it is packed with {extension}, which is not supported")
    scene: Any = trimesh.load(
        io.BytesIO(data), "glb", force="scene", process=False, skip_materials=True
    )
    mesh = scene.to_mesh()
    return np.array(mesh.vertices), np.array(mesh.faces), {}


def _format_stl(points: NDArray[np.float64], triangles: NDArray[Any]) -> bytes:
    import trimesh

    return trimesh.exchange.stl.export_stl(
        trimesh.Trimesh(points, triangles, process=False)
    )
