"""The stencil of each explicit operator, in physical units."""

import itertools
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


def _second_difference(axis: int, ndim: int) -> Stencil:
    return lattice_laplacian(1, 1).embedded((axis,), ndim)
