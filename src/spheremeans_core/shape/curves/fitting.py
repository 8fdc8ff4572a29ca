"""Smooth curves through the cracks, and how much to smooth. Lengths are in pixels."""

import numpy as np

from ..surfaces.estimating.width import blend, errors_at_widths
from ..vectors import Flags, Floats
from .loops import GAUSSIAN, SHARP, Loops
from .tracing import Cracks, Points

_GENTLE = 0.7  # A width that only rounds the staircase's corners; tuned.
_PINNED = 1e12  # A mass so large that its vertex does not move.
# The curve passes between the two pixel centres beside a crack, half a pixel to either
# side. Keeping it a little further from them puts it near the mean of all such curves.
_CORRIDOR, _ROUNDS, _MOST_PULL = 0.35, 8, 1.0  # All tuned.
_LEAST_GAP = 0.2  # A guard, for vertices that smoothing pushed together.
_WIDEST = 1 / 12  # Of a loop's length; a guard, as more would shrink it to its centre.
_WIDTHS = 1.2 * np.sqrt(2) ** np.arange(
    10
)  # Half octaves, as in 3D; the first is tuned.
_BANDS = _WIDTHS[:-1, None]
# Noise puts an energy of density / σ⁵ in the band from σ to √2 σ. Measured on discs:
# the density of a clean staircase, that of its first band, and the power by which the
# one follows the other as a mask gets rougher.
_CLEAN, _CLEAN_FIRST, _GROWTH = 0.005, 0.0043, 1.5
_COARSE_SLACK = 1.5  # How far the noise may exceed the density of a coarse band; tuned.
# A loop may be rougher than a clean one by its length over this. It was chosen with all
# kinds of the benchmark in view.
_CLEAN_LENGTH = 25
_OBLONG_POWER = 0.75  # Noise counts more by the pixel's aspect to this power; tuned.
_NARROWER = (
    0.9  # The width that is used, over that of the least estimated error; tuned.
)
# Curvature is distrusted within this width of a cut while bands are compared, and comes
# from a Gaussian this many times wider. Both are judgements.
_BORDER_WIDTH, _BRIDGE = 3.0, 1.5


def smooth(cracks: Cracks, sigma: Floats | float, rounds: int = _ROUNDS) -> Points:
    """Return a curve that is smooth at `sigma`, and leaves no pixel on its wrong side.

    The corridor is enforced by alternating directions (ADMM), with a limit on the pull
    of each crack, so that a rough mask cannot drag the curve along.
    """
    loops, points = cracks.loops, cracks.points
    most = loops.total(loops.gaps(points)) * _WIDEST

    def low_pass(values: Points, gaps: Floats, width: Floats | float) -> Points:
        return held_filter(cracks, values, gaps, np.minimum(width, most))

    curve = low_pass(points, loops.gaps(points), _WIDTHS[0])
    gaps, normals = np.maximum(loops.gaps(curve), _LEAST_GAP), loops.normals(curve)
    curve += normals * ((points - curve) * normals.conj()).real
    curve, pull = low_pass(curve, gaps, sigma), np.zeros(len(points))
    for _ in range(rounds):
        normals = loops.normals(curve)
        height = ((curve - points) * normals.conj()).real
        reach = _CORRIDOR * abs((cracks.outward * normals.conj()).real)
        allowed = np.clip(height + pull, -reach, reach)
        pull = np.clip(pull + height - allowed, -_MOST_PULL, _MOST_PULL)
        curve = low_pass(curve + normals * (allowed - pull - height), gaps, sigma)
    return curve


def held_filter(cracks: Cracks, points: Points, gaps: Floats, sigma: Floats) -> Points:
    """Smooth `points`, but hold them fast at the image's border."""
    loops, cut = cracks.loops, cracks.cut
    mass = loops.shares(gaps)
    if cut.any():
        mass[cut | loops.ahead(cut) | loops.behind(cut)] = _PINNED
    return loops.filter(points, mass, 1 / gaps, sigma, SHARP)


def roughness(density: Floats) -> Floats:
    """Return how many times a clean staircase's noise is that of `density`."""
    return np.sqrt(density / _CLEAN)


def round_corners(cracks: Cracks) -> Points:
    """Return the barely smoothed curve from which scales are chosen."""
    return smooth(cracks, _GENTLE, rounds=0)


def choose_scales(cracks: Cracks, curve: Points) -> tuple[Floats, Floats]:
    """Return each loop's width of least error, and the density of its noise."""
    energy, length = _bands(cracks, curve)
    density = energy * _BANDS**5
    # A coarse band may hold shape as well, but cannot hold less than the noise.
    bound = np.where(length * _WIDEST > _BANDS, density, np.inf)[2:].min(axis=0)
    rough = _CLEAN * (density[0] / _CLEAN_FIRST) ** _GROWTH
    # On a small loop, what looks like roughness is more likely shape.
    rough = np.minimum(rough, _CLEAN * length / _CLEAN_LENGTH)
    level = np.maximum(_CLEAN, np.minimum(rough, _COARSE_SLACK * bound))
    return _best_width(energy, length, level), level


def choose_oblong_scales(
    cracks: Cracks, curve: Points, size: Floats, density: Floats
) -> tuple[Floats, Floats]:
    """Do the same for the shape that pixels of `size` give, which may be another.

    The results are in units of the mean length that a pixel has along each loop.
    """
    loops = cracks.loops
    drawn, true = loops.gaps(curve), loops.gaps(scaled(curve, size))
    stretch = loops.total(true) / loops.total(drawn)
    size = size / stretch[loops.number]
    # A step's height is the pixel's area over its length along the curve.
    density = density * loops.total(size.prod(axis=0) ** 2 * drawn) / loops.total(drawn)
    # The sides that face the long step take most of it, so their ringing counts more.
    aspect = size.max(axis=0) / size.min(axis=0)
    density *= aspect[loops.starts[:-1]] ** _OBLONG_POWER
    return _best_width(*_bands(cracks, scaled(curve, size)), density), density


def scaled(points: Points, factors: Floats) -> Points:
    """Stretch each axis by its factor."""
    return points.real * factors[0] + 1j * (points.imag * factors[1])


def _bands(cracks: Cracks, curve: Points) -> tuple[Floats, Floats]:
    """Return the mean square of curvature in each band, and each loop's length."""
    loops = cracks.loops
    gaps = loops.gaps(curve)
    mass, links = loops.shares(gaps), free_links(loops, gaps, cracks.cut)
    raw = bridged(loops, loops.turning(curve) / mass, gaps, cracks.cut, _BORDER_WIDTH)
    weight = mass * ~cracks.cut
    length = np.maximum(loops.total(weight), 1e-9)
    levels = [loops.filter(raw, mass, links, width, SHARP).real for width in _WIDTHS]
    bands = np.diff(levels, axis=0)
    return np.array([loops.total(weight * band**2) for band in bands]) / length, length


def _best_width(energy: Floats, length: Floats, density: Floats) -> Floats:
    errors = errors_at_widths(energy, density / _BANDS**5, margin=1)
    # No filter may be wider than the radius of a circle as long as the loop.
    errors[1:][_BANDS[1:] > length / (2 * np.pi)] = np.inf
    return _NARROWER * blend(_BANDS, errors)


def free_links(loops: Loops, gaps: Floats, cut: Flags) -> Floats:
    """Return the links of a filter that takes nothing from the image's border."""
    return np.where(cut | loops.ahead(cut), 0, 1 / gaps)


def bridged(
    loops: Loops, values: Floats, gaps: Floats, cut: Flags, sigma: Floats | float
) -> Floats:
    """Replace curvature near the image's border by that further along the curve.

    The curve was held fast at the border, so its own curvature is wrong there.
    """
    if not cut.any():
        return values
    mass = loops.shares(gaps)
    way = (
        loops.distance(cut, gaps) / np.full(len(loops.starts) - 1, sigma)[loops.number]
    )
    trust = (1 - np.exp(-way)) ** 4 + 1e-30
    links = free_links(loops, gaps, cut)
    sums = loops.filter(trust * (values + 1j), mass, links, _BRIDGE * sigma, GAUSSIAN)
    return trust * values + (1 - trust) * sums.real / np.maximum(sums.imag, 1e-30)
