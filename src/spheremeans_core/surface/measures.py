"""The curvature of a mesh, and how each measure follows from the principal ones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .principal import Principal
from .vectors import Floats

MEASURES = ("mean", "gaussian", "curvedness", "shape_index", "k_max", "k_min")
_FLAT = 1e-8  # Per edge length.


@dataclass(frozen=True, eq=False)
class Curvature:
    """Pointwise curvature, with a row for each input vertex, in input order.

    Convex is positive. Lengths are in the units of the vertices times the spacing.

    Attributes
    ----------
    mean : (n,) ndarray
        (k_max + k_min)/2, in 1/length.
    gaussian : (n,) ndarray
        k_max · k_min, in 1/length².
    curvedness : (n,) ndarray
        √((k_max² + k_min²)/2), in 1/length.
    shape_index : (n,) ndarray
        From −1 (cup) through 0 (saddle, or plane) to 1 (cap).
    k_max, k_min : (n,) ndarray
        The principal curvatures, in 1/length, with k_max ≥ k_min.
    dir_max, dir_min : (n, 3) ndarray
        Their unit directions. The sign of a direction has no meaning.
    normals : (n, 3) ndarray
        Unit normals.
    area : (n,) ndarray
        The vertex's share of the surface; the shares sum to its area.
    boundary : (n,) ndarray of bool
        Whether the vertex lies on an open border.
    valid : (n,) ndarray of bool
        Whether curvature is defined. Elsewhere the measures and vectors are NaN.
    radius : float
        The radius of the patches. Where it varies over the surface, this is its
        area-weighted median. For the one-ring methods it is the median edge length.
    """

    mean: NDArray[np.float64]
    gaussian: NDArray[np.float64]
    curvedness: NDArray[np.float64]
    shape_index: NDArray[np.float64]
    k_max: NDArray[np.float64]
    k_min: NDArray[np.float64]
    dir_max: NDArray[np.float64]
    dir_min: NDArray[np.float64]
    normals: NDArray[np.float64]
    area: NDArray[np.float64]
    boundary: NDArray[np.bool_]
    valid: NDArray[np.bool_]
    radius: float


def derive_measures(
    principal: Principal,
    unit: float,
    *,
    area: Floats,
    boundary: NDArray[np.bool_],
    valid: NDArray[np.bool_],
    radius: float,
) -> Curvature:
    """Return every measure of a surface that was measured in lengths of `unit`.

    The arrays of `principal` are taken over. `area` and `radius` are physical already.
    """
    valid = valid & np.isfinite(principal.mean + principal.spread)
    if not valid.all():
        for values in principal:
            values[~valid] = np.nan
    # A plane has no shape index; rounding errors must not give it one.
    is_curved = abs(principal.mean) + principal.spread > _FLAT
    mean, spread = principal.mean / unit, principal.spread / unit
    k_max, k_min = mean + spread, mean - spread
    return Curvature(
        mean=mean,
        gaussian=mean * mean - spread * spread,
        curvedness=np.sqrt(mean * mean + spread * spread),
        shape_index=np.arctan2(mean, spread) * (2 / np.pi) * is_curved,
        k_max=k_max,
        k_min=k_min,
        dir_max=principal.dir_max,
        dir_min=principal.dir_min,
        normals=principal.normals,
        area=area,
        boundary=boundary,
        valid=valid,
        radius=radius,
    )
