"""Curvature at a scale: integrate it, filter the integrals, and divide."""

from typing import NamedTuple

import numpy as np

from ...vectors import Floats, normalized
from . import integrals
from .field import Field
from .gauss_bonnet import reconcile
from .heat import low_pass
from .principal import Principal
from .scale import ORDER, choose_scale

FINEST = 1.85  # The narrowest filter for a staircase, in distances between vertices.
SIGMAS_PER_RADIUS = 3
# A Gaussian this much narrower has the same half-gain point as a filter of `ORDER`.
_GAUSSIAN_EQUIVALENT = 0.88
# A given radius may go down to this share of the finest automatic width.
_LEAST_SHARE = 0.6
# Against ringing: the Gaussian's width over the finest, how many times its value is
# believed outright, and the standard deviations of noise from which more is.
_GENTLE, _MOST_GAIN, _SIGNIFICANT = 2.5, 2, 12


class Estimate(NamedTuple):
    principal: Principal
    radius: float  # That was used.
    is_averaged: bool = False  # Whether that is so large that one value is left.


def estimate(
    field: Field, area: Floats, finest: float, radius: float | None
) -> Estimate:
    """Return curvature at `radius`, or at the best width from `finest` up.

    `area` is that which the result will be summed with.
    """
    if radius is None:
        return _at_best_scale(field, area, finest)
    radius = max(radius, SIGMAS_PER_RADIUS * _LEAST_SHARE * finest)
    gaussian = integrals.gaussian(field.sheet, field.normals) / field.heat.mass
    columns = field.fill_border(finest, field.bend, gaussian)
    total = 2 * np.pi * field.sheet.euler_characteristic
    return _at_radius(field, columns, area, total, radius)


def blur(field: Field, exact: Principal, area: Floats, radius: float) -> Estimate:
    """Return curvature at `radius`, from that at the vertices of a noiseless sheet."""
    gaussian = exact.mean**2 - exact.spread**2
    columns = np.column_stack([area, area * exact.mean, area * gaussian])
    columns = np.nan_to_num(columns) / field.heat.mass[:, None]
    total = field.heat.mass @ columns[:, 2]
    return _at_radius(field, columns, area, total, radius, exact.normals)


def _at_radius(
    field: Field,
    columns: Floats,
    area: Floats,
    total: float,
    radius: float,
    planes: Floats | None = None,
) -> Estimate:
    """Blur the densities of area, ∫H and ∫K with one Gaussian."""
    diameter = field.diameter
    sigma = min(radius / SIGMAS_PER_RADIUS, diameter)
    if is_averaged := sigma == diameter:
        columns = np.tile(field.heat.mass @ columns, (len(area), 1))
    else:
        columns = field.heat.filter(columns, low_pass(sigma))
    mean, gaussian = columns[:, 1:].T / (columns[:, 0] + 1e-300)
    normals = _smooth_normals(field, 0.0, sigma, 1)
    found = integrals.turning(
        field.sheet, normals, normals if planes is None else planes
    )
    found = _capped(found, field, mean, np.sqrt(np.maximum(mean**2 - gaussian, 0)))
    return Estimate(reconcile(found, field, area, total, sigma), radius, is_averaged)


def _at_best_scale(field: Field, area: Floats, finest: float) -> Estimate:
    """Filter what departs from the nearest ellipsoid, at the width that suits it."""
    guide = field.guide
    weight, bend = field.fill_border(finest, field.bend - guide.mean * field.weight).T
    level = field.level(bend)
    bend = bend - level * weight
    sigma, noise = choose_scale(field.heat, bend, finest)

    sharp, gentle = low_pass(sigma, ORDER), low_pass(_GENTLE * finest)
    columns = np.column_stack([bend, weight, bend, weight])
    columns = field.heat.filter(columns, [sharp, sharp, gentle, gentle])
    # A sharp filter could ring a small weight down to nothing.
    columns[:, 1] = np.maximum(columns[:, 1], columns[:, 3] / 2)
    mean, around = guide.mean + level + (columns[:, ::2] / columns[:, 1::2]).T

    normals = _smooth_normals(field, guide.normals, sigma, ORDER)
    found = integrals.turning(field.sheet, normals, normals)
    found = _capped(found, field, without_ringing(mean, around, noise), found.spread)
    radius = SIGMAS_PER_RADIUS * _GAUSSIAN_EQUIVALENT * sigma
    total = 2 * np.pi * field.sheet.euler_characteristic
    return Estimate(reconcile(found, field, area, total, sigma), radius)


def without_ringing(mean: Floats, around: Floats, noise: Floats | float) -> Floats:
    """Remove the dips that a sharp filter leaves beside edges, and noise on planes.

    `around` comes from a Gaussian, which cannot ring. Curvature of the other sign, or
    many times as large, is believed only where it stands out from the noise.
    """
    limit = _MOST_GAIN * around
    excess = mean - np.clip(mean, np.minimum(limit, 0), np.maximum(limit, 0))
    return mean - excess * np.exp(-((excess / (_SIGNIFICANT * noise)) ** 2))


def _capped(axes: Principal, field: Field, mean: Floats, spread: Floats) -> Principal:
    """Join the parts, and let no radius of curvature be much below one edge.

    Smoothing shrinks a whisker or a knife edge to next to nothing.
    """
    most = np.sqrt(field.heat.top) / 4
    return axes._replace(mean=mean.clip(-most, most), spread=spread.clip(0, most))


def _smooth_normals(
    field: Field, known: Floats | float, sigma: float, order: int
) -> Floats:
    """Filter what departs from `known` normals, but not until opposite ones cancel."""
    rest = field.normals - known
    sigma = min(sigma, 1.2 / field.heat.wave_number(rest))
    return normalized(known + field.heat.filter(rest, low_pass(sigma, order)))
