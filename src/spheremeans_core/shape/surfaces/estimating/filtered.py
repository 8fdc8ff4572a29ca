"""Curvature at a scale: integrate it, filter the integrals, and divide."""

from typing import NamedTuple

import numpy as np

from ...vectors import Floats, dots, normalized
from . import integrals
from .departure import Departure
from .low_pass import low_pass
from .principal import Principal
from .reliability import Reliability, Roughness, assess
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
# The automatic filter is tried from this share of the finest width; tuned.
_FIRST_SHARE = 0.97
# Values within this share of the automatic width from a border are not trusted; tuned.
_MARGIN = 0.65
# What the sharp filter leaves of a tube's normals at the guard in `_smooth_normals`.
_LEAST_NORMAL = 0.63
# Meeting Gauss–Bonnet changes ∫H² by at most this share. The usual gap is smaller.
_MOST_SHARE = 0.05


class Estimate(NamedTuple):
    principal: Principal
    reliability: Reliability
    radius: float  # That was used, or that gives about the same.
    is_averaged: bool = False  # Whether that is so large that one value is left.


def estimate(
    surface: SmoothSheet, area: Floats, noise: Roughness, radius: float | None
) -> Estimate:
    """Return curvature at `radius`, or at the best width that the `noise` allows.

    `area` is that which the result will be summed with.
    """
    finest, total = noise.finest, 2 * np.pi * surface.sheet.euler_characteristic
    departure = Departure.of(surface, finest)
    if radius is None:
        return _at_best_width(departure, area, total, noise)
    radius = max(radius, SIGMAS_PER_RADIUS * _LEAST_SHARE * finest)
    gaussian = integrals.gaussian(surface.sheet, surface.normals)
    gaussian /= surface.laplacian.mass
    columns = surface.fill_border(finest, surface.mean_density, gaussian)
    found, is_averaged = _at_radius(surface, columns, area, total, radius)
    sigma = min(radius / SIGMAS_PER_RADIUS, surface.diameter) / _GAUSSIAN_EQUIVALENT
    return Estimate(found, assess(found, departure, sigma, noise), radius, is_averaged)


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
    # The blur adds to the error, but makes no dents of its own.
    reliability = Reliability.of_errors(found.mean, errors)
    uncertainty = np.hypot(errors, found.mean - exact.mean)
    reliability = reliability._replace(uncertainty=uncertainty)
    return Estimate(found, reliability, radius, is_averaged)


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


def _at_best_width(
    departure: Departure, area: Floats, total: float, noise: Roughness
) -> Estimate:
    """Filter what departs from the nearest ellipsoid, at the width that suits it."""
    surface = departure.surface
    sigma = best_width(
        surface.laplacian, departure.density, _FIRST_SHARE * noise.finest
    )
    trimmed = departure
    if not surface.sheet.is_closed and _MARGIN * sigma > noise.finest:
        trimmed = Departure.of(surface, _MARGIN * sigma)
    normals = _smooth_normals(surface, surface.baseline.normals, sigma, ORDER)
    found = integrals.turning(surface.sheet, normals, normals)
    found = _capped(found, surface, trimmed.filtered(sigma), found.spread)
    found = _meet_gauss_bonnet(found, surface, area, total, sigma)
    reliability = assess(found, departure, sigma, noise)
    # Tables leave out what is near a border, so the spread to match does too.
    counted = area * np.where(reliability.boundary, 1e-9, 1)
    least = _LEAST_SHARE * noise.finest
    same = departure.matching_width(found.mean, counted, least, sigma)
    return Estimate(found, reliability, SIGMAS_PER_RADIUS * same)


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
    if order > 1:
        # Try without the guard first, since noise makes the normals seem to turn fast.
        normals = known + surface.laplacian.filter(rest, low_pass(sigma, order))
        if np.mean(dots(normals, surface.normals)) > _LEAST_NORMAL:
            return normalized(normals)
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
    # Each tunnel that is narrower than the filter adds 4π to the gap, and must not
    # change the values far from it.
    tunnels = round(min(-gap, 4 * np.pi - total) / (4 * np.pi))
    hidden = 4 * np.pi * tunnels if -gap > _MOST_SHARE * (of_mean + of_spread) else 0
    share = min(max((gap + hidden) / (of_mean + of_spread), -_MOST_SHARE), 0)
    kept = max(of_mean * (1 + share), total + hidden)
    mean = found.mean * np.sqrt(kept / of_mean)
    square *= min((kept - total - hidden) / of_spread, 1 + _MOST_SHARE)
    if (rest := kept - total - area @ square) > 1e-6 * kept:
        # The rest comes from tunnels narrower than the filter, so put it there.
        density = (
            integrals.gaussian(surface.sheet, surface.normals) / surface.laplacian.mass
        )
        width = FINEST * surface.pitch if hidden else sigma
        smooth = surface.laplacian.filter(density[:, None], low_pass(width))[:, 0]
        missed = np.maximum(mean**2 - square - smooth, 1e-30) ** (4 if hidden else 2)
        square += missed * (rest / (area @ missed))
    return found._replace(mean=mean, spread=np.sqrt(square))
