"""The arrays that a call works on, with the Python that finds them again."""

import math
from dataclasses import dataclass, replace
from types import EllipsisType
from typing import Any, Protocol

import numpy as np

from .._checks.arguments import is_lazy
from .._engine.arrays import LazyArray, Sliceable
from .._system.memory import available_memory

Index = tuple[int | slice | EllipsisType | None, ...]


class Named(Protocol):
    """A layer or a file. Its name may change."""

    @property
    def name(self) -> str: ...


@dataclass(frozen=True)
class Input:
    """An array of a layer or file. A script writes `before` and `after` the layer."""

    owner: Named
    value: Any  # an array, which may be on disk
    after: str = ""
    before: str = ""

    @property
    def lazy(self) -> bool:
        return is_lazy(self.value)

    @property
    def expression(self) -> str:
        """Python for napari's console. `repr` keeps any layer name a string."""
        return f"{self.before}viewer.layers[{str(self.owner.name)!r}]{self.after}"

    def lazy_if_large(self) -> "Input":
        """Keep a large memory map, or another store without chunks, on disk."""
        array = self.value
        in_memory = isinstance(array, np.ndarray) and not isinstance(array, np.memmap)
        fits = in_memory or math.prod(array.shape) * 8 <= available_memory() / 2
        return self if fits or self.lazy else self._as_dask()

    def indexed(self, index: Index) -> "Input":
        """Return a view of the array, which stays unread if it is lazy."""
        base = self if isinstance(self.value, np.ndarray) else self._as_dask()
        after = base.after + index_text(index)
        return replace(base, value=base.value[index], after=after)

    def _as_dask(self) -> "Input":
        import dask.array as da

        if isinstance(self.value, da.Array):
            return self
        store = self.value if self.lazy else LazyArray.of(self.value)
        lazy = da.from_array(store, store.chunks or "auto", name=False)
        # dask would copy a bare memory map whole, so a script must not hand it one.
        if isinstance(self.value, np.ndarray):
            return replace(self, value=lazy)
        return Input(self.owner, lazy, f"{self.after})", f"da.from_array({self.before}")


def lazy_planes(data: Sliceable, letters: str) -> Any:
    """Return a dask array whose chunks hold whole planes."""
    import dask.array as da

    if isinstance(data, da.Array):
        return data
    array = LazyArray.of(data)
    planes = array.shape[-2 - letters.endswith("S") :]
    least = (1,) * (array.ndim - len(planes)) + planes
    chunks = tuple(map(max, array.chunks or least, least))
    meta = np.empty((0,) * array.ndim, array.dtype)
    return da.from_array(array, chunks, name=False, meta=meta)


def index_text(index: Index) -> str:
    """Return an index as Python, such as ``[..., 2::4]``."""

    def text(part: int | slice | EllipsisType | None) -> str:
        if not isinstance(part, slice):
            return "..." if part is ... else repr(part)
        ends = (part.start, part.stop, *([part.step] if part.step else []))
        return ":".join("" if end is None else str(end) for end in ends)

    return f"[{', '.join(map(text, index))}]" if index else ""
