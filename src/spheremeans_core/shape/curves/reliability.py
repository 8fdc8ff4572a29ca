"""How far curvature can be trusted: its error, which dents are real, what was lost."""

import numpy as np

from ..vectors import Flags, Floats
from .estimating import Fit
from .fitting import free_links, held_filter
from .loops import GAUSSIAN, SHARP, SOFT
from .tracing import Points

# The error of a filter over the band between it and the next wider one; tuned.
_ERROR_PER_BAND = 1.3
# From one step in a straight edge, a Gaussian of width σ leaves a curvature of
# 0.24 pixels / σ², and ringing adds a little. A dent must exceed that at some width.
_LEAST_DEPTH, _DENT_WIDTHS = 0.29, (2.0, 4.0, 8.0, 16.0, 32.0)
_REACH = 2.5  # Of a Gaussian, in widths; beyond it, under 1 % of its weight is left.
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


def real_dents(fit: Fit, sharp: Floats, step: Floats, to_border: Floats) -> Flags:
    """Return the concave stretches that are deeper than a `step` of the mask explains.

    The error bar cannot tell: a long, gentle bend stays within it at every vertex, and
    a lone step in a straight edge does not.
    """
    loops, links = fit.cracks.loops, _links(fit)
    is_concave, is_dent = sharp < 0, np.zeros(len(sharp), bool)
    run = loops.runs(is_concave)
    for pixels in _DENT_WIDTHS:
        width = pixels * fit.stretch * (loops.total(is_concave & ~is_dent) > 0)
        blurred = loops.filter(sharp, fit.length, links, width, GAUSSIAN).real
        depth, reach = -blurred * width[loops.number] ** 2, _REACH * width[loops.number]
        is_deep = is_concave & (depth > _LEAST_DEPTH * step) & (to_border > reach)
        is_dent |= np.bincount(run, is_deep)[run] > 0
    return is_dent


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
