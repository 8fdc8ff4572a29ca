"""The "patch" method: the smooth surface behind a mesh, and its curvature."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .job import Job
from .levels import Level
from .principal import Principal
from .quadrics import evaluate
from .repair import Sheets
from .scales import fit_adaptively, fit_at_radius
from .vectors import Floats, normalized
from .voxels import constrain, has_step, weigh_by_step

PASSES = 3  # Over a mesh of voxels; each improves the weights for the next.


class Smooth(NamedTuple):
    """A row for each node."""

    principal: Principal
    height: Floats  # Of the node above the smooth surface.
    radius: Floats


def fit_surface(
    sheets: Sheets, steps: Floats | None, radius: float | None, job: Job
) -> Smooth:
    """Fit patches of `radius`, or of the best sizes for None.

    If the mesh is marching cubes of a mask, `steps` holds the step that each node
    halves, from one voxel to the next.
    """
    job.report()
    level = finest_level(sheets)
    job.report()
    weighted = level if steps is None else weigh_by_step(level, steps)
    if radius is not None:
        estimate = fit_at_radius(weighted, radius, job)
    elif steps is None:
        estimate = fit_adaptively(level, np.zeros(len(level.points)), job)
    else:
        for done in range(PASSES):
            stage = job.stage(done / PASSES, (done + 1) / PASSES)
            estimate = fit_adaptively(weighted, has_step(steps).astype(float), stage)
            if done + 1 < PASSES:
                stage.report(1)
                weighted = constrain(level, steps, estimate.quadrics)
    job.report(1)
    return Smooth(*evaluate(estimate.quadrics, level.points), estimate.radius)


def finest_level(sheets: Sheets) -> Level:
    """Return the nodes, each sheet about its own centre, with normals free of steps."""
    sheet = sheets.sheet
    sizes = np.maximum(np.bincount(sheet), 1)
    centres = np.column_stack([np.bincount(sheet, x) / sizes for x in sheets.points.T])
    typical = np.bincount(sheet, sheets.area) / sizes
    area = np.maximum(sheets.area, np.where(typical > 0, 1e-6 * typical, 1)[sheet])
    level = Level(
        graph=sheets.graph,
        points=sheets.points - centres[sheet],
        covariance=np.empty((0, 6)),
        weight=area,
        area=area,
        flux=sheets.normals,
        sheet=sheet,
        faces=sheets.faces,
    )
    normals = sheets.normals
    for _ in range(2):
        normals = normals + level.links @ normals
    return replace(level, flux=normalized(normals) * area[:, None])
