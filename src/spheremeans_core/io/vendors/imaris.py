"""Imaris files, which are HDF5 with a volume for each frame and channel."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import choose_series
from ..header import Scale, StoredImage, as_number, as_text, mean_step
from ..units import parse_unit, tidy
from ..volumes.hdf5_files import (
    import_h5py,
    linked_files,
    require_readable,
    stack_datasets,
)

_FINEST = "ResolutionLevel 0"


def read_imaris(path: Path, series: int | None) -> StoredImage:
    """Open the finest level of one image."""
    with import_h5py().File(path) as file:
        images = sorted(
            (n for n in file if re.fullmatch(r"DataSet\d*", n)), key=_number
        )
        name = images[choose_series(len(images), series)]
        level, about = file[f"{name}/{_FINEST}"], name.replace("Set", "SetInfo")
        frames = _numbered(level, "TimePoint")
        channels = _numbered(level[frames[0]], "Channel")
        paths = np.array(
            [[f"{name}/{_FINEST}/{t}/{c}/Data" for c in channels] for t in frames]
        )
        volumes = [file[each] for each in paths.ravel().tolist()]
        image = _texts(file.get(f"{about}/Image"))
        if len(shapes := {_shape(volume, image) for volume in volumes}) > 1:
            raise ValueError(f"its channels or frames differ in size: {sorted(shapes)}")
        for volume in volumes:
            require_readable(volume)
        dtype = np.result_type(*{volume.dtype for volume in volumes})
        data = stack_datasets(path, paths, shapes.pop(), dtype, volumes[0].chunks)
        names = tuple(
            _texts(file.get(f"{about}/{c}")).get("Name", "") for c in channels
        )
        stamps = _texts(file.get(f"{about}/TimeInfo"))
    sizes = dict(zip("TCZYX", data.shape, strict=True))
    scales, notes = _scales(image, sizes), list[str]()
    with suppress(KeyError, ValueError):  # The times are optional.
        dates = [
            datetime.fromisoformat(stamps[f"TimePoint{_number(t) + 1}"]) for t in frames
        ]
        times = [(date - dates[0]).total_seconds() for date in dates]
        if step := mean_step(times, "T", notes):
            scales["T"] = Scale(step, "s")
    flat = {k: 0 for k in range(3) if data.shape[k] == 1}
    return StoredImage(
        data.fixed(flat),
        "".join(axis for k, axis in enumerate(sizes) if k not in flat),
        scales,
        names if any(names) else (),
        tuple(notes),
        other_files=linked_files(path),
    )


def _number(name: str) -> int:
    return int(re.sub(r"\D", "", name) or 0)


def _numbered(group: Any, kind: str) -> list[str]:
    return sorted((name for name in group if name.startswith(kind)), key=_number)


def _texts(group: Any) -> dict[str, str]:
    """Return a group's attributes, which Imaris stores as arrays of characters."""
    texts = {}
    for key, value in () if group is None else group.attrs.items():
        parts = np.ravel(value).tolist()
        raw = b"".join(p if isinstance(p, bytes) else str(p).encode() for p in parts)
        texts[key] = as_text(raw)
    return texts


def _shape(volume: Any, image: dict[str, str]) -> tuple[int, ...]:
    """Return the size of a volume without the padding that fills its last chunks."""
    own = _texts(volume.parent)
    shape = tuple(
        int(as_number(own.get(f"ImageSize{a}", image.get(a))) or stored)
        for a, stored in zip("ZYX", volume.shape, strict=True)
    )
    if any(np.greater(shape, volume.shape)):
        raise ValueError(f"it states a size of {shape}, but stores {volume.shape}")
    return shape


def _scales(image: dict[str, str], sizes: dict[str, int]) -> dict[str, Scale]:
    scales = {}
    for k, axis in enumerate("XYZ"):
        low, high = (as_number(image.get(f"Ext{end}{k}")) for end in ("Min", "Max"))
        if low is not None and high is not None and high != low:
            # The extent runs between the voxels' outer faces, not their centres.
            step = (high - low) / sizes[axis]
            unit = parse_unit(image.get("Unit") or "µm")
            scales[axis] = Scale(tidy(step), unit, tidy(low + step / 2))
    return scales
