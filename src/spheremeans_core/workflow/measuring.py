"""Curvature of labels or of a mesh, frame by frame, as one surface and one table."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks.arguments import Progress
from .._checks.warnings import warn
from ..io.header import Scale
from ..shape.columns import MEASURES, OF_VOXELS, POSITIONS
from ..shape.curves.labels import OutlineCurvature
from ..shape.surfaces.labelled_meshes import tabulate_objects
from ..shape.surfaces.labels import LabelCurvature
from ..shape.surfaces.measures import Curvature
from ..shape.table import tabulate_mesh
from . import recipes
from .axes import Sampling
from .call import Call, arguments_of
from .columns import is_sliver
from .inputs import Input
from .labels import require_labels
from .operations.curvature import THRESHOLDING
from .operations.entry import Entry
from .thresholding import otsu_threshold

Floats = NDArray[np.float64]
Columns = dict[str, NDArray[Any]]
VECTORS = {"dir_max": "dir_max", "dir_min": "dir_min", "normal": "normals"}
_SIDES = {"outward": 1, "inward": -1}
_MOST_RADIUS_RATIO = 2  # A bump that one radius keeps, twice that radius halves.
_NO_FRAMES = np.empty((0, 0))


class Measurement(NamedTuple):
    """Surfaces or outlines, with their curvature."""

    points: NDArray[Any]  # true lengths, along the space axes
    frames: NDArray[Any]  # each point's index along the other axes
    faces: NDArray[Any]  # triangles, or each point of an outline and the next
    features: Columns
    table: Columns
    radius: float


class Placement(NamedTuple):
    """Where and when the measured array lies in the world."""

    clock: Scale  # of its frames
    origin: ArrayLike = 0.0
    rotation: Floats | None = None
    aliases: Mapping[str, int] = {}  # further names for the columns of some axes


def curvature_call(
    entry: Entry,
    inputs: dict[str, Input],
    values: Mapping[str, Any],
    sampling: Sampling,
    shear: Floats | None = None,
    channel: tuple[int, int] | None = None,
) -> Call:
    """Return the call for "labels", a grey "image", or "vertices" and "faces".

    Those may come with "labels" and "valid". `shear` gives a mesh's axes their true
    angles, after they are scaled. `channel` is an axis of the image, and an index.
    """
    axes = sampling.axes
    options = arguments_of(entry, values, sampling)[1] | {"spacing": sampling.spacing}
    thresholding = {
        o.name: options.pop(o.name) for o in THRESHOLDING if o.name in options
    }
    timed = {}
    if not options.pop("radius_per_frame", True) and "T" in sampling.letters:
        time_axis = sampling.letters.index("T")
        if next(iter(inputs.values())).value.shape[time_axis] > 1:
            timed["time_axis"] = time_axis
    call = Call(entry, inputs, options, sampling)
    if entry.takes == "Image":
        more = {"thresholding": thresholding, "channel": channel}
        return call.through(recipes.threshold_curvature, axes=axes, **more, **timed)
    placed = {"axes": axes, "shear": (np.eye(3) if shear is None else shear).tolist()}
    if entry.takes == "Surface" and "labels" in inputs:
        return call.through(recipes.labelled_mesh_curvature, **placed)
    if len(sampling.letters) == len(axes) and shear is None:
        return call
    if entry.takes == "Labels":
        return call.through(recipes.label_curvature_by_frame, axes=axes, **timed)
    return call.through(recipes.mesh_curvature_by_frame, **placed)


def with_otsu(call: Call, known: float | None = None) -> Call:
    """Return the call with an automatic threshold filled in, unless it is `known`."""
    given = call.extras.get("thresholding")
    if given is None or given["threshold"] is not None:
        return call
    if known is None:
        known = otsu_threshold(call.first.value, call.extras["channel"])
    return replace(
        call, extras=call.extras | {"thresholding": given | {"threshold": known}}
    )


def facts_of(call: Call, found: Measurement, clock: Scale) -> dict[str, Any]:
    """Return what the record of a measurement holds beside its call."""
    facts = {"radius": found.radius}
    facts |= {
        k: call.extras[k]
        for k in ("thresholding", "channel", "time_axis")
        if k in call.extras
    }
    return facts | ({"time_unit": clock.unit} if "time" in found.table else {})


def measure(
    call: Call,
    progress: Progress | None,
    placement: Placement,
    own: Columns | None = None,
    spool: Callable[[Measurement], object] | None = None,
    **more: object,
) -> Measurement | None:
    """Measure all frames, or those in a `view` among `more` of the recipe's arguments.

    Return None if there are none. A mesh's `own` features are kept. With `spool`, that
    function gets each frame's vertices, and the result none.
    """
    is_mesh = call.entry.takes == "Surface"
    if call.entry.takes == "Labels":
        require_labels(call.first.value, call.sampling.axes)
    singly = replace(call, recipe=call.recipe and inspect.unwrap(call.recipe))
    result = singly.evaluate(progress, None, **more)
    results = result if call.recipe else [((), result)]
    shape = [np.inf] * len(call.sampling.letters) if is_mesh else call.first.value.shape
    names = call.sampling.frame_names(shape)
    others = [axis for axis in range(len(shape)) if axis not in call.sampling.axes]
    clock, origin, rotation, aliases = placement
    turn = np.eye(len(call.sampling.axes)) if rotation is None else rotation
    parts = []
    for position, found in results:
        if is_mesh:
            part = _of_mesh(call, found, own or {}, turn)
        elif call.entry.space == 2:
            part = _of_outlines(found, turn)
        else:
            part = _of_labels(found, turn)
        indices = {
            axis: int(index) if index == int(index) else index
            for axis, index in zip(others, position, strict=True)
        }
        at = {name: indices[axis] for axis, name in names.items()}
        also = {n: indices[axis] for n, axis in aliases.items() if n not in at}
        table = _between(at, _placed(part.table, turn, origin), also)
        if "frame" in at and clock.step:
            table["time"] = clock.origin + clock.step * table["frame"]
        frames = np.full((len(part.points), len(position)), position)
        features = _between(at, part.features, also)
        part = part._replace(frames=frames, features=features, table=table)
        if spool is not None:
            spool(part)
            part = _without_vertices(part)
        parts.append(part)
        del found, features, frames  # before the next frame is measured
    # The columns of an empty frame may have another type.
    parts = [part for part in parts if len(part.table["area"])] or parts
    if not parts:
        return None
    table = _join([part.table for part in parts])
    _warn_about_rows(table, call)
    starts = np.cumsum([0] + [len(part.points) for part in parts[:-1]])
    return Measurement(
        np.vstack([part.points for part in parts]),
        np.vstack([part.frames for part in parts]),
        np.vstack([p.faces + start for p, start in zip(parts, starts, strict=True)]),
        _join([part.features for part in parts]),
        table,
        float(np.median([part.radius for part in parts])),
    )


def _warn_about_rows(table: Columns, call: Call) -> None:
    resolved = table.get("resolved", np.ones(1))
    if call.entry.takes == "Image" and np.count_nonzero(resolved) < len(resolved) / 2:
        warn("If the outlines are ragged, denoise the image or smooth it (`sigma`).")
    radii = table["radius"][~is_sliver(table) & np.isfinite(table["radius"])]
    if len(radii) > 1:
        low, high = np.percentile(radii, [5, 95], method="nearest")
        if high > _MOST_RADIUS_RATIO * low:
            warn(
                f"The rows were measured at radii from {low:.3g} to {high:.3g}, and a "
                "larger one flattens more. To compare their spread, dents or bending "
                "energy, give them all one `radius`."
            )


def _placed(table: Columns, turn: Floats, origin: ArrayLike) -> Columns:
    """Return the table with its positions in the world."""
    table = dict(table)
    for stem in POSITIONS:
        if (names := [f"{stem}_{axis}" for axis in range(len(turn))])[0] in table:
            points = np.column_stack([table[name] for name in names]) @ turn.T + origin
            table |= zip(names, points.T, strict=True)
    return table


def vector_names(vector: str) -> list[str]:
    """Return the features that hold one of `VECTORS`, along three space axes."""
    return [f"{vector}_{axis}" for axis in range(3)]


def _of_labels(found: LabelCurvature, turn: Floats) -> Measurement:
    features = {"label": found.labels} | _vertex_columns(found.curvature, turn)
    row = np.searchsorted(found.table["label"], found.labels)
    features |= {name: found.table[name][row] for name in OF_VOXELS}
    mesh = (found.vertices, _NO_FRAMES, found.faces)
    return Measurement(*mesh, features, found.table, found.curvature.radius)


def _of_outlines(found: OutlineCurvature, turn: Floats) -> Measurement:
    first = np.searchsorted(found.outlines, found.outlines)
    here, ends = np.arange(len(first)), np.diff(found.outlines, append=-1) != 0
    edges = np.column_stack([here, np.where(ends, first, here + 1)])
    before = np.cumsum(found.length) - found.length / 2
    features = {
        "label": found.labels,
        "outline": found.outlines,
        "distance": before - before[first],
        "curvature": found.curvature,
        "length": found.length,
        "valid": np.isfinite(found.curvature),
        **{
            name: getattr(found, name)
            for name in ("uncertainty", "boundary", "flattened")
        },
    }
    features |= {f"normal_{i}": row for i, row in enumerate(turn @ found.normals.T)}
    radii = found.table["radius"][np.isfinite(found.table["radius"])]
    radius = float(np.median(radii)) if len(radii) else np.nan
    return Measurement(found.vertices, _NO_FRAMES, edges, features, found.table, radius)


def _of_mesh(
    call: Call, found: Curvature | tuple[Any, ...], own: Columns, turn: Floats
) -> Measurement:
    whole = (slice(None), np.asarray(call.inputs["faces"].value, np.intp), found)
    rows, faces, curvature, *radii = found if isinstance(found, tuple) else whole
    points = call.first.value[rows][:, call.sampling.axes] * call.sampling.spacing
    points = points @ np.transpose(call.extras.get("shear", np.eye(3)))
    own = {name: column[rows] for name, column in own.items()}
    features = own | _vertex_columns(curvature, turn)
    if radii:
        table = tabulate_objects(points, faces, own, curvature, *radii)
        # It says where the image's border cut the object, which no mesh can tell.
        features |= {name: own[name] != 0 for name in ("boundary",) if name in own}
    else:
        table = tabulate_mesh(curvature, points)
    if (side := _SIDES.get(call.options["orientation"])) is not None:
        # Faces that disagree with their normals are shaded in blotches.
        first, second, third = points[faces.T]
        facing = np.cross(second - first, third - first)
        facing *= curvature.normals[faces[:, 0]]
        # A labelled object keeps its cut faces, which have no normals, and its winding.
        is_wrong = (side * facing.sum(1, keepdims=True) < 0) & (not radii)
        faces = np.where(is_wrong, faces[:, ::-1], faces)
    return Measurement(points, _NO_FRAMES, faces, features, table, curvature.radius)


def _vertex_columns(curvature: Curvature, turn: Floats) -> Columns:
    scalars = (*MEASURES, "area", "boundary", "valid", "uncertainty", "flattened")
    columns = {name: getattr(curvature, name) for name in scalars}
    for name, attribute in VECTORS.items():
        rows = turn @ getattr(curvature, attribute).T
        columns |= zip(vector_names(name), rows, strict=True)
    return columns


def _without_vertices(part: Measurement) -> Measurement:
    points, frames, faces = (rows[:0].copy() for rows in part[:3])
    features = {name: column[:0].copy() for name, column in part.features.items()}
    return Measurement(points, frames, faces, features, part.table, part.radius)


def _between(
    first: Mapping[str, float], columns: Columns, last: Mapping[str, float]
) -> Columns:
    """Add a constant column for each entry: of `first` in front, of `last` behind."""
    count = len(next(iter(columns.values())))
    front, back = ({n: np.full(count, x) for n, x in e.items()} for e in (first, last))
    return front | columns | back


def _join(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
