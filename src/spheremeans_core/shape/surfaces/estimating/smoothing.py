"""Taking steps and noise out of the positions, before normals are read from them.

A rough mesh has too much area, and paths along it are too long. No later filter could
mend that, since those errors do not average to zero.
"""

import numpy as np

from ...phase import Phase
from ...vectors import dots, normalized
from ..polygons import Sheet, vertex_areas
from .ellipsoid import Guide, fit_ellipsoid
from .heat import low_pass
from .laplacians import over_graph

STAIRCASE = 2.0  # The width that a staircase needs, in steps of a walk along edges.
_ROUGH = 0.4  # A mesh this rough is smoothed as much as a staircase.
_SMOOTH = 0.1  # A mesh less rough than this is not smoothed.
# Wide terraces outlast the filter: up to this many times the variance that it removes.
_NOISE_LEFT = 3


def smooth_positions(sheet: Sheet, width: float, phase: Phase) -> tuple[Sheet, Guide]:
    """Filter the positions along edges. The second order hardly shrinks the sheet.

    It does round a small one. So as far as the sheet is an ellipsoid, its height above
    that is filtered instead, and the ellipsoid goes on to guide later filters.
    """
    ellipsoid, rough = fit_ellipsoid(sheet), sheet.points
    if ellipsoid is not None:
        rough = np.column_stack([rough, ellipsoid.locate(rough)[0]])
    columns = (
        over_graph(sheet, phase).filter(rough, low_pass(width, 2)) if width else rough
    )
    points = np.ascontiguousarray(columns[:, :3])
    if ellipsoid is None:
        return sheet.at(points), Guide()
    left, removed = np.mean(columns[:, 3] ** 2), np.var(rough[:, 3] - columns[:, 3])
    if not (weight := ellipsoid.weigh(max(left - _NOISE_LEFT * removed, 0))):
        return sheet.at(points), Guide()
    heights, normals, _ = ellipsoid.locate(points)
    points = points + weight * (columns[:, 3] - heights)[:, None] * normals
    _, normals, mean = ellipsoid.locate(points)
    weight *= ellipsoid.sign
    return sheet.at(points), Guide(weight * mean, weight * normals)


def choose_width(sheet: Sheet, phase: Phase) -> float:
    """Return the width that a mesh of unknown origin needs.

    Steps and noise bend a mesh up and down within a few edges. So its roughness is the
    share of its bending that cancels in a local mean. A box's edges do not cancel.
    """
    normals = normalized(vertex_areas(sheet.points, sheet.polygons)[1])
    graph = over_graph(sheet, phase)
    heights = dots(graph.filter(sheet.points, lambda rates: rates), normals)
    heights[sheet.border] = 0
    means = graph.filter(heights[:, None], low_pass(STAIRCASE))[:, 0]
    roughness = 1 - (graph.mass @ abs(means)) / (graph.mass @ (abs(heights) + 1e-6))
    width = np.interp(roughness, [_SMOOTH, _ROUGH], [0, STAIRCASE])
    # More would shrink a sheet of few vertices.
    return float(min(width, np.sqrt(len(heights)) / 8))
