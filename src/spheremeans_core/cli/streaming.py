"""Streaming an image through a filter in blocks, so that memory stays bounded."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from .._checks.arguments import Progress, is_lazy, result_dtype
from .._engine.blocks import Blocks, Slices, plan_blocks
from .._system.memory import require_memory
from .._system.progress import stage, with_progress
from ..io.raw import RawArray, scratch_array
from ..workflow.blocks import part_of
from ..workflow.call import Call
from .layout import Layout

_MOST_REREADING = 8  # Beyond this, unpacking the chunks once to disk is cheaper.
_UNPACKING_SHARE = 0.1  # of the progress bar
_UNPACKED_PIXELS = 2**24  # at a time
_CHUNK_COPIES = 3


def stream(
    passes: Sequence[Call],
    blocks: Blocks,
    layout: Layout,
    target: Any,
    scratch: Path,
    progress: Progress | None,
) -> None:
    """Apply `passes` one after another, with the results between them on disk."""
    source = passes[0].first.value
    shape, dtype = blocks.shape, result_dtype(source.dtype)
    # All the disk space is claimed now rather than after the first pass.
    spare = [scratch_array(scratch, shape, dtype) for _ in passes[1:3]]
    source, progress = quick_to_read(source, blocks, scratch, progress)

    def finish(block: Slices, values: NDArray[Any]) -> None:
        index, stored = layout.place(block, values)
        target[index] = stored

    for done, (call, report) in enumerate(with_progress(passes, progress)):
        result = spare[done % 2] if done < len(passes) - 1 else None
        write = finish if result is None else result.__setitem__
        _run_pass(call, source, blocks.slices(), write, report)
        source = result


def quick_to_read(
    source: Any, blocks: Blocks, scratch: Path, progress: Progress | None
) -> tuple[Any, Progress | None]:
    """Return the image, unpacked if `blocks` need that, and the rest of `progress`."""
    if _rereading(source, blocks) <= _MOST_REREADING:
        return source, progress
    source = _unpack(source, scratch, stage(progress, 0, _UNPACKING_SHARE))
    return source, stage(progress, _UNPACKING_SHARE, 1)


def require_chunk_memory(source: Any) -> None:
    """Refuse an image whose chunks are too large to unpack."""
    if is_lazy(source):
        size = _CHUNK_COPIES * math.prod(source.chunks) * source.dtype.itemsize
        remedy = "save the image in smaller chunks, such as 64 × 256 × 256"
        require_memory(size, "Reading one chunk of the image", remedy)


def _run_pass(
    call: Call,
    source: Any,
    blocks: list[Slices],
    write: Callable[[Slices, NDArray[Any]], None],
    progress: Progress | None,
) -> None:
    # Each block is written while the next one is computed.
    with ThreadPoolExecutor(1) as writer:
        writing = None
        for block, report in with_progress(blocks, progress):
            values = part_of(call, block, report, source)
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
    blocks = plan_blocks(source.shape, source.chunks, (), _UNPACKED_PIXELS)
    for block, _ in with_progress(blocks.slices(), progress):
        copy[block] = source[block]
    return copy
