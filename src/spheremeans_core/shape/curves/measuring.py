"""From the cracks of some labels to smooth curves with their curvature."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..surfaces.estimating.filtered import SIGMAS_PER_RADIUS
from ..surfaces.meshing.resolution import FEWEST_ACROSS
from ..vectors import Flags, Floats
from .estimating import Fit
from .fitting import (
    choose_oblong_scales,
    choose_scales,
    roughness,
    round_corners,
    scaled,
    smooth,
)
from .loops import Loops
from .reliability import flattened, real_dents, standard_error
from .repeats import drop_repeats
from .tracing import Cracks, Points

_FEWEST_VERTICES = 6  # A guard: those that the image's border must leave of a loop.
# Within this many widths of a cut, the error on wavy edges is twice that further on.
_NEAR_BORDER = 2.5
_MOST_NEAR = 1 / 3  # Of an arc between cuts; a guard, to keep its middle.
_FACING = 0.62  # A cosine, safely below the 0.71 of a diagonal outline.


class Curves(NamedTuple):
    """Lengths are in units of the finer step of the spacing."""

    # For each loop:
    labels: NDArray[Any]
    sizes: NDArray[np.intp]  # its vertices
    area: Floats  # of its pixels, and negative for a hole
    radius: Floats  # as given, or three widths of the automatic filter
    moment: Points  # its area times its centroid
    is_flat: Flags
    border: Floats  # its cracks on the image's border
    # For each vertex:
    points: Points
    normals: Points
    length: Floats
    curvature: Floats
    concave: Flags  # in a dent that stands out from the noise
    uncertainty: Floats
    cut: Flags
    boundary: Flags  # on the cut, or so near it that curvature is unreliable
    flattened: Flags
    unresolved: Floats  # the share of its loop that is a speck or thin


def measure_curves(cracks: Cracks, pixel: Floats, radius: Floats) -> tuple[Curves, Fit]:
    """Measure each loop at its `radius`, or at its best scale where that is NaN."""
    moment = _moment(cracks)
    steps = cracks.points.real * cracks.outward.real
    pixels, border = cracks.loops.total(steps), cracks.loops.total(cracks.cut)
    cracks, strides = drop_repeats(cracks)
    loops, cut, number = cracks.loops, cracks.cut, cracks.loops.number
    origin = cracks.points[loops.starts[:-1]][number]
    cracks = cracks._replace(
        points=scaled(cracks.points - origin, 1 / strides[:, number])
    )
    drawn, size = pixels / strides.prod(axis=0), (strides * pixel[:, None])[:, number]
    spans = np.minimum(loops.span(cracks.points.real), loops.span(cracks.points.imag))
    is_flat = spans < FEWEST_ACROSS - 1e-6
    is_speck = is_flat | (abs(drawn) < FEWEST_ACROSS**2 - 1e-6)
    is_speck |= loops.total(~cut) < _FEWEST_VERTICES

    rounded = round_corners(cracks)
    sigma, density = choose_scales(cracks, rounded)
    fitted = np.where(is_speck[number], cracks.points, smooth(cracks, sigma))
    curve = _inflated(loops, fitted, drawn, cut)
    points = scaled(curve, size)
    length = loops.shares(loops.gaps(points))
    stretch = loops.total(length) / loops.total(loops.gaps(curve))
    rough = roughness(density)
    best = sigma
    if (size[0] != size[1]).any():
        best, density = choose_oblong_scales(cracks, rounded, size, density)
    width = best * stretch
    to_border = loops.distance(cut, loops.gaps(points))
    boundary = _near_border(loops, cut, to_border, length, width)
    undefined = cut | is_speck[number]
    fit = Fit(
        cracks, sigma, stretch, np.sign(pixels), size, length, ~(boundary | undefined)
    )
    curvature = sharp = fit.sharp(points, width)
    used = np.where(np.isnan(radius), width, fit.possible(radius / SIGMAS_PER_RADIUS))
    if (is_given := ~np.isnan(radius)).any():
        curvature = np.where(is_given[number], fit.gaussian(used), sharp)
    # A given radius adds its own noise and blur to the error of the best estimate.
    uncertainty = np.hypot(
        standard_error(fit, sharp, width, density, to_border), curvature - sharp
    )
    blur = np.where(
        is_given & (used > width), np.minimum(used, loops.total(length)) / stretch, 0
    )

    # Only cracks that face along the normal tell thickness; others graze the outline.
    cosine = abs((loops.normals(curve) * cracks.outward.conj()).real)
    facing = (cosine > _FACING) & ~cut
    thin = loops.total(facing & cracks.thin) / np.maximum(loops.total(facing), 1)
    curves = Curves(
        cracks.labels,
        np.diff(loops.starts),
        pixels * pixel.prod(),
        np.where(is_speck, np.nan, SIGMAS_PER_RADIUS * used),
        scaled(moment, pixel) * pixel.prod(),
        is_flat,
        border,
        points + scaled(origin, pixel),
        loops.normals(points),
        length,
        np.where(undefined, np.nan, curvature),
        real_dents(cracks, (sharp < 0) & ~undefined, rough)
        & (curvature < 0)
        & fit.reliable,
        np.where(undefined, np.nan, uncertainty),
        cut,
        cut | (boundary & ~undefined),
        flattened(fit, curve, blur),
        np.where(is_speck, 1, thin)[number],
    )
    return curves, fit


def _near_border(
    loops: Loops, cut: Flags, to_border: Floats, length: Floats, width: Floats
) -> Flags:
    arc = loops.runs(cut)
    most = _MOST_NEAR * np.bincount(arc, length)[arc] - 1e-6  # Rounding breaks no tie.
    return to_border < np.minimum(_NEAR_BORDER * width[loops.number], most)


def _moment(cracks: Cracks) -> Points:
    """Return the sum of the pixels' positions in each loop, as a contour integral."""
    y, x = cracks.points.real, cracks.points.imag
    flux = y**2 * cracks.outward.real + 1j * x**2 * cracks.outward.imag
    return cracks.loops.total(flux) / 2


def _inflated(loops: Loops, points: Points, area: Floats, cut: Flags) -> Points:
    """Move each curve along its normals until it encloses `area`."""
    free = loops.normals(points) * ~cut
    for _ in range(3):  # Newton steps, of half a pixel at most.
        length = loops.total(loops.shares(loops.gaps(points)) * ~cut)
        shift = (area - loops.area(points)) / np.maximum(length, 1e-9)
        points = points + free * shift.clip(-0.5, 0.5)[loops.number]
    return points
