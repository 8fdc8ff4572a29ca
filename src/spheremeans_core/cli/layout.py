"""Where each block of a result goes in the output file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.blocks import Slices
from ..io.header import Axis, Header
from ..io.images import storage_order
from ..workflow.calibration import Calibration
from ..workflow.operations.entry import Look

_COLOURS = ("red", "green", "blue", "alpha")


@dataclass(frozen=True)
class Layout:
    """Turns blocks of a result, each with all its channels, into blocks of a file."""

    header: Header  # of the file
    # For each axis of the file, the image's axis that it follows. None is the axis of
    # channels when a stacked result's parts are merged into it.
    origins: tuple[int | None, ...]
    permutation: tuple[int, ...]  # of the result's axes

    def place(self, block: Slices, values: NDArray[Any]) -> tuple[Slices, NDArray[Any]]:
        """Return the index in the file and the values to store there."""
        index = tuple(
            slice(0, length) if origin is None else block[origin]
            for origin, length in zip(self.origins, self.header.shape, strict=True)
        )
        shape = [part.stop - part.start for part in index]
        values = values.transpose(self.permutation).reshape(shape)
        return index, _cast(values, self.header.dtype)

    def grain(self, chunks: tuple[int, ...], ndim: int) -> list[int]:
        """Return the file's chunk lengths along the image's axes."""
        lengths = dict(zip(self.origins, chunks, strict=True))
        return [lengths.get(axis, 1) for axis in range(ndim)]


def plan_layout(
    path: Path, calibration: Calibration, dtype: np.dtype[Any], look: Look
) -> Layout:
    """Return the layout of a result in a file at `path`."""
    header, space = replace(calibration.header, dtype=dtype), calibration.sampling.axes
    names = look.parts([header.axes[axis].letter.lower() for axis in space])
    components = bool(names)
    origins: list[int | None] = list(range(len(header.axes)))
    # For each axis of `header`, the axes of the result that make it up.
    groups = [[axis + components] for axis in range(len(header.axes))]
    if components:
        axes, channel = (
            list(header.axes),
            calibration.sampling.channel_axis(header.shape),
        )
        if channel is None and "C" in header.letters:
            channel = header.letters.index("C")
        position, merged = space[0], [0]
        if channel is not None:
            colours = _channel_labels(header, axes[channel])
            names = [f"{colour} {name}".strip() for colour in colours for name in names]
            position, merged = min(channel, space[-2:][0]), [channel + 1, 0]
            del axes[channel], origins[channel], groups[channel]
        axes.insert(position, Axis("C", len(names)))
        origins.insert(position, None)
        groups.insert(position, merged)
        header = Header(tuple(axes), dtype, tuple(names))
    order = storage_order(path, header)
    dropped = [axis for axis in range(len(groups)) if axis not in order]
    stored = replace(header, axes=tuple(header.axes[axis] for axis in order))
    if "C" not in stored.letters:
        stored = replace(stored, channel_names=())
    permutation = tuple(axis for k in (*dropped, *order) for axis in groups[k])
    return Layout(stored, tuple(origins[axis] for axis in order), permutation)


def _channel_labels(header: Header, axis: Axis) -> list[str]:
    if axis.letter == "C" and header.channel_names:
        return list(header.channel_names)
    if axis.letter == "S" and axis.length in (3, 4):
        return list(_COLOURS[: axis.length])
    return (
        [f"channel {index}" for index in range(axis.length)]
        if axis.length > 1
        else [""]
    )


def _cast(values: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """Round to an integer type. Inpainting can go a little past its range."""
    if dtype.kind != "f" and not np.can_cast(values.dtype, dtype):
        limits = np.iinfo(dtype)
        values = np.rint(values).clip(limits.min, limits.max)
    return values.astype(dtype, copy=False)
