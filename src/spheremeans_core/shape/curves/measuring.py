"""From the cracks of some labels to smooth curves with their curvature."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..surfaces.estimating.filtered import SIGMAS_PER_RADIUS
from ..surfaces.meshing.resolution import FEWEST_ACROSS
from ..vectors import Flags, Floats
from .fitting import (
    FINEST,
    bridged,
    choose_oblong_scales,
    choose_scales,
    free_links,
    round_corners,
    scaled,
    smooth,
)
from .loops import GAUSSIAN, SHARP, Loops
from .repeats import drop_repeats
from .tracing import Cracks, Points

_FEWEST_VERTICES = 6  # A guard: those that the image's border must leave of a loop.
# The curve is fitted at this share of a given width at most, so that the Gaussian and
# not the fit sets the blur; a judgement.
_FIT_SHARE = 0.8
_FACING = 0.62  # A cosine, safely below the 0.71 of a diagonal outline.


class Curves(NamedTuple):
    """Lengths are in units of the finer step of the spacing."""

    # For each loop:
    labels: NDArray[Any]
    sizes: NDArray[np.intp]  # its vertices
    area: Floats  # of its pixels, and negative for a hole
    radius: Floats
    is_flat: Flags
    border: Floats  # its cracks on the image's border
    # For each vertex:
    points: Points
    normals: Points
    length: Floats
    curvature: Floats
    noise: Floats  # about what the pixels leave in the curvature
    uncertainty: Floats
    cut: Flags
    boundary: Flags  # on the cut, or so near it that curvature is unreliable
    flattened: Flags
    unresolved: Floats  # the share of its loop that is a speck or thin


def measure_curves(cracks: Cracks, pixel: Floats, radius: float | None) -> Curves:
    """Measure at `radius`, or at the best scale for each loop."""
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
    best = sigma
    if (size[0] != size[1]).any():
        best, density = choose_oblong_scales(cracks, rounded, size, density)
    if radius is None:
        width = best * stretch
        curvature = _filtered(loops, points, cut, width, SHARP)
    else:
        width = np.maximum(radius / SIGMAS_PER_RADIUS, FINEST * stretch)
        finer = smooth(cracks, np.minimum(sigma, _FIT_SHARE * width / stretch))
        # Beyond its own length, a wider filter changes nothing.
        used = np.minimum(width, loops.total(length))
        curvature = _filtered(loops, scaled(finer, size), cut, used, GAUSSIAN)
    curvature = _with_whole_turns(loops, curvature, length, cut, np.sign(pixels))

    gaps = loops.gaps(points)
    links = free_links(loops, gaps, cut)
    used = np.minimum(width, loops.total(length))
    band = curvature - loops.filter(curvature, length, links, 2**0.5 * used, SHARP).real
    square = loops.filter(band**2, length, links, used, np.ones(1)).real
    uncertainty = np.sqrt(square + _noise(density, width, stretch)[number] ** 2)
    near = loops.filter(cut, length * (1 + 1e12 * cut), 1 / gaps, used, np.ones(1)).real
    height = ((cracks.points - curve) * loops.normals(curve).conj()).real

    # Only cracks that face along the normal tell thickness; others graze the outline.
    cosine = abs((loops.normals(curve) * cracks.outward.conj()).real)
    facing = (cosine > _FACING) & ~cut
    thin = loops.total(facing & cracks.thin) / np.maximum(loops.total(facing), 1)
    return Curves(
        cracks.labels,
        np.diff(loops.starts),
        pixels * pixel.prod(),
        np.where(is_speck, np.nan, SIGMAS_PER_RADIUS * width),
        is_flat,
        border,
        points + scaled(origin, pixel),
        loops.normals(points),
        length,
        np.where(cut | is_speck[number], np.nan, curvature),
        2 * uncertainty,
        np.where(cut | is_speck[number], np.nan, uncertainty),
        cut,
        near > np.exp(-1),
        abs(height) > 1.5,
        np.where(is_speck, 1, thin)[number],
    )


def _noise(density: Floats, sigma: Floats, pixel: Floats) -> Floats:
    """Return half the RMS of the noise in the band at `sigma`; the half is tuned."""
    return np.sqrt(density * (pixel / sigma) ** 5) / pixel / 2


def _inflated(loops: Loops, points: Points, area: Floats, cut: Flags) -> Points:
    """Move each curve along its normals until it encloses `area`."""
    free = loops.normals(points) * ~cut
    for _ in range(3):  # Newton steps, of half a pixel at most.
        length = loops.total(loops.shares(loops.gaps(points)) * ~cut)
        shift = (area - loops.area(points)) / np.maximum(length, 1e-9)
        points = points + free * shift.clip(-0.5, 0.5)[loops.number]
    return points


def _filtered(
    loops: Loops, points: Points, cut: Flags, sigma: Floats, roots: Any
) -> Floats:
    gaps = loops.gaps(points)
    mass = loops.shares(gaps)
    raw = bridged(loops, loops.turning(points) / mass, gaps, cut, sigma)
    return loops.filter(raw, mass, free_links(loops, gaps, cut), sigma, roots).real


def _with_whole_turns(
    loops: Loops, curvature: Floats, length: Floats, cut: Flags, turns: Floats
) -> Floats:
    """Restore ∮κ ds = ±2π on closed curves, in proportion to |κ|."""
    missing = 2 * np.pi * turns - loops.total(curvature * length)
    share = missing / np.maximum(loops.total(abs(curvature) * length), 1e-30)
    share[loops.total(cut) > 0] = 0
    return curvature + abs(curvature) * share[loops.number]
