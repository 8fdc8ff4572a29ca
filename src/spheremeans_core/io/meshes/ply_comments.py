"""JSON in the comments of a PLY header, in lines that other programs accept."""

import json
from contextlib import suppress
from typing import Any, BinaryIO

LONGEST_LINE = 500  # MeshLab refuses a file with a header line of over 509 characters.
_COMMENT, _CONTINUED = b"comment ", b"comment ... "
_LONGEST_READ = 2**20  # Earlier releases wrote one line, however long.


def with_comment(ply: bytes, text: str) -> bytes:
    """Return a file with `text`, an object in ASCII JSON, as its first comment."""
    # Some parsers look for their keywords anywhere in a line, even in a name.
    for word in ("end_header", "element", "property"):
        text = text.replace(word, f"{word[0]}\\u{ord(word[1]):04x}{word[2:]}")
    lines, rest, prefix = [], text.encode(), _COMMENT
    while rest:
        room = LONGEST_LINE - len(prefix)
        lines.append(prefix + rest[:room])
        rest, prefix = rest[room:], _CONTINUED
    *opening, others = ply.split(b"\n", 2)
    return b"\n".join([*opening, *lines, others])


def read_comments(file: BinaryIO) -> dict[str, Any]:
    """Return the entries of the JSON objects in the comments after the format."""
    for _ in ("ply", "format"):
        file.readline(_LONGEST_READ)
    texts: list[bytes] = []
    while (line := file.readline(_LONGEST_READ).rstrip(b"\r\n")).startswith(_COMMENT):
        if texts and line.startswith(_CONTINUED):
            texts[-1] += line.removeprefix(_CONTINUED)
        else:
            texts.append(line.removeprefix(_COMMENT))
    entries: dict[str, Any] = {}
    for text in texts:
        with suppress(ValueError, TypeError):  # Another program's words.
            entries |= json.loads(text)
    return entries
