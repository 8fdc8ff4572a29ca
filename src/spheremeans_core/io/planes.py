"""An image on disk that a library reads a plane or a slab at a time."""

import itertools
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .failures import explaining_failure

ReadPlane = Callable[[tuple[int, ...]], Any]


def full_index(key: Any, ndim: int) -> list[Any]:
    """Return an entry for each axis. An ellipsis may only stand last."""
    index = [part for part in np.index_exp[key] if part is not ...]
    return index + [slice(None)] * (ndim - len(index))


@dataclass(frozen=True)
class Planes:
    """An array whose last `inner` axes are read at once, for an index along the others.

    `opened` yields the function that reads. No file stays open between two accesses, so
    threads and other processes can share this.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    inner: int
    opened: Callable[[], AbstractContextManager[ReadPlane]]

    @property
    def chunks(self) -> tuple[int, ...]:
        outer = len(self.shape) - self.inner
        return (1,) * outer + self.shape[outer:]

    def __getitem__(self, key: Any) -> NDArray[Any]:
        index = full_index(key, len(self.shape))
        outer = len(self.shape) - self.inner
        ranges = [np.arange(n)[part] for n, part in zip(self.shape, index, strict=True)]
        out = np.empty([np.size(each) for each in ranges], self.dtype)
        positions = [enumerate(np.ravel(each).tolist()) for each in ranges[:outer]]
        with explaining_failure("its pixels"), self.opened() as read:
            for pairs in itertools.product(*positions) if out.size else ():
                plane = np.reshape(
                    read(tuple(at for _, at in pairs)), self.shape[outer:]
                )
                part = plane[tuple(index[outer:])]
                out[tuple(i for i, _ in pairs)] = np.reshape(part, out.shape[outer:])
        return out.reshape([len(each) for each in ranges if np.ndim(each)])


@dataclass(frozen=True)
class Sliced:
    """An array that a library can slice by itself. `opened` yields it."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...]
    opened: Callable[[], AbstractContextManager[Any]]

    def __getitem__(self, index: Any) -> NDArray[Any]:
        with explaining_failure("its pixels"), self.opened() as array:
            return np.array(array[index], self.dtype)
