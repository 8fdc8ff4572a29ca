"""The sheets of a repaired mesh, each measured in the way that suits it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..runner import TaskRunner
from ..vectors import Flags, Floats
from .estimating.filtered import FINEST, blur, estimate
from .estimating.fit import fit_quartics
from .estimating.principal import Principal, put, take
from .estimating.reliability import Reliability, Roughness
from .estimating.smoothing import STAIRCASE, SmoothSheet, choose_width
from .polygons import Polygons, Sheet, split
from .repair.sheets import Sheets

# "Tuned" and "guard" are explained in `estimating`.
_EXACT = (
    0.02  # The RMS error, over the RMS curvature, up to which fits are kept; tuned.
)
_FIT_RADIUS = 2  # In distances between vertices: a fit spans two rings.
_FINEST = 1.2  # Likewise: the narrowest filter for a mesh that is not rough; tuned.
_STEP = 1.25  # Likewise: a voxel's height, were the mesh a staircase of cubic voxels.
_CONTRAST = 50.0  # A guard on time, and loose: models are far denser at their details.
# Where faces tilt from their vertices' normals by more, a mesh is called too coarse.
# This is a judgement, and decides only the warning.
_LEAST_FLATNESS = np.cos(np.radians(16.5))
# The fits' own estimate is cautious. On exact meshes about this share of it is real.
_ERROR_SHARE = 0.1
_MOST_GAP = 0.025  # A guard: how far the fits' ∫K/4π may be from 1 − genus.


class Measured(NamedTuple):
    """Values at the nodes of `Sheets`."""

    principal: Principal
    reliability: Reliability
    area: Floats
    radii: Floats
    is_coarse: Flags
    is_averaged: Flags


def measure_sheets(
    sheets: Sheets, radius: float | None, runner: TaskRunner
) -> Measured:
    """Fit the sheets that have no noise, and filter the others."""
    principal, errors = fit_quartics(
        sheets.graph, sheets.points, sheets.normals, runner.stage(0, 0.4)
    )
    is_exact, area = _judge_fits(sheets, principal, errors)
    nodes = np.bincount(sheets.sheet)
    pitch = np.sqrt(np.bincount(sheets.sheet, area) / np.maximum(nodes, 1))
    radii = np.maximum(_FIT_RADIUS * pitch, radius or 0)[sheets.sheet]
    errors *= _ERROR_SHARE
    reliability = Reliability.of_errors(principal.mean, errors)
    result = Measured(
        principal, reliability, area, radii, *np.zeros((2, len(area)), bool)
    )

    def measure(task: tuple[NDArray[np.intp], Sheet], runner: TaskRunner) -> None:
        rows, sheet = task
        if radius and is_exact[sheets.sheet[rows[0]]]:
            surface = SmoothSheet.of(sheet, 0, _CONTRAST, runner)
            found = blur(
                surface, take(principal, rows), errors[rows], area[rows], radius
            )
        else:
            width = choose_width(sheet, runner)
            surface = SmoothSheet.of(sheet, width, _CONTRAST, runner)
            finest = surface.pitch * np.interp(width, [0, STAIRCASE], [_FINEST, FINEST])
            step = _STEP * surface.pitch
            noise = Roughness(finest, step, step / 2)
            found = estimate(surface, surface.area, noise, radius)
            area[rows], radii[rows] = surface.area * (area[rows] > 0), found.radius
            result.is_coarse[rows] = surface.flatness < _LEAST_FLATNESS
        put(principal, rows, found.principal)
        put(reliability, rows, found.reliability)
        result.is_averaged[rows] = found.is_averaged

    wanted = (np.bincount(sheets.sheet, sheets.valid) > 0) & ~(is_exact & (not radius))
    if wanted.any():
        polygons = Polygons.of_triangles(sheets.faces)
        tasks = list(split(sheets.points, polygons, sheets.sheet, wanted))
        runner.stage(0.4, 1).map(measure, tasks, [len(rows) for rows, _ in tasks])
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
    # So a ball may fall short by up to 20 %. Any other miss means that the fits failed.
    is_exact &= ~is_off | (genus == 0) & (abs(turns - 0.9) < 0.1)
    is_exact &= total(~sheets.boundary) > 0  # Two circles also lie on a ball.
    return is_exact, sheets.area / np.where(is_exact & is_off, turns, 1)[sheets.sheet]
