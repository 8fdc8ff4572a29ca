"""Weights that turn values in a few directions into the mean over the whole sphere."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks.arguments import as_finite_array, check_choice, check_integer
from .minkowski import minkowski_weights
from .veronese import count_harmonics, veronese

# The largest weighted mean of a unit harmonic that counts as cancelled.
TOLERANCE = 1e-10


def spherical_weights(
    points: ArrayLike, degree: int = 2, *, method: str = "least_norm"
) -> NDArray[np.float64]:
    """Find weights that sum to 1 and cancel every spherical harmonic of a degree.

    With degree 2, the weighted sum of the second derivatives along the points'
    directions is Δf / d in d dimensions.

    Parameters
    ----------
    points : (N, d) array_like
        Directions from the origin; their lengths are ignored. In general position,
        N must exceed the number q of harmonics (2 on the circle, 2·degree + 1 on the
        sphere). Symmetric sets, such as the coordinate axes, can do with fewer.
    degree : int, optional
        The degree of the harmonics, 1 or more. Other degrees are not cancelled.
    method : {"least_norm", "minkowski"}, optional
        "least_norm" gives the weights with the least sum of squares. "minkowski" gives
        the signed facet volumes of the polytope that touches the unit sphere at the
        points' harmonic Veronese images. They are positive if those images surround
        the origin, and points with one image share its facet equally.

    Returns
    -------
    weights : (N,) ndarray of float64
        Some may be negative.

    Raises
    ------
    ValueError
        If no such weights exist, or if the Minkowski polytope could have more than a
        million faces. That allows 411 directions at q = 5, 32 at q = 9 and 20 at
        q = 14; q + 1 directions are always allowed.

    See Also
    --------
    circular_weights, veronese

    Notes
    -----
    The weights w solve Σ wₖ V(eₖ) = 0 and Σ wₖ = 1, where V is the harmonic Veronese
    map [1]_.

    References
    ----------
    .. [1] Belyaev, Khesin and Tabachnikov, "Discrete spherical means of directional
       derivatives and Veronese maps".

    Examples
    --------
    >>> spherical_weights([[1, 0], [1, 1], [0, 1], [-1, 1]], method="minkowski")
    array([0.25, 0.25, 0.25, 0.25])
    """
    directions = _as_directions(points)
    degree = check_integer(degree, "degree", minimum=1)
    method = check_choice(method, "method", ("least_norm", "minkowski"))
    weights = _least_norm(directions, degree, "points")
    if method == "least_norm":
        return weights
    images = veronese(directions, degree)
    return _normalise(
        minkowski_weights(images),
        images,
        "`points` is not in general position for method='minkowski': the polytope has "
        "a vertex at infinity, or its signed facet volumes cancel. Add or move points "
        f"(at least {images.shape[1] + 1} are needed), or use method='least_norm'.",
    )


def circular_weights(
    angles: ArrayLike, *, method: str = "least_norm"
) -> NDArray[np.float64]:
    """Find weights that sum to 1 and satisfy Σ wₖ exp(2iφₖ) = 0.

    The weighted sum of the second derivatives along the angles φₖ is then Δf / 2.

    Parameters
    ----------
    angles : (N,) array_like
        Directions in radians, in any order. Three are needed, or two at a right angle.
    method : {"least_norm", "tangent"}, optional
        "least_norm" gives the weights with the least sum of squares. "tangent" gives
        the paper's tan βₖ₋₁ + tan βₖ, where β are the gaps between neighbours around
        the circle. These have a pole where a gap is 90°.

    Returns
    -------
    weights : (N,) ndarray of float64
        In the order of `angles`. Some may be negative.

    Raises
    ------
    ValueError
        If no such weights exist.

    See Also
    --------
    spherical_weights : The same in any dimension.

    Notes
    -----
    The second derivative along φ is Δf / 2 plus terms in cos 2φ and sin 2φ, which such
    weights cancel [1]_.

    References
    ----------
    .. [1] Belyaev, Khesin and Tabachnikov, "Discrete spherical means of directional
       derivatives and Veronese maps".

    Examples
    --------
    >>> circular_weights(np.radians([0, 45, 120]), method="tangent").round(3)
    array([0.211, 0.366, 0.423])
    """
    angles = as_finite_array(angles, "angles")
    if angles.ndim != 1 or angles.size == 0:
        raise ValueError(
            f"`angles` has shape {angles.shape}; pass a flat list of at least 3 "
            "directions in radians."
        )
    method = check_choice(method, "method", ("least_norm", "tangent"))
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    weights = _least_norm(directions, 2, "angles")
    if method == "least_norm":
        return weights
    order = np.argsort(angles % (2 * np.pi), kind="stable")
    gaps = np.roll(angles[order], -1) - angles[order]
    tangents = np.where(np.abs(np.cos(gaps)) > TOLERANCE, np.tan(gaps), np.nan)
    weights[order] = tangents + np.roll(tangents, 1)
    return _normalise(
        weights,
        veronese(directions),
        "`angles` is at a pole of the tangent weights: two neighbours are 90° apart, "
        "or the tangents cancel. Add a direction, or use method='least_norm'.",
    )


def _as_directions(points: ArrayLike) -> NDArray[np.float64]:
    points = as_finite_array(points, "points")
    if points.ndim != 2 or points.size == 0:
        raise ValueError(
            f"`points` has shape {points.shape}; pass an (N, d) array with one "
            "direction in each row."
        )
    largest = np.abs(points).max(axis=1, keepdims=True)
    if not largest.all():
        raise ValueError(
            f"`points` has a zero vector in row {np.argmin(largest)}, which has no "
            "direction; remove it."
        )
    points = points / largest  # So that no square overflows.
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def _least_norm(
    directions: NDArray[np.float64], degree: int, name: str
) -> NDArray[np.float64]:
    count, ndim = directions.shape
    images = veronese(directions, degree)
    weights = _project(_project(np.zeros(count), images), images)
    if _residual(weights, images) <= TOLERANCE:
        return weights
    needed = count_harmonics(ndim, degree) + 1
    cause = (
        f"has too few points ({count})"
        if count < needed
        else "is not in general position (its directions repeat, oppose each other, "
        "or lie on or near one plane or cone)"
    )
    raise ValueError(
        f"`{name}` {cause}, so no weights sum to 1 and cancel the harmonics of degree "
        f"{degree} in {ndim} dimensions; pass at least {needed} points in general "
        "position."
    )


def _normalise(
    sizes: NDArray[np.float64], images: NDArray[np.float64], failure: str
) -> NDArray[np.float64]:
    """Scale `sizes` to sum to 1, and remove their rounding errors."""
    with np.errstate(all="ignore"):
        weights = sizes / sizes.sum()
        if _residual(weights, images) <= 1e-7:
            weights = _project(weights, images)
        if _residual(weights, images) <= TOLERANCE:
            return weights
    raise ValueError(failure)


def _project(
    weights: NDArray[np.float64], images: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return the nearest weights that sum to 1 and cancel `images`, if any do."""
    conditions = np.vstack([np.ones(len(images)), images.T])
    excess = np.append(weights.sum() - 1, weights @ images)
    return weights - np.linalg.lstsq(conditions, excess, rcond=TOLERANCE)[0]


def _residual(weights: NDArray[np.float64], images: NDArray[np.float64]) -> float:
    return float(np.linalg.norm(np.append(weights.sum() - 1, weights @ images)))
