"""The table of a label image."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..phase import Phase
from ..surfaces.objects import Body
from .statistics import COLUMNS, summarize

Table = dict[str, NDArray[Any]]

MOST_UNRESOLVED = 0.15  # Real cells have a few percent, in their sharp edges.


def tabulate(ids: NDArray[Any], bodies: list[Body], phase: Phase) -> Table:
    """Return a row for each label."""
    rows = []
    for index, body in enumerate(bodies):
        if index % 100 == 0:
            phase.report(index / len(bodies))
        rows.append(summarize(body.curvature))
    columns = {name: np.array([row[name] for row in rows], float) for name in COLUMNS}

    def column(name: str, dtype: type) -> NDArray[Any]:
        return np.array([getattr(body, name) for body in bodies], dtype)

    volume, area = column("volume", float), columns.pop("area")
    unresolved = column("unresolved_fraction", float)
    return {
        "label": ids,
        "volume": volume,
        "area": area,
        "sphericity": np.cbrt(36 * np.pi) * np.cbrt(volume) ** 2 / area,
        **columns,
        "touches_border": np.array([b.curvature.boundary.any() for b in bodies], bool),
        "resolved": ~column("is_flat", bool) & (unresolved <= MOST_UNRESOLVED),
        "pieces": column("pieces", np.int64),
        "euler_number": column("euler_number", np.int64),
        "unresolved_fraction": unresolved,
    }
