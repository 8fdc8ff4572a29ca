"""Mean curvature as a departure from a baseline, which is the part that is filtered."""

from typing import NamedTuple

import numpy as np

from ...vectors import Floats
from .low_pass import Response, low_pass
from .smoothing import SmoothSheet
from .width import ORDER


class Departure(NamedTuple):
    """H is `base` + `density` / `weight`, and only the last two are filtered."""

    surface: SmoothSheet
    base: Floats | float
    density: Floats
    weight: Floats

    @classmethod
    def of(cls, surface: SmoothSheet, margin: float) -> "Departure":
        """Within `margin` of an open border, values come from farther in."""
        density = surface.mean_density - surface.baseline.mean * surface.area_density
        weight, density = surface.fill_border(margin, density).T
        level = surface.level(density)
        base = surface.baseline.mean + level
        return cls(surface, base, density - level * weight, weight)

    def filtered(self, *sigmas: float) -> Floats:
        """Return H after sharp filters of one or two widths, with a row for each."""
        responses = [f for sigma in sigmas for f in [low_pass(sigma, ORDER)] * 2]
        columns = np.column_stack([self.density, self.weight] * len(sigmas))
        columns = self.surface.laplacian.filter(columns, responses).T
        # A guard: the ringing of a sharp filter could take a small divisor to zero.
        return self.base + columns[::2] / np.maximum(columns[1::2], self.weight / 2)

    def lost_heights(self, *sigmas: float) -> Floats:
        """Return how far the rough vertices lie outside the sheet at each width."""
        columns = np.column_stack([self.density] * len(sigmas))
        lost = self.surface.laplacian.filter(columns, [*map(lost_height, sigmas)])
        return lost.T + self.surface.removed_height

    def matching_width(
        self, mean: Floats, area: Floats, least: float, guess: float
    ) -> float:
        """Return the width of the Gaussian that gives H the same spread as `mean` has.

        The spread is by `area`. The width is `least` or more, and likely near `guess`.
        """

        def narrowness(rows: Floats) -> Floats:
            offsets = rows - (rows @ area / area.sum())[..., None]
            # The floor keeps rounding errors, as on a plane, from choosing the width.
            return -np.log(offsets**2 @ area / area.sum() + 1e-14)

        density = self.density + self.base * self.weight
        density -= self.surface.level(density) * self.weight
        columns, wanted = np.tile(density[:, None], 4), narrowness(mean)
        most = self.surface.diameter / 2
        sigmas = np.geomspace(least, 1.1 * guess, 4)
        while True:
            responses = [*map(low_pass, sigmas)]
            found = narrowness(self.surface.laplacian.filter(columns, responses).T)
            if found[-1] >= wanted or sigmas[-1] >= most:
                break
            sigmas = np.geomspace(sigmas[-1], min(2.5 * sigmas[-1], most), 4)
        if found[0] >= wanted:
            return float(sigmas[0])
        return float(np.interp(wanted, np.maximum.accumulate(found), sigmas))


def lost_height(sigma: float) -> Response:
    """Return what turns H into the height of the ripples that a sharp filter removes.

    A ripple of height h and eigenvalue λ adds λh/2 to the mean curvature.
    """
    smooth = low_pass(sigma, ORDER)
    return lambda rates: 2 * (1 - smooth(rates + 1e-9)) / (rates + 1e-9)
