"""The files behind the lazy arrays of napari's own reader, which names only one."""

import os
from pathlib import Path
from typing import Any

import dask.array as da
from dask.core import get_dependencies

from .changes import private_interface

_LOSS = "copied scripts take lazy layers from the viewer, and not from their files"


def files_behind(data: Any) -> Path | list[Path] | None:
    """Return the folder of a Zarr array, or the files of a stack.

    Return None for any other array, such as one that was computed from those.
    """
    with private_interface(_LOSS):
        if not isinstance(data, da.Array):
            return _folder_of(data)
        if data.name.startswith("from-zarr") and len(data.dask.layers) <= 2:
            first = next(iter(data.dask.layers.values()))
            return _folder_of(next(iter(first.values())))
        if data.name.startswith("stack-") and data.npartitions == len(data):
            graph, rest = dict(data.dask), (0,) * (data.ndim - 1)
            files = [_file_of(graph, (data.name, k, *rest)) for k in range(len(data))]
            return [file for file in files if file] if all(files) else None
    return None


def _folder_of(array: Any) -> Path | None:
    array = getattr(array, "value", array)  # dask may wrap it.
    if not type(array).__module__.startswith("zarr."):
        return None
    root = getattr(array.store, "root", None)
    return Path(root, array.path).absolute() if isinstance(root, os.PathLike) else None


def _file_of(graph: dict[Any, Any], key: Any) -> Path | None:
    """Return the file that a chunk is, if napari's `imread` alone makes it."""
    while needed := get_dependencies(graph, key):
        if len(needed) > 1 or not key[0].startswith(("stack-", "from-value-")):
            return None
        (key,) = needed
    function = getattr(task := graph[key], "func", None)
    name = getattr(function, "__module__", ""), getattr(function, "__name__", "")
    is_read = str(name[0]).startswith("napari_builtins") and name[1] == "imread"
    return Path(task.args[0]).absolute() if is_read else None
