"""Running a filter on an existing dask cluster."""

from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from .._checks.arguments import Progress, is_lazy
from .._engine.arrays import LazyArray
from .._engine.blocks import Blocks, Slices
from ..io.errors import import_extra
from ..io.raw import scratch_array
from ..workflow import recipes
from ..workflow.call import Call
from .layout import Layout

CONNECT_SECONDS = 15


def connect(address: str) -> Any:
    """Return a client of the scheduler at `address`."""
    distributed = import_extra("distributed", "--scheduler")
    try:
        # Not the default client, so that parameters are still estimated here.
        return distributed.Client(
            address, timeout=CONNECT_SECONDS, set_as_default=False
        )
    except (OSError, ValueError) as error:
        raise OSError(
            f"No dask scheduler answers at '{address}' ({error}); pass the address "
            "that it printed, such as tcp://HOST:8786."
        ) from error


def check_workers(client: Any, paths: list[Path]) -> None:
    """Refuse workers that lack our files: zarr would read zeros without a word."""
    # A task first, which waits for a worker, and makes an adaptive cluster start one.
    first = client.submit(_missing, paths, pure=False).result()
    for missing in (first, *client.run(_missing, paths).values()):
        if missing:
            raise OSError(
                f"A worker cannot see '{missing[0]}'; put INPUT and OUTPUT on a file "
                "system that the cluster shares, under the same paths."
            )


def run_on_cluster(
    client: Any,
    call: Call,
    blocks: Blocks,
    layout: Layout,
    target: Any,
    draft: Path,
    progress: Progress,
) -> None:
    """Fill `target`, the pixels of `draft`, with a result that the workers compute."""
    import dask
    from distributed import as_completed

    source = call.first.value
    if not is_lazy(source):  # Pixels in the graph would all pass through the scheduler.
        pixels, source = source, scratch_array(draft.parent, source.shape, source.dtype)
        source[...] = pixels
    # Tasks then read it in blocks of our choice, halos included.
    image = LazyArray(source.shape, source.dtype, blocks.edges, source.__getitem__)
    if call.entry.whole_frames:
        call = call.through(getattr(recipes, call.entry.whole_frames))
    result = call.evaluate(None, image)
    result = result.rechunk((-1,) * (result.ndim - len(blocks.edges)) + blocks.edges)
    parts = zip(blocks.slices(), result.to_delayed().ravel(), strict=True)
    # Workers write whole Zarr chunks themselves. Other formats are one file, which
    # several machines cannot safely share, so their blocks come back to us.
    store = partial(_store, layout, target if draft.is_dir() else None, draft)
    tasks = [dask.delayed(store, pure=False)(block, values) for block, values in parts]
    pending = as_completed(client.compute(tasks), loop=client.loop)
    try:
        for done, future in enumerate(pending, 1):
            if (placed := future.result()) is not None:
                target[placed[0]] = placed[1]
            future.release()
            progress(done, len(tasks))
    finally:
        client.cancel(list(pending.futures))


def _missing(paths: list[Path]) -> list[Path]:
    return [path for path in paths if not path.exists()]


def _store(
    layout: Layout, target: Any, draft: Path, block: Slices, values: NDArray[Any]
) -> tuple[Slices, NDArray[Any]] | None:
    """Write a block on a worker or, without a `target`, return it with its place."""
    index, values = layout.place(block, values)
    if target is None:
        return index, values
    if not draft.exists():  # Cancelled, or on a worker that joined late.
        raise OSError(f"A worker cannot see '{draft}'.")
    target[index] = values
    return None
