"""The command that measures the curvature of a mesh or of a label image."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._shared.checks import check_spacing
from .._shared.doubts import warn
from ..io.header import Header
from ..io.units import parse_unit
from ..workflow import surface_files
from ..workflow.axes import Sampling
from ..workflow.call import Call
from ..workflow.catalog import ENTRIES
from ..workflow.inputs import Input
from ..workflow.measuring import Columns, curvature_call, measure
from ..workflow.surface_files import StoredSurface
from .console import Console
from .opening import open_calibrated
from .parser import unused_flag
from .paths import is_mesh

_FEWEST_GREY_LEVELS = 16
_SPHERICITY_OF_DUST = 0.25


def measure_file(
    source: Path, draft: Path, options: argparse.Namespace, console: Console
) -> None:
    """Measure one mesh or label image, and write a surface or a table to `draft`."""
    entry = ENTRIES["mesh_curvature" if is_mesh(source) else "label_curvature"]
    if problem := unused_flag(entry, options):
        raise ValueError(problem)
    run = _measure_mesh if is_mesh(source) else _measure_labels
    surface, table = run(source, draft, options, console)
    if draft.suffix.lower() == ".csv":
        surface_files.write_measures(draft, table, surface.record or {})
    elif not len(surface.faces):
        raise ValueError("It holds only background, so there is no surface to write.")
    else:
        surface_files.write_surface(draft, surface)


def _measure_mesh(
    source: Path, draft: Path, options: argparse.Namespace, console: Console
) -> tuple[StoredSurface, Columns]:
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
    inputs = {name: Input(source, array) for name, array in arrays.items()}
    call = curvature_call(inputs, vars(options), sampling)
    found = _measured(call, options, console, mesh.features)
    console.say(f"{found.radius:.6g}", "radius")
    table = {"vertex": np.arange(len(found.points))}
    table |= {f"position_{axis}": found.points[:, axis] for axis in range(3)}
    table |= {k: v * 1 for k, v in found.features.items()}  # Flags become 0 and 1.
    record = call.record(radius=found.radius)
    return StoredSurface._make([*found[:4], unit, mesh.scales, record]), table


def _measure_labels(
    source: Path, draft: Path, options: argparse.Namespace, console: Console
) -> tuple[StoredSurface, Columns]:
    image, calibration = open_calibrated(source, draft.parent, options, console)
    header, sampling = calibration.header, calibration.sampling
    _check_labels(header, sampling)
    call = curvature_call(
        {"labels": Input(source, image.data)}, vars(options), sampling
    )
    found = _measured(call, options, console)
    sphericity = found.table["sphericity"]
    console.say(len(sphericity), "objects")
    many = len(sphericity) >= _FEWEST_GREY_LEVELS
    if many and np.median(sphericity) < _SPHERICITY_OF_DUST:
        warn(
            "most labels are scattered or thin; if these are grey values, segment the "
            "image first."
        )
    others = [axis for i, axis in enumerate(header.axes) if i not in sampling.axes]
    long = [i for i, axis in enumerate(others) if axis.length > 1]
    mesh = (found.points + calibration.origin, found.frames[:, long], found.faces)
    record = call.record(
        series=options.series, assumed=calibration.notes, radius=found.radius
    )
    scales = [others[i].scale for i in long]
    return StoredSurface(
        *mesh, found.features, sampling.unit, scales, record
    ), found.table


def _measured(call: Call, options: Any, console: Console, own: Any = None) -> Any:
    with console.progress() as progress:
        return measure(replace(call, workers=options.workers), progress, own=own)


def _check_labels(header: Header, sampling: Sampling) -> None:
    if len(sampling.axes) != 3:
        raise ValueError(
            f"Curvature needs a 3D label image, but axes {header.letters} of shape "
            f"{header.shape} have {len(sampling.axes)} in space; see --axes, and "
            "--stack for a folder of slices."
        )
    if header.axis("S").length > 1:
        raise ValueError(
            "It is a colour image; pass labels, with one number an object."
        )
