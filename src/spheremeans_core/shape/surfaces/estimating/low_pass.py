"""Low-pass filters on a mesh, as functions of its Laplacian.

A response gives the gain at each eigenvalue λ, the square of a wave number. Expanded in
Chebyshev polynomials it takes one sweep over the edges per term, and the number of
terms grows as the filter's width, where time steps would grow as its square.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...._compile.jit import loop
from ...runner import TaskRunner
from ...vectors import Floats, dots
from ..polygons import Graph

Response = Callable[[Floats], Floats]

_TOLERANCE = 1e-5  # Of a response. Smaller Chebyshev terms are dropped as noise.
ROUGHLY = 1e-3  # The same for a filter that only judges a result, and so can be faster.
_VERTICES_PER_REPORT = 2**23  # Often enough to cancel; no effect on results.


def low_pass(sigma: float, order: int = 1) -> Response:
    """Return a filter that fades wave numbers above √2 / `sigma`.

    Order 1 is the Gaussian, which makes no new extremes. Order k is a wider Gaussian
    with the first k − 1 terms of its blur cancelled, so it cuts off more sharply.
    """

    def response(eigenvalues: Floats) -> Floats:
        y = eigenvalues * (order * sigma**2 / 2)
        series: Floats | float = 1.0
        for k in range(order - 1, 0, -1):
            series = 1 + series * y / k
        return np.exp(-y) * series

    return response


@dataclass(frozen=True)
class Laplacian:
    """The Laplacian L = (degree − conductance) / mass, whose spectrum is in [0, top].

    It keeps constants, and with symmetric conductances also Σ mass · value.
    """

    graph: Graph
    mass: Floats
    top: float
    _weights: Floats  # With `_diagonal`, the matrix 2 − 4L/top.
    _diagonal: Floats
    runner: TaskRunner  # Lets the caller cancel a long filter.

    @classmethod
    def of(
        cls, graph: Graph, conductance: Floats, mass: Floats, runner: TaskRunner
    ) -> "Laplacian":
        rates = np.add.reduceat(conductance, graph.start[:-1]) / mass
        top = 2 * float(rates.max()) + 1e-300
        weights = conductance * np.repeat(4 / top / mass, np.diff(graph.start))
        return cls(graph, mass, top, weights, 2 - 4 / top * rates, runner)

    def filter(
        self,
        values: Floats,
        responses: Response | Sequence[Response],
        tolerance: float = _TOLERANCE,
    ) -> Floats:
        """Filter up to four columns, all alike or each by a response of its own."""
        count, columns = values.shape
        if callable(responses):
            series = [self._expand(responses, tolerance)] * columns
        else:
            known = {one: self._expand(one, tolerance) for one in set(responses)}
            series = [known[response] for response in responses]
        terms = np.zeros((max(map(len, series)), 4))
        for column, coefficients in enumerate(series):
            terms[: len(coefficients), column] = coefficients
        state = np.zeros((2, count, 4))
        state[0, :, :columns] = values
        out = state[0] * terms[0]
        for first, last in self._runs(len(terms) - 1):
            _filter(
                self.graph,
                self._weights,
                self._diagonal,
                terms,
                first,
                last,
                state,
                out,
            )
        return out[:, :columns]

    def spectrum(self, values: Floats, widest: Response) -> tuple[Floats, Floats]:
        """Return eigenvalues and weights that give the energy of filtered `values`.

        Σ weights · f(eigenvalues)² is the mean square, by mass, after any filter f that
        is no wider than `widest`.
        """
        sweeps = len(self._expand(widest))
        state, sums = np.zeros((2, len(values))), np.zeros((sweeps, 2))
        state[0] = values
        for first, last in self._runs(sweeps):
            _correlate(
                self.graph,
                self._weights,
                self._diagonal,
                self.mass,
                first,
                last,
                state,
                sums,
            )
        # A product of two Chebyshev polynomials gives the moment of twice their degree.
        moments = (2 * sums - sums[0]).ravel()
        moments[0] /= 2
        count = len(moments)
        turned = moments * np.exp(-0.5j * np.pi / count * np.arange(count))
        weights = np.fft.fft(turned, 2 * count)[:count].real * 2 / count
        return self._nodes(count), weights / self.mass.sum()

    def wave_number(self, values: Floats) -> float:
        """Return the RMS gradient of some columns; for normals, how fast they turn."""
        slopes = self.filter(values, lambda eigenvalues: eigenvalues)
        energy = abs(self.mass @ dots(values, slopes)) / self.mass.sum()
        return float(np.sqrt(energy)) + 1e-30

    def _nodes(self, count: int) -> Floats:
        return self.top * np.sin((np.arange(count) + 0.5) * (np.pi / 2 / count)) ** 2

    def _expand(self, response: Response, tolerance: float = _TOLERANCE) -> Floats:
        """Return the Chebyshev coefficients, which sum to the gain at λ = 0."""
        count = 128
        while True:
            gains = response(self.top * _extrema(count))
            series = np.fft.irfft(gains)[:count] * 2
            series[0] /= 2
            size = abs(series)
            used = np.flatnonzero(size >= tolerance * size.max())[-1] + 1
            if used < 0.8 * count:  # The series has died out well before its end.
                series = series[:used]
                series[0] += gains[0] - series.sum()
                return series
            count *= 4

    def _runs(self, sweeps: int) -> Iterator[tuple[int, int]]:
        run = max(1, _VERTICES_PER_REPORT // len(self.mass))
        for first in range(0, sweeps, run):
            self.runner.report()
            yield first, min(first + run, sweeps)


@functools.cache
def _extrema(degree: int) -> Floats:
    """Return those of the Chebyshev polynomial of `degree`, on [0, 1]."""
    return np.sin(np.arange(degree + 1) * (np.pi / 2 / degree)) ** 2


@loop(fastmath={"contract"})
def _filter(
    graph: Graph,
    weights: Floats,
    diagonal: Floats,
    terms: Floats,
    first: int,
    last: int,
    state: Floats,
    out: Floats,
) -> None:
    """Add terms to `out`. `state` holds the last two polynomials, by parity."""
    start, neighbors = graph
    for sweep in range(first, last):
        old, new = state[sweep & 1], state[1 - (sweep & 1)]
        half = 1.0 if sweep else 0.5
        p, q, r, s = (
            terms[sweep + 1, 0],
            terms[sweep + 1, 1],
            terms[sweep + 1, 2],
            terms[sweep + 1, 3],
        )
        for i in range(len(diagonal)):
            w = diagonal[i]
            a, b, c, d = w * old[i, 0], w * old[i, 1], w * old[i, 2], w * old[i, 3]
            # Unsigned indices spare numba's test for negative ones.
            for link in range(np.uint32(start[i]), np.uint32(start[i + 1])):
                j, w = np.uint32(neighbors[link]), weights[link]
                a, b = a + w * old[j, 0], b + w * old[j, 1]
                c, d = c + w * old[j, 2], d + w * old[j, 3]
            a, b = half * a - new[i, 0], half * b - new[i, 1]
            c, d = half * c - new[i, 2], half * d - new[i, 3]
            new[i, 0], new[i, 1], new[i, 2], new[i, 3] = a, b, c, d
            out[i, 0], out[i, 1] = out[i, 0] + p * a, out[i, 1] + q * b
            out[i, 2], out[i, 3] = out[i, 2] + r * c, out[i, 3] + s * d


@loop(fastmath={"contract"})
def _correlate(
    graph: Graph,
    weights: Floats,
    diagonal: Floats,
    mass: Floats,
    first: int,
    last: int,
    state: Floats,
    sums: Floats,
) -> None:
    """Sum the products of each polynomial with itself and with the next."""
    start, neighbors = graph
    for sweep in range(first, last):
        old, new = state[sweep & 1], state[1 - (sweep & 1)]
        half = 1.0 if sweep else 0.5
        same = following = 0.0
        for i in range(len(diagonal)):
            total = diagonal[i] * old[i]
            for link in range(np.uint32(start[i]), np.uint32(start[i + 1])):
                total += weights[link] * old[np.uint32(neighbors[link])]
            new[i] = total = half * total - new[i]
            same += mass[i] * old[i] * old[i]
            following += mass[i] * old[i] * total
        sums[sweep, 0], sums[sweep, 1] = same, following
