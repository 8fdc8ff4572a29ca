"""The curvature of fitted loops, at their own best width or at a given one."""

from typing import Any, NamedTuple

import numpy as np

from ..vectors import Flags, Floats
from .fitting import bridged, free_links, scaled, smooth
from .loops import GAUSSIAN, SHARP
from .tracing import Cracks, Points

# The least width for a given radius. Even at one pixel the staircase leaves more noise
# than a disc of radius 30 has curvature.
_FINEST = 1.0
# The curve is fitted at this share of a given width at most, so that the Gaussian and
# not the fit sets the blur; a judgement.
_FIT_SHARE = 0.8


class Fit(NamedTuple):
    """`cracks` and `sigma` are in pixels, and the rest in the spacing's finer step."""

    cracks: Cracks
    # For each loop:
    sigma: Floats  # at which it was fitted
    stretch: Floats  # the mean length of a pixel along it
    turns: Floats  # 1 around a piece, and −1 around a hole
    # For each vertex:
    size: Floats  # (2, n), of its pixel
    length: Floats
    reliable: Flags

    def take(self, chosen: Flags) -> "Fit":
        """Return the chosen loops."""
        rows = chosen[self.cracks.loops.number]
        of_loops = (column[chosen] for column in self[1:4])
        of_vertices = (column[..., rows] for column in self[4:])
        return Fit._make([self.cracks.take(chosen), *of_loops, *of_vertices])

    def possible(self, width: Floats) -> Floats:
        """Return the nearest width that the pixels allow."""
        return np.maximum(width, _FINEST * self.stretch)

    def sharp(self, points: Points, width: Floats) -> Floats:
        """Return the curvature of `points` filtered so that wider detail stays."""
        return self._filtered(points, width, SHARP)

    def gaussian(self, width: Floats) -> Floats:
        """Return the curvature that a given radius stands for."""
        width = self.possible(width)
        sigma = np.minimum(self.sigma, _FIT_SHARE * width / self.stretch)
        # Beyond its own length, a wider filter changes nothing.
        width = np.minimum(width, self.cracks.loops.total(self.length))
        points = scaled(smooth(self.cracks, sigma), self.size)
        return self._filtered(points, width, GAUSSIAN)

    def _filtered(self, points: Points, width: Floats, roots: Any) -> Floats:
        loops, cut = self.cracks.loops, self.cracks.cut
        gaps = loops.gaps(points)
        mass, links = loops.shares(gaps), free_links(loops, gaps, cut)
        raw = bridged(loops, loops.turning(points) / mass, gaps, cut, width)
        curvature = loops.filter(raw, mass, links, width, roots).real
        # Restore ∮κ ds = ±2π on closed curves, in proportion to |κ|.
        missing = 2 * np.pi * self.turns - loops.total(curvature * self.length)
        share = missing / np.maximum(loops.total(abs(curvature) * self.length), 1e-30)
        share[loops.total(cut) > 0] = 0
        return curvature + abs(curvature) * share[loops.number]
