"""The sheets of a repaired mesh, each measured in the way that suits it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..phase import Phase
from ..vectors import Flags, Floats
from .estimating.field import Field
from .estimating.filtered import FINEST, blur, estimate
from .estimating.fit import fit_quartics
from .estimating.principal import Principal, put, take
from .estimating.smoothing import STAIRCASE, choose_width
from .polygons import Polygons, Sheet, split
from .repair.sheets import Sheets

_EXACT = 0.02  # The RMS error, over the RMS curvature, up to which fits are kept.
_FIT_RADIUS = 2  # In distances between vertices.
_FINEST = 1.2  # Likewise: the narrowest filter for a mesh that is not rough.
_CONTRAST = 50.0  # Models are often far denser at their details.
_LEAST_FLATNESS = np.cos(np.radians(16.5))
_MOST_GAP = 0.025  # Of ∫K/4π.


class Measured(NamedTuple):
    """Values at the nodes of `Sheets`."""

    principal: Principal
    area: Floats
    radii: Floats
    is_coarse: Flags
    is_averaged: Flags


def measure_sheets(sheets: Sheets, radius: float | None, phase: Phase) -> Measured:
    """Fit the sheets that have no noise, and filter the others."""
    principal, errors = fit_quartics(
        sheets.graph, sheets.points, sheets.normals, phase.stage(0, 0.4)
    )
    is_exact, area = _judge_fits(sheets, principal, errors)
    nodes = np.bincount(sheets.sheet)
    pitch = np.sqrt(np.bincount(sheets.sheet, area) / np.maximum(nodes, 1))
    radii = np.maximum(_FIT_RADIUS * pitch, radius or 0)[sheets.sheet]
    result = Measured(principal, area, radii, *np.zeros((2, len(area)), bool))

    def measure(task: tuple[NDArray[np.intp], Sheet], phase: Phase) -> None:
        rows, sheet = task
        if radius and is_exact[sheets.sheet[rows[0]]]:
            field = Field.of(sheet, 0, _CONTRAST, phase)
            found = blur(field, take(principal, rows), area[rows], radius)
        else:
            width = choose_width(sheet, phase)
            field = Field.of(sheet, width, _CONTRAST, phase)
            finest = field.pitch * np.interp(width, [0, STAIRCASE], [_FINEST, FINEST])
            found = estimate(field, field.area, finest, radius)
            area[rows], radii[rows] = field.area * (area[rows] > 0), found.radius
            result.is_coarse[rows] = field.flatness < _LEAST_FLATNESS
        put(principal, rows, found.principal)
        result.is_averaged[rows] = found.is_averaged

    wanted = (np.bincount(sheets.sheet, sheets.valid) > 0) & ~(is_exact & (not radius))
    if wanted.any():
        polygons = Polygons.of_triangles(sheets.faces)
        tasks = list(split(sheets.points, polygons, sheets.sheet, wanted))
        phase.stage(0.4, 1).map(measure, tasks, [len(rows) for rows, _ in tasks])
    return result


def _judge_fits(
    sheets: Sheets, fits: Principal, errors: Floats
) -> tuple[Flags, Floats]:
    """Return whether each sheet is exact, and the area of the surface at each node."""

    def total(values: Floats | Flags) -> Floats:
        return np.asarray(np.bincount(sheets.sheet, sheets.area * values), float)

    is_used = sheets.area > 0
    mean, spread = (np.where(is_used, np.nan_to_num(v), 0) for v in fits[:2])
    # Without the second term, a plane's error would be compared with 0.
    allowed = _EXACT**2 * total(mean**2 + spread**2) + 1e-14
    is_exact = total(np.where(is_used, errors, 0) ** 2) <= allowed

    # Flat triangles have less area than the surface through their corners. On a very
    # coarse ball Gauss–Bonnet shows that, and tells how much.
    faces = np.bincount(sheets.sheet[sheets.faces[:, 0]], minlength=len(is_exact))
    genus = 1 - (np.bincount(sheets.sheet) - faces / 2) / 2
    turns = total(mean**2 - spread**2) / (4 * np.pi)
    is_off = (abs(turns + genus - 1) > _MOST_GAP) & (total(sheets.boundary) == 0)
    is_exact &= ~is_off | (genus == 0) & (abs(turns - 0.9) < 0.1)
    is_exact &= total(~sheets.boundary) > 0  # Two circles also lie on a ball.
    return is_exact, sheets.area / np.where(is_exact & is_off, turns, 1)[sheets.sheet]
