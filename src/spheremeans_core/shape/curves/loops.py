"""Closed loops of vertices, stored end to end, and low-pass filters along them.

A filter is 1 / p(−σ² ∂²) for a polynomial p. Each conjugate pair of roots of p costs
one tridiagonal solve, whatever σ is, and every solve keeps the integral of the values.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._compile.jit import loop
from ..vectors import Flags, Floats

# The reciprocal roots of each p. The Gaussian's is the series of exp(x/2) up to x⁸.
# It has half of its gain at 1.18 / σ, and 0.72 = 1 / 1.18² gives the other the same.
GAUSSIAN = -0.5 / np.roots([1 / math.factorial(k) for k in range(8, -1, -1)])
SHARP = -0.72 / np.roots([1, 0, 0, 0, 1])  # Butterworth's
# Next to a double root: the cheapest filter that is nowhere negative, for local means.
SOFT = 0.25 + np.array([1e-4j, -1e-4j])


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
        result = np.concatenate([values[1:], values[:1]])
        result[self.starts[1:] - 1] = values[self.starts[:-1]]
        return result

    def behind(self, values: NDArray[Any]) -> NDArray[Any]:
        """Return the value at the vertex before."""
        result = np.concatenate([values[-1:], values[:-1]])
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

    def runs(self, flags: Flags) -> NDArray[np.intp]:
        """Number the stretches of equal flags, which may pass a loop's first vertex."""
        first, last = self.starts[:-1], self.starts[1:] - 1
        begins = flags != self.behind(flags)
        wraps, begins[first] = ~begins[first], True
        run = np.cumsum(begins)
        joined = np.arange(len(flags) + 1)
        joined[run[last[wraps]]] = run[first[wraps]]
        return joined[run]

    def distance(self, marked: Flags, gaps: Floats) -> Floats:
        """Return the way to the nearest marked vertex of the same loop, or infinity."""
        if not marked.any():
            return np.full(len(gaps), np.inf)
        # Each loop gets a stretch of one line, with its marks repeated on both sides.
        place, length = np.cumsum(gaps) - gaps, self.total(gaps)[self.number]
        place += 4 * place[self.starts[:-1]][self.number] + 2 * length
        turns = np.array([[-1], [0], [1]]) * length[marked]
        marks = np.sort(place[marked] + turns, axis=None)
        after = np.searchsorted(marks, place).clip(1, len(marks) - 1)
        way = np.minimum(marks[after] - place, place - marks[after - 1])
        return np.where(self.total(marked)[self.number] > 0, way, np.inf)

    def filter(
        self, values: Any, mass: Floats, links: Floats, sigma: Any, roots: Any
    ) -> NDArray[np.complex128]:
        """Filter with a `sigma` for each loop.

        `links` is 1 / the gap to the next vertex, or 0 where nothing may cross.
        """
        result = np.array(values, complex)
        if not len(result) == len(mass) == len(links) == self.starts[-1]:
            raise ValueError("Loops need one value, mass and link for each vertex.")
        widths = np.full(len(self.starts) - 1, sigma, float)
        scratch = np.empty((4, np.diff(self.starts).max(initial=0)), complex)
        _solve(result, mass, links, self.starts, widths, roots[roots.imag > 0], scratch)
        return result


@loop(fastmath={"contract"})
def _solve(
    values: Any,
    mass: Any,
    links: Any,
    starts: Any,
    widths: Any,
    roots: Any,
    scratch: Any,
) -> None:
    """Filter `values` in place, by every root and its conjugate.

    For real values, solve (mass + root · Laplacian) x = mass · values; both roots
    together then give Im(root · x) / Im(root). The values' real and imaginary parts
    are two such problems, for x and y, that share their pivots.
    """
    xs, ys, onward, wrap = scratch[0], scratch[1], scratch[2], scratch[3]
    for k in range(len(starts) - 1):
        first, last = starts[k], starts[k + 1] - 1
        count = last - first
        for unscaled in roots:
            root = unscaled * widths[k] ** 2
            # Forward: x[j] = xs[j] + onward[j] x[j + 1] + wrap[j] x[count].
            x, y, on, around, before = 0j, 0j, 0j, 1 + 0j, root * links[last]
            for j in range(count):
                weight, value = mass[first + j], values[first + j]
                after = root * links[first + j]
                pivot = weight + after + before * (1 - on)
                inverse = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
                x = (weight * value.real + before * x) * inverse
                y = (weight * value.imag + before * y) * inverse
                on, around = after * inverse, before * around * inverse
                xs[j], ys[j], onward[j], wrap[j] = x, y, on, around
                before = after
            # Backward: x[j] = xs[j] + wrap[j] x[count].
            x, y, around = 0j, 0j, 1 + 0j
            for j in range(count - 1, -1, -1):
                x, y = xs[j] + onward[j] * x, ys[j] + onward[j] * y
                around = wrap[j] + onward[j] * around
                xs[j], ys[j], wrap[j] = x, y, around
            after, known = root * links[last], mass[last] * values[last]
            free = mass[last] + before * (1 - wrap[count - 1]) + after * (1 - around)
            x = (known.real + before * xs[count - 1] + after * x) / free
            y = (known.imag + before * ys[count - 1] + after * y) / free
            xs[count], ys[count], wrap[count] = 0, 0, 1
            scale = unscaled / unscaled.imag
            for j in range(count + 1):
                values[first + j] = complex(
                    (scale * (xs[j] + wrap[j] * x)).imag,
                    (scale * (ys[j] + wrap[j] * y)).imag,
                )
