"""Running a measurement, and joining its frames into one surface and one table."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._checks.arguments import Progress
from ..._checks.warnings import warn
from ...io.header import Scale
from ...shape.columns import POSITIONS, Columns
from ..call import Call
from ..columns import is_sliver
from ..labels import require_labels
from .frames import Floats
from .parts import Measurement, of_labels, of_mesh, of_outlines

_MOST_RADIUS_RATIO = 2  # A bump that one radius keeps, twice that radius halves.


class Placement(NamedTuple):
    """Where and when the measured array lies in the world."""

    clock: Scale  # of its frames
    origin: ArrayLike = 0.0
    rotation: Floats | None = None
    aliases: Mapping[str, int] = {}  # further names for the columns of some axes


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

    def rows_of(
        table: Columns, at: Mapping[str, float], also: Mapping[str, float]
    ) -> Columns:
        table = _between(at, table, also)
        if "frame" in at and clock.step:
            table["time"] = clock.origin + clock.step * table["frame"]
        return table

    parts = []
    for position, found in results:
        if is_mesh:
            part = of_mesh(call, found, own or {}, turn)
        elif call.entry.space == 2:
            part = of_outlines(found, turn)
        else:
            part = of_labels(found, turn)
        indices = {
            axis: int(index) if index == int(index) else index
            for axis, index in zip(others, position, strict=True)
        }
        at = {name: indices[axis] for axis, name in names.items()}
        also = {n: indices[axis] for n, axis in aliases.items() if n not in at}
        table = rows_of(_placed(part.table, turn, origin), at, also)
        part = part._replace(
            frames=np.full((len(part.points), len(position)), position),
            features=_between(at, part.features, also),
            table=table,
            contacts=part.contacts and rows_of(part.contacts, at, also),
        )
        if spool is not None:
            spool(part)
            part = _without_vertices(part)
        parts.append(part)
        del found  # before the next frame is measured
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
        _join([part.contacts for part in parts if part.contacts]) or None,
    )


def _warn_about_rows(table: Columns, call: Call) -> None:
    resolved = table.get("resolved", np.ones(1))
    if call.entry.takes == "Image" and np.count_nonzero(resolved) < len(resolved) / 2:
        warn("If the outlines are ragged, denoise the image or smooth it (`sigma`).")
    warn_about_radii(table)


def warn_about_radii(table: Columns) -> None:
    """Warn if the rows that count were measured at very different radii."""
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


def _without_vertices(part: Measurement) -> Measurement:
    points, frames, faces = (rows[:0].copy() for rows in part[:3])
    features = {name: column[:0].copy() for name, column in part.features.items()}
    return part._replace(points=points, frames=frames, faces=faces, features=features)


def _between(
    first: Mapping[str, float], columns: Columns, last: Mapping[str, float]
) -> Columns:
    """Add a constant column for each entry: of `first` in front, of `last` behind."""
    count = len(next(iter(columns.values())))
    front, back = ({n: np.full(count, x) for n, x in e.items()} for e in (first, last))
    return front | columns | back


def _join(parts: list[Columns]) -> Columns:
    return {
        name: np.concatenate([part[name] for part in parts])
        for name in next(iter(parts), ())
    }
