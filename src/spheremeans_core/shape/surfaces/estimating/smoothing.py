"""Taking steps and noise out of the positions, before normals are read from them.

A rough mesh has too much area, and paths along it are too long. No later filter could
mend that, since those errors do not average to zero.
"""

from dataclasses import dataclass

import numpy as np

from ...runner import TaskRunner
from ...vectors import Floats, dots, normalized
from ..polygons import Sheet, vertex_areas
from .ellipsoid import Baseline, fit_ellipsoid
from .integrals import area_and_mean
from .laplacians import over_graph, over_surface
from .low_pass import Laplacian, low_pass

STAIRCASE = 2.0  # The width that a staircase needs, in steps along edges; tuned.
# Between these roughnesses, the width rises from 0 to that of a staircase; tuned.
_SMOOTH, _ROUGH = 0.1, 0.4
# Wide terraces outlast the filter. So up to this many times the variance that it
# removed is still taken for noise, and not for a departure from the ellipsoid; tuned.
_NOISE_LEFT = 3
_LEAST_TRUST = 0.03  # A guard, for a sheet that lies near its border everywhere.


@dataclass(frozen=True)
class SmoothSheet:
    """A smoothed sheet with its normals, and the Laplacian along which to filter.

    Integrals are held as densities, per mass of that Laplacian, so filters keep their
    sums. A curvature is its density over that of area.
    """

    sheet: Sheet
    baseline: Baseline
    area: Floats
    normals: Floats
    laplacian: Laplacian
    area_density: Floats
    mean_density: Floats  # Of ∫H.
    flatness: float  # The mean cosine between a vertex's normal and its polygons'.
    removed_height: Floats  # Of the rough vertices, above the smoothed ones.

    @classmethod
    def of(
        cls, sheet: Sheet, width: float, contrast: float, runner: TaskRunner
    ) -> "SmoothSheet":
        """See `smooth_positions` for `width`, and `over_surface` for `contrast`."""
        rough = sheet.points
        sheet, baseline = smooth_positions(sheet, width, runner)
        area, vectors = vertex_areas(sheet.points, sheet.polygons)
        normals, laplacian = (
            normalized(vectors),
            over_surface(sheet, area, contrast, runner),
        )
        area_density, mean_density = area_and_mean(sheet, normals).T / laplacian.mass
        area_density += 1e-9
        flatness = float(np.sum(dots(vectors, normals)) / area.sum())
        return cls(
            sheet,
            baseline,
            area,
            normals,
            laplacian,
            area_density,
            mean_density,
            flatness,
            dots(rough - sheet.points, normals),
        )

    @property
    def pitch(self) -> float:
        """The typical distance between vertices."""
        return float(np.sqrt(self.area.mean()))

    @property
    def diameter(self) -> float:
        """About the longest way across the sheet."""
        offsets = self.sheet.points - self.area @ self.sheet.points / self.area.sum()
        across = 2 * float(np.sqrt(dots(offsets, offsets).max()))
        return min(across, len(self.area) * self.pitch)

    def level(self, density: Floats) -> float:
        """Return the mean over the sheet of the quantity with this density."""
        return float(
            self.laplacian.mass @ density / (self.laplacian.mass @ self.area_density)
        )

    def fill_border(self, sigma: float, *densities: Floats) -> Floats:
        """Return the columns of area and `densities`, mended along an open border.

        Normals are one-sided there, and nothing beyond cancels their errors. So within
        `sigma` of the border, values come from farther in.
        """
        columns = np.column_stack([self.area_density, *densities])
        if self.sheet.is_closed:
            return columns
        border = self.sheet.border
        near = self.laplacian.filter(border[:, None].astype(float), low_pass(sigma))
        trust = np.clip(1 - near / near[border].mean(), _LEAST_TRUST, 1) ** 2
        inner = self.laplacian.filter(columns * trust, low_pass(2 * sigma))
        return trust * columns + (1 - trust) * inner * (columns[:, :1] / inner[:, :1])


def smooth_positions(
    sheet: Sheet, width: float, runner: TaskRunner
) -> tuple[Sheet, Baseline]:
    """Filter the positions along edges. The second order hardly shrinks the sheet.

    It does make a small one rounder. So as far as the sheet is an ellipsoid, only its
    height above that is filtered, and the ellipsoid is the baseline of later filters.
    """
    ellipsoid, rough = fit_ellipsoid(sheet), sheet.points
    if ellipsoid is not None:
        rough = np.column_stack([rough, ellipsoid.locate(rough)[0]])
    columns = (
        over_graph(sheet, runner).filter(rough, low_pass(width, 2)) if width else rough
    )
    points = np.ascontiguousarray(columns[:, :3])
    if ellipsoid is None:
        return sheet.at(points), Baseline()
    left, removed = np.mean(columns[:, 3] ** 2), np.var(rough[:, 3] - columns[:, 3])
    if not (weight := ellipsoid.weigh(max(left - _NOISE_LEFT * removed, 0))):
        return sheet.at(points), Baseline()
    heights, normals, _ = ellipsoid.locate(points)
    points = points + weight * (columns[:, 3] - heights)[:, None] * normals
    _, normals, mean = ellipsoid.locate(points)
    weight *= ellipsoid.sign
    return sheet.at(points), Baseline(weight * mean, weight * normals)


def choose_width(sheet: Sheet, runner: TaskRunner) -> float:
    """Return the width that a mesh of unknown origin needs.

    Steps and noise bend a mesh up and down within a few edges. So its roughness is the
    share of its bending that cancels in a local mean. A box's edges do not cancel.
    """
    normals = normalized(vertex_areas(sheet.points, sheet.polygons)[1])
    graph = over_graph(sheet, runner)
    heights = dots(graph.filter(sheet.points, lambda rates: rates), normals)
    heights[sheet.border] = 0
    means = graph.filter(heights[:, None], low_pass(STAIRCASE))[:, 0]
    roughness = 1 - (graph.mass @ abs(means)) / (graph.mass @ (abs(heights) + 1e-6))
    width = np.interp(roughness, [_SMOOTH, _ROUGH], [0, STAIRCASE])
    # A guard for sheets of under 256 vertices, which the full width would shrink.
    return float(min(width, np.sqrt(len(heights)) / 8))
