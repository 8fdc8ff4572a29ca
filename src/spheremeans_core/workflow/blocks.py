"""Running a filter on parts of an image, so that its input is never held whole."""

import itertools
import math
import uuid
from collections.abc import Sequence, Sized
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import Progress, check_companion, result_dtype
from .._checks.grid import Region
from .._engine.arrays import Sliceable
from .._engine.blocks import Blocks, plan_blocks
from .._engine.blocks import Slices as Slices
from .._system.memory import available_memory, require_memory
from .._system.progress import with_progress
from .call import Call

if TYPE_CHECKING:
    import dask.array as da

BLOCK_BYTES = 2**27  # of the result
_BLOCKS_IN_MEMORY = 12  # with halos, working arrays, and the block being written


def blocks_of(call: Call, grain: Sequence[int], shape: Sequence[int] = ()) -> Blocks:
    """Return blocks of the image, or of a part of this `shape`, with all channels."""
    entry, image, axes = call.entry, call.first.value, call.sampling.axes
    shape = tuple(shape or image.shape)
    uncut = (call.options["channel_axis"], *(axes if entry.whole_frames else ()))
    grain = [n if axis in uncut else grain[axis] for axis, n in enumerate(shape)]
    size = result_dtype(image.dtype).itemsize * max(
        len(entry.look.parts("x" * len(axes))), 1
    )
    return plan_blocks(shape, grain, axes, block_pixels(size))


def block_pixels(bytes_per_pixel: int) -> int:
    """Return how many pixels a block of a result may have."""
    return min(BLOCK_BYTES, available_memory() // _BLOCKS_IN_MEMORY) // bytes_per_pixel


def part_of(
    call: Call, block: Slices, progress: Progress | None, image: Sliceable | None = None
) -> Any:
    """Return the result in `block`, for the call's own image or for another."""
    image, axes = call.first.value if image is None else image, call.sampling.axes
    if not call.entry.whole_frames:
        return call.evaluate(progress, Region(image, block, progress))
    frames = [
        slice(0, image.shape[a]) if a in axes else part for a, part in enumerate(block)
    ]
    size = math.prod(part.stop - part.start for part in frames)
    require_memory(16 * size, "Filling whole frames", "choose a coarser level")

    def read(array: Sliceable) -> NDArray[Any]:  # A mask may repeat along some axes.
        pairs = zip(frames, array.shape, strict=True)
        return np.asarray(array[tuple(p if n > 1 else slice(0, 1) for p, n in pairs)])

    mask = check_companion(call.inputs["mask"].value, "mask", image.shape, axes)
    filled = replace(call, recipe=None).evaluate(progress, read(image), mask=read(mask))
    return filled[
        tuple(part if a in axes else slice(None) for a, part in enumerate(block))
    ]


def assemble(call: Call, wanted: Slices, progress: Progress) -> NDArray[Any]:
    """Return the result at `wanted`, whose slices may have steps, block by block."""
    ranges = [range(part.start, part.stop, part.step or 1) for part in wanted]
    covered = [r[-1] + 1 - r.start for r in ranges]
    blocks = blocks_of(call, [r.step for r in ranges], covered).slices()
    result: Any = None
    for block, report in with_progress(blocks, progress):
        pairs = zip(block, ranges, strict=True)
        place = [slice(b.start // r.step, -(-b.stop // r.step)) for b, r in pairs]
        samples = [r[part] for r, part in zip(ranges, place, strict=True)]
        piece = part_of(call, tuple(slice(r[0], r[-1] + 1) for r in samples), report)
        if result is None:
            shape = (*piece.shape[: -len(ranges)], *map(len, ranges))
            remedy = "untick 'Compute it all now' to compute what you look at"
            require_memory(
                math.prod(shape) * piece.itemsize, "The whole result", remedy
            )
            result = np.empty(shape, piece.dtype)
        result[..., *place] = piece[..., *(slice(None, None, r.step) for r in ranges)]
    return result


def with_region_ready(
    array: "da.Array", region: Slices, progress: Progress
) -> "da.Array":
    """Return the same dask array, holding the computed chunks that cover `region`.

    napari would compute them in the GUI thread, with no progress and no Cancel.
    """
    import dask.array as da
    import dask.threaded
    from dask.highlevelgraph import HighLevelGraph

    spans = [
        _chunks_covering(part, lengths)
        for part, lengths in zip(region, array.chunks, strict=True)
    ]
    covered = array.blocks[tuple(slice(span.start, span.stop) for span in spans)]
    require_memory(2 * covered.nbytes, "The first view", "switch napari to its 2D view")
    keys = [(array.name, *index) for index in itertools.product(*spans)]

    def report(
        key: object,
        value: object,
        graph: object,
        state: dict[str, Sized],
        worker: object,
    ) -> None:
        done = len(state["finished"])
        progress(
            done, done + sum(len(state[s]) for s in ("ready", "running", "waiting"))
        )

    graph = array.__dask_optimize__(array.__dask_graph__(), keys)
    chunks = dask.threaded.get(
        graph, keys, callbacks=[(None, None, None, report, None)]
    )
    name = f"spheremeans-ready-{uuid.uuid4().hex}"
    layer: Any = {(name, *i): (array.name, *i) for i in np.ndindex(array.numblocks)}
    layer |= {(name, *key[1:]): chunk for key, chunk in zip(keys, chunks, strict=True)}
    graph = HighLevelGraph.from_collections(name, layer, [cast(Any, array)])
    return da.Array(graph, name, array.chunks, meta=array)


def _chunks_covering(part: slice, lengths: tuple[int, ...]) -> range:
    ends = np.cumsum(lengths)
    start, stop, _ = part.indices(ends[-1])
    first, last = np.searchsorted(ends, [start, stop - 1], side="right")
    return range(first, last + 1)
