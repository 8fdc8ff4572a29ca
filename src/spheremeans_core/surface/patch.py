"""The "patch" method, from repaired sheets to curvature."""

from dataclasses import replace

import numpy as np

from .job import Job
from .levels import Level
from .principal import Principal
from .quadrics import evaluate
from .repair import Sheets
from .scales import fit_adaptively, fit_at_radius
from .vectors import Floats, dots, normalized

P = dict(wf=0.15, wp=1.0, nb=2, passes=2, wf0=0.3)


def finest_level(sheets: Sheets):
    sheet, count = sheets.sheet, len(sheets.points)
    sizes = np.maximum(np.bincount(sheet), 1)
    centres = np.column_stack([np.bincount(sheet, x) / sizes for x in sheets.points.T])
    typical = (np.bincount(sheet, sheets.area) / sizes)[sheet]
    area = np.maximum(sheets.area, 1e-6 * typical + 1e-30)
    level = Level(
        sheets.graph,
        sheets.points - centres[sheet],
        np.empty((0, 6)),
        area,
        area,
        sheets.normals,
        sheet,
    )
    normals = sheets.normals
    for _ in range(P["nb"]):
        normals = normals + level.links @ normals
    level = replace(level, flux=normalized(normals) * area[:, None])
    corners = sheets.faces.ravel()
    face = np.arange(len(corners)) // 3
    first = np.zeros(count, np.int64)
    first[corners[::-1]] = face[::-1]
    order = np.lexsort((np.bincount(corners, face, count), first)).astype(np.int32)
    return level, order


def weigh(level, normals, steps, floor):
    unit = level.sheet_mean(level.area)
    variance = (dots(steps, normals) ** 2 + floor**2 * unit) / 12
    weight = (variance / unit * 12) ** -P["wp"] * 12 / unit
    return replace(
        level,
        weight=np.where(steps.any(axis=1), weight, level.area),
        flux=normals * level.area[:, None],
    )


def patch_curvature(
    sheets: Sheets, steps: Floats | None, radius: float | None, job: Job
):
    level, order = finest_level(sheets)
    if steps is not None:
        level = weigh(level, level.normals, steps, P["wf0"])
        for _ in range(P["passes"] - 1):
            pilot = fit_adaptively(level, order, job.stage(0, 0), True)
            level = weigh(
                level, evaluate(pilot.quadrics, level.points)[0].normals, steps, P["wf"]
            )
    if radius is None:
        estimate = fit_adaptively(level, order, job.stage(0, 0), steps is not None)
    else:
        estimate = fit_at_radius(level, order, radius, job.stage(0, 0))
    principal, height = evaluate(estimate.quadrics, level.points)
    return principal, height, estimate.radius
