"""Boxes of pixels, and what lies beyond an image's edge in each boundary mode."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._compile.jit import kernel
from .._system.memory import require_memory
from .arrays import LazyArray

_COMPILED = (np.dtype(np.float32), np.dtype(np.float64))

# One (start, stop) per axis, in the whole image's pixels. It may reach past the edge.
Box = tuple[tuple[int, int], ...]


def whole(shape: Sequence[int]) -> Box:
    """Return the box that covers an image."""
    return tuple((0, length) for length in shape)


def extent(box: Box) -> tuple[int, ...]:
    """Return the shape of a box."""
    return tuple([stop - start for start, stop in box])


def grow(box: Box, halo: Sequence[int]) -> Box:
    """Return `box` with `halo` more pixels on both sides of each axis."""
    return tuple((a - r, b + r) for (a, b), r in zip(box, halo, strict=True))


def within(box: Box, outer: Box) -> tuple[slice, ...]:
    """Return the index of `box` in an array that holds `outer`."""
    return tuple(
        [slice(a - o, b - o) for (a, b), (o, _) in zip(box, outer, strict=True)]
    )


def support(box: Box, shape: Sequence[int], mode: str) -> Box:
    """Return the pixels that `read_box` needs for a box grown from within the image.

    Only in wrap mode can the result cross the edge, and then it is shorter than the
    axis.
    """
    spans = zip(box, shape, strict=True)
    if mode == "wrap":
        return tuple((a, b) if b - a < n else (0, n) for (a, b), n in spans)
    return tuple((max(a, 0), min(b, n)) for (a, b), n in spans)


@dataclass(frozen=True)
class Window:
    """A box of pixels, held in memory and indexed like the whole image."""

    values: NDArray[Any]
    box: Box
    shape: tuple[int, ...]

    def __getitem__(self, index: tuple[slice, ...]) -> NDArray[Any]:
        local = []
        spans = zip(index, self.box, self.shape, strict=True)
        for part, (origin, stop), length in spans:
            start = part.start - origin
            if not 0 <= start < stop - origin:  # The window wraps around.
                start %= length
            local.append(slice(start, start + part.stop - part.start))
        return self.values[tuple(local)]


def read_box(
    source: Any, box: Box, mode: str, cval: float, out: NDArray[Any]
) -> NDArray[Any]:
    """Copy a box of `source` to `out`, extending it as scipy.ndimage does.

    This copy also converts any dtype, byte order and strides to those of `out`.
    """
    shape = source.shape
    if mode == "wrap":
        for runs in itertools.product(*map(_wrapped_runs, box, shape)):
            target, origin = zip(*runs, strict=True)
            out[target] = source[origin]
        return out
    inside = support(box, shape, mode)
    out[within(inside, box)] = source[within(inside, whole(shape))]
    return extend(out, box, shape, mode, cval)


def extend(
    out: NDArray[Any], box: Box, shape: Sequence[int], mode: str, cval: float
) -> NDArray[Any]:
    """Fill what lies outside the image, in an array that holds `box`. Not for wrap."""
    for axis, ((start, stop), length) in enumerate(zip(box, shape, strict=True)):
        for first, last in ((start, 0), (length, stop)):
            if first >= last:
                continue
            lines = out.swapaxes(0, axis)
            outside = slice(first - start, last - start)
            if mode == "constant":
                lines[outside] = cval
            elif axis == out.ndim - 1 and out.dtype in _COMPILED:
                origins = folds(first, last, length, mode) - start
                _copy_columns(out, first - start, origins)
            else:
                for line, origin in enumerate(folds(first, last, length, mode), first):
                    lines[line - start] = lines[origin - start]
    return out


def load_window(array: Any, box: Box, shape: tuple[int, ...]) -> Window:
    """Read the support `box` of an array that has, or broadcasts to, `shape`."""
    stored = tuple(
        span if length == full else (0, 1)
        for span, length, full in zip(box, array.shape, shape, strict=True)
    )
    size = math.prod(extent(stored)) * array.dtype.itemsize
    require_memory(size, "The part of the image to read", "use fewer steps or pixels")
    values = np.empty(extent(stored), array.dtype)
    read_box(LazyArray.of(array), stored, "wrap", 0, values)
    return Window(np.broadcast_to(values, extent(box)), box, shape)


def _wrapped_runs(span: tuple[int, int], length: int) -> Iterator[tuple[slice, slice]]:
    start, stop = span
    position = start
    while position < stop:
        origin = position % length
        count = min(length - origin, stop - position)
        offset = position - start
        yield slice(offset, offset + count), slice(origin, origin + count)
        position += count


def _copy_columns(out: NDArray[Any], first: int, origins: NDArray[np.intp]) -> None:
    """Do ``out[..., first:] = out[..., origins]``; NumPy is slow on such short rows."""
    stack = out[(None,) * (3 - out.ndim)]
    for index in itertools.product(*map(range, stack.shape[:-3])):
        _copy_in_stack(stack[index], first, origins)


@kernel
def _copy_in_stack(stack: NDArray[Any], first: int, origins: NDArray[np.intp]) -> None:
    for k in range(len(origins)):
        if not (0 <= origins[k] < stack.shape[2] and 0 <= first + k < stack.shape[2]):
            raise IndexError("A column lies outside the array.")
    for z in range(stack.shape[0]):
        for y in range(stack.shape[1]):
            for k in range(len(origins)):
                stack[z, y, np.uintp(first + k)] = stack[z, y, np.uintp(origins[k])]


@lru_cache(maxsize=64)
def folds(first: int, last: int, length: int, mode: str) -> NDArray[np.intp]:
    """Return the `fold` of each position from `first` up to `last`."""
    return np.array([fold(line, length, mode) for line in range(first, last)])


def fold(position: int, length: int, mode: str) -> int:
    """Return the pixel of an axis that stands in for one beyond its ends."""
    if mode == "wrap":
        return position % length
    if mode == "nearest" or length == 1:
        return 0 if position < 0 else length - 1
    repeated_edge = int(mode == "reflect")
    period = 2 * (length - 1 + repeated_edge)
    return min(position % period, period - repeated_edge - position % period)
