"""Veronese maps: the values of all homogeneous polynomials of one degree."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks.arguments import as_finite_array, check_choice, check_integer
from .._system.memory import require_memory

MAX_DEGREE = 500  # At about twice this, the recurrences overflow.


def veronese(
    points: ArrayLike, degree: int = 2, *, harmonic: bool = True
) -> NDArray[np.float64]:
    """Evaluate a basis of the homogeneous polynomials of one degree at `points`.

    Both bases are scaled so that a unit vector has a unit image, and so that rotating
    the points only rotates their images. On the circle the harmonic map is
    (cos φ, sin φ) → (cos kφ, sin kφ).

    Parameters
    ----------
    points : (..., d) array_like
        Coordinates along the last axis. They are not normalised.
    degree : int, optional
        The degree k, from 0 to 500.
    harmonic : bool, optional
        If True, span only the polynomials whose Laplacian is zero. If False, use every
        monomial, in lexicographic order, times the root of its multinomial coefficient.

    Returns
    -------
    images : (..., q) ndarray of float64
        q is C(d+k−1, k) for the full map, and C(d+k−3, k−2) fewer for the harmonic one.

    See Also
    --------
    spherical_weights

    Notes
    -----
    Weights cancel all harmonics of a degree exactly if the weighted sum of the points'
    harmonic images is 0 [1]_.

    References
    ----------
    .. [1] Belyaev, Khesin and Tabachnikov, "Discrete spherical means of directional
       derivatives and Veronese maps".

    Examples
    --------
    >>> veronese([[2, 1]]).round(12)  # x² − y², 2xy
    array([[3., 4.]])
    >>> veronese([[2, 1]], harmonic=False).round(3)  # x², √2 xy, y²
    array([[4.   , 2.828, 1.   ]])
    """
    points = as_finite_array(points, "points")
    degree = check_integer(degree, "degree", minimum=0)
    if degree > MAX_DEGREE:
        raise ValueError(f"`degree` is {degree}; it must be at most {MAX_DEGREE}.")
    harmonic = check_choice(harmonic, "harmonic", (True, False))
    if points.ndim == 0 or points.shape[-1] == 0:
        raise ValueError(
            f"`points` has shape {points.shape}; pass coordinates along the last axis."
        )
    ndim = points.shape[-1]
    rows = points.size // ndim + (0 if harmonic else degree)  # The table of factors.
    require_memory(
        24 * min(rows * count_monomials(ndim, degree), 2**70),
        f"The Veronese map of `degree` {degree} in {ndim} dimensions",
        "lower the degree or pass fewer points",
    )
    return _harmonics(points, degree) if harmonic else _monomials(points, degree)


def count_monomials(ndim: int, degree: int) -> int:
    """Return the dimension of the space of homogeneous polynomials."""
    return math.comb(ndim + degree - 1, degree) if degree >= 0 else 0


def count_harmonics(ndim: int, degree: int) -> int:
    """Return the dimension of the space of harmonic homogeneous polynomials."""
    return count_monomials(ndim, degree) - count_monomials(ndim, degree - 2)


def _monomials(points: NDArray[np.float64], degree: int) -> NDArray[np.float64]:
    terms = itertools.combinations_with_replacement(range(points.shape[-1]), degree)
    factors = np.array(list(terms), dtype=np.intp)
    images = np.ones((*points.shape[:-1], len(factors)))
    for position, axis in enumerate(factors.T, start=1):
        # Factor by factor, this builds the root of k! / (α₁! α₂! ...).
        power = np.count_nonzero(factors[:, :position] == axis[:, None], axis=1)
        images *= points[..., axis] * np.sqrt(position / power)
    return images


def _harmonics(points: NDArray[np.float64], degree: int) -> NDArray[np.float64]:
    ndim = points.shape[-1]
    if ndim == 1:
        return points**degree if degree < 2 else points[..., :0].copy()
    # bases[k] holds the harmonics of degree k in the axes so far, orthonormal under
    # the mean over their sphere. Each further axis multiplies them by Gegenbauer
    # polynomials, which is stable at degrees where sums of monomials are not.
    plane = points[..., :1] + 1j * points[..., 1:2]
    bases = [np.ones(plane.shape)]
    for power in itertools.accumulate(itertools.repeat(plane, degree), np.multiply):
        bases.append(math.sqrt(2) * np.concatenate([power.real, power.imag], axis=-1))
    for count in range(3, ndim + 1):
        factors = [
            _gegenbauer(points[..., :count], inner, degree - inner)
            for inner in range(degree + 1)
        ]
        bases = [
            np.concatenate(
                [bases[j] * factors[j][k - j] for j in range(k, -1, -1)], axis=-1
            )
            for k in (range(degree + 1) if count < ndim else [degree])
        ]
    return bases[-1] / math.sqrt(bases[-1].shape[-1])


def _gegenbauer(
    points: NDArray[np.float64], inner: int, highest: int
) -> list[NDArray[np.float64]]:
    """Return the factors that raise a harmonic of degree `inner` by 0 to `highest`."""
    ndim = points.shape[-1]
    height, square = points[..., -1:], np.sum(points**2, axis=-1, keepdims=True)
    order = inner + ndim / 2 - 1
    mean_square = math.prod((ndim - 1 + 2 * j) / (ndim + 2 * j) for j in range(inner))
    terms = [np.zeros_like(height), np.full_like(height, mean_square**-0.5)]
    below = 0.0
    for n in range(1, highest + 1):
        above = math.sqrt(n * (n + 2 * order - 1) / (n + order) / (n + order - 1)) / 2
        terms.append((height * terms[-1] - below * square * terms[-2]) / above)
        below = above
    return terms[1:]
