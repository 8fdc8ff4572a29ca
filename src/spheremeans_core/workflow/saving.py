"""Saving an image as it is, with its calibration and record."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._engine.arrays import Sliceable
from .._engine.blocks import plan_blocks
from ..io.atomic import atomic_output
from ..io.header import Header
from ..io.images import create_image, require_room, storage_order
from ..io.records import Record
from ..io.zarr.writing import is_former_output

_BLOCK_PIXELS = 2**24


def save_image(path: Path, image: Sliceable, header: Header, record: Record) -> None:
    """Write a TIFF or OME-Zarr file, a block at a time, whole or not at all."""
    if path.is_dir() and any(path.iterdir()) and not is_former_output(path):
        raise FileExistsError(
            f"'{path}' is a folder with other contents; name another."
        )
    order = storage_order(path, header)
    stored = replace(
        header,
        axes=tuple(header.axes[axis] for axis in order),
        dtype=_storable(header.dtype),
    )
    dropped = [axis for axis in range(len(header.axes)) if axis not in order]
    require_room(path, stored)
    with (
        atomic_output(path) as draft,
        create_image(draft, stored, record, "0.5") as target,
    ):
        chunks = dict(zip(order, target.chunks, strict=True))
        grain = [chunks.get(axis, 1) for axis in range(len(header.axes))]
        for block in plan_blocks(header.shape, grain, (), _BLOCK_PIXELS).slices():
            values = np.asarray(image[block]).transpose([*dropped, *order])
            values = values[(0,) * len(dropped)]
            narrow = values.astype(stored.dtype, copy=False)
            if not np.array_equal(narrow, values, equal_nan=values.dtype.kind == "f"):
                raise ValueError(
                    f"Its values do not fit in {stored.dtype}; number them anew."
                )
            target[tuple(block[axis] for axis in order)] = narrow


def _storable(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return a type that OME knows: it has no 64-bit integers, nor float16."""
    if dtype.kind == "f":
        return np.dtype(f"f{max(dtype.itemsize, 4)}")
    return np.dtype(f"{'i' if dtype.kind == 'i' else 'u'}{min(dtype.itemsize, 4)}")
