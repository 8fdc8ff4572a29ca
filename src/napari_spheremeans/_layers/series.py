"""What there is to plot of a measured layer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Layer

from spheremeans_core.workflow.columns import key_columns, reading_order

from .objects import Columns, vertices_of

MOST_LINES = 20
# An axis that turns past 90° comes back at −90°, and its elevation changes sign.
_WRAPS_WITH = {
    "angle_degrees": "angle_degrees",
    "azimuth_degrees": "azimuth_degrees",
    "elevation_degrees": "azimuth_degrees",
}


def measures_of(table: Columns) -> list[str]:
    """Return the columns that can be plotted over time."""
    keys = (*key_columns(table), "time")
    names = [name for name in reading_order(table) if name not in keys]
    return [name for name in names if table[name].dtype.kind != "U"]


def over_time(table: Columns, rows: Sequence[int], column: str) -> dict[str, Any]:
    """Return a line for each of the first few labels in `rows`."""
    keys = [key for key in key_columns(table) if key != "frame"]
    times, lines = table.get("time", table["frame"]), {}
    whole = "surface" if "area" in table else "image"
    for row in rows:
        name = ", ".join(f"{key} {table[key][row]}" for key in keys) or whole
        if name not in lines:
            own = np.ones(len(times), bool)
            for key in keys:
                own &= table[key] == table[key][row]
            # A gap where the object is missing, or a line would bridge it.
            breaks = np.diff(table["frame"][own]) > 1
            if column in _WRAPS_WITH:
                breaks |= abs(np.diff(table[_WRAPS_WITH[column]][own])) > 90
            gaps = np.flatnonzero(breaks) + 1
            line = (x[own].astype(float) for x in (times, table[column]))
            lines[name] = tuple(np.insert(x, gaps, np.nan) for x in line)
        if len(lines) == MOST_LINES:
            break
    return lines


def along_outlines(
    layer: Layer, table: Columns, rows: Sequence[int]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return curvature against distance for each outline of `rows`, and its errors."""
    lines, errors = {}, {}
    for row in rows[:MOST_LINES]:
        name = ", ".join(f"{key} {table[key][row]}" for key in key_columns(table))
        curves = layer.features[vertices_of(layer, table, [row])].groupby("outline")
        for index, (_, curve) in zip(range(MOST_LINES), curves, strict=False):
            distance = curve["distance"].to_numpy()
            if len(gaps := np.flatnonzero(curve["curvature"].isna())):
                # Begin where the image's border ends.
                curve = curve.iloc[np.roll(np.arange(len(curve)), -gaps[-1] - 1)]
                distance = curve["length"].cumsum().where(curve["curvature"].notna())
            key = f"{name} ({index + 1})" if index else name
            lines[key] = np.asarray(distance), curve["curvature"].to_numpy()
            if "uncertainty" in curve:
                errors[key] = curve["uncertainty"].to_numpy()
    return lines, errors
