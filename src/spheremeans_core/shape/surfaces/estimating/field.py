"""A sheet made ready for filtering."""

from dataclasses import dataclass

import numpy as np

from ...phase import Phase
from ...vectors import Floats, dots, normalized
from ..polygons import Sheet, vertex_areas
from .ellipsoid import Guide
from .heat import Heat, low_pass
from .integrals import area_and_mean
from .laplacians import over_surface
from .smoothing import smooth_positions


@dataclass(frozen=True)
class Field:
    """A sheet with its normals, and the Laplacian along which to filter.

    Integrals are held as densities, per mass of that Laplacian, so filters keep their
    sums. Curvature is its density over that of area, `weight`.
    """

    sheet: Sheet
    guide: Guide
    area: Floats
    normals: Floats
    heat: Heat
    weight: Floats
    bend: Floats  # The density of ∫H.
    flatness: float  # The mean cosine between a vertex's normal and its polygons'.

    @classmethod
    def of(cls, sheet: Sheet, width: float, contrast: float, phase: Phase) -> "Field":
        """See `smooth_positions` for `width`, and `over_surface` for `contrast`."""
        sheet, guide = smooth_positions(sheet, width, phase)
        area, vectors = vertex_areas(sheet.points, sheet.polygons)
        normals, heat = normalized(vectors), over_surface(sheet, area, contrast, phase)
        weight, bend = area_and_mean(sheet, normals).T / heat.mass
        flatness = float(np.sum(dots(vectors, normals)) / area.sum())
        return cls(sheet, guide, area, normals, heat, weight + 1e-9, bend, flatness)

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
        return float(self.heat.mass @ density / (self.heat.mass @ self.weight))

    def fill_border(self, sigma: float, *densities: Floats) -> Floats:
        """Return the columns `weight` and `densities`, mended along an open border.

        Normals are one-sided there, and nothing beyond cancels their errors. So within
        `sigma` of the border, values come from farther in.
        """
        columns = np.column_stack([self.weight, *densities])
        if self.sheet.is_closed:
            return columns
        border = self.sheet.border
        near = self.heat.filter(border[:, None].astype(float), low_pass(sigma))
        trust = np.clip(1 - near / near[border].mean(), 0.03, 1) ** 2
        inner = self.heat.filter(columns * trust, low_pass(2 * sigma))
        return trust * columns + (1 - trust) * inner * (columns[:, :1] / inner[:, :1])
