"""Filling holes."""

from .entry import LIKE_SOURCE, Command, Entry, Option

# fmt: off
_HOLES = Option(
    "mask", "Holes",
    "Labels that mark the pixels to replace. With fewer axes than the image, they "
    "apply to every frame.",
    kind="Labels", advanced=False, required=True,
)

COMMANDS = (Command("inpaint", "fill holes from the pixels around them"),)
ENTRIES = (
    Entry(
        "inpaint_pseudoharmonic", "inpaint", "inpainted", "inpainted",
        "the image with its holes filled", (_HOLES,), LIKE_SOURCE,
        whole_frames="inpaint_by_frame",
    ),
)
# fmt: on
