"""Choosing the size of the patches, and blending the fits of several sizes."""

from typing import NamedTuple

import numpy as np

from .fit import Fits, fit_patches
from .job import Job
from .levels import Level, Transfer, coarsen
from .patches import Patches
from .principal import Principal
from .quadrics import evaluate
from .topology import Indices
from .vectors import Floats, dots

P = dict(
    reach=3.3,
    facing=-2.0,
    facing0=-0.2,
    q=0.6,
    floor=2.5,
    c0=0.2,
    c1=1.0,
    c2=1.0,
    b0=11.0,
    b1=4.0,
    b2=10.0,
    k=45.0,
    a=1.0,
    p=1.5,
    blur=3,
    lat=1.5,
    mblur=1,
    fine=30.0,
    models=(0, 1, 2),
)
_HOPELESS = 1e20


class Estimate(NamedTuple):
    quadrics: Floats
    radius: Floats


def fit_at_radius(finest: Level, order: Indices, radius: float, job: Job) -> Estimate:
    level, transfers = finest, []
    while True:
        job.report()
        if np.mean(level.spacing < radius / 8) < 0.1:
            break
        coarse, transfer = coarsen(level, None if transfers else order, radius / 4.5)
        if len(coarse.points) > 0.7 * len(level.points):
            break
        level = coarse
        transfers.append(transfer)
    radii = np.full(len(level.points), radius)
    patches = Patches(level.graph, level.points, level.normals, radii, 1, 12, -0.2)
    fits = fit_patches(level, patches, job)
    quadrics, radii = fits.quadrics[1], fits.radius
    for transfer in reversed(transfers):
        quadrics = transfer.interpolate(quadrics)
        radii = transfer.spread @ radii
    return Estimate(quadrics, radii)


def climb(finest, order, job):
    levels, transfers = [finest], []
    active = [np.ones(len(finest.points), bool)]
    sizes = np.bincount(finest.sheet)
    growing = sizes > 0
    while True:
        coarse, transfer = coarsen(levels[-1], None if transfers else order)
        before, sizes = sizes, np.bincount(coarse.sheet)
        growing &= (sizes >= 12) & (sizes < 0.75 * before)
        if not growing.any():
            break
        levels.append(coarse)
        transfers.append(transfer)
        active.append(growing[coarse.sheet])
    fits = []
    for i, level in enumerate(levels):
        patches = Patches(
            level.graph,
            level.points,
            level.normals,
            level.spacing * P["reach"],
            2,
            24,
            P["facing"] if i else P["facing0"],
        )
        fits.append(fit_patches(level, patches, job))
    return levels, transfers, active, fits


def descend(levels, transfers, active, fits, lattice):
    state = None
    noises = []
    for level, fit, act in zip(levels, fits, active):
        best = np.minimum(fit.misfit.min(axis=0), 1e6)
        noises.append(level.sheet_mean(best ** P["q"]) ** (1 / P["q"]))
    for i in reversed(range(len(levels))):
        level, fit = levels[i], fits[i]
        floor = P["floor"] * noises[i]
        if lattice:
            floor = np.maximum(floor * P.get("lf", 1), P["lat"])
        misfit = [level.blur(m, P["mblur"]) for m in fit.misfit]
        noise = np.maximum(np.min(misfit, axis=0), floor)
        if state is None:
            quadrics, risk, size = (
                fit.quadrics[0],
                np.full(len(noise), _HOPELESS),
                np.log(fit.radius),
            )
        else:
            quadrics = transfers[i].interpolate(state[0])
            risk = np.exp(transfers[i].spread @ np.log(state[1]))
            size = transfers[i].spread @ state[2]
        for m in P["models"]:
            variance = P[f"c{m}"] * fit.gain[m] * noise * (P["fine"] if i == 0 else 1)
            own = variance + P[f"b{m}"] * fit.gain[m] * np.maximum(misfit[m] - noise, 0)
            own = np.where(active[i], np.clip(own, 1e-30, _HOPELESS), _HOPELESS)
            gap = _disagreement(
                evaluate(quadrics, level.points)[0],
                evaluate(fit.quadrics[m], level.points)[0],
            )
            excess = level.blur(gap / own, P["blur"]) - P["k"]
            risk = np.maximum(risk, P["a"] * excess * own)
            share = 1 / (1 + (own / risk) ** P["p"])
            quadrics = quadrics + share[:, None] * (fit.quadrics[m] - quadrics)
            size = size + share * (np.log(fit.radius) - size)
            risk = (
                (1 - share) ** 2 * risk
                + share**2 * own
                + 2 * share * (1 - share) * np.minimum(risk, own)
            )
        state = quadrics, risk, size
    return Estimate(quadrics, np.exp(size))


def fit_adaptively(finest, order, job, lattice=False):
    return descend(*climb(finest, order, job), lattice)


def _disagreement(a: Principal, b: Principal) -> Floats:
    """Return the square distance between two curvature tensors."""
    turn = 2 * dots(a.dir_max, b.dir_max) ** 2 - 1
    spread = a.spread**2 + b.spread**2 - 2 * a.spread * b.spread * turn
    return (a.mean - b.mean) ** 2 + 0.5 * spread
