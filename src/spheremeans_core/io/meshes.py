"""Triangle meshes in PLY, STL, OBJ and OFF files."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import trimesh
from numpy.typing import ArrayLike, NDArray

from .atomic import atomic_output

MESH_SUFFIXES = (".ply", ".stl", ".obj", ".off")


def read_mesh(
    path: str | os.PathLike[str],
) -> tuple[NDArray[np.float64], NDArray[np.int64], dict[str, NDArray[Any]]]:
    """Read vertices, triangles and per-vertex features from a file."""
    try:
        mesh: Any = trimesh.load_mesh(path, process=False, maintain_order=True)
        if not len(mesh.faces):
            raise ValueError("it has no faces")
    except Exception as error:
        raise ValueError(f"Cannot read '{path}' as a mesh: {error}") from error
    features = {}
    if "_ply_raw" in mesh.metadata:
        vertex = mesh.metadata["_ply_raw"]["vertex"]
        names = [name for name in vertex["properties"] if name not in ("x", "y", "z")]
        features = {name: np.array(vertex["data"][name]).ravel() for name in names}
    return np.array(mesh.vertices), np.array(mesh.faces), features


def write_mesh(
    path: str | os.PathLike[str],
    vertices: ArrayLike,
    faces: ArrayLike,
    features: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Write a triangle mesh, and in a PLY file its per-vertex features."""
    mesh = trimesh.Trimesh(vertices, faces, process=False)
    for name, values in ({} if features is None else features).items():
        mesh.vertex_attributes[name] = np.asarray(values, float)
    with atomic_output(path) as draft:
        mesh.export(draft)
