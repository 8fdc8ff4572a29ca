"""From curvature at the vertices to a row for each object, alike in 2D and 3D."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .columns import CURVATURE, MEASURES, TABLES, Columns, extremes_of, statistics_of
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
    positions: Floats
    weight: Floats  # Its share of length or of area.
    valid: Flags
    boundary: Flags  # On a cut if it is not valid, and otherwise too near to one.
    measures: dict[str, Floats]
    noise: Floats | float = 0.0  # A dent counts only if its curvature exceeds this.
    flattened: Flags | bool = False

    @classmethod
    def of_surfaces(
        cls, curvature: Curvature, row: NDArray[np.intp], positions: Floats
    ) -> "VertexValues":
        measures = {name: getattr(curvature, name) for name in MEASURES}
        flags = curvature.valid, curvature.boundary
        doubts = np.where(curvature.concave, 0, np.inf), curvature.flattened
        return cls(3, row, positions, curvature.area, *flags, measures, *doubts)


def tabulate(samples: VertexValues, known: Columns) -> Columns:
    """Return the `known` columns and all that follow from them and the `samples`.

    A `resolved` that is known is a further condition. What cannot be told, such as the
    volume of a mesh without labels, is left out.
    """
    count = len(known["radius"])
    table = known | _statistics(samples, count)
    extent = np.bincount(samples.row, samples.weight, count).astype(float)

    def average(values: Floats | Flags) -> Floats:
        return np.bincount(samples.row, samples.weight * values, count) / extent

    table["cut_fraction"] = average(samples.boundary & ~samples.valid)
    centroid = table["centroid"].T if "centroid" in table else None
    for axis, along in enumerate(samples.positions.T):
        table[f"centroid_{axis}"] = (
            average(along) if centroid is None else centroid[axis]
        )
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


def tabulate_mesh(curvature: Curvature, positions: Floats) -> Columns:
    """Return the one row of a mesh that has no labels."""
    row = np.zeros(len(positions), np.intp)
    samples = VertexValues.of_surfaces(curvature, row, positions)
    return tabulate(samples, {"radius": np.array([curvature.radius])})


def _statistics(samples: VertexValues, count: int) -> Columns:
    """Sum up the reliable vertices by weight. An object that has none gets NaN."""
    reliable = samples.valid & ~samples.boundary
    valid = slice(None) if reliable.all() else reliable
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
    table["curvature_abs_mean"] = average(abs(curvature))
    flattened = np.broadcast_to(samples.flattened, len(samples.row))
    table["flattened_fraction"] = average(flattened[valid])
    for column, pick in zip(extremes_of(samples.ndim), (np.fmin, np.fmax), strict=True):
        table[column.name] = extreme = np.full(count, np.nan)
        pick.at(extreme, row, curvature)
        found, place = curvature == extreme[row], np.full((count, samples.ndim), np.nan)
        place[row[found]] = samples.positions[valid][found]
        table |= {f"{column.name}_{axis}": x for axis, x in enumerate(place.T)}
    return table
