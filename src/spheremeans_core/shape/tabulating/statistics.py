"""Summing up the curvature of a surface in one row of a table."""

import numpy as np

from ..surfaces.measures import MEASURES, Curvature
from ..vectors import Floats

_STEMS = {
    name: f"{name}_curvature" if name in ("mean", "gaussian") else name
    for name in MEASURES
}
COLUMNS = (
    "area",
    *(f"{stem}_{kind}" for stem in _STEMS.values() for kind in ("mean", "std")),
    "concave_fraction",
    "bending_energy",
    "radius",
)


def summarize(curvature: Curvature) -> dict[str, float]:
    """Return the `COLUMNS`. All but the area count valid vertices only, by area."""
    row = dict.fromkeys(COLUMNS, np.nan)
    row["area"], row["radius"] = float(curvature.area.sum()), curvature.radius
    area = curvature.area[curvature.valid]
    if not area.sum() > 0:
        return row
    share = area / area.sum()
    for name, stem in _STEMS.items():
        values = getattr(curvature, name)[curvature.valid]
        row[f"{stem}_mean"] = mean = float(np.sum(share * values))
        row[f"{stem}_std"] = float(np.sqrt(np.sum(share * (values - mean) ** 2)))
    values = curvature.mean[curvature.valid]
    # On a flat face the sign is that of the rounding errors.
    row["concave_fraction"] = float(share[values * np.sqrt(area.sum()) < -1e-6].sum())
    row["bending_energy"] = float(np.sum(area * values**2))
    return row


def typical_radius(radii: Floats, area: Floats, requested: float | None) -> float:
    """Return the radius that half of the area lies below, or NaN if there is no area.

    It exceeds a `requested` radius only where the mesh is too coarse for that.
    """
    if not len(radii):
        return np.nan
    stride = len(radii) // 50_000 + 1  # A sample serves as well, and sorts faster.
    radii, area = radii[::stride], area[::stride]
    order = np.argsort(radii)
    below = np.cumsum(area[order])
    median = float(radii[order[np.searchsorted(below, 0.500001 * below[-1])]])
    return requested if requested and median < 1.02 * requested else median
