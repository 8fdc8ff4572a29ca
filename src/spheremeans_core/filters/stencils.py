"""The stencil of each explicit operator, in physical units."""

import itertools
from collections.abc import Sequence
from functools import lru_cache

from ..means.lattices import grid_laplacian, lattice_laplacian
from ..means.stencil import Stencil

Steps = tuple[float, ...]


@lru_cache(maxsize=64)
def derivatives(spacing: Steps, w: float) -> tuple[Stencil, ...]:
    """Return central differences, smoothed by [1, w, 1] / (w + 2) across their axis."""
    ndim = len(spacing)
    side = 1 / (w + 2)
    stencils = []
    for axis, step in enumerate(spacing):
        stencil = Stencil.line([-0.5 / step, 0, 0.5 / step], axis, ndim)
        for other in set(range(ndim)) - {axis}:
            stencil @= Stencil.line([side, 1 - 2 * side, side], other, ndim)
        stencils.append(stencil)
    return tuple(stencils)


@lru_cache(maxsize=64)
def corrected_derivatives(spacing: Steps, w: float) -> tuple[Stencil, ...]:
    """Return fourth-order derivatives: (1 − h²/6 L) D on a cubic grid with w = 4.

    D blurs by a fixed share of a pixel, so the sharpening is in pixels too: 1/6 along
    the derivative, and 1 / (w + 2) across it.
    """
    ndim = len(spacing)
    across = 1 / (w + 2)
    sharpen = Stencil.line([1], 0, ndim) - across * grid_laplacian((1.0,) * ndim, w)
    return tuple(
        (sharpen - (1 / 6 - across) * _second_difference(axis, ndim)) @ derivative
        for axis, derivative in enumerate(derivatives(spacing, w))
    )


@lru_cache(maxsize=64)
def corrected_laplacian(spacing: Steps, w: float) -> Stencil:
    """Return a fourth-order Laplacian: (1 − h²/12 L) L on a cubic grid with w = 4.

    Otherwise the error of L is not a multiple of L L, and what is left over is taken
    off term by term.
    """
    ndim = len(spacing)
    finest = min(spacing)
    second = [h**-2 * _second_difference(a, ndim) for a, h in enumerate(spacing)]
    stencil = grid_laplacian(spacing, w) - finest**2 / 12 * bilaplacian(spacing, w)
    for axis, step in enumerate(spacing):
        stencil -= (step**2 - finest**2) / 12 * second[axis] @ second[axis]
    for i, j in itertools.combinations(range(ndim), 2):
        mixed = min(spacing[i], spacing[j]) ** 2 / (w + 2) - finest**2 / 6
        stencil -= mixed * second[i] @ second[j]
    return stencil


@lru_cache(maxsize=64)
def bilaplacian(spacing: Steps, w: float) -> Stencil:
    """Return L L."""
    return grid_laplacian(spacing, w) @ grid_laplacian(spacing, w)


@lru_cache(maxsize=64)
def hessian(spacing: Steps, w: float, order: int) -> tuple[Stencil, ...]:
    """Return a part that all ∂ᵢ² share, the rest of each, and ∂ᵢ∂ⱼ for each pair.

    The trace is the Laplacian of `order` 2 or 4. Order 6 adds to 4 what brings the
    error along each coarser axis down to that along the finest.
    """
    if order == 2:
        return Stencil({}), *_second_order_hessian(spacing, w)
    ndim, finest = len(spacing), min(spacing)
    shared, pure, first = corrected_laplacian(spacing, w), [], []
    for axis, step in enumerate(spacing):
        one, d2 = Stencil.line([1], 0, ndim), _second_difference(axis, ndim)
        excess = (order == 6) * (1 - (finest / step) ** 4) * d2 @ d2
        second = step**-2 * d2 @ (one - 1 / 12 * d2)
        shared -= second
        pure.append(second + step**-2 / 90 * d2 @ excess)
        slope = Stencil.line([-0.5 / step, 0, 0.5 / step], axis, ndim)
        first.append(slope @ (one - 1 / 6 * d2 + 1 / 30 * excess))
    mixed = [a @ b for a, b in itertools.combinations(first, 2)]
    return 1 / ndim * shared, *pure, *mixed


def _second_order_hessian(spacing: Steps, w: float) -> list[Stencil]:
    """Share out the Laplacian's diagonals, and give ∂ᵢ∂ⱼ the blur that ∂ᵢ² then has.

    On a cubic grid with w = 4, all are derivatives of one image, blurred evenly.
    """
    axes, one = range(ndim := len(spacing)), Stencil.line([1], 0, len(spacing))
    d2 = [_second_difference(axis, ndim) for axis in axes]

    def blur(along: Sequence[int], across: int) -> Stencil:
        finest = min(spacing[axis] for axis in (*along, across))
        return (finest / spacing[across]) ** 2 / (w + 2) / 2 * d2[across]

    pure = [
        spacing[i] ** -2 * d2[i] @ sum((blur([i], k) for k in axes if k != i), one)
        for i in axes
    ]
    first = [
        Stencil.line([-0.5 / step, 0, 0.5 / step], axis, ndim)
        @ (one - 1 / 12 * d2[axis])
        for axis, step in enumerate(spacing)
    ]
    return pure + [
        first[i]
        @ first[j]
        @ sum((blur([i, j], k) for k in axes if k not in (i, j)), one)
        for i, j in itertools.combinations(axes, 2)
    ]


def _second_difference(axis: int, ndim: int) -> Stencil:
    return lattice_laplacian(1, 1).embedded((axis,), ndim)
