"""The 3D volumes of an image that also has frames or channels."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._shared.checks import is_lazy
from ..io.header import SPACE, Header

_NAMES = {"T": "frame", "C": "channel"}


class Volume:
    """The part of an image at `index`, read only as far as it is sliced."""

    def __init__(self, data: Any, index: tuple[Any, ...]) -> None:
        self._data, self._index = data, index
        self._axes = [i for i, part in enumerate(index) if isinstance(part, slice)]
        self.dtype = data.dtype
        self.shape = tuple(data.shape[axis] for axis in self._axes)
        self.chunks = tuple(data.chunks[i] if is_lazy(data) else 1 for i in self._axes)

    def __getitem__(self, key: Any) -> NDArray[Any]:
        parts = dict(zip(self._axes, np.index_exp[key], strict=False))
        return self._data[tuple(parts.get(i, at) for i, at in enumerate(self._index))]


def split_volumes(data: Any, header: Header) -> list[tuple[Any, dict[str, int]]]:
    """Return each volume, with the named indices that tell it from the others."""
    ranges: list[Iterable[Any]] = [
        [slice(0, axis.length)] if axis.letter in SPACE else range(axis.length)
        for axis in header.axes
    ]
    names = {
        i: _NAMES.get(axis.letter, f"axis_{i}")
        for i, axis in enumerate(header.axes)
        if axis.letter not in SPACE and axis.length > 1
    }
    return [
        (Volume(data, index), {name: index[i] for i, name in names.items()})
        for index in itertools.product(*ranges)
    ]
