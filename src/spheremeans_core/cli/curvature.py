"""The command that measures the curvature of a mesh or of an image."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import check_spacing
from .._checks.warnings import warn
from ..io.header import CHANNELS, SPACE, UNNAMED, Header, Scale, StoredImage
from ..io.units import convert_length, parse_unit
from ..workflow import surface_files
from ..workflow.axes import Sampling, guess_in_order
from ..workflow.calibration import Calibration
from ..workflow.call import Call
from ..workflow.columns import Columns, object_features
from ..workflow.inputs import Input
from ..workflow.measuring.calls import curvature_call, facts_of, with_otsu
from ..workflow.measuring.joining import Placement, measure
from ..workflow.measuring.kymograph import kymograph_of, kymograph_table
from ..workflow.operations.curvature import curvature_entry
from ..workflow.operations.entry import Entry, LayerKind
from ..workflow.surface_files import StoredSurface
from .companions import open_images, saving_labels
from .console import Console
from .opening import open_calibrated
from .outputs import Outputs
from .parser import unused_flag
from .paths import is_combined, is_mesh
from .values import AUTO, flag_of

_FEWEST_GREY_LEVELS = 16
_DUST = {2: 0.1, 3: 0.25}  # Circularity and sphericity.
_NO_SURFACE = StoredSurface._make([*np.empty((3, 0, 3)), {}, None, [], None])


def measure_file(
    source: Path,
    draft: Path,
    options: argparse.Namespace,
    console: Console,
    outputs: Outputs,
) -> None:
    """Measure one mesh or image, and write a surface or a table to `draft`."""
    is_table = draft.suffix.lower() == ".csv"
    for flag in ("per_vertex", "kymograph"):
        if getattr(options, flag) not in (None, False) and not is_table:
            raise ValueError(f"{flag_of(flag)} is only for a .csv table.")
    for flag in ("per_vertex", "contacts", "save_labels"):
        if options.kymograph is not None and getattr(options, flag):
            raise ValueError(f"Run --kymograph without {flag_of(flag)}.")
    tables: Iterable[Columns]
    if is_mesh(source):
        surface, table = _measure_mesh(source, draft.parent, options, console)
        if options.per_vertex or not is_combined(options):
            table = surface_files.vertex_table(surface.points, surface.features)
        tables = [table]
    else:
        # A table needs no surfaces, and a movie's may not fit in memory together.
        spool = _Spool(draft.parent if options.per_vertex else None)
        surface, table = _measure_image(
            source, draft, options, console, spool if is_table else None, outputs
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
    source: Path, scratch: Path, options: argparse.Namespace, console: Console
) -> tuple[StoredSurface, Columns]:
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
    images, placed = open_images(source, None, scratch, options, console)
    extras = {"intensity_grid": _grid_for(sampling, placed)} if placed else {}
    call = curvature_call(entry, inputs, vars(options), sampling, images, **extras)
    clock = mesh.scales[0] if others else Scale()
    found = _measured(call, options, console, Placement(clock), own=mesh.features)
    console.say(f"{found.radius:.6g}", "radius")
    record = call.record(**facts_of(call, found.radius, found.table, clock))
    return StoredSurface._make([*found[:4], unit, mesh.scales, record]), found.table


def _grid_for(mesh: Sampling, image: Calibration) -> dict[str, Any]:
    """Place a mesh in an image: its columns are the image's axes, from its origin."""
    own = image.sampling
    kept = [k for k, letter in enumerate(own.letters) if letter not in CHANNELS]
    others = [axis for axis in kept if axis not in own.axes]
    long = sum(image.header.shape[axis] > 1 for axis in others)
    factor = 1.0 if not mesh.unit else convert_length(1.0, own.unit, mesh.unit)
    if len(own.axes) != 3 or long != mesh.axes[0] or not factor:
        raise ValueError(
            f"`intensity_image` has axes {own.letters} in {own.unit or 'pixels'}, but "
            f"the mesh needs ZYX in {mesh.unit or 'any unit'} and {mesh.axes[0]} more."
        )
    origin = factor * np.array(image.origin)
    clocks = [
        image.header.axes[k].scale
        for k in kept
        if k in others and image.header.shape[k] > 1
    ]
    squeezed = [axis for axis in kept if image.header.shape[axis] > 1]
    return {
        "spacing": [factor * step for step in own.spacing],
        "axes": [squeezed.index(axis) for axis in own.axes],
        "matrix": np.column_stack([np.eye(3), -origin]).tolist(),
        "frames": [(1, -clock.origin / (clock.step or 1)) for clock in clocks],
    }


def _measure_image(
    source: Path,
    draft: Path,
    options: argparse.Namespace,
    console: Console,
    spool: _Spool | None,
    outputs: Outputs,
) -> tuple[StoredSurface, Columns]:
    is_grey = options.threshold is not None
    opened = open_calibrated(source, draft.parent, options, console, not is_grey)
    image, calibration = opened
    header, sampling = calibration.header, calibration.sampling
    entry = _entry("Image" if is_grey else "Labels", len(sampling.axes), options)
    _check_image(header, sampling, draft, is_grey)
    values = vars(options) | ({"threshold": None} if options.threshold == AUTO else {})
    extras = {"channel": _channel(header, sampling, options.channel)} if is_grey else {}
    inputs = {entry.takes.lower(): Input(source, image.data)}
    images, _ = open_images(source, calibration, draft.parent, options, console)
    call = with_otsu(curvature_call(entry, inputs, values, sampling, images, **extras))
    if is_grey:
        console.say(f"{call.extras['thresholding']['threshold']:.6g}", "threshold")
    clock, origin = header.axis("T").scale, calibration.origin
    about = {"series": options.series, "assumed": calibration.notes}
    if options.kymograph is not None:
        with console.progress() as progress:
            maps = kymograph_of(call, options.kymograph, clock, progress)
        table = kymograph_table(maps, clock, origin)
        about |= facts_of(call, maps.radius, table, clock)
        return _NO_SURFACE._replace(
            record=call.record(kymograph=options.kymograph, **about)
        ), table
    aliases = {} if options.axes or is_grey else _aliases(image, header)
    keep = spool and (lambda frame: spool.add(frame.points + origin, frame.features))
    placement = Placement(clock, origin, aliases=aliases)
    with ExitStack() as stack:
        more: dict[str, Any] = {}
        if options.save_labels:
            saving = saving_labels(source, call, calibration, options, outputs)
            more["keep_labels"] = stack.enter_context(saving)
        found = _measured(call, options, console, placement, spool=keep, **more)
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
    record = call.record(**about, **facts_of(call, found.radius, found.table, clock))
    scales = [others[i].scale for i in long]
    surface = StoredSurface(*mesh, found.features, sampling.unit, scales, record)
    return surface, found.contacts or found.table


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
    for name in ("channel", "save_labels"):
        if getattr(options, name) is not None and takes != "Image":
            raise ValueError(
                f"{flag_of(name)} is only for a grey image, with --threshold."
            )
    if options.kymograph is not None and entry.space != 2:
        raise ValueError("--kymograph is only for a movie of 2D outlines; see --axes.")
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
