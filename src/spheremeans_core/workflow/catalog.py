"""All operations. Flags, controls, scripts and records come from their entries."""

from .operations import (
    curvature,
    denoising,
    derivatives,
    inpainting,
    orientation,
    points,
    ridges,
)
from .operations.entry import Entry

_FAMILIES = (denoising, derivatives, ridges, inpainting, curvature, orientation, points)
COMMANDS = {command.name: command for one in _FAMILIES for command in one.COMMANDS}
CATALOG: list[Entry] = [entry for one in _FAMILIES for entry in one.ENTRIES]
# The plain entry of each of the library's functions, which is its first.
ENTRIES = {entry.function: entry for entry in reversed(CATALOG) if entry.in_files}


def entries_of(command: str) -> dict[str, Entry]:
    """Return a command's entries by `result`. The first is the default."""
    return {entry.result: entry for entry in CATALOG if entry.command == command}
