"""Writing OME-Zarr 0.4 and 0.5 images, to be filled a block at a time."""

import itertools
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import import_extra
from ..header import CHANNELS, SPACE, Axis, Header
from ..raw import require_disk
from ..records import RECORD_KEY, Record, as_json
from ..units import unit_name

CHUNK_EDGES = {2: 512, 3: 64}  # pixels, by the number of spatial axes: 1 MB of float32

_ARRAY = "0"
_BEST_COMPRESSION = 100  # Filtered noise shrinks by a fifth; only blank chunks vanish.
_OWN_ENTRIES = {"zarr.json", ".zgroup", ".zattrs", _ARRAY, ".DS_Store"}
_COLOURS = ("FF0000", "00FF00", "0000FF", "FF00FF", "00FFFF", "FFFF00")


def zarr_order(header: Header) -> list[int]:
    """Return the axes in the order that the format demands: time, channel, Z, Y, X."""
    time, others, space = [], [], []
    for index, axis in enumerate(header.axes):
        if axis.letter in SPACE:
            space.append(index)
        elif axis.letter == "T":
            time.append(index)
        else:
            others.append(index)
    if len(others) > 1:
        others = [index for index in others if header.shape[index] > 1]
    if len(others) > 1 or len(space) < 2:
        raise ValueError(
            "OME-Zarr holds time, one channel axis and two or three axes of space, not "
            f"{header.letters}; write a .tif file, or pass --axes."
        )
    return time + others + sorted(space, key=lambda i: SPACE.index(header.letters[i]))


def require_zarr_room(folder: Path, size: int) -> None:
    """Refuse pixels that cannot fit on the disk, however well they compress."""
    what = f"Even compressed {_BEST_COMPRESSION} times, the result"
    require_disk(folder, size // _BEST_COMPRESSION, what)


@contextmanager
def create_zarr(
    path: Path, header: Header, record: Record, version: str
) -> Iterator[Any]:
    """Yield the only level of a new image."""
    zarr = import_extra("zarr", "OME-Zarr")
    axes = [_axis_metadata(axis) for axis in header.axes]
    options: dict[str, Any]
    if version == "0.4":
        blosc = {"id": "blosc", "cname": "zstd", "clevel": 1, "shuffle": 1}
        options = {"chunk_key_encoding": {"name": "v2", "separator": "/"}}
    else:
        blosc = zarr.codecs.BloscCodec(cname="zstd", clevel=1, shuffle="shuffle")
        options = {"dimension_names": [axis["name"] for axis in axes]}
    group = zarr.create_group(path, zarr_format=2 if version == "0.4" else 3)
    array = group.create_array(
        _ARRAY,
        shape=header.shape,
        dtype=header.dtype,
        chunks=_chunks(header),
        compressors=blosc,
        fill_value=0,
        **options,
    )
    yield array
    scales = [axis.scale for axis in header.axes]
    transforms = [{"type": "scale", "scale": [scale.step or 1.0 for scale in scales]}]
    if any(origins := [scale.origin for scale in scales]):
        transforms.append({"type": "translation", "translation": origins})
    multiscale: dict[str, Any] = {
        "name": record["function"] or path.name,
        "axes": axes,
        "datasets": [{"path": _ARRAY, "coordinateTransformations": transforms}],
    }
    ome: dict[str, Any] = {"multiscales": [multiscale]}
    if header.channel_names:
        ome["omero"] = {"channels": _channel_metadata(header, array)}
    if version == "0.4":
        multiscale["version"] = version
    else:
        ome = {"ome": {"version": version, **ome}}
    group.attrs.update({**ome, RECORD_KEY: as_json(record)})


def is_former_output(path: Path) -> bool:
    """Tell whether a folder holds what `create_zarr` writes, and nothing else."""
    if not {entry.name for entry in path.iterdir()} <= _OWN_ENTRIES:
        return False
    try:
        if (path / ".zattrs").exists():
            return RECORD_KEY in json.loads((path / ".zattrs").read_bytes())
        return RECORD_KEY in json.loads((path / "zarr.json").read_bytes())["attributes"]
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _chunks(header: Header) -> tuple[int, ...]:
    thick = [a for a in header.axes if a.letter in SPACE and a.length > 1]
    edge = CHUNK_EDGES[max(len(thick), 2)]
    return tuple(min(a.length, edge) if a in thick else 1 for a in header.axes)


def _axis_metadata(axis: Axis) -> dict[str, str]:
    if axis.letter in CHANNELS:
        return {"name": "c", "type": "channel"}
    kind = "space" if axis.letter in SPACE else {"T": "time"}.get(axis.letter, "other")
    unit = {"unit": unit_name(axis.scale.unit)} if axis.scale.unit else {}
    return {"name": axis.letter.lower(), "type": kind, **unit}


def _channel_metadata(header: Header, array: Any) -> list[dict[str, Any]]:
    """Name the channels. The format wants display limits too: those of the middle."""
    middle: list[Any] = [
        slice((length - edge) // 2, (length + edge) // 2)
        for length, edge in zip(array.shape, array.chunks, strict=True)
    ]
    colours = itertools.cycle(_COLOURS if len(header.channel_names) > 1 else ["FFFFFF"])
    channels = []
    for index, name in enumerate(header.channel_names):
        middle[header.letters.index("C")] = index
        values = array[tuple(middle)]
        values = values[np.isfinite(values)]
        low, high = (values.min(), values.max()) if values.size else (0, 1)
        low, high = float(low), float(high) + float(low == high)
        window = {"min": low, "max": high, "start": low, "end": high}
        channels.append(
            {"label": name, "color": next(colours), "active": True, "window": window}
        )
    return channels
