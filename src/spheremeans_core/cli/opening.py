"""Opening an input image, and saying how it was understood."""

import argparse
from pathlib import Path

from ..io.header import Header, StoredImage
from ..io.images import open_image
from ..workflow.axes import guess_in_order
from ..workflow.calibration import Calibration, calibrate, describe_size
from .console import Console
from .streaming import require_chunk_memory


def open_input(
    path: Path, series: int | None, scratch: Path, console: Console, labels: bool
) -> StoredImage:
    """Open an image. A large one may be unpacked into the folder `scratch`."""
    with console.progress() as progress:
        image = open_image(path.absolute(), series, scratch, progress, labels)
    require_chunk_memory(image.data)
    return image


def open_calibrated(
    path: Path,
    scratch: Path,
    options: argparse.Namespace,
    console: Console,
    labels: bool = False,
) -> tuple[StoredImage, Calibration]:
    """Open an image, and print its axes with whatever had to be assumed."""
    image = open_input(path, options.series, scratch, console, labels)
    given = (
        options.axes,
        options.spacing,
        options.unit,
        "per_plane" in options and options.per_plane,
    )
    found = calibrate(image, *given, "T" if labels else "C")
    header = found.header
    console.say(f"{header.letters} {header.shape}, {header.dtype}", "axes")
    sizes = (describe_size(header.axes[axis]) for axis in found.sampling.axes)
    console.say(", ".join(sizes), "voxel size")
    if header.axis("T").scale.step:
        console.say(describe_size(header.axis("T")), "time step")
    for note in found.notes:
        console.say(note, "note")
    other = guess_in_order(image.letters, header.shape)
    if options.axes is None and _roles(other, header) != _roles(header.letters, header):
        console.say(f"another likely reading is --axes {other}", "note")
    return image, found


def _roles(letters: str, header: Header) -> list[str]:
    return [name for name, n in zip(letters, header.shape, strict=True) if n > 1]
