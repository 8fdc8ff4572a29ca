"""Mean curvature as a departure from a baseline, which is the part that is filtered."""

from typing import NamedTuple

import numpy as np

from ...vectors import Floats
from .low_pass import ROUGHLY, Response, low_pass
from .smoothing import SmoothSheet
from .width import ORDER

_MOST_RATIO = 1.45  # Between widths so near, a spread is interpolated to a few percent.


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

    def filtered(self, sigma: float) -> Floats:
        """Return H after a sharp filter."""
        columns = np.column_stack([self.density, self.weight])
        density, weight = self.surface.laplacian.filter(
            columns, low_pass(sigma, ORDER)
        ).T
        # A guard: the ringing of a sharp filter could take a small divisor to zero.
        return self.base + density / np.maximum(weight, self.weight / 2)

    def roughly(self, *responses: Response) -> Floats:
        """Return `density` after each of up to four filters, in one quick pass.

        It is not divided by the filtered `weight`, which is within a few percent of 1.
        """
        columns = np.broadcast_to(self.density, (len(responses), len(self.density)))
        return self.surface.laplacian.filter(columns.T, responses, ROUGHLY).T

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
        level = self.surface.level(density)
        whole = self._replace(base=level, density=density - level * self.weight)
        wanted, most = narrowness(mean), self.surface.diameter / 2
        sigmas = np.geomspace(least, 1.1 * guess, 4)
        while True:
            found = narrowness(whole.roughly(*map(low_pass, sigmas)))
            found = np.maximum.accumulate(found)
            above = int(np.searchsorted(found, wanted))
            if above == 4 and sigmas[-1] < most:
                sigmas = np.geomspace(sigmas[-1], min(2.5 * sigmas[-1], most), 4)
            elif 0 < above < 4 and sigmas[1] > _MOST_RATIO * sigmas[0]:
                sigmas = np.geomspace(sigmas[above - 1], sigmas[above], 4)
            else:
                return float(np.interp(wanted, found, sigmas) if above else sigmas[0])


def lost_height(sigma: float) -> Response:
    """Return what turns H into the height of the ripples that a sharp filter removes.

    A ripple of height h and eigenvalue λ adds λh/2 to the mean curvature.
    """
    smooth = low_pass(sigma, ORDER)
    return lambda rates: 2 * (1 - smooth(rates + 1e-9)) / (rates + 1e-9)
