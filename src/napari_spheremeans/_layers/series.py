"""What there is to plot of a measured layer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Layer

from spheremeans_core.workflow.columns import key_columns

from .objects import Columns, vertices_of

MOST_LINES = 20


def over_time(table: Columns, rows: Sequence[int], column: str) -> dict[str, Any]:
    """Return a line for the label of each of `rows`, or for the first few labels."""
    keys = [key for key in key_columns(table) if key != "frame"]
    times, lines = table.get("time", table["frame"]), {}
    for row in rows or range(len(times)):
        name = ", ".join(f"{key} {table[key][row]}" for key in keys) or "surface"
        if name not in lines:
            own = np.ones(len(times), bool)
            for key in keys:
                own &= table[key] == table[key][row]
            lines[name] = times[own], table[column][own].astype(float)
        if len(lines) == MOST_LINES:
            break
    return lines


def along_outlines(layer: Layer, table: Columns, rows: Sequence[int]) -> dict[str, Any]:
    """Return a line of curvature against distance for each outline of `rows`."""
    lines = {}
    for row in rows[:MOST_LINES]:
        name = ", ".join(f"{key} {table[key][row]}" for key in key_columns(table))
        curves = layer.features[vertices_of(layer, table, [row])].groupby("outline")
        for index, (_, curve) in zip(range(MOST_LINES), curves, strict=False):
            line = curve["distance"].to_numpy(), curve["curvature"].to_numpy()
            if np.isnan(line[1]).any():  # Begin where the image's border ends.
                first = np.flatnonzero(np.isnan(line[1]))[-1] + 1
                lengths, values = (
                    np.roll(c, -first) for c in (curve["length"], line[1])
                )
                line = np.where(np.isnan(values), np.nan, np.cumsum(lengths)), values
            lines[f"{name} ({index + 1})" if index else name] = line
    return lines
