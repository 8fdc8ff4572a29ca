"""napari's reader for microscopes' files, and its writer that keeps the calibration."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from spheremeans_core.io.header import Axis, Header, Scale, SeveralImages, StoredImage
from spheremeans_core.io.images import LOADED_BYTES, image_format, open_image
from spheremeans_core.io.records import RECORD_KEY, make_record, read_record
from spheremeans_core.io.units import parse_unit
from spheremeans_core.workflow.calibration import calibrate
from spheremeans_core.workflow.labels import is_labels
from spheremeans_core.workflow.saving import save_image

from ._layers.calibration import NOTES_KEY, notes_of, placement
from ._layers.geometry import Geometry
from ._layers.source import letters_of
from ._meshes import Paths, files_in

_COLORMAPS = ("green", "magenta", "cyan", "yellow", "red", "blue")
_MOST_SERIES = 16
_OUTPUTS = (".tif", ".tiff", ".zarr")


def get_reader(path: Paths) -> Callable[[Paths], list[Any]] | None:
    """Return a reader if every path names an image of a known format."""
    return read_images if all(map(image_format, files_in(path))) else None


def read_images(path: Paths) -> list[Any]:
    """Return a layer for each channel of each image. A file's first is on show."""
    layers = []
    for file in files_in(path):
        for number, (name, image) in enumerate(_images_in(file)):
            for data, keywords, kind in _layers_of(name, image, number):
                layers.append(
                    (data, keywords | {"visible": not number or kind == "labels"}, kind)
                )
    return layers


def _images_in(path: Path) -> list[tuple[str, StoredImage]]:
    stem = path.name.partition(".")[0] or path.name
    try:
        return [(stem, open_image(path))]
    except SeveralImages as several:
        if several.count > _MOST_SERIES:
            warnings.warn(
                f"Only {_MOST_SERIES} of the {several.count} images are opened.",
                stacklevel=1,
            )
        images = [open_image(path, k) for k in range(min(several.count, _MOST_SERIES))]
        return [(f"{stem} {image.name or k}", image) for k, image in enumerate(images)]


def _layers_of(name: str, image: StoredImage, series: int) -> Iterator[Any]:
    found, data = calibrate(image), image.data
    header = found.header
    if header.nbytes <= LOADED_BYTES:
        data = np.asarray(data[...])
    elif not isinstance(data, np.ndarray):
        planes = header.shape[-2 - header.letters.endswith("S") :]
        chunks = np.maximum(
            data.chunks, (1,) * (len(header.shape) - len(planes)) + planes
        )
        meta = np.empty((0,) * len(chunks), header.dtype)
        data = da.from_array(_WithNdim(data), tuple(chunks), name=False, meta=meta)
    rgb = header.letters.endswith("S") and header.shape[-1] in (3, 4)
    split = header.letters.find("C")
    axes = [i for i in range(len(header.axes) - rgb) if i != split]
    count = header.axis("C").length
    for channel, colormap in zip(range(count), itertools.cycle(_COLORMAPS)):
        part = data if split < 0 else data[(slice(None),) * split + (channel,)]
        keywords = placement(found, axes) | {"name": name}
        keywords["metadata"] = {NOTES_KEY: notes_of(found, name)}
        if count > 1:
            keywords["name"] += f" {(header.channel_names or range(count))[channel]}"
        space = tuple(axes.index(axis) for axis in found.sampling.axes)
        if not rgb and is_labels(part, space):
            yield part, keywords, "labels"
        else:
            colors = {"colormap": colormap, "blending": "additive"} if count > 1 else {}
            yield part, keywords | colors | {"rgb": rgb}, "image"


class _WithNdim:
    """An array on disk, with the one attribute more that dask needs."""

    def __init__(self, array: Any) -> None:
        self._array, self.ndim = array, len(array.shape)
        self.shape, self.dtype = array.shape, array.dtype

    def __getitem__(self, index: Any) -> Any:
        return self._array[index]


def write_image(path: str, data: Any, state: dict[str, Any]) -> list[str]:
    """Write an Image or Labels layer, at its finest level."""
    target = Path(path if Path(path).suffix.lower() in _OUTPUTS else f"{path}.ome.tif")
    pixels, rgb = data[0] if state.get("multiscale") else data, bool(state.get("rgb"))
    geometry = Geometry.from_state(state)
    matrix, count = geometry.matrix, len(geometry.scale)
    steps = np.linalg.norm(matrix[:-1, :-1], axis=0)
    if not np.allclose(matrix[:-1, :-1], np.diag(steps)):
        warnings.warn(
            "The file keeps the voxel size, but no rotation, mirroring or shear.",
            stacklevel=1,
        )
    stored = state["metadata"].get(RECORD_KEY)
    record = read_record(stored) if stored else make_record("", {})
    record.pop("python", None)
    letters = record.get("axes") or ""
    if len(letters) != len(pixels.shape):
        names, units = geometry.axis_labels, geometry.units
        is_image = "rgb" in state
        letters = (
            letters_of(names, units, pixels.shape[:count], rgb, not is_image)
            + "S" * rgb
        )
    scales = [
        Scale(None if math.isclose(step, 1) and not unit else step, unit, origin)
        for step, unit, origin in zip(
            steps.tolist(),
            map(parse_unit, geometry.units),
            matrix[:-1, -1].tolist(),
            strict=True,
        )
    ]
    axes = map(Axis, letters, pixels.shape, [*scales, Scale()])
    try:
        save_image(target, pixels, Header(tuple(axes), np.dtype(pixels.dtype)), record)
    except ValueError as error:  # napari would report it as "no plugin found".
        raise OSError(f"Cannot save '{target}'. {error}") from error
    return [str(target)]
