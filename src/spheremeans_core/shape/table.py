"""From curvature at the vertices to a row for each object, alike in 2D and 3D."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .columns import CURVATURE, MEASURES, TABLES, Columns, statistics_of
from .surfaces.measures import Curvature
from .vectors import Flags, Floats

# Chosen well above the few percent that real cells have, in their sharp edges.
_MOST_UNRESOLVED = 0.15
# Curvature times an object's size that is only rounding, as on a flat face.
_ROUNDING = 1e-6


class VertexValues(NamedTuple):
    """The vertices of all outlines or surfaces, in physical units."""

    ndim: int
    row: NDArray[np.intp]  # In the table.
    weight: Floats  # Its share of length or of area.
    valid: Flags
    measures: dict[str, Floats]
    noise: Floats | float = 0.0  # A dent counts only if its curvature exceeds this.

    @classmethod
    def of_surfaces(cls, curvature: Curvature, row: NDArray[np.intp]) -> "VertexValues":
        measures = {name: getattr(curvature, name) for name in MEASURES}
        return cls(3, row, curvature.area, curvature.valid, measures)


def tabulate(samples: VertexValues, known: Columns) -> Columns:
    """Return the `known` columns and all that follow from them and the `samples`.

    A `resolved` that is known is a further condition. What cannot be told, such as the
    volume of a mesh without labels, is left out.
    """
    count = len(known["radius"])
    table = known | _statistics(samples, count)
    extent = np.bincount(samples.row, samples.weight, count).astype(float)
    if samples.ndim == 2:
        table["perimeter"] = extent
        table["circularity"] = 4 * np.pi * table["area"] / extent**2
    else:
        table["area"] = extent
    if "volume" in table:
        ball_area = np.cbrt(36 * np.pi) * np.cbrt(table["volume"]) ** 2
        table["sphericity"] = ball_area / extent
    if "unresolved_fraction" in table:
        is_thick = table["unresolved_fraction"] <= _MOST_UNRESOLVED
        table["resolved"] = is_thick & table.get("resolved", True)
    return {name: table[name] for name in TABLES[samples.ndim] if name in table}


def tabulate_mesh(curvature: Curvature) -> Columns:
    """Return the one row of a mesh that has no labels."""
    samples = VertexValues.of_surfaces(
        curvature, np.zeros(len(curvature.area), np.intp)
    )
    return tabulate(samples, {"radius": np.array([curvature.radius])})


def _statistics(samples: VertexValues, count: int) -> Columns:
    """Sum up the valid vertices by weight. An object that has none gets NaN."""
    valid = slice(None) if samples.valid.all() else samples.valid
    row, weight = samples.row[valid], samples.weight[valid]
    measured = np.bincount(row, weight, count).astype(float)
    measured[measured == 0] = np.nan
    share = weight / measured[row]

    def average(values: Floats | Flags) -> Floats:
        return np.where(measured > 0, np.bincount(row, share * values, count), np.nan)

    measures = [CURVATURE] if samples.ndim == 2 else [*MEASURES.values()]
    table = {}
    for measure in measures:
        values = samples.measures[measure.name][valid]
        mean, spread = (column.name for column in statistics_of(measure))
        table[mean] = average(values)
        table[spread] = np.sqrt(average((values - table[mean][row]) ** 2))

    curvature = samples.measures[measures[0].name][valid]  # κ or H
    noise = np.broadcast_to(samples.noise, len(samples.row))[valid]
    size = measured ** (1 / (samples.ndim - 1))
    table["concave_fraction"] = average(curvature < -noise - _ROUNDING / size[row])
    table["bending_energy"] = average(curvature**2) * measured
    return table
