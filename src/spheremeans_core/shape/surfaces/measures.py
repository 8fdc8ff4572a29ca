"""The curvature of a mesh, and how each measure follows from the principal ones."""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from ..vectors import Floats
from .estimating.principal import Principal, allocate
from .estimating.reliability import Reliability

_FLAT = 1e-8  # Curvature times edge length, that is only rounding: a plane.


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
        The vertex's share of the surface's area. Where a mesh has steps or noise, that
        is the smooth surface behind them.
    boundary : (n,) ndarray of bool
        Whether the vertex lies on an open border. For labels, whether it lies on the
        cut by the image's border, or so near it that curvature is unreliable.
    valid : (n,) ndarray of bool
        Whether curvature is defined. Elsewhere the measures and vectors are NaN.
    radius : float
        The radius over which curvature is averaged; after "auto", that which gives
        `mean` the same spread. Where it differs between pieces, this is its median by
        area. For the one-ring methods it is the median edge.
    uncertainty : (n,) ndarray
        The standard error of `mean`, in 1/length, from noise and from smoothing.
    flattened : (n,) ndarray of bool
        Whether the voxels or vertices show a bump, a dent or an edge there that stands
        out from their noise, and that smoothing removed.
    concave : (n,) ndarray of bool
        Whether `mean` is negative, in a dent that stands out from the noise.
    intensity : (n,) or (n, channels) ndarray, or None
        The mean of an `intensity_image` within `band`. NaN where the band leaves the
        image or meets NaN, and where there is no normal.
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
    uncertainty: NDArray[np.float64]
    flattened: NDArray[np.bool_]
    concave: NDArray[np.bool_]
    intensity: NDArray[np.float64] | None = None


# The arrays that every result has.
PER_VERTEX = [
    f.name for f in fields(Curvature) if f.name not in ("radius", "intensity")
]


def derive_measures(
    principal: Principal,
    reliability: Reliability,
    unit: float,
    *,
    area: Floats,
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
        boundary=reliability.boundary,
        valid=valid,
        radius=radius,
        uncertainty=np.where(valid, reliability.uncertainty / unit, np.nan),
        flattened=reliability.flattened & valid,
        concave=reliability.concave & valid,
    )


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
    # Just over half, so that rounding does not decide between two equal pieces.
    median = float(radii[order[np.searchsorted(below, 0.500001 * below[-1])]])
    # Within 2 %, far below any effect, the caller gets back the number that was given.
    return requested if requested and median < 1.02 * requested else median


def mirrored(curvature: Curvature, signs: Floats) -> Curvature:
    """Return the curvature of a surface whose axes are multiplied by `signs`."""
    if signs.min() > 0:
        return curvature
    return replace(
        curvature,
        dir_max=curvature.dir_max * signs,
        dir_min=curvature.dir_min * signs * signs.prod(),
        normals=curvature.normals * signs,
    )


def concatenate(parts: list[Curvature], radius: float) -> Curvature:
    """Return the curvature of several surfaces, or of none, as one."""
    none, no = np.zeros(0), np.zeros(0, bool)
    empty = derive_measures(
        allocate(0), Reliability.unknown(0), 1, area=none, valid=no, radius=radius
    )
    arrays = {
        n: np.concatenate([getattr(p, n) for p in [empty, *parts]]) for n in PER_VERTEX
    }
    return Curvature(**arrays, radius=radius)
