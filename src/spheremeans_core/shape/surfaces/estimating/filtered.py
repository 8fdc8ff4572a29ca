"""Curvature at a scale: integrate it, filter the integrals, and divide."""

from typing import NamedTuple

import numpy as np

from ...vectors import Flags, Floats, normalized
from . import integrals
from .departure import Departure
from .low_pass import low_pass
from .principal import Principal
from .smoothing import SmoothSheet
from .width import ORDER, best_width

# The narrowest filter for a staircase, in distances between vertices; tuned.
FINEST = 1.85
SIGMAS_PER_RADIUS = 3  # This defines `radius`.
# A Gaussian this much narrower has the same half-gain point as a filter of `ORDER`:
# √(3 ln 2 / 2.674), where e⁻ʸ(1 + y + y²/2) is ½ at y = 2.674.
_GAUSSIAN_EQUIVALENT = 0.88
# A guard: a given radius may go down to this share of the finest automatic width.
_LEAST_SHARE = 0.6
# These three keep convex bodies convex; see `without_ringing`. They are tuned for that,
# and cost accuracy in real dents.
_MOST_GAIN = 2  # Up to this many times the Gaussian's value is always believed.
_SIGNIFICANT = 12  # More is believed from this many standard deviations of noise on.
# Meeting Gauss–Bonnet changes ∫H² by at most this share. The usual gap is smaller.
_MOST_SHARE = 0.05


class Estimate(NamedTuple):
    principal: Principal
    uncertainty: Floats  # Of the mean.
    flattened: Flags
    radius: float  # That was used.
    is_averaged: bool  # Whether that is so large that one value is left.


def estimate(
    surface: SmoothSheet, area: Floats, finest: float, radius: float | None
) -> Estimate:
    """Return curvature at `radius`, or at the best width from `finest` up.

    `area` is that which the result will be summed with.
    """
    departure = Departure.of(surface, finest)
    total = 2 * np.pi * surface.sheet.euler_characteristic
    if radius is None:
        sigma, _ = best_width(surface.laplacian, departure.density, finest)
        found = _at_sharp_width(departure, area, total, sigma)
        radius, is_averaged = SIGMAS_PER_RADIUS * _GAUSSIAN_EQUIVALENT * sigma, False
    else:
        radius = max(radius, SIGMAS_PER_RADIUS * _LEAST_SHARE * finest)
        gaussian = integrals.gaussian(surface.sheet, surface.normals)
        gaussian /= surface.laplacian.mass
        columns = surface.fill_border(finest, surface.mean_density, gaussian)
        found, is_averaged = _at_radius(surface, columns, area, total, radius)
        sigma = min(radius / SIGMAS_PER_RADIUS, surface.diameter) / _GAUSSIAN_EQUIVALENT
    uncertainty = departure.uncertainty(found.mean, sigma)
    return Estimate(found, uncertainty, departure.flattened(sigma), radius, is_averaged)


def blur(
    surface: SmoothSheet, exact: Principal, errors: Floats, area: Floats, radius: float
) -> Estimate:
    """Return curvature at `radius`, from that at the vertices of a noiseless sheet."""
    gaussian = exact.mean**2 - exact.spread**2
    columns = np.column_stack([area, area * exact.mean, area * gaussian])
    columns = np.nan_to_num(columns) / surface.laplacian.mass[:, None]
    total = surface.laplacian.mass @ columns[:, 2]
    found, is_averaged = _at_radius(
        surface, columns, area, total, radius, exact.normals
    )
    uncertainty = np.hypot(errors, found.mean - exact.mean)
    return Estimate(found, uncertainty, np.zeros(len(area), bool), radius, is_averaged)


def _at_radius(
    surface: SmoothSheet,
    columns: Floats,
    area: Floats,
    total: float,
    radius: float,
    planes: Floats | None = None,
) -> tuple[Principal, bool]:
    """Blur the densities of area, ∫H and ∫K with one Gaussian.

    Also return whether that is so wide that one value is left.
    """
    diameter = surface.diameter
    sigma = min(radius / SIGMAS_PER_RADIUS, diameter)
    if is_averaged := sigma == diameter:
        columns = np.tile(surface.laplacian.mass @ columns, (len(area), 1))
    else:
        columns = surface.laplacian.filter(columns, low_pass(sigma))
    mean, gaussian = columns[:, 1:].T / (columns[:, 0] + 1e-300)
    normals = _smooth_normals(surface, 0.0, sigma, 1)
    found = integrals.turning(
        surface.sheet, normals, normals if planes is None else planes
    )
    found = _capped(found, surface, mean, np.sqrt(np.maximum(mean**2 - gaussian, 0)))
    return _meet_gauss_bonnet(found, surface, area, total, sigma), is_averaged


def _at_sharp_width(
    departure: Departure, area: Floats, total: float, sigma: float
) -> Principal:
    """Filter what departs from the nearest ellipsoid."""
    surface = departure.surface
    normals = _smooth_normals(surface, surface.baseline.normals, sigma, ORDER)
    found = integrals.turning(surface.sheet, normals, normals)
    found = _capped(found, surface, departure.filtered(sigma, sigma)[0], found.spread)
    return _meet_gauss_bonnet(found, surface, area, total, sigma)


def without_ringing(mean: Floats, around: Floats, noise: Floats | float) -> Floats:
    """Remove the dips that a sharp filter leaves beside edges, and noise on planes.

    `around` comes from a Gaussian, which cannot ring. Curvature of the other sign, or
    many times as large, is believed only where it stands out from the noise.
    """
    limit = _MOST_GAIN * around
    excess = mean - np.clip(mean, np.minimum(limit, 0), np.maximum(limit, 0))
    return mean - excess * np.exp(-((excess / (_SIGNIFICANT * noise)) ** 2))


def _capped(
    axes: Principal, surface: SmoothSheet, mean: Floats, spread: Floats
) -> Principal:
    """Join the parts, and let no radius of curvature be much below one edge.

    This is a guard: smoothing shrinks a whisker or a knife edge to next to nothing.
    """
    most = np.sqrt(surface.laplacian.top) / 4
    return axes._replace(mean=mean.clip(-most, most), spread=spread.clip(0, most))


def _smooth_normals(
    surface: SmoothSheet, known: Floats | float, sigma: float, order: int
) -> Floats:
    """Filter what departs from `known` normals, but not until opposite ones cancel."""
    rest = surface.normals - known
    # A guard: about the distance over which the normals turn by one radian.
    sigma = min(sigma, 1.2 / surface.laplacian.wave_number(rest))
    return normalized(known + surface.laplacian.filter(rest, low_pass(sigma, order)))


def _meet_gauss_bonnet(
    found: Principal, surface: SmoothSheet, area: Floats, total: float, sigma: float
) -> Principal:
    """Return curvature for which Σ area · (mean² − spread²) is `total`.

    Filtered apart, the mean and the spread miss that sum by a few percent.
    """
    if not surface.sheet.is_closed:
        return found
    square = found.spread**2
    of_mean, of_spread = (float(area @ s) + 1e-100 for s in (found.mean**2, square))
    gap = total - (of_mean - of_spread)
    share = min(max(gap / (of_mean + of_spread), -_MOST_SHARE), 0)
    kept = max(of_mean * (1 + share), total)
    mean = found.mean * np.sqrt(kept / of_mean)
    square *= min((kept - total) / of_spread, 1 + _MOST_SHARE)
    if (rest := kept - total - area @ square) > 1e-6 * kept:
        # The rest comes from tunnels narrower than the filter, so put it there.
        density = (
            integrals.gaussian(surface.sheet, surface.normals) / surface.laplacian.mass
        )
        smooth = surface.laplacian.filter(density[:, None], low_pass(sigma))[:, 0]
        missed = np.maximum(mean**2 - square - smooth, 1e-30) ** 2
        square += missed * (rest / (area @ missed))
    return found._replace(mean=mean, spread=np.sqrt(square))
