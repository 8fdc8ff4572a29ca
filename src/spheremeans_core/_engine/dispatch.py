"""What an operation provides, and running it in memory, on a region or on dask."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import Progress, check_out, is_lazy, result_dtype
from .._checks.grid import Grid, Region
from .._system.mapped import may_overlap, reserve_under
from .._system.memory import require_memory
from .._system.threads import resolve_workers
from .boundaries import Box, Window, extent, grow, load_window, support, whole

IN_CHUNKS = (
    "pass a dask or zarr array to work in chunks, or a memory map as `image` and `out`"
)


class Operation(Protocol):
    """A result that, at each pixel, depends only on the pixels within a halo."""

    @property
    def grid(self) -> Grid: ...

    @property
    def halo(self) -> tuple[int, ...]:
        """How far it reads along each axis of the image."""

    @property
    def components(self) -> tuple[int, ...]:
        """The shape that the result has in front of the image's."""

    def rounds(self, edges: Sequence[int]) -> Sequence["Operation"]:
        """Split it into passes whose halos are thin beside blocks with these edges."""

    def compute(
        self,
        sources: Mapping[str, Any],
        box: Box,
        out: NDArray[Any],
        workers: int,
        progress: Progress | None = None,
    ) -> None:
        """Write the result in `box` to `out`. Sources are arrays or windows."""


def check_destination(
    image: Any,
    values: Any,
    components: tuple[int, ...],
    out: Any,
    progress: Progress | None,
) -> None:
    """Refuse an `out` or `progress` that does not suit the image, before any work."""
    shape, dtype = (
        components + extent(_box_of(image, values)),
        result_dtype(values.dtype),
    )
    if out is not None:
        check_out(out, shape, dtype)
    if not is_lazy(image):
        if out is None:
            require_memory(math.prod(shape) * dtype.itemsize, "The result", IN_CHUNKS)
    elif progress is not None:
        raise ValueError(
            "`progress` cannot follow a lazy result; leave it out, and use dask's own "
            "progress bar when you compute."
        )


def run_operation(
    operation: Operation,
    image: Any,
    arrays: Mapping[str, Any],
    out: Any,
    workers: int | None,
    progress: Progress | None = None,
) -> Any:
    """Return the result: lazy for a lazy image, unless `out` is given."""
    grid, values = operation.grid, arrays["image"]
    threads = resolve_workers(workers)
    check_destination(image, values, operation.components, out, progress)
    if out is not None:
        reserve_under(out)
    if is_lazy(image):
        from .lazy import run_lazily

        # dask already runs one task per core.
        return run_lazily(operation, arrays, out, 1 if workers is None else threads)

    box = _box_of(image, values)
    if progress is None and isinstance(image, Region):
        progress = image.progress
    out = check_out(out, operation.components + extent(box), result_dtype(values.dtype))
    needed = support(grow(box, operation.halo), grid.shape, grid.mode)
    sources = {
        name: load_window(array, needed, grid.shape)
        if is_lazy(array)
        else np.broadcast_to(_apart_from(out, array), grid.shape)
        for name, array in arrays.items()
    }
    operation.compute(sources, box, out, threads, progress)
    return out


def working_dtype(source: Any, out: NDArray[Any]) -> np.dtype[Any]:
    """Return the precision to compute in: the result's, or that of a wider `out`."""
    values = source.values if isinstance(source, Window) else source
    return np.promote_types(result_dtype(values.dtype), result_dtype(out.dtype))


def _box_of(image: Any, values: Any) -> Box:
    shape = tuple(map(int, values.shape))
    return image.box(shape) if isinstance(image, Region) else whole(shape)


def _apart_from(out: NDArray[Any], array: NDArray[Any]) -> NDArray[Any]:
    """Copy an input that `out` would overwrite while other tiles still read it."""
    if may_overlap(array, out):
        require_memory(array.nbytes, "Filtering in place", "pass a separate `out`")
        return np.array(array)
    return array
