"""The commands that turn an image into an image."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from .._shared.checks import result_dtype
from ..io.header import Header
from ..io.images import IMAGE_FORMATS, PNG, create_image, open_image, require_room
from ..io.records import make_record
from .blocks import Blocks, plan_blocks, require_chunk_memory, stream
from .cluster import check_workers, run_on_cluster
from .console import Console
from .geometry import Geometry, settle_geometry
from .layout import Layout, plan_layout
from .plans import function_name, make_plan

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
    with console.progress() as progress:
        image = open_image(source, options.series, draft.parent, progress)
    data, geometry = image.data, settle_geometry(image, options, console)
    components = function_name(options, geometry) == "gradient"
    dtype = _output_dtype(draft, geometry, options, console)
    layout = plan_layout(draft, geometry, dtype, components)
    if _long_axes(layout.header) != _long_axes(geometry.header):
        console.say(f"{layout.header.letters} {layout.header.shape}", "stored as")
    require_chunk_memory(data)
    require_room(draft, layout.header)
    if client is not None:
        check_workers(client, [source, draft.parent])
    plan = make_plan(data, geometry, options, console)
    record = make_record(
        plan.name,
        plan.parameters,
        input=source.name,
        series=options.series,
        axes=geometry.header.letters,
        unit=geometry.unit,
    )
    version = options.zarr_version or image.zarr_version or _DEFAULT_ZARR_VERSION
    with (
        create_image(draft, layout.header, record, version) as target,
        console.progress() as progress,
    ):
        blocks = _blocks(geometry, layout, target, components)
        if client is None:
            passes = plan.passes(data, blocks)
            stream(data, passes, blocks, layout, target, draft.parent, progress)
        else:
            run_on_cluster(
                client, data, plan.function, blocks, layout, target, draft, progress
            )


def _long_axes(header: Header) -> list[tuple[str, int]]:
    return [(axis.letter, axis.length) for axis in header.axes if axis.length > 1]


def _output_dtype(
    draft: Path, geometry: Geometry, options: argparse.Namespace, console: Console
) -> np.dtype[Any]:
    stored = geometry.header.dtype
    png = IMAGE_FORMATS[draft.suffix.lower()] == PNG
    if options.command != "denoise" or not (options.keep_dtype or png):
        return result_dtype(stored)
    if stored.name not in _STORABLE:
        raise ValueError(
            f"A result cannot be written as {stored}; write floats to a .tif file, "
            "without --keep-dtype."
        )
    if stored.kind != "f" and not options.keep_dtype:
        console.say(f"rounded to {stored}, as PNG holds no floats", "note")
    return stored


def _blocks(
    geometry: Geometry, layout: Layout, target: Any, components: bool
) -> Blocks:
    """Return blocks that hold all channels, and whole chunks of `target`."""
    shape = geometry.header.shape
    chunks = getattr(target, "chunks", (1,) * len(target.shape))
    grain = layout.grain(chunks, len(shape))
    if geometry.channel_axis is not None:
        grain[geometry.channel_axis] = shape[geometry.channel_axis]
    values_per_pixel = len(geometry.axes) if components else 1
    pixel_bytes = values_per_pixel * result_dtype(geometry.header.dtype).itemsize
    return plan_blocks(shape, grain, geometry.axes, pixel_bytes)
