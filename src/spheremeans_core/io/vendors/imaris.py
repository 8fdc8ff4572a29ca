"""Imaris files, which are HDF5 with a volume for each frame and channel."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..extras import import_extra
from ..header import Scale, StoredImage, as_number, choose_series, mean_step
from ..planes import Sliced, full_index
from ..units import parse_unit, tidy
from ..volumes.hdf5_files import linked_files

_FINEST = "ResolutionLevel 0"


def read_imaris(path: Path, series: int | None) -> StoredImage:
    """Open the finest level of one image."""
    with import_extra("h5py", "Imaris", "formats").File(path) as file:
        images = sorted(
            (n for n in file if re.fullmatch(r"DataSet\d*", n)), key=_number
        )
        name = choose_series(images, series)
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
        sizes = dict(
            zip("TCZYX", (len(frames), len(channels), *shapes.pop()), strict=True)
        )
        dtype = np.result_type(*{volume.dtype for volume in volumes}).newbyteorder("=")
        chunks = dict(zip("ZYX", volumes[0].chunks or (), strict=False))
        names = tuple(
            _texts(file.get(f"{about}/{c}")).get("Name", "") for c in channels
        )
        stamps = _texts(file.get(f"{about}/TimeInfo"))
    scales, notes = _scales(image, sizes), list[str]()
    with suppress(KeyError, ValueError):  # The times are optional.
        dates = [
            datetime.fromisoformat(stamps[f"TimePoint{_number(t) + 1}"]) for t in frames
        ]
        times = [(date - dates[0]).total_seconds() for date in dates]
        if step := mean_step(times, "T", notes):
            scales["T"] = Scale(step, "s")
    letters = "".join(a for a, length in sizes.items() if length > 1 or a in "YX")
    data = Sliced(
        tuple(sizes[axis] for axis in letters),
        dtype,
        tuple(min(chunks.get(axis, 1), sizes[axis]) for axis in letters),
        partial(_opened, path, paths, sizes, letters, dtype),
    )
    return StoredImage(
        data,
        letters,
        scales,
        names if any(names) else (),
        tuple(notes),
        other_files=tuple(linked_files(path)),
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
        try:
            texts[key] = raw.decode()
        except UnicodeDecodeError:
            texts[key] = raw.decode("latin-1")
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


@dataclass(frozen=True)
class _Volumes:
    """The volumes of an open file as one array, with the axes `letters`."""

    file: Any
    paths: NDArray[Any]  # by frame and channel
    sizes: dict[str, int]
    letters: str
    dtype: np.dtype[Any]

    def __getitem__(self, key: Any) -> NDArray[Any]:
        index = dict(zip(self.letters, full_index(key, len(self.letters)), strict=True))
        # A range keeps an open or negative end out of the padding.
        parts = [range(n)[index.get(axis, 0)] for axis, n in self.sizes.items()]
        within = tuple(
            slice(p.start, p.stop, p.step) if isinstance(p, range) else p
            for p in parts[2:]
        )
        out = np.empty([len(p) for p in parts if isinstance(p, range)], self.dtype)
        paths = np.asarray(self.paths[index.get("T", 0), index.get("C", 0)])
        for at in np.ndindex(paths.shape) if out.size else ():
            out[at] = _decodable(self.file[str(paths[at])])[within]
        return out


def _decodable(volume: Any) -> Any:
    """Return a dataset, once HDF5 knows its compression. Newer files use LZ4."""
    h5z = import_extra("h5py.h5z", "Imaris", "formats")
    settings = volume.id.get_create_plist()
    codes = [settings.get_filter(k)[0] for k in range(settings.get_nfilters())]
    if not all(map(h5z.filter_avail, codes)):
        try:
            import hdf5plugin  # noqa: F401 (it registers its filters)
        except ImportError as error:  # At 46 MB, it is too large for the extra.
            raise ImportError(
                "Its compression needs hdf5plugin; install it with: "
                "pip install hdf5plugin"
            ) from error
    return volume


@contextmanager
def _opened(path: Path, *layout: Any) -> Iterator[_Volumes]:
    with import_extra("h5py", "Imaris", "formats").File(path) as file:
        yield _Volumes(file, *layout)
