"""How far to trust each fit, from how well it and its neighbours in scale fit.

A small patch is disturbed by noise, and a large one blurs features. Both show in the
misfits, but no formula turns those into errors when the noise is a staircase, or one
that was smoothed. So a small function does, whose coefficients are in scores.json.
benchmarks/curvature_calibration.py fits them to generated shapes of known curvature.
"""

import json
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from .fit import Fits
from .levels import Level, Transfer
from .vectors import Floats

# A terrace of voxels fits perfectly, though its place is uncertain. So no misfit counts
# as less than this share of the noise that voxels cause, or of its sheet's misfit.
_FLOOR = 0.03
# Logarithms are divided by this, which brings all clues to about the same size.
_LOG_UNIT = 3.0
_TYPICAL_MISFIT = 3e-4
# Where a model has more terms than its patch can determine.
_UNDETERMINED = np.array([[-30.0], [-60.0], [-90.0]])


class Evidence(NamedTuple):
    """Logarithms of ratios without a unit, with a row for each model."""

    misfit: Floats  # Around each node, relative to the spacing of the nodes.
    overall: Floats  # The same for the node's whole sheet.
    usual: Floats  # The same at a typical node of the sheet, for the best model.
    gain: Floats
    on_voxels: Floats  # 1 or 0 at each node.
    voxel_noise: Floats  # The misfit that voxels alone cause; 0 where there are none.


class Coefficients(NamedTuple):
    direct: Floats
    hidden: Floats
    output: Floats


def weigh_evidence(level: Level, fits: Fits, on_voxels: Floats) -> Evidence:
    """Free the fits' misfit and gain from units and weights."""
    square = level.spacing**2
    # On voxels a weight is an inverse variance, so this is one over a relative one.
    trust = level.blur(level.weight / level.area, 2) * square**2
    local = np.array([level.blur(np.minimum(m / trust, 1)) for m in fits.misfit])
    local += _FLOOR * on_voxels / trust
    overall = np.array([level.sheet_mean(np.sqrt(m)) ** 2 for m in local])
    local += _FLOOR * overall.min(axis=0)
    misfit = _log(local / _TYPICAL_MISFIT, 1e-8)
    return Evidence(
        misfit=misfit,
        usual=level.sheet_mean(misfit.min(axis=0)),
        overall=_log(overall / _TYPICAL_MISFIT, 1e-8),
        gain=_log(20 * fits.gain * trust * square, 1e-3),
        on_voxels=on_voxels,
        voxel_noise=_log(1 / (trust * _TYPICAL_MISFIT), 1e-4) * on_voxels,
    )


def gather_clues(
    evidence: list[Evidence], transfers: list[Transfer], tops: list[Floats]
) -> Iterator[Floats]:
    """Yield the inputs of the scores for each level, with a column for each node.

    `tops` are 1 where a node's sheet has no coarser level.
    """
    summaries = [_summary(own) for own in evidence]
    # The two finest levels tell how noisy the mesh is, and where it has small features.
    finer = np.hstack([summaries[0]] * 3)
    for depth, (own, top) in enumerate(zip(evidence, tops, strict=True)):
        if depth:
            finer[:, -3:] = summaries[depth - 1]
            finer = transfers[depth - 1].average @ finer
        if depth == 1:
            finer[:, 3:6] = summaries[1]
        coarser = summaries[depth]
        if depth < len(transfers):
            above = transfers[depth].spread @ summaries[depth + 1]
            coarser = np.where(top[:, None], coarser, above)
        place = np.outer([1, depth == 0, depth == 1, depth / 2 - 1], np.ones(len(top)))
        yield np.vstack([*own, finer.T, coarser.T, top, place])


def score(clues: Floats, fits: Fits) -> Floats:
    """Return the logarithm of each model's weight, comparable between levels."""
    direct, hidden, output = load_coefficients()
    return direct @ clues + output @ np.tanh(hidden @ clues) + penalty(fits)


def penalty(fits: Fits) -> Floats:
    return np.isinf(fits.misfit) * _UNDETERMINED


@cache
def load_coefficients() -> Coefficients:
    stored = json.loads(files(__package__).joinpath("scores.json").read_text("utf-8"))
    return Coefficients(**{name: np.array(rows) for name, rows in stored.items()})


def _summary(evidence: Evidence) -> Floats:
    best = evidence.misfit.min(axis=0), evidence.overall.min(axis=0), evidence.usual
    return np.column_stack(best)


def _log(ratio: Floats, least: float) -> Floats:
    return np.log(np.clip(ratio, least, 1e4)) / _LOG_UNIT
