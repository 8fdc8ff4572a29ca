"""The other files of a measurement: images to sample, and the labels to keep."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.arrays import shape_of
from ..io.header import CHANNELS
from ..io.images import IMAGE_FORMATS, PNG, create_image, image_format, require_room
from ..io.units import convert_length
from ..workflow.calibration import Calibration, calibrate
from ..workflow.call import Call
from ..workflow.inputs import Input
from ..workflow.measuring.calls import objects_call
from ..workflow.measuring.frames import Frame, KeepLabels, LabelStack
from ..workflow.measuring.images import frame_of
from ..workflow.operations.entry import SIGNED
from .console import Console
from .layout import plan_layout
from .opening import open_input
from .outputs import Outputs
from .paths import stem_of

_ALIKE = 1e-3  # Files round a voxel size to a few digits.


def open_images(
    source: Path,
    like: Calibration | None,
    scratch: Path,
    options: argparse.Namespace,
    console: Console,
) -> tuple[list[Input], Calibration | None]:
    """Return each channel of the images to sample, and how the first is calibrated."""
    channels: list[Input] = []
    for option in options.entry.options:
        if not option.is_array or (given := getattr(options, option.name)) is None:
            continue
        path = partner_of(source, given)
        is_source = path.samefile(source)
        image = open_input(
            path, options.series if is_source else None, scratch, console, False
        )
        fits = options.axes and len(options.axes) == len(image.letters)
        found = (
            like
            if is_source and like
            else calibrate(image, options.axes if fits else None)
        )
        like = like or found
        _require_same_place(found, like, path, options.spacing is not None)
        header = found.header
        others = [k for k, letter in enumerate(header.letters) if letter in CHANNELS]
        if (
            options.threshold is None
            and like is not found
            and _long(header.shape) == _long(like.header.shape)
        ):
            others = []  # Each of its planes or channels belongs to one of the labels.
        for index in np.ndindex(*(header.shape[axis] for axis in others)):
            at = dict(zip(others, index, strict=True))
            channels.append(Input(path, frame_of(image.data, at)))
        console.say(f"{path.name}, {header.letters} {header.shape}", "intensity")
    return channels, like


def _long(shape: Sequence[int]) -> list[int]:
    return [length for length in shape if length > 1]


def partner_of(source: Path, given: Path) -> Path:
    """Return the file that is given, or the one in a folder that is named alike."""
    if not given.exists():
        raise FileNotFoundError(f"There is no file or folder '{given}'.")
    if not given.is_dir() or image_format(given):
        return given
    images = [path for path in given.iterdir() if image_format(path)]
    alike = [path for path in images if path.name == source.name]
    if len(alike := alike or [p for p in images if stem_of(p) == stem_of(source)]) != 1:
        raise ValueError(
            f"The folder '{given}' has {len(alike)} images named '{stem_of(source)}'; "
            "give each input exactly one of its own name."
        )
    return alike[0]


def _require_same_place(
    found: Calibration, like: Calibration, path: Path, is_given: bool
) -> None:
    """Refuse an image whose file puts it elsewhere. One that says nothing may pass."""
    own, theirs = found.sampling, like.sampling
    is_silent = any(not one.unit and set(one.spacing) == {1} for one in (own, theirs))
    if is_given or is_silent or len(own.axes) != len(theirs.axes):
        return
    factor = convert_length(1.0, own.unit, theirs.unit) or 1.0
    spacing, origin = factor * np.array([own.spacing, found.origin])
    has_origins = any(found.origin) and any(like.origin)
    is_shifted = has_origins and (abs(origin - like.origin) > spacing / 2).any()
    if is_shifted or not np.allclose(spacing, theirs.spacing, _ALIKE, 0):
        raise ValueError(
            f"'{path.name}' does not lie over it: its voxel size is {_place(found)}, "
            f"not {_place(like)}. If the pixels do match, pass --spacing."
        )


def _place(one: Calibration) -> str:
    return f"{one.sampling.spacing} {one.sampling.unit or 'units'} from {one.origin}"


@contextmanager
def saving_labels(
    source: Path,
    call: Call,
    calibration: Calibration,
    options: argparse.Namespace,
    outputs: Outputs,
) -> Iterator[KeepLabels]:
    """Yield the function that writes each frame's labels to --save-labels."""
    target = Path(options.save_labels)
    if IMAGE_FORMATS.get(target.suffix.lower()) in (None, PNG):
        if target.suffix and not target.is_dir():
            raise ValueError("--save-labels must be a folder, or end in .tif or .zarr.")
        target.mkdir(parents=True, exist_ok=True)
        target /= f"{stem_of(source)}.tif"
    header, axes = calibration.header, calibration.sampling.axes
    stack = LabelStack(header.shape, axes, call.extras["channel"])
    flat = tuple(
        replace(a, length=n) for a, n in zip(header.axes, stack.shape, strict=True)
    )
    one_channel = replace(
        calibration, header=replace(header, axes=flat, channel_names=())
    )
    with outputs.draft(target) as draft:
        layout = plan_layout(draft, one_channel, np.dtype(np.uint32), SIGNED)
        require_room(draft, layout.header)
        record = objects_call(call).record(thresholding=call.extras["thresholding"])
        with create_image(draft, layout.header, record, "0.5") as pixels:

            def keep(frame: Frame, labels: NDArray[Any]) -> None:
                box = stack.box(frame)
                index, values = layout.place(box, labels.reshape(shape_of(box)))
                pixels[index] = values

            yield keep
