"""The command that measures the curvature of a mesh or of an image."""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import check_spacing
from .._checks.warnings import warn
from ..io.header import SPACE, UNNAMED, Header, Scale, StoredImage
from ..io.units import parse_unit
from ..workflow import surface_files
from ..workflow.axes import Sampling, guess_in_order
from ..workflow.call import Call
from ..workflow.columns import object_features
from ..workflow.inputs import Input
from ..workflow.measuring import (
    Columns,
    Placement,
    curvature_call,
    facts_of,
    measure,
    with_otsu,
)
from ..workflow.operations.curvature import curvature_entry
from ..workflow.operations.entry import Entry, LayerKind
from ..workflow.surface_files import StoredSurface
from .console import Console
from .opening import open_calibrated
from .parser import unused_flag
from .paths import is_mesh
from .values import AUTO

_FEWEST_GREY_LEVELS = 16
_DUST = {2: 0.1, 3: 0.25}  # Circularity and sphericity.


def measure_file(
    source: Path, draft: Path, options: argparse.Namespace, console: Console
) -> None:
    """Measure one mesh or image, and write a surface or a table to `draft`."""
    is_table = draft.suffix.lower() == ".csv"
    if options.per_vertex and not is_table:
        raise ValueError("--per-vertex is only for a .csv table.")
    tables: Iterable[Columns]
    if is_mesh(source):
        surface = _measure_mesh(source, options, console)
        tables = [surface_files.vertex_table(surface.points, surface.features)]
    else:
        # A table needs no surfaces, and a movie's may not fit in memory together.
        spool = _Spool(draft.parent if options.per_vertex else None)
        surface, table = _measure_image(
            source, draft, options, console, spool if is_table else None
        )
        tables = spool.tables() if options.per_vertex else [table]
    if is_table:
        surface_files.write_measures(draft, tables, surface.record or {})
    elif not len(surface.faces):
        raise ValueError("It holds only background, so there is no surface to write.")
    else:
        surface_files.write_surface(draft, surface)


class _Spool:
    """Keeps each frame's vertices in a `folder` until the record is known, or none."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._count = folder, 0
        self._files: list[Path] = []

    def add(self, points: NDArray[Any], features: Columns) -> None:
        if self._folder is not None:
            self._files.append(file := self._folder / f"{len(self._files)}.npz")
            table: Any = surface_files.vertex_table(points, features, self._count)
            np.savez(file, **table)
            self._count += len(points)

    def tables(self) -> Iterator[Columns]:
        for file in self._files:
            with np.load(file) as stored:
                yield dict(stored)


def _measure_mesh(
    source: Path, options: argparse.Namespace, console: Console
) -> StoredSurface:
    entry = _entry("Surface", 3, options)
    if options.axes is not None or options.series is not None:
        raise ValueError("It is a mesh, to which --axes and --series do not apply.")
    mesh, sizes = surface_files.read_surface(source), options.spacing or [1.0]
    spacing = check_spacing(sizes[0] if len(sizes) == 1 else sizes, 3)
    unit = mesh.unit if options.unit is None else parse_unit(options.unit)
    console.say(f"{len(mesh.points)} vertices, {len(mesh.faces)} triangles", "mesh")
    console.say(f"{spacing}, in {unit or 'the units of the file'}", "spacing")
    others = len(mesh.scales)
    letters = "T" * (others > 0) + "Q" * (others - 1) + "ZYX"
    sampling = Sampling(letters, tuple(range(others, others + 3)), spacing, unit)
    arrays = {"vertices": np.hstack([mesh.frames, mesh.points]), "faces": mesh.faces}
    for name, feature in object_features(mesh.features, mesh.faces).items():
        arrays[name] = mesh.features[feature]
    inputs = {name: Input(source, array) for name, array in arrays.items()}
    call = curvature_call(entry, inputs, vars(options), sampling)
    clock = mesh.scales[0] if others else Scale()
    found = _measured(call, options, console, Placement(clock), own=mesh.features)
    console.say(f"{found.radius:.6g}", "radius")
    record = call.record(**facts_of(call, found, clock))
    return StoredSurface._make([*found[:4], unit, mesh.scales, record])


def _measure_image(
    source: Path,
    draft: Path,
    options: argparse.Namespace,
    console: Console,
    spool: _Spool | None,
) -> tuple[StoredSurface, Columns]:
    is_grey = options.threshold is not None
    opened = open_calibrated(source, draft.parent, options, console, not is_grey)
    image, calibration = opened
    header, sampling = calibration.header, calibration.sampling
    entry = _entry("Image" if is_grey else "Labels", len(sampling.axes), options)
    _check_image(header, sampling, draft, is_grey)
    values = vars(options) | ({"threshold": None} if options.threshold == AUTO else {})
    channel = _channel(header, sampling, options.channel) if is_grey else None
    inputs = {entry.takes.lower(): Input(source, image.data)}
    call = with_otsu(curvature_call(entry, inputs, values, sampling, channel=channel))
    if is_grey:
        console.say(f"{call.extras['thresholding']['threshold']:.6g}", "threshold")
    clock, origin = header.axis("T").scale, calibration.origin
    aliases = {} if options.axes or is_grey else _aliases(image, header)
    keep = spool and (lambda frame: spool.add(frame.points + origin, frame.features))
    placement = Placement(clock, origin, aliases=aliases)
    found = _measured(call, options, console, placement, spool=keep)
    roundness = found.table.get("sphericity", found.table.get("circularity"))
    console.say(len(roundness), "objects")
    many = len(roundness) >= _FEWEST_GREY_LEVELS
    if not is_grey and many and np.median(roundness) < _DUST[len(sampling.axes)]:
        warn(
            "most labels are scattered or thin; if these are grey values, segment the "
            "image first, or pass --threshold."
        )
    others = [axis for i, axis in enumerate(header.axes) if i not in sampling.axes]
    long = [i for i, axis in enumerate(others) if axis.length > 1]
    mesh = (found.points + calibration.origin, found.frames[:, long], found.faces)
    facts = facts_of(call, found, clock)
    record = call.record(series=options.series, assumed=calibration.notes, **facts)
    scales = [others[i].scale for i in long]
    surface = StoredSurface(*mesh, found.features, sampling.unit, scales, record)
    return surface, found.table


def _measured(
    call: Call, options: Any, console: Console, placement: Placement, **more: Any
) -> Any:
    with console.progress() as progress:
        return measure(
            replace(call, workers=options.workers), progress, placement, **more
        )


def _aliases(image: StoredImage, header: Header) -> dict[str, int]:
    """Name a short, unnamed axis of labels both ways, as earlier releases did."""
    axis = guess_in_order(image.letters, header.shape).find("C")
    is_guess = axis >= 0 and image.letters[axis] == UNNAMED and header.shape[axis] > 1
    is_space = axis >= 0 and header.letters[axis] in SPACE
    return {"frame": axis, "channel": axis} if is_guess and not is_space else {}


def _entry(takes: LayerKind, space: int, options: argparse.Namespace) -> Entry:
    """Return the entry for this input, unless a flag does not suit it."""
    if problem := unused_flag(entry := curvature_entry(takes, space), options):
        raise ValueError(f"{problem}.")
    if options.channel is not None and takes != "Image":
        raise ValueError("--channel is only for a grey image, with --threshold.")
    return entry


def _check_image(
    header: Header, sampling: Sampling, draft: Path, is_grey: bool
) -> None:
    if len(sampling.axes) < 2:
        raise ValueError(
            f"Curvature needs a 2D or 3D image, but axes {header.letters} of shape "
            f"{header.shape} have {len(sampling.axes)} in space; see --axes."
        )
    if len(sampling.axes) == 2 and draft.suffix.lower() != ".csv":
        raise ValueError(
            "It is 2D, so it has outlines and no surface; write a .csv, perhaps with "
            "--per-vertex. For a folder of slices, see --stack."
        )
    if not is_grey and header.axis("S").length > 1:
        raise ValueError(
            "It is a colour image; pass labels, with one number an object, or "
            "--threshold and --channel."
        )


def _channel(header: Header, sampling: Sampling, index: int | None) -> Any:
    axis = sampling.channel_axis(header.shape)
    count = 1 if axis is None else header.shape[axis]
    if (count > 1 and index is None) or (index or 0) >= count:
        raise ValueError(
            f"It has {count} channel(s); pass --channel, from 0 to {count - 1}."
        )
    return None if axis is None else (axis, index)
