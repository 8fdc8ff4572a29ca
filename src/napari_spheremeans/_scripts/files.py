"""Python that reads an array of a layer from its file again.

napari does not say how it read a file, nor whether the layer was changed since. So the
file is read here as the script would read it, and compared with the layer.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import spheremeans_core as sm
from spheremeans_core.io.errors import SeveralImages
from spheremeans_core.workflow.inputs import Index, index_text
from spheremeans_core.workflow.recipes import read_image

from .._layers.fingerprints import file_states, fingerprint
from .._napari.readers import files_behind

READING_KEY = "spheremeans reading"  # of a layer's metadata: what our reader did
_MOST_CHANNELS = 64


class Reading(NamedTuple):
    """Python that reads a file, and what follows it to give one array."""

    call: str
    part: str
    name: str  # for the variable
    frames: int = 0  # how many columns of frames precede a mesh's points

    def applied_to(self, variable: str) -> str:
        """Return Python for the array, given the variable that holds what was read."""
        if not self.frames:
            return variable + self.part
        columns = "".join(f"{variable}[2]['axis_{k}'], " for k in range(self.frames))
        return f"np.column_stack([{columns}{variable}{self.part}])"


def image_reading(
    files: Path | list[Path], series: int | None, index: Index = ()
) -> Reading:
    """Return the Python for a part of what `read_image` gives."""
    if isinstance(files, Path):
        text, name = repr(str(files)), files.name.partition(".")[0]
    else:
        listed = "".join(f"    {str(file)!r},\n" for file in files)
        text, name = f"[\n{listed}]", "stack"
    text += "" if series is None else f", series={series}"
    return Reading(f"recipes.read_image({text})", index_text(index), name)


def reading_note(
    files: list[Path], series: int | None, index: Index, data: Any
) -> dict[str, Any]:
    """Return what our reader leaves in a layer's metadata under `READING_KEY`."""
    files = [file.absolute() for file in files]
    reading = image_reading(files if len(files) > 1 else files[0], series, index)
    return {
        "reading": list(reading),
        "pixels": fingerprint(data),
        "files": file_states(files),
    }


_compared: dict[object, Reading | None] = {}


def find_pixels(data: Any, path: Path | None, note: Any) -> Reading | None:
    """Return how to read `data`, given the path and note of its layer, if it can be."""
    pixels = fingerprint(data)
    is_noted = note and pixels and note["pixels"] == pixels
    if is_noted and file_states(note["files"]) == note["files"]:
        return Reading(*note["reading"])
    in_memory = isinstance(data, np.ndarray)
    files = (path if pixels else None) if in_memory else files_behind(data)
    if files is None:
        return None
    paths = files if isinstance(files, list) else [files]
    return _once(partial(_search, data, files, in_memory), paths, pixels)


def find_in_mesh(values: Any, path: Path) -> Reading | None:
    """Return how to read these vertices, faces or features, if the file has them."""
    values = np.asarray(values)
    return _once(partial(_search_mesh, values, path), [path], fingerprint(values))


def _once(
    search: Callable[[], Reading | None], files: list[Path], pixels: str | None
) -> Reading | None:
    """Search, unless that was done for the same files and pixels."""
    if (key := (repr(file_states(files)), pixels)) not in _compared:
        try:
            _compared[key] = search()
        except (ValueError, OSError, ImportError, MemoryError):
            _compared[key] = None
    return _compared[key]


def _search(data: Any, files: Path | list[Path], in_memory: bool) -> Reading | None:
    try:
        stored, series = read_image(files), None
    except SeveralImages:  # napari's reader shows the first.
        stored, series = read_image(files, 0), 0
    # A lazy array is the files' by its making. Its first plane shows that both readers
    # lay them out alike.
    compared = () if in_memory else (0,) * (data.ndim - 2)
    for index in _indices(stored.shape, data.shape):
        if _equal(stored[index][compared], data[compared]):
            call, part, name, _ = image_reading(files, series, index)
            return Reading(call, part + _cast(stored, data), name)
    return None


def _indices(stored: tuple[int, ...], shown: tuple[int, ...]) -> Iterator[Index]:
    """Yield the ways to a shape by dropping flat axes, and perhaps taking a channel."""
    if stored == shown:
        yield ()
    elif len(stored) > len(shown):
        for kept in itertools.combinations(range(len(stored)), len(shown)):
            dropped = [n for axis, n in enumerate(stored) if axis not in kept]
            fits = tuple(stored[axis] for axis in kept) == shown
            if fits and np.prod(dropped) <= _MOST_CHANNELS:
                last = max(set(range(len(stored))) - set(kept))
                choices: list[Any] = [
                    [slice(None)] if axis in kept else range(stored[axis])
                    for axis in range(last + 1)
                ]
                yield from itertools.product(*choices)


def _cast(stored: Any, shown: Any) -> str:
    is_alike = stored.dtype.name == shown.dtype.name
    return "" if is_alike else f".astype({shown.dtype.name!r})"


def _equal(stored: Any, shown: Any) -> bool:
    pairs = zip(stored, shown, strict=True) if shown.ndim > 2 else [(stored, shown)]
    return all(
        np.array_equal(np.asarray(one), np.asarray(other), equal_nan=True)
        for one, other in pairs
    )


def _search_mesh(values: Any, path: Path) -> Reading | None:
    points, faces, features = sm.read_mesh(path)
    parts = {"[0]": points, "[1]": faces}
    parts |= {f"[2][{name!r}]": column for name, column in features.items()}
    call, name = f"sm.read_mesh({str(path)!r})", path.stem
    for part, stored in parts.items():
        if _equal(stored, values):
            return Reading(call, part + _cast(stored, values), name)
    count = values.shape[1] - 3 if values.ndim > 1 else 0
    frames = [features[f"axis_{k}"] for k in range(count) if f"axis_{k}" in features]
    if frames and _equal(np.column_stack([*frames, points]), values):
        return Reading(call, "[0]", name, count)
    return None
