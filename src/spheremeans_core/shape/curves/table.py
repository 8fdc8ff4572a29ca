"""The table of a 2D label image."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..tabulating.table import MOST_UNRESOLVED, Table
from ..vectors import Floats
from .measuring import Curves


def tabulate(curves: Curves, owner: NDArray[np.intp], ids: Any, unit: float) -> Table:
    """Return a row for each of `ids`. `owner` is the row of each loop."""
    row = np.repeat(owner, curves.sizes)

    def over_loops(values: Any) -> Floats:
        return np.bincount(owner, values, len(ids)).astype(float)

    def integral(values: Any) -> Floats:
        return np.bincount(row, values * curves.length, len(ids)).astype(float)

    valid, curvature = np.isfinite(curves.curvature), np.nan_to_num(curves.curvature)
    area, perimeter, measured = over_loops(curves.area), integral(1), integral(valid)
    measured[measured == 0] = np.nan
    mean = integral(curvature) / measured
    variance = integral(valid * (curvature - mean[row]) ** 2) / measured
    radii = np.repeat(np.nan_to_num(curves.radius), curves.sizes)
    free = integral(~curves.cut)
    unresolved = integral(curves.unresolved * ~curves.cut) / np.maximum(free, 1e-30)
    unresolved[free == 0] = 1
    # On a straight side the sign is that of the noise.
    is_concave = curvature < -curves.noise - 1e-6 / perimeter[row]
    return {
        "label": ids,
        "area": area * unit**2,
        "perimeter": perimeter * unit,
        "circularity": 4 * np.pi * area / perimeter**2,
        "curvature_mean": mean / unit,
        "curvature_std": np.sqrt(variance) / unit,
        "concave_fraction": integral(is_concave) / measured,
        "bending_energy": (integral(curvature**2) + 0 * measured) / unit,
        "radius": integral(radii * valid) / measured * unit,
        "touches_border": over_loops(curves.border) > 0,
        "resolved": np.isfinite(measured) & (unresolved <= MOST_UNRESOLVED),
        "pieces": over_loops(curves.area > 0).astype(np.int64),
        "euler_number": over_loops(np.sign(curves.area)).astype(np.int64),
        "unresolved_fraction": unresolved,
    }
