"""Streaming an image through a filter in blocks, so that memory stays bounded."""

import itertools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from .._shared.checks import Progress, is_lazy, result_dtype
from .._shared.memory import available_memory, require_memory
from .._shared.progress import stage
from ..io.raw import RawArray, scratch_array
from ..regions import Region
from .layout import Layout, Slices

Pass = Callable[[Region], NDArray[Any]]

BLOCK_BYTES = 2**27  # of the result
_BLOCKS_IN_MEMORY = 12  # with halos, working arrays, and the block being written
_MOST_REREADING = 8  # Beyond this, unpacking the chunks once to disk is cheaper.
_UNPACKING_SHARE = 0.1  # of the progress bar
_CHUNK_COPIES = 3


@dataclass(frozen=True)
class Blocks:
    """A regular grid of blocks over an image."""

    shape: tuple[int, ...]
    edges: tuple[int, ...]

    def slices(self) -> list[Slices]:
        """Return the blocks in C order."""
        cuts = [
            [slice(start, min(start + edge, n)) for start in range(0, n, edge)]
            for n, edge in zip(self.shape, self.edges, strict=True)
        ]
        return list(itertools.product(*cuts))


def plan_blocks(
    shape: tuple[int, ...], grain: Sequence[int], axes: Sequence[int], pixel_bytes: int
) -> Blocks:
    """Return the largest blocks that fit the budget and are multiples of `grain`.

    `axes` have halos, so they are cut last and into cubes.
    """
    budget = min(BLOCK_BYTES, available_memory() // _BLOCKS_IN_MEMORY) // pixel_bytes
    edges = list(shape)
    while math.prod(edges) > budget:
        cuttable = [axis for axis, edge in enumerate(edges) if edge > grain[axis]]
        if not cuttable:
            break
        free = [axis for axis in cuttable if axis not in axes]
        axis = free[0] if free else max(cuttable, key=edges.__getitem__)
        # The next shorter edge that cuts the axis into nearly equal parts.
        grains = -(-shape[axis] // grain[axis])
        parts = -(-grains // (-(-edges[axis] // grain[axis]) - 1))
        edges[axis] = -(-grains // parts) * grain[axis]
    return Blocks(shape, tuple(edges))


def stream(
    source: Any,
    passes: Sequence[Pass],
    blocks: Blocks,
    layout: Layout,
    target: Any,
    scratch: Path,
    progress: Progress | None,
) -> None:
    """Apply `passes` one after another, with the results between them on disk."""
    shape, dtype = blocks.shape, result_dtype(source.dtype)
    # All the disk space is claimed now rather than after the first pass.
    spare = [scratch_array(scratch, shape, dtype) for _ in passes[1:3]]
    if _rereading(source, blocks) > _MOST_REREADING:
        source = _unpack(source, scratch, stage(progress, 0, _UNPACKING_SHARE))
        progress = stage(progress, _UNPACKING_SHARE, 1)

    def finish(block: Slices, values: NDArray[Any]) -> None:
        index, stored = layout.place(block, values)
        target[index] = stored

    for done, function in enumerate(passes):
        result = spare[done % 2] if done < len(passes) - 1 else None
        write = finish if result is None else result.__setitem__
        report = stage(progress, done / len(passes), (done + 1) / len(passes))
        _run_pass(function, source, blocks.slices(), write, report)
        source = result


def require_chunk_memory(source: Any) -> None:
    """Refuse an image whose chunks are too large to unpack."""
    if is_lazy(source):
        size = _CHUNK_COPIES * math.prod(source.chunks) * source.dtype.itemsize
        remedy = "save the image in smaller chunks, such as 64 × 256 × 256"
        require_memory(size, "Reading one chunk of the image", remedy)


def _run_pass(
    function: Pass,
    source: Any,
    blocks: list[Slices],
    write: Callable[[Slices, NDArray[Any]], None],
    progress: Progress | None,
) -> None:
    # Each block is written while the next one is computed.
    with ThreadPoolExecutor(1) as writer:
        writing = None
        for done, block in enumerate(blocks):
            report = stage(progress, done / len(blocks), (done + 1) / len(blocks))
            values = function(Region(source, block, report))
            if writing is not None:
                writing.result()
            writing = writer.submit(write, block, values)
            del values
        if writing is not None:
            writing.result()


def _rereading(source: Any, blocks: Blocks) -> float:
    """Return about how often each chunk would be decoded, as for chunks of a plane."""
    if not is_lazy(source):
        return 1
    lengths = zip(blocks.shape, blocks.edges, source.chunks, strict=True)
    return math.prod(min(n, edge + chunk - 1) / edge for n, edge, chunk in lengths)


def _unpack(source: Any, scratch: Path, progress: Progress | None) -> RawArray:
    copy = scratch_array(scratch, source.shape, source.dtype)
    blocks = plan_blocks(
        source.shape, source.chunks, (), source.dtype.itemsize
    ).slices()
    for done, block in enumerate(blocks, 1):
        copy[block] = source[block]
        if progress is not None:
            progress(done, len(blocks))
    return copy
