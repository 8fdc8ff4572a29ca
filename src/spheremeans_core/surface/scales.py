"""Fitting patches of one given size, or of every size and blending them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .fit import QUADRIC, QUARTIC, Fits, fit_patches
from .job import Job
from .levels import Level, Transfer, coarsen
from .patches import Patches
from .scores import gather_clues, score, weigh_evidence
from .vectors import Floats

# Patch radii, in node spacings. Results on coarser levels are interpolated between the
# nodes, which needs patches that overlap more. On voxels, smaller ones see only steps.
_FINEST_REACH, _REACH, _VOXEL_REACH = 3.3, 4.3, 4.8
# Cosines between normals. Patches of clusters may wrap round a tube or a small body.
_NO_TURNING_BACK, _ANY_WAY = -0.2, -2.0
_FEWEST_CLUSTERS = 12
# At a given radius, nodes are merged until few patches reach further than this.
_MOST_REACH, _FEW = 8.0, 0.02
# The relative error below which a sheet counts as free of noise.
_EXACT = 2e-3
_DENSE = 100_000  # Nodes, beyond which a cheaper fit is often exact too.


class Estimate(NamedTuple):
    """The surface near each node, and the radius of the patches that it came from."""

    quadrics: Floats
    radius: Floats


@dataclass(frozen=True)
class Ladder:
    """Fits on ever coarser levels of a surface. Lists begin with the finest."""

    transfers: list[Transfer]
    fits: list[Fits]
    clues: list[Floats]
    usable: list[NDArray[np.bool_]]  # Each sheet ends at a level of its own.


def fit_at_radius(level: Level, radius: float, job: Job) -> Estimate:
    """Fit quadrics to patches of one radius, on clusters if the nodes are dense."""
    descent: list[tuple[Transfer, NDArray[np.bool_]]] = []
    sizes = np.bincount(level.sheet)
    merging = sizes > 0
    while True:
        done = 0.6 * (1 - 0.3 ** len(descent))
        job.report(done)
        dense = np.bincount(level.sheet, level.spacing < radius / _MOST_REACH)
        merging &= dense > _FEW * sizes
        merged = merging[level.sheet]
        if not merged.any():
            break
        # Each sheet stops by itself, so that its result does not depend on the others.
        level, transfer = coarsen(
            level, merged * radius / _REACH, job.stage(done, done)
        )
        descent.append((transfer, merged[:, None]))
        before, sizes = sizes, np.bincount(level.sheet)
        merging &= sizes < (1 - _FEW) * before
    radii = np.full(len(level.points), radius)
    patches = Patches(
        level.graph, level.points, level.normals, radii, 1, 12, _NO_TURNING_BACK
    )
    fits = fit_patches(level, patches, job.stage(done, 1))
    values = np.column_stack([fits.quadrics[QUADRIC], np.log(fits.radius)])
    for transfer, merged in reversed(descent):
        smooth = transfer.interpolate(values)
        values = (
            smooth
            if merged.all()
            else np.where(merged, smooth, transfer.average.T @ values)
        )
        job.report(1)
    return Estimate(values[:, :-1], np.exp(values[:, -1]))


def fit_adaptively(level: Level, on_voxels: Floats, job: Job) -> Estimate:
    """Blend the fits of every model and size, each weighted by its score."""
    if len(level.points) > _DENSE and not on_voxels.any():
        if estimate := _try_quadrics(level, job.stage(0, 0.3)):
            return estimate
        job = job.stage(0.3, 1)
    finest = fit_finest(level, on_voxels, job.stage(0, 0.55))
    exact = _is_exact(level, finest) & (on_voxels == 0)
    if np.all(exact):
        return Estimate(finest.quadrics[QUARTIC], finest.radius)
    ladder = climb(level, finest, on_voxels, job.stage(0.55, 0.9))
    quadrics, radius = _descend(ladder, job.stage(0.9, 1))
    quadrics[exact], radius[exact] = (
        finest.quadrics[QUARTIC, exact],
        finest.radius[exact],
    )
    return Estimate(quadrics, radius)


def _try_quadrics(level: Level, job: Job) -> Estimate | None:
    """Return quadrics on two rings, the cheapest fit, if they are exact everywhere."""
    patches = Patches(
        level.graph,
        level.points,
        level.normals,
        2 * level.spacing,
        2,
        16,
        _NO_TURNING_BACK,
    )
    sample = fit_patches(level, patches, job.stage(0, 0), QUADRIC, count=2000)
    if not np.median(_variance(sample)) * level.area.sum() < 4 * np.pi * _EXACT**2:
        return None
    fits = fit_patches(level, patches, job, QUADRIC)
    if not _is_exact(level, fits).all():
        return None
    return Estimate(fits.quadrics[QUADRIC], fits.radius)


def _is_exact(level: Level, fits: Fits) -> NDArray[np.bool_]:
    """Return whether the last model fits each node's sheet all but exactly."""
    # ∫H² is 4π or more on a closed surface, which makes this error a relative one.
    errors = np.bincount(level.sheet, _variance(fits) * level.area) / (4 * np.pi)
    return (errors < _EXACT**2)[level.sheet] | (level.sheet == 0)


def _variance(fits: Fits) -> Floats:
    return np.minimum(fits.misfit[-1], 1e30) * fits.gain[-1]


def fit_finest(level: Level, on_voxels: Floats, job: Job) -> Fits:
    reach = np.where(on_voxels, _VOXEL_REACH, _FINEST_REACH)
    return _fit_level(level, reach, _NO_TURNING_BACK, job)


def _fit_level(level: Level, reach: Floats | float, facing: float, job: Job) -> Fits:
    radius = level.spacing * reach
    patches = Patches(level.graph, level.points, level.normals, radius, 2, 24, facing)
    return fit_patches(level, patches, job)


def climb(level: Level, finest: Fits, on_voxels: Floats, job: Job) -> Ladder:
    """Coarsen and fit until every sheet is down to a few clusters."""
    transfers: list[Transfer] = []
    fits, evidence = [finest], [weigh_evidence(level, finest, on_voxels)]
    job.report()
    usable, tops = [np.ones(len(level.points), bool)], []
    sizes = np.bincount(level.sheet)
    shrinking = sizes > 0
    while True:
        stage = job.stage(1 - 0.3 ** len(transfers), 1 - 0.3 ** len(fits))
        coarse, transfer = coarsen(level, np.inf, stage.stage(0, 0.3))
        before, sizes = sizes, np.bincount(coarse.sheet)
        shrinking &= (sizes >= _FEWEST_CLUSTERS) & (sizes < 0.75 * before)
        tops.append(np.where(shrinking[level.sheet], 0.0, 1.0))
        if not shrinking.any():
            break
        level, on_voxels = coarse, np.rint(transfer.average @ on_voxels)
        transfers.append(transfer)
        usable.append(shrinking[level.sheet])
        fits.append(_fit_level(level, _REACH, _ANY_WAY, stage.stage(0.3, 1)))
        evidence.append(weigh_evidence(level, fits[-1], on_voxels))
    clues = []
    for rows in gather_clues(evidence, transfers, tops):
        job.report(1)
        clues.append(rows)
    return Ladder(transfers, fits, clues, usable)


def _descend(ladder: Ladder, job: Job) -> Estimate:
    """Carry the weighted mean of all coarser fits down, adding each level's to it."""
    count = len(ladder.usable[-1])
    # The total weight and the radius are kept as logarithms.
    quadrics, total, size = np.zeros((count, 10)), np.full(count, -1e4), np.zeros(count)
    for depth in reversed(range(len(ladder.fits))):
        job.report(0.3 ** (depth + 1))
        fits = ladder.fits[depth]
        if depth < len(ladder.transfers):
            transfer = ladder.transfers[depth]
            quadrics = transfer.interpolate(quadrics)
            total, size = transfer.spread @ total, transfer.spread @ size
            job.report(0.3 ** (depth + 1))
        own = np.where(ladder.usable[depth], score(ladder.clues[depth], fits), -1e4)
        scores = np.vstack([total, own])
        weights = np.exp(scores - scores.max(axis=0))
        total = scores.max(axis=0) + np.log(weights.sum(axis=0))
        weights /= weights.sum(axis=0)
        quadrics *= weights[0, :, None]
        quadrics += np.einsum("mn,mnk->nk", weights[1:], fits.quadrics)
        size = weights[0] * size + (1 - weights[0]) * np.log(fits.radius)
    return Estimate(quadrics, np.exp(size))
