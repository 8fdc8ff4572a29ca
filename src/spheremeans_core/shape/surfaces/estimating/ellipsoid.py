"""The ellipsoid nearest to a sheet. Filters need only smooth what departs from it."""

from typing import NamedTuple

import numpy as np

from ...vectors import Floats, dots
from ..polygons import Sheet, vertex_areas

# The weight is 1/e at this RMS distance, over the shortest semi-axis; tuned.
_NEAR = 0.07
_ROWS, _COLUMNS = np.triu_indices(3)
_SCALES = np.where(_ROWS == _COLUMNS, 1, np.sqrt(2))  # So that no axis is preferred.


class Baseline(NamedTuple):
    """What filters leave alone: an ellipsoid's H and normals, times its weight."""

    mean: Floats | float = 0.0
    normals: Floats | float = 0.0


class Ellipsoid(NamedTuple):
    """The points p, counted from `centre`, with pᵀ · form · p = 1."""

    centre: Floats
    form: Floats
    sign: float  # −1 for a cavity, whose normals point inward.

    def locate(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the height of points near it, and its normals and mean curvature."""
        p = points - self.centre
        slope = p @ self.form
        length, size = np.sqrt(dots(slope, slope)) + 1e-300, np.sqrt(dots(slope, p))
        normals, reach = slope / length[:, None], size / length
        across = np.trace(self.form) - dots(normals @ self.form, normals)
        return (size - 1) * reach, normals, across * reach / 2

    def weigh(self, misfit: float) -> float:
        """Return 1 at a mean squared distance of 0, and soon 0 for other shapes."""
        remoteness = misfit * np.linalg.eigvalsh(self.form)[2] / _NEAR**2
        # Lowered by 1 %, so that the weight reaches 0 and the ellipsoid is skipped.
        return max(1.01 * float(np.exp(-remoteness)) - 0.01, 0)


def fit_ellipsoid(sheet: Sheet) -> Ellipsoid | None:
    """Fit the quadric F with the least mean square, of those whose mean slope is 1."""
    area, vectors = vertex_areas(sheet.points, sheet.polygons)
    share = area / area.sum()
    origin = share @ sheet.points
    p = (sheet.points - origin).T
    size = np.sqrt(np.sum(p * p @ share))
    p, vectors = p / size, vectors / area.sum()
    terms = np.vstack(
        [p[_ROWS] * p[_COLUMNS] * _SCALES[:, None], p, np.ones(len(area))]
    )
    flux = p @ vectors
    slopes = [*(flux + flux.T)[_ROWS, _COLUMNS] * _SCALES, *vectors.sum(axis=0), 0]
    c = np.linalg.solve((terms * share) @ terms.T + 1e-11 * np.eye(10), slopes)
    form = np.zeros((3, 3))
    form[_ROWS, _COLUMNS] = c[:6] * _SCALES
    form = (form + form.T) / 2
    first, middle, last = np.linalg.eigvalsh(form)
    # A guard: rounding errors must not turn a cylinder or a plane into an ellipsoid.
    if not first * last > 1e-3 * middle**2 + (1e-6 * (c @ slopes)) ** 2:
        return None
    centre = np.linalg.solve(form, -c[6:9] / 2)
    level = centre @ form @ centre - c[9]
    if not first * level > 0:
        return None
    ellipsoid = Ellipsoid(
        origin + size * centre, form / (level * size**2), np.sign(level)
    )
    # A flake fits one well, but with a rim far sharper than its vertices could show.
    least, _, most = np.linalg.eigvalsh(ellipsoid.form)
    return ellipsoid if most**2 / least * area.mean() < 1 else None
