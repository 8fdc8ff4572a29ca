"""How a sheet's curvature departs from its baseline, and what filters lose of that."""

from typing import NamedTuple

import numpy as np

from ...vectors import Flags, Floats
from .low_pass import low_pass
from .smoothing import SmoothSheet
from .width import ORDER

# Errors are read at this width at most, in distances between vertices, because a wider
# filter hides the small features that it loses; tuned.
_WIDEST_BAND = 3.5
# The error of a filter over the band between it and the next wider one; tuned.
_ERROR_PER_BAND = 2.87


class Departure(NamedTuple):
    """H is `base` + `density` / `weight`, and only the last two are filtered."""

    surface: SmoothSheet
    finest: float  # The narrowest filter that the sheet's noise allows.
    base: Floats | float
    density: Floats
    weight: Floats

    @classmethod
    def of(cls, surface: SmoothSheet, finest: float) -> "Departure":
        density = surface.mean_density - surface.baseline.mean * surface.area_density
        weight, density = surface.fill_border(finest, density).T
        level = surface.level(density)
        base = surface.baseline.mean + level
        return cls(surface, finest, base, density - level * weight, weight)

    def filtered(self, first: float, second: float) -> Floats:
        """Return H after sharp filters of two widths, in two rows."""
        one, other = low_pass(first, ORDER), low_pass(second, ORDER)
        columns = np.column_stack([self.density, self.weight] * 2)
        columns = self.surface.laplacian.filter(columns, [one, one, other, other]).T
        # A guard: the ringing of a sharp filter could take a small divisor to zero.
        return self.base + columns[::2] / np.maximum(columns[1::2], self.weight / 2)

    def uncertainty(self, mean: Floats, sigma: float) -> Floats:
        """Return the standard error of a `mean` that was filtered at about `sigma`."""
        width = max(min(sigma, _WIDEST_BAND * self.surface.pitch), self.finest)
        fine, coarse = self.filtered(width, np.sqrt(2) * width)
        square = (_ERROR_PER_BAND * (fine - coarse)) ** 2 + (mean - fine) ** 2
        square = self.surface.laplacian.filter(square[:, None], low_pass(width))[:, 0]
        return np.sqrt(abs(square))

    def flattened(self, sigma: float) -> Flags:
        """Return where the rough sheet lies farther from a filtered one than noise."""

        def lift(eigenvalues: Floats) -> Floats:
            eigenvalues = eigenvalues + 1e-9
            return 2 * (1 - low_pass(sigma, ORDER)(eigenvalues)) / eigenvalues

        height = self.surface.laplacian.filter(self.density[:, None], lift)[:, 0]
        return abs(height) > max(self.surface.pitch, 6 * np.median(abs(height)))
