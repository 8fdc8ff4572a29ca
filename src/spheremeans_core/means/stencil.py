"""Finite-difference stencils as values that add, scale and compose."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

Offset = tuple[int, ...]
_CANCELLED = 1e-13  # A sum this small beside its terms is a zero, plus rounding.


@dataclass(frozen=True, eq=False)
class Stencil:
    """The non-zero weight of each neighbour, by its offset in pixels."""

    weights: dict[Offset, float]

    @classmethod
    def of(cls, terms: Iterable[tuple[Offset, float]]) -> "Stencil":
        """Sum (offset, weight) terms."""
        grouped: dict[Offset, list[float]] = {}
        for offset, weight in terms:
            grouped.setdefault(offset, []).append(weight)
        return cls(
            {
                offset: sum(parts)
                for offset, parts in grouped.items()
                if not abs(sum(parts)) <= _CANCELLED * max(map(abs, parts))
            }
        )

    @classmethod
    def line(cls, taps: Sequence[float], axis: int, ndim: int) -> "Stencil":
        """Lay an odd number of taps along one axis."""
        radius = len(taps) // 2
        along = cls.of(((k - radius,), tap) for k, tap in enumerate(taps))
        return along.embedded((axis,), ndim)

    def embedded(self, axes: Sequence[int], ndim: int) -> "Stencil":
        """Return this stencil acting on `axes` of a grid with more of them."""
        return Stencil.of(
            (tuple(offset[axes.index(a)] if a in axes else 0 for a in range(ndim)), c)
            for offset, c in self.weights.items()
        )

    def __add__(self, other: "Stencil") -> "Stencil":
        return Stencil.of([*self.weights.items(), *other.weights.items()])

    def __sub__(self, other: "Stencil") -> "Stencil":
        return self + -1 * other

    def __rmul__(self, factor: float) -> "Stencil":
        return Stencil.of((offset, factor * c) for offset, c in self.weights.items())

    def __matmul__(self, other: "Stencil") -> "Stencil":
        """Return the stencil that applies one after the other."""
        return Stencil.of(
            (tuple(map(sum, zip(first, second, strict=True))), a * b)
            for first, a in self.weights.items()
            for second, b in other.weights.items()
        )

    def half(self) -> dict[Offset, float]:
        """Return one of each pair of opposite neighbours."""
        return {o: c for o, c in self.weights.items() if o > (0,) * len(o)}
