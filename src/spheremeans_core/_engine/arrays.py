"""Arrays that may be on disk, and the one adapter that makes anything look like one."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._checks.arguments import refuse_masked
from .blocks import Slices


class Sliceable(Protocol):
    """An array that may be on disk: NumPy's, dask's, zarr's, or a `LazyArray`."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __getitem__(self, index: Any, /) -> Any: ...


class LazyArray:
    """An array whose pixels `read` returns on demand.

    `read` gets a slice for each axis, which runs forwards, lies within the array and is
    not empty. Indexing gives a NumPy array in native byte order. `chunks` is the shape
    of the least part that is worth reading. The array can be pickled if `read` can.
    """

    def __init__(
        self,
        shape: Sequence[int],
        dtype: DTypeLike,
        chunks: Sequence[int] | None,
        read: Callable[[Slices], ArrayLike],
    ) -> None:
        self.shape, self.ndim = tuple(map(int, shape)), len(shape)
        self.dtype: np.dtype[Any] = np.dtype(dtype).newbyteorder("=")
        self.chunks = None if chunks is None else tuple(map(int, chunks))
        self._read = read

    @classmethod
    def of(cls, array: Sliceable, shape: Sequence[int] | None = None) -> "LazyArray":
        """Wrap any array, at `shape` or its present one: a zarr array may grow."""
        shape, dtype = tuple(shape or array.shape), array.dtype
        if not isinstance(dtype, np.dtype):  # Some libraries have types of their own.
            dtype = np.asarray(array[(0,) * len(shape)]).dtype
        if (chunks := getattr(array, "chunks", None)) is not None:
            chunks = [np.max(lengths) for lengths in chunks]  # dask lists every chunk.
        return cls(shape, dtype, chunks, partial(_read_array, array, shape))

    def __getitem__(self, index: Any) -> NDArray[Any]:
        slices, within = split_index(index, self.shape)
        if 0 in (shape := shape_of(slices)):
            return np.empty(shape, self.dtype)[within]
        values = np.asarray(self._read(slices), self.dtype).reshape(shape)
        return np.asarray(values[within])

    def fixed(self, at: Mapping[int, int]) -> "LazyArray":
        """Return an unread view without the axes in `at`, at these indices of them."""
        kept = [axis for axis in range(self.ndim) if axis not in at]
        return LazyArray(
            [self.shape[axis] for axis in kept],
            self.dtype,
            self.chunks and [self.chunks[axis] for axis in kept],
            partial(self._read_fixed, dict(at)),
        )

    def _read_fixed(self, at: Mapping[int, int], slices: Slices) -> NDArray[Any]:
        free = iter(slices)
        return self[tuple(at[k] if k in at else next(free) for k in range(self.ndim))]


def split_index(index: Any, shape: tuple[int, ...]) -> tuple[Slices, tuple[Any, ...]]:
    """Return the slices to read for `index`, and the index within what they select."""
    parts = list(np.index_exp[index])
    gap = next((k for k, part in enumerate(parts) if part is ...), len(parts))
    before, after = parts[:gap], parts[gap + 1 :]
    if (missing := len(shape) - len(before) - len(after)) < 0:
        raise IndexError(f"The index {index} is too long for the shape {shape}.")
    parts = before + [slice(None)] * missing + after
    slices, within = zip(*map(_split, parts, shape), strict=True)
    return slices, within


def positions(part: slice) -> range:
    """Return the indices that a slice with both its ends selects."""
    return range(part.start, part.stop, part.step or 1)


def shape_of(slices: Slices) -> tuple[int, ...]:
    """Return the shape of what `slices` select."""
    return tuple(len(positions(part)) for part in slices)


def _split(part: Any, length: int) -> tuple[slice, Any]:
    """Return the slice to read along an axis, and where `part` lies in what is read."""
    if isinstance(part, slice):
        if not (at := range(length)[part]):
            return slice(0, 0), slice(None)
        low, high = sorted((at[0], at[-1]))
        step = abs(at.step) if abs(at.step) > 1 else None
        return slice(low, high + 1, step), slice(None, None, 1 if at.step > 0 else -1)
    if np.ndim(part) == 0:
        first = range(length)[part]
        return slice(first, first + 1), 0
    listed = np.arange(length)[part]  # dask may hand a list on to its source.
    low, high = int(listed.min(initial=length)), int(listed.max(initial=-1))
    return slice(low, high + 1), listed - low


def _read_array(array: Sliceable, shape: tuple[int, ...], slices: Slices) -> ArrayLike:
    part = array[slices]
    part = part.compute() if hasattr(part, "compute") else part
    part = np.asarray(refuse_masked(part, "image"))
    if part.shape != shape_of(slices):
        raise ValueError(
            f"The array behind `image` no longer has the shape {shape}; open it again."
        )
    return part
