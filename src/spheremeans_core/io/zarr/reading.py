"""Reading OME-Zarr 0.4 and 0.5 images, and bare Zarr arrays."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import choose_series
from ..header import SPACE, UNNAMED, Scale, StoredImage, as_number
from ..units import parse_unit, tidy

_MARKERS = ("zarr.json", ".zgroup", ".zarray")
_LETTERS = {"t": "T", "time": "T", "c": "C", "channel": "C"} | {
    letter.lower(): letter for letter in SPACE
}


def is_zarr(path: Path) -> bool:
    """Tell whether `path` is the folder of a Zarr group or array."""
    return any((path / marker).is_file() for marker in _MARKERS)


def read_zarr(path: Path, series: int | None) -> StoredImage:
    """Open an image's finest level, or the one named, without reading any pixel."""
    import zarr

    from .chunks import checked_pixels

    if not is_zarr(path):
        raise ValueError("it is no folder with zarr.json, .zgroup or .zarray in it")
    node: Any = zarr.open(path, mode="r")
    version = "0.4" if node.metadata.zarr_format == 2 else "0.5"
    level, others = None, tuple[Path, ...]()
    if isinstance(node, zarr.Array) and (above := _image_above(zarr, path)):
        path, node, level = above
        others = tuple(f for n in (*_MARKERS, ".zattrs") if (f := path / n).is_file())
    if isinstance(node, zarr.Array):
        choose_series(1, series)
        names: Any = getattr(node.metadata, "dimension_names", None) or node.attrs.get(
            "_ARRAY_DIMENSIONS", [None] * node.ndim
        )
        letters = "".join(_LETTERS.get(str(name).lower(), UNNAMED) for name in names)
        return StoredImage(checked_pixels(path, node), letters, zarr_version=version)
    images = _images_in(node)
    group = images[choose_series(len(images), series)]
    multiscale = _ome(group)["multiscales"][0]
    finest = level or multiscale["datasets"][0]
    array = group.get(finest["path"])
    if not isinstance(array, zarr.Array):
        raise ValueError(f"its array '{finest['path']}' is missing")
    # Before version 0.4 an axis was a bare name, and before 0.3 there were five.
    axes = [
        {"name": axis} if isinstance(axis, str) else axis
        for axis in multiscale.get("axes", "tczyx")
    ]
    if len(axes) != array.ndim:
        raise ValueError(f"it names {len(axes)} axes, but its array has {array.ndim}")
    transforms = [
        *finest.get("coordinateTransformations", ()),
        *(multiscale.get("coordinateTransformations") or ()),
    ]
    letters = _letters(axes)
    scales = {
        letter: _scale(index, axis, transforms, len(axes))
        for index, (letter, axis) in enumerate(zip(letters, axes, strict=True))
    }
    channels = (_ome(group).get("omero") or {}).get("channels", ())
    names = tuple(str(channel.get("label") or "") for channel in channels)
    names = names if any(names) else ()
    pixels = checked_pixels(path, array)
    return StoredImage(
        pixels, letters, scales, names, zarr_version=version, other_files=others
    )


def _image_above(zarr: Any, path: Path) -> tuple[Path, Any, Any] | None:
    """If `path` is a level, return its image's folder and group, and its entry."""
    path = path.resolve()
    for folder in filter(is_zarr, list(path.parents)[:3]):
        group = zarr.open(folder, mode="r")
        for level in (_ome(group).get("multiscales") or [{}])[0].get("datasets", ()):
            if folder / level["path"] == path:
                return folder, group, level
    return None


def _ome(group: Any) -> Mapping[str, Any]:
    """Return the OME metadata, which version 0.5 moved under a key of its own."""
    return group.attrs.get("ome", group.attrs)


def _images_in(group: Any) -> list[Any]:
    metadata = _ome(group)
    if metadata.get("multiscales"):
        version = str(metadata.get("version", "0.5"))
        if "coordinateSystems" in metadata["multiscales"][0]:
            raise ValueError(f"it is OME-Zarr {version}; save it as 0.4 or 0.5")
        return [group]
    if "bioformats2raw.layout" in metadata and "plate" not in metadata:
        images: list[Any] = []
        while (image := group.get(str(len(images)))) is not None:
            images.append(image)
        if images:
            return images
    inside = ", ".join(sorted(group)[:5]) or "nothing"
    raise ValueError(
        f"it is a group that holds {inside}, not an image; pass the folder of one image"
    )


def _letters(axes: list[Mapping[str, Any]]) -> str:
    """Name the axes by their type, or failing that by their name."""
    letters = []
    for axis in axes:
        name, kind = (str(axis.get(k) or "").strip().lower() for k in ("name", "type"))
        by_name = _LETTERS.get(name, "Q")
        if kind == "space":
            letters.append(by_name if by_name in SPACE else UNNAMED)
        else:
            kinds = {"time": "T", "channel": "C", "": by_name}
            letters.append(kinds.get(kind, "Q"))
    free = [letter for letter in SPACE if letter not in letters]
    for index in reversed(range(len(letters))):
        if letters[index] == UNNAMED:
            letters[index] = free.pop() if free else "Q"
    return "".join(letters)


def _scale(
    index: int, axis: Mapping[str, Any], transforms: list[Any], ndim: int
) -> Scale:
    step, origin = 1.0, 0.0
    for transform in transforms:
        kind = transform["type"]
        if kind == "identity":
            continue
        values = transform.get(kind) if kind in ("scale", "translation") else None
        if values is None or len(values) != ndim:
            raise ValueError(f"its transformation {transform} cannot be applied")
        value = as_number(values[index]) or 0.0
        if kind == "scale":
            step, origin = step * value, origin * value
        else:
            origin += value
    unit = parse_unit(axis.get("unit"))
    # The format demands a scale, so 1 with no unit stands for "not known".
    known = step != 0 and (step != 1 or unit is not None)
    return Scale(tidy(step) if known else None, unit, tidy(origin))
