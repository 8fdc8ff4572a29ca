"""How far filtered curvature can be believed: its error, its dents, and lost detail."""

from typing import NamedTuple

import numpy as np

from ...vectors import Flags, Floats
from .departure import Departure, lost_height
from .low_pass import ROUGHLY, low_pass
from .principal import Principal
from .width import ORDER

# Errors are read at this width at most, in distances between vertices, because a wider
# filter hides the small features that it loses; tuned.
_WIDEST_BAND = 3.5
# The error of a filter over the band between it and the next wider one; tuned.
_ERROR_PER_BAND = 2.87
_SIGNIFICANT = 3  # Standard errors that make a dent, where nothing else is known.
# Steps of height h leave curvature in proportion to h/σ². A narrow dent's k_min must
# exceed so much of that, and of the uncertainty, which is high where an edge rings. A
# broad dent's H must exceed so much, after a Gaussian that is `_BROAD` times as wide.
# These are tuned, for convex polyhedra and rods to have next to no dents.
_NARROW_STEPS, _NARROW_ERRORS, _BROAD_STEPS, _BROAD = 0.2, 0.4, 0.12, 2
# Detail was lost where the sheet misses the voxels by this share of a step, plus two
# measures of raggedness: so many times its mean miss at the finest width, and so many
# times its usual miss. These are tuned, for smooth shapes to have next to none.
_MISS_STEPS, _FINEST_MISSES, _USUAL_MISSES, _USUAL = 0.25, 45, 14, 0.6
# A border spoils the values up to about 5 distances between vertices from it. There a
# Gaussian of this width blurs the border to this share of its height. On a small sheet
# the width is this share of √area at most, so that something is left; a judgement.
_BORDER_WIDTH, _NEAR, _BORDER_SHARE = 3, 0.25, 0.055


class Roughness(NamedTuple):
    """What is known of a sheet's roughness, as lengths along its normals."""

    finest: float  # The narrowest filter that it allows.
    step: Floats | float  # The height of a voxel.
    slack: Floats | float  # How far a vertex may move and yet part the same voxels.


class Reliability(NamedTuple):
    """See `Curvature`, which has these at each vertex."""

    uncertainty: Floats
    flattened: Flags
    concave: Flags
    boundary: Flags

    @classmethod
    def unknown(cls, count: int) -> "Reliability":
        return cls(np.full(count, np.nan), *np.zeros((3, count), bool))

    @classmethod
    def of_errors(cls, mean: Floats, errors: Floats) -> "Reliability":
        """Return that of values whose only fault is a standard error."""
        flattened, boundary = np.zeros((2, len(mean)), bool)
        return cls(errors, flattened, mean < -_SIGNIFICANT * errors, boundary)


def assess(
    found: Principal, departure: Departure, sigma: float, noise: Roughness
) -> Reliability:
    """Judge curvature that was smoothed as by a sharp filter of width `sigma`."""
    surface, pitch = departure.surface, departure.surface.pitch
    width = max(min(sigma, _WIDEST_BAND * pitch), noise.finest)
    fine, coarse, *lost = departure.roughly(
        low_pass(width, ORDER),
        low_pass(np.sqrt(2) * width, ORDER),
        lost_height(max(sigma, noise.finest)),
        lost_height(noise.finest),
    )
    blurred = found.mean - departure.base - fine
    square = (_ERROR_PER_BAND * (fine - coarse)) ** 2 + blurred**2

    heights = surface.removed_height + lost
    miss, least_miss = heights - np.clip(heights, -noise.slack, noise.slack)
    border = surface.sheet.border
    reach = min(_BORDER_WIDTH * pitch, _BORDER_SHARE * np.sqrt(surface.area.sum()))
    # One pass blurs all four, each by its own Gaussian.
    square, miss, broad, near = surface.laplacian.filter(
        np.column_stack([square, miss, found.mean, border]),
        [low_pass(w) for w in (width, pitch, _BROAD * width, reach)],
        ROUGHLY,
    ).T
    uncertainty = np.sqrt(abs(square))

    limit = _NARROW_STEPS * noise.step / sigma**2 + _NARROW_ERRORS * uncertainty
    is_dent = found.mean - found.spread < -limit
    is_dent |= broad < -_BROAD_STEPS * noise.step / (_BROAD * width) ** 2
    is_near = near > _NEAR * near[border].mean() if border.any() else border
    limit = _MISS_STEPS * noise.step + _FINEST_MISSES * abs(least_miss).mean()
    limit += _USUAL_MISSES * np.sort(abs(miss))[int(_USUAL * len(miss))]
    flattened = _standing_out(abs(miss) / limit * ~is_near)
    return Reliability(uncertainty, flattened, is_dent & (found.mean < 0), is_near)


def _standing_out(scores: Floats) -> Flags:
    """Mark scores above ⅓, if more are above 1 than chance would put there.

    So a smooth sheet has no marks at all, and any other has its detail marked whole.
    """
    by_chance = np.sqrt(len(scores)) / 8  # Tuned: 4 of 1,000, and 40 of 100,000.
    return (scores > 1 / 3) & (np.count_nonzero(scores > 1) > by_chance)
