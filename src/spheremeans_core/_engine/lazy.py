"""Running an operation block by block on dask."""

import math
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import is_lazy, refuse_masked, result_dtype
from .arrays import LazyArray, Sliceable
from .blocks import plan_blocks
from .boundaries import Box, Window, extent, grow, load_window, support
from .dispatch import Operation

try:
    import dask.array as da
except ImportError as error:
    raise ImportError(
        "`image` is a chunked array, which needs dask; install the `dask` extra of "
        "napari-spheremeans, or load the image with `numpy.asarray`."
    ) from error

Chunks = tuple[tuple[int, ...], ...]
BLOCK_PIXELS = 2**24  # Each thread holds a block of its own.
_HALOS_PER_BLOCK = 16  # Keeps the work on halos small, where memory allows.
_FEW_ROUNDS, _MOST_ROUNDS, _MOST_TASKS = 16, 500, 10**6


def run_lazily(
    operation: Operation,
    arrays: Mapping[str, Any],
    out: Any,
    workers: int,
) -> Any:
    """Return a dask array chunked like the image, or `out` after filling it."""
    shape = operation.grid.shape
    image = arrays["image"]
    dtype = result_dtype(image.dtype)
    if out is not None:
        dtype = np.promote_types(dtype, result_dtype(out.dtype))
    chunks = da.core.normalize_chunks(image.chunks, shape)
    edges = _block_edges(operation, [max(lengths) for lengths in chunks])
    rounds = operation.rounds(edges)
    blocks = tuple(map(_cut, shape, edges, rounds[0].halo))
    tasks = len(rounds) * math.prod(map(len, blocks))
    if len(rounds) > _MOST_ROUNDS or (
        len(rounds) > _FEW_ROUNDS and tasks > _MOST_TASKS
    ):
        raise ValueError(
            f"`num_iter` takes {len(rounds)} passes over the chunks, in {tasks} tasks, "
            "which is more than dask can plan; use fewer steps or larger chunks."
        )
    result = image
    for part in rounds:
        result = _map_blocks(part, {**arrays, "image": result}, blocks, dtype, workers)
    result = result.rechunk(tuple((n,) for n in operation.components) + chunks)
    if out is None:
        return result
    # Threads, because other processes would each fill a copy of `out`.
    da.store(result, out, lock=False, scheduler="threads")
    return out


def _block_edges(operation: Operation, chunk: list[int]) -> tuple[int, ...]:
    """Join no more chunks than the halo calls for, since a viewer asks for few."""
    grid, halo = operation.grid, operation.halo
    longest = tuple(
        min(length, edge * max(math.ceil(_HALOS_PER_BLOCK * reach / edge), 1))
        for length, edge, reach in zip(grid.shape, chunk, halo, strict=True)
    )
    pixels = max(BLOCK_PIXELS, math.prod(chunk))
    # Whole planes cannot be joined to any depth within memory, so they are cut across.
    cube = pixels ** (1 / len(grid.axes))
    grain = [
        longest[axis] if axis not in grid.axes else edge if edge <= cube else 1
        for axis, edge in enumerate(chunk)
    ]
    return plan_blocks(longest, grain, grid.axes, pixels).edges


def _cut(length: int, edge: int, halo: int) -> tuple[int, ...]:
    """Return the blocks along an axis. dask needs each to be as long as the halo."""
    count, rest = divmod(length, edge := min(max(edge, halo), length))
    return (edge,) * (count - 1) + (
        (edge, rest) if rest >= max(halo, 1) else (edge + rest,)
    )


def _map_blocks(
    operation: Operation,
    arrays: Mapping[str, Any],
    blocks: Chunks,
    dtype: np.dtype[Any],
    workers: int,
) -> Any:
    grid = operation.grid
    # One block that spans an axis needs no neighbours along it.
    depth = tuple(
        r if len(lengths) > 1 else 0
        for r, lengths in zip(operation.halo, blocks, strict=True)
    )
    boundary = "periodic" if grid.mode == "wrap" else "none"
    stores, overlapped = {}, {}
    for name, array in arrays.items():
        if (store := _store_behind(array)) is not None:
            stores[name] = store
            continue
        if not is_lazy(array):
            array = da.from_array(array, chunks="auto", name=False)
        # Before dask's own steps, some of which drop a mask.
        array = array.map_blocks(
            refuse_masked, name, meta=da.utils.meta_from_array(array)
        )
        overlapped[name] = da.overlap.overlap(
            da.broadcast_to(array, grid.shape).rechunk(blocks),
            depth=dict(enumerate(depth)),
            boundary=boundary,
        )
    task = _BlockTask(
        operation, blocks, depth, stores, tuple(overlapped), dtype, workers
    )
    leading = tuple((n,) for n in operation.components)
    return da.map_blocks(
        task,
        *overlapped.values(),
        # Unnamed, dask would hash the stores' contents.
        name=f"spheremeans-{uuid.uuid4().hex}",
        chunks=leading + blocks,
        new_axis=[0] if leading and overlapped else None,
        meta=np.empty((0,) * len(leading + blocks), dtype),
    )


def _store_behind(array: Sliceable) -> LazyArray | None:
    """Return the chunked store that holds these very values, if there is one.

    Tasks read their halos straight from it. Sharing loaded chunks instead would keep a
    whole layer of them in memory until all their neighbours are done.
    """
    if not isinstance(array, da.Array):
        return LazyArray.of(array) if is_lazy(array) else None
    # dask promises none of this layout. Where it differs, chunks are shared after all.
    layers, original = getattr(array.dask, "layers", {}), f"original-{array.name}"
    task: Any = getattr(layers.get(array.name), "task", None)
    if original not in layers or getattr(task, "func", None) is not da.core.getter:
        return None
    # Only `store[index]` itself: any further argument, such as a lock, changes it.
    is_plain = len(task.args) == 2 and not task.kwargs
    store = layers[original][original]
    is_zarr = type(store).__module__.split(".")[0] == "zarr"
    if is_plain and is_zarr and store.dtype == array.dtype:
        return LazyArray.of(store, array.shape)
    return None


@dataclass(frozen=True, eq=False)
class _BlockTask:
    operation: Operation
    blocks: Chunks
    depth: tuple[int, ...]
    stores: Mapping[str, LazyArray]
    names: tuple[str, ...]
    dtype: np.dtype[Any]
    workers: int

    def __dask_tokenize__(self) -> str:
        return uuid.uuid4().hex

    def __call__(
        self, *values: NDArray[Any], block_id: tuple[int, ...]
    ) -> NDArray[Any]:
        grid = self.operation.grid
        position = block_id[len(self.operation.components) :]
        box = tuple(
            (sum(lengths[:k]), sum(lengths[: k + 1]))
            for lengths, k in zip(self.blocks, position, strict=True)
        )
        needed = support(grow(box, self.operation.halo), grid.shape, grid.mode)
        sources = {
            name: load_window(store, needed, grid.shape)
            for name, store in self.stores.items()
        }
        for name, block in zip(self.names, values, strict=True):
            if grid.mode == "wrap":
                block = _one_period(block, grow(box, self.depth), grid.shape)
            sources[name] = Window(np.asarray(block), needed, grid.shape)
        out = np.empty(self.operation.components + extent(box), self.dtype)
        self.operation.compute(sources, box, out, self.workers)
        return out


def _one_period(block: NDArray[Any], held: Box, shape: tuple[int, ...]) -> NDArray[Any]:
    """Where a periodic halo goes all the way round an axis, keep that axis once."""
    for axis, ((start, stop), length) in enumerate(zip(held, shape, strict=True)):
        if stop - start >= length and (start, stop) != (0, length):
            block = block.take((np.arange(length) - start) % length, axis)
    return block
