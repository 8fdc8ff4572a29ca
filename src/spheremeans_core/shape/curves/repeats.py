"""Undoing an enlargement that repeated rows or columns, whose steps are no shape."""

import numpy as np

from ..surfaces.meshing.repeats import find_lattice
from ..vectors import Floats
from .loops import Loops
from .tracing import Cracks


def drop_repeats(cracks: Cracks) -> tuple[Cracks, Floats]:
    """Return one crack for each that was drawn, and each loop's (y, x) pixel size."""
    loops, points = cracks.loops, cracks.points.copy()
    strides, kept = np.ones((2, len(cracks.labels))), np.ones(len(points), bool)
    outward = (cracks.outward.real, cracks.outward.imag)
    for axis, places in enumerate((points.real, points.imag)):
        along = outward[axis] == 0
        across = ~along & ~cracks.cut
        # Any loop that was drawn on this grid has a step of one pixel.
        has_step = loops.total(along & loops.ahead(across) & loops.behind(across)) > 0
        # The five planes that make a lattice, two pixels apart, span 8.
        for k in np.flatnonzero(~has_step & (loops.span(places) >= 8)):
            rows = np.arange(*loops.starts[k : k + 2])
            planes = np.unique(places[rows[across[rows]]] + 0.5).astype(np.intp)
            if len(planes) < 2 or (lattice := find_lattice(planes)) is None:
                continue
            origin, strides[axis, k] = lattice
            index = (places[rows] + 0.5 - origin) / strides[axis, k]
            index = np.where(along[rows], np.floor(index) + 0.5, np.rint(index))
            repeats = (
                along[rows] & np.roll(along[rows], 1) & (index == np.roll(index, 1))
            )
            kept[rows[repeats]] = False
            moved = origin + index * strides[axis, k] - 0.5
            moved = moved.clip(places[rows].min(), places[rows].max())
            places[rows] = np.where(along[rows] | across[rows], moved, places[rows])
    starts = np.append(0, np.cumsum(kept))[loops.starts]
    columns = (column[kept] for column in (points, *cracks[3:]))
    return Cracks._make([Loops(starts), cracks.labels, *columns]), strides
