"""Closed loops of vertices, stored end to end, and low-pass filters along them.

A filter is 1 / p(−σ² ∂²) for a polynomial p. Each root of p costs one tridiagonal
solve, whatever σ is, and every solve keeps the integral of the values.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._compile.jit import loop
from ..vectors import Floats

# The reciprocal roots of each p. The Gaussian's is the series of exp(x/2) up to x⁸.
# It has half of its gain at 1.18 / σ, and 0.72 = 1 / 1.18² gives the other the same.
GAUSSIAN = -0.5 / np.roots([1 / math.factorial(k) for k in range(8, -1, -1)])
SHARP = -0.72 / np.roots([1, 0, 0, 0, 1])  # Butterworth's


@dataclass(frozen=True)
class Loops:
    """Loop k has the vertices from ``starts[k]`` to ``starts[k + 1]``, 2 or more."""

    starts: NDArray[np.intp]

    @cached_property
    def number(self) -> NDArray[np.intp]:
        """The loop of each vertex."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def ahead(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the value at the next vertex."""
        result = np.roll(values, -1)
        result[self.starts[1:] - 1] = values[self.starts[:-1]]
        return result

    def behind(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the value at the vertex before."""
        result = np.roll(values, 1)
        result[self.starts[:-1]] = values[self.starts[1:] - 1]
        return result

    def total(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the sum over each loop."""
        return np.add.reduceat(values * 1.0, self.starts[:-1])

    def span(self, values: Floats) -> Floats:
        """Return the range of the values on each loop."""
        first = self.starts[:-1]
        return np.maximum.reduceat(values, first) - np.minimum.reduceat(values, first)

    def area(self, points: Any) -> Floats:
        """Return the signed area of each loop of complex positions."""
        own = points - points[self.starts[:-1]][self.number]
        return self.total((own.conj() * self.ahead(own)).imag) / 2

    def gaps(self, points: Any) -> Floats:
        """Return the distance to the next vertex."""
        return np.maximum(abs(self.ahead(points) - points), 1e-6)

    def normals(self, points: Any) -> Any:
        """Return the unit normals that point to the right."""
        chords = self.ahead(points) - self.behind(points)
        return chords * (-1j / np.maximum(abs(chords), 1e-12))

    def turning(self, points: Any) -> Floats:
        """Return the angle by which the polygon turns left at each vertex."""
        edges = self.ahead(points) - points
        return np.angle(edges * self.behind(edges).conj())

    def shares(self, gaps: Floats) -> Floats:
        """Return each vertex's half of the gaps before and after it."""
        return (gaps + self.behind(gaps)) / 2

    def filter(
        self, values: Any, mass: Floats, links: Floats, sigma: Any, roots: Any
    ) -> NDArray[np.complex128]:
        """Filter with a `sigma` for each loop.

        `links` is 1 / the gap to the next vertex, or 0 where nothing may cross.
        """
        result = np.array(values, complex)
        if not len(result) == len(mass) == len(links) == self.starts[-1]:
            raise ValueError("Loops need one value, mass and link for each vertex.")
        links = links * (np.broadcast_to(sigma, len(self.starts) - 1) ** 2)[self.number]
        scratch = np.empty((2, np.diff(self.starts).max(initial=0)), complex)
        _solve(result, mass, links, self.starts, roots.astype(complex), *scratch)
        return result


@loop(fastmath={"contract"})
def _solve(
    values: Any, mass: Any, links: Any, starts: Any, roots: Any, onward: Any, wrap: Any
) -> None:
    """Solve (mass + root · Laplacian) x = mass · values in place, for every root."""
    for k in range(len(starts) - 1):
        first, last = starts[k], starts[k + 1] - 1
        for root in roots:
            # Forward: x[i] = values[i] + onward[i] x[i + 1] + wrap[i] x[last].
            value, on, around, before = 0j, 0j, 1 + 0j, root * links[last]
            for i in range(first, last):
                after = root * links[i]
                pivot = mass[i] + after + before * (1 - on)
                inverse = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
                value = (mass[i] * values[i] + before * value) * inverse
                on, around = after * inverse, before * around * inverse
                values[i], onward[i - first], wrap[i - first] = value, on, around
                before = after
            # Backward: x[i] = values[i] + wrap[i] x[last].
            value, around = 0j, 1 + 0j
            for i in range(last - 1, first - 1, -1):
                value = values[i] + onward[i - first] * value
                around = wrap[i - first] + onward[i - first] * around
                values[i], wrap[i - first] = value, around
            after = root * links[last]
            known = (
                mass[last] * values[last] + before * values[last - 1] + after * value
            )
            free = before * (1 - wrap[last - 1 - first]) + after * (1 - around)
            values[last] = end = known / (mass[last] + free)
            for i in range(first, last):
                values[i] += wrap[i - first] * end
