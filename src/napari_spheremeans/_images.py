"""napari's reader for microscopes' files, and its writer that keeps the calibration."""

import itertools
import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from spheremeans_core.io.errors import SeveralImages
from spheremeans_core.io.header import UNNAMED, Axis, Header, Scale, StoredImage
from spheremeans_core.io.images import image_format, open_image
from spheremeans_core.io.pixels import LOADED_BYTES
from spheremeans_core.io.records import RECORD_KEY, make_record, read_record
from spheremeans_core.io.units import parse_unit
from spheremeans_core.io.vendors.bioio import MICROSCOPE_PLUGINS, bioio_can_open
from spheremeans_core.workflow.calibration import calibrate
from spheremeans_core.workflow.inputs import lazy_planes
from spheremeans_core.workflow.labels import is_labels
from spheremeans_core.workflow.saving import save_image

from ._layers.calibration import NOTES_KEY, notes_of, placement
from ._layers.geometry import Geometry
from ._layers.results import TABLES
from ._layers.source import letters_of
from ._meshes import Paths, files_in
from ._scripts.files import READING_KEY, reading_note

Images = list[tuple[str, int | None, StoredImage]]  # with layers' names, and series
_COLORMAPS = ("green", "magenta", "cyan", "yellow", "red", "blue")
_MOST_SERIES = 16
_OUTPUTS = (".tif", ".tiff", ".zarr")


def get_reader(path: Paths) -> Callable[[Paths], list[Any]] | None:
    """Return a reader if every path names an image that it reads, or has advice for."""
    known = all(
        image_format(file)
        or file.suffix.lower() in MICROSCOPE_PLUGINS
        or bioio_can_open(file)
        for file in files_in(path)
    )
    return read_images if known else None


def read_images(path: Paths) -> list[Any]:
    """Return a layer for each channel of each image. The first image is on show.

    napari passes several paths at once only to have them stacked.
    """
    files, layers = files_in(path), []
    found = [_images_in(file) for file in files]
    for number, (name, series, image) in enumerate(_stacked(files, found)):
        for data, keywords, kind in _layers_of(name, image, files, series):
            layers.append(
                (data, keywords | {"visible": not number or kind == "labels"}, kind)
            )
    return layers


def _images_in(path: Path) -> Images:
    """Return a file's images. One that cannot be read does not hold up the others."""
    stem = path.name.partition(".")[0] or path.name
    try:
        return [(stem, None, open_image(path))]
    except SeveralImages as several:
        count = several.count
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from error
    if count > _MOST_SERIES:
        warnings.warn(
            f"Only {_MOST_SERIES} of the {count} images are opened.", stacklevel=1
        )
    images: Images = []
    refusals = []
    for k in range(min(count, _MOST_SERIES)):
        try:
            image = open_image(path, k)
            images.append((f"{stem} {image.name or k}", k, image))
        except ValueError as error:
            refusals.append(f"{path.name}, image {k}: {error}")
    if not images:
        raise ValueError(refusals[0])
    for refusal in refusals:
        warnings.warn(refusal, stacklevel=1)
    return images


def _stacked(files: list[Path], found: list[Images]) -> Images:
    """Return each image with its like in the other files, along a new first axis."""
    if len(files) == 1:
        return found[0]
    layouts = [
        ", ".join(
            f"{image.letters} {tuple(image.data.shape)}"
            + f" as image {series}" * (series is not None)
            for _, series, image in images
        )
        for images in found
    ]
    for file, layout in zip(files, layouts, strict=True):
        if layout != layouts[0]:
            raise ValueError(
                f"Cannot stack '{file.name}', which holds {layout}, on "
                f"'{files[0].name}', which holds {layouts[0]}; open them one by one."
            )
    return [
        (alike[0][0], alike[0][1], _stack([image for *_, image in alike]))
        for alike in zip(*found, strict=True)
    ]


def _stack(images: list[StoredImage]) -> StoredImage:
    first = calibrate(images[0])
    letters = first.header.letters
    new = "Q" if "T" in letters else "T" if "Z" in letters else "Z"
    notes = [*images[0].notes, f"assumed that the files are steps along {new}"]
    if UNNAMED in images[0].letters:
        notes.append(f"assumed axes {letters}, which the files leave open")
    sizes = {(s.spacing, s.unit) for s in (calibrate(i).sampling for i in images)}
    if len(sizes) > 1:
        notes.append("the files differ in voxel size, and the first one's is used")
        warnings.warn(f"In this stack, {notes[-1]}.", stacklevel=1)
    data = da.stack([lazy_planes(image.data, letters) for image in images])
    return replace(images[0], data=data, letters=new + letters, notes=tuple(notes))


def _layers_of(
    name: str, image: StoredImage, files: list[Path], series: int | None
) -> Iterator[Any]:
    found, data = calibrate(image), image.data
    header = found.header
    if header.nbytes <= LOADED_BYTES:
        data = np.asarray(data[...])
    elif not isinstance(data, np.ndarray):
        data = lazy_planes(data, header.letters)
    rgb = header.letters.endswith("S") and header.shape[-1] in (3, 4)
    split = header.letters.find("C")
    axes = [i for i in range(len(header.axes) - rgb) if i != split]
    count = header.axis("C").length
    for channel, colormap in zip(range(count), itertools.cycle(_COLORMAPS)):
        index = () if split < 0 else (slice(None),) * split + (channel,)
        part = data[index] if index else data
        keywords = placement(found, axes) | {"name": name}
        keywords["metadata"] = {
            NOTES_KEY: notes_of(found, name),
            READING_KEY: reading_note(files, series, index, part),
        }
        if count > 1:
            keywords["name"] += f" {(header.channel_names or range(count))[channel]}"
        space = tuple(axes.index(axis) for axis in found.sampling.axes)
        if not rgb and is_labels(part, space):
            yield part, keywords, "labels"
        else:
            colors = {"colormap": colormap, "blending": "additive"} if count > 1 else {}
            yield part, keywords | colors | {"rgb": rgb}, "image"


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
    for key in ("python", *TABLES):
        record.pop(key, None)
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
