"""Regrouping a chunked array into blocks that suit an operation's halo."""

import math

Chunks = tuple[tuple[int, ...], ...]
_HALOS_PER_BLOCK = 16  # Keeps the work on halos small, where memory allows.
_LARGEST_BLOCK = 2**24  # pixels


def regroup(chunks: Chunks, halo: tuple[int, ...]) -> Chunks:
    """Return blocks that are long beside the halo, and never shorter than it."""
    blocks = [_at_least(c, r) for c, r in zip(chunks, halo, strict=True)]
    # Joining whole planes to the halo's depth would outgrow memory, so cut across them.
    while math.prod(map(max, blocks)) > max(
        _LARGEST_BLOCK, math.prod(map(max, chunks))
    ):
        long = [
            (max(lengths) / max(r, 1), axis)
            for axis, (lengths, r) in enumerate(zip(blocks, halo, strict=True))
            if max(lengths) >= 4 * max(r, 1)
        ]
        if not long:
            break
        axis = max(long)[1]
        halves = tuple(half for n in blocks[axis] for half in (n // 2, n - n // 2))
        blocks[axis] = _at_least(halves, halo[axis])
    while True:
        short = [
            (max(lengths) / r, axis)
            for axis, (lengths, r) in enumerate(zip(blocks, halo, strict=True))
            if len(lengths) > 1 and max(lengths) < _HALOS_PER_BLOCK * r
        ]
        if not short or 2 * math.prod(map(max, blocks)) > _LARGEST_BLOCK:
            return tuple(blocks)
        axis = min(short)[1]
        lengths = blocks[axis]
        blocks[axis] = tuple(sum(lengths[i : i + 2]) for i in range(0, len(lengths), 2))


def _at_least(lengths: tuple[int, ...], minimum: int) -> tuple[int, ...]:
    """Join chunks until none is shorter than `minimum`, or empty, or one is left."""
    joined = [0]
    for length in lengths:
        if joined[-1] >= max(minimum, 1):
            joined.append(0)
        joined[-1] += length
    if len(joined) > 1 and joined[-1] < max(minimum, 1):
        joined[-2:] = [sum(joined[-2:])]
    return tuple(joined)
