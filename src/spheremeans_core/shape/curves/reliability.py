"""How far curvature can be trusted: its error, which dents are real, what was lost."""

import numpy as np

from ..vectors import Flags, Floats
from .estimating import Fit
from .fitting import free_links, held_filter
from .loops import SHARP, SOFT
from .tracing import Cracks, Points

# The error of a filter over the band between it and the next wider one; tuned.
_ERROR_PER_BAND = 1.3
# Chords reach this many cracks to either side, each about 1.5 times the last.
_REACHES = (2, 3, 4, 6, 9, 13, 19, 28, 42, 63)
# In pixels, and one more for each unit of roughness. A clean mask needs no margin; this
# one is tuned, between missing shallow dents and counting those of ragged rods.
_LEAST_DEPTH = 0.45
# Cracks lie up to 0.6 pixels from the curve of a clean mask. On a ragged one, 5 times
# their mean distance is 4 standard deviations.
_MOST_DEPARTURE, _MOST_OVER_MEAN = 1.0, 5.0


def standard_error(
    fit: Fit, sharp: Floats, width: Floats, density: Floats, to_border: Floats
) -> Floats:
    """Return the error of curvature that a sharp filter of `width` gave.

    It is the noise of the band at that width, and grows with the shape in that band.
    At the image's border it is about as large as curvature varies along the loop.
    """
    loops = fit.cracks.loops
    noise = density * (fit.stretch / width) ** 5 / fit.stretch**2
    links = _links(fit)
    band = (
        sharp - loops.filter(sharp, fit.length, links, np.sqrt(2) * width, SHARP).real
    )
    local = abs(loops.filter(band**2, fit.length, links, width, SOFT))
    weight = fit.length * ~fit.cracks.cut
    weight /= np.maximum(loops.total(weight), 1e-30)[loops.number]
    variance = loops.total(
        weight * (sharp - loops.total(weight * sharp)[loops.number]) ** 2
    )
    at_border = variance[loops.number] * np.exp(-2 * to_border / width[loops.number])
    return np.sqrt(noise[loops.number] + _ERROR_PER_BAND**2 * local + at_border)


def real_dents(cracks: Cracks, is_concave: Flags, roughness: Floats) -> Flags:
    """Return the concave stretches that the pixels of no convex shape could give.

    In a convex shape, no outer pixel lies behind the chord between two inner ones. The
    error bar cannot tell as much: a long, gentle bend stays within it at every vertex,
    and a lone step in a straight edge does not.
    """
    loops, rows = cracks.loops, np.flatnonzero(is_concave)
    number = loops.number[rows]
    first, count = loops.starts[number], np.diff(loops.starts)[number]
    inner = cracks.points - cracks.outward / 2
    outer, least = (inner + cracks.outward)[rows], _LEAST_DEPTH + roughness[number] - 1
    is_deep = np.zeros(len(rows), bool)
    for reach in _REACHES:
        start, end = (
            inner[first + (rows - first + k) % count] for k in (-reach, reach)
        )
        span = abs(end - start)
        is_behind = ((outer - start) * (end - start).conj()).imag > least * span
        # A chord across a hairpin or round much of the loop has no clear sides.
        is_deep |= is_behind & (span >= reach - 1e-6) & (4 * reach <= count)
    run = loops.runs(is_concave)
    return np.isin(run, run[rows[is_deep]])


def flattened(fit: Fit, curve: Points, blur: Floats) -> Flags:
    """Return where cracks lie farther than noise from `curve`, smoothed over `blur`.

    Both are in pixels. A `blur` of 0 leaves the curve as it is.
    """
    loops, cut = fit.cracks.loops, fit.cracks.cut
    normals = loops.normals(curve)
    height = ((fit.cracks.points - curve) * normals.conj()).real
    mean = loops.total(abs(height)) / np.maximum(loops.total(~cut), 1)
    noise = np.maximum(_MOST_DEPARTURE, _MOST_OVER_MEAN * mean)
    if blur.any():
        moved = (
            (curve - held_filter(fit.cracks, curve, loops.gaps(curve), blur))
            * normals.conj()
        ).real
        # Shrinking a whole loop flattens nothing.
        shrunk = loops.total(moved) / np.diff(loops.starts) * (loops.total(cut) == 0)
        height += moved - shrunk[loops.number]
    return fit.reliable & (abs(height) > noise[loops.number])


def _links(fit: Fit) -> Floats:
    loops = fit.cracks.loops
    gaps = (fit.length + loops.ahead(fit.length)) / 2
    return free_links(loops, gaps, fit.cracks.cut)
