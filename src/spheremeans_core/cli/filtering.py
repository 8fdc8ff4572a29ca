"""The commands that turn an image into an image, or into its table."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._checks.arguments import result_dtype
from .._checks.warnings import warn
from ..io.header import Header
from ..io.images import IMAGE_FORMATS, PNG, create_image, require_room
from ..workflow.blocks import blocks_of
from ..workflow.calibration import Calibration
from ..workflow.call import Call
from ..workflow.filtering import filter_call, table_call
from ..workflow.inputs import Input
from ..workflow.measuring.orientation import with_named_frames
from ..workflow.operations.entry import Option
from ..workflow.surface_files import write_measures
from .cluster import check_workers, run_on_cluster
from .companions import partner_of
from .console import Console
from .layout import plan_layout
from .opening import open_calibrated, open_input
from .streaming import quick_to_read, stream
from .values import flag_of

_DEFAULT_ZARR_VERSION = "0.5"
# What OME-TIFF holds. float64 could not even return every 64-bit integer unchanged.
_STORABLE = (
    *(f"{kind}{bits}" for kind in ("uint", "int") for bits in (8, 16, 32)),
    *("float32", "float64"),
)


def filter_file(
    source: Path,
    draft: Path,
    options: argparse.Namespace,
    console: Console,
    client: Any = None,
) -> None:
    """Filter one image into `draft`, here or on the cluster of `client`."""
    entry, values = options.entry, dict(vars(options))
    is_table = draft.suffix.lower() == ".csv"
    if is_table and client is not None:
        raise ValueError("A table is summed up here; leave out --scheduler.")
    image, calibration = open_calibrated(source, draft.parent, options, console)
    for option in entry.options:
        if option.is_array and (path := values[option.name]) is not None:
            if option.for_table and not is_table:
                raise ValueError(f"{flag_of(option.name)} is only for a .csv table.")
            if option.for_table and path.is_dir() and not options.stack:
                path = partner_of(source, path)
            opened = open_input(
                path, None, draft.parent, console, option.kind == "Labels"
            )
            values[option.name] = Input(path, opened.data)
    call = filter_call(entry, Input(source, image.data), values, calibration.sampling)
    if is_table:
        return _tabulate(call, calibration, draft, options, console)
    keep = entry.look.values == "like the source"
    dtype = _output_dtype(draft, calibration.header.dtype, keep, options, console)
    layout = plan_layout(draft, calibration, dtype, entry.look)
    if _long_axes(layout.header) != _long_axes(calibration.header):
        console.say(f"{layout.header.letters} {layout.header.shape}", "stored as")
    require_room(draft, layout.header)
    if client is not None:
        check_workers(client, [source, draft.parent])
    call = _resolved(call, options, console)
    record = call.record(series=options.series, assumed=calibration.notes)
    version = options.zarr_version or image.zarr_version or _DEFAULT_ZARR_VERSION
    with (
        create_image(draft, layout.header, record, version) as target,
        console.progress(local=client is None) as progress,
    ):
        chunks = getattr(target, "chunks", (1,) * len(target.shape))
        blocks = blocks_of(call, layout.grain(chunks, len(image.data.shape)))
        if client is None:
            passes = entry.passes(call, blocks.edges)
            stream(passes, blocks, layout, target, draft.parent, progress)
        else:
            run_on_cluster(client, call, blocks, layout, target, draft, progress)


def _tabulate(
    call: Call,
    calibration: Calibration,
    draft: Path,
    options: argparse.Namespace,
    console: Console,
) -> None:
    """Write the table of a result, of which no more than a block is ever held."""
    call, image = table_call(_resolved(call, options, console)), call.first.value
    with console.progress() as progress:
        blocks = blocks_of(call, [1] * len(image.shape))
        image, rest = quick_to_read(image, blocks, draft.parent, progress)
        found = call.evaluate(rest, image, keep=lambda *_: None)
    clock = calibration.header.axis("T").scale
    table = with_named_frames(found["table"], call, clock)
    facts = {"series": options.series, "assumed": calibration.notes}
    facts |= {"time_unit": clock.unit} if "time" in table else {}
    write_measures(draft, [table], call.record(**facts))


def _as_flag(option: Option, value: Any) -> str:
    """Return the words that give a value. A list, with one per frame, has none."""
    if value is None or value is False or isinstance(value, list):
        return ""
    flag, gap = flag_of(option.name), " " if option.kind == "sizes" else "/"
    return flag if value is True else f"{flag} {gap.join(map(str, np.ravel(value)))}"


def _resolved(call: Call, options: argparse.Namespace, console: Console) -> Call:
    """Choose the automatic parameters, once for all blocks, and print all."""
    call = replace(call, workers=options.workers)
    with console.progress() as progress:
        found = call.entry.resolve(call, progress)
    for line in found.lines:
        console.say(line, found.heading)
    if found.warning:
        warn(found.warning)
    call = call.with_options(**found.options)
    values = vars(options) | call.options
    words = [
        _as_flag(option, values[option.name])
        for option in call.entry.applicable(vars(options))
    ]
    console.say(" ".join(filter(None, words)), "parameters")
    return call


def _long_axes(header: Header) -> list[tuple[str, int]]:
    return [(axis.letter, axis.length) for axis in header.axes if axis.length > 1]


def _output_dtype(
    draft: Path,
    stored: np.dtype[Any],
    can_keep: bool,
    options: argparse.Namespace,
    console: Console,
) -> np.dtype[Any]:
    png = IMAGE_FORMATS[draft.suffix.lower()] == PNG
    if not can_keep or not (options.keep_dtype or png):
        return result_dtype(stored)
    if stored.name not in _STORABLE:
        raise ValueError(
            f"A result cannot be written as {stored}; write floats to a .tif file, "
            "without --keep-dtype."
        )
    if stored.kind != "f" and not options.keep_dtype:
        console.say(f"rounded to {stored}, as PNG holds no floats", "note")
    return stored
