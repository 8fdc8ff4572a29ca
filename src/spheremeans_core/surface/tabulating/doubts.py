"""The warnings that go with a result: one of each kind, with a count."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..objects import Body
from ..vectors import Flags
from .table import Table

_MOST_NAMES = 8
_BACKGROUND_SHARE = 0.6  # Of the image's border. An object seldom holds as much.


def doubts_about_labels(
    table: Table, bodies: list[Body], background: int
) -> Iterator[str]:
    """Yield a message for each reason to distrust rows of the table."""
    ids = table["label"]
    for label, body in zip(ids, bodies, strict=True):
        if body.border_share > _BACKGROUND_SHARE and not body.is_flat:
            yield (
                f"Label {label} covers {body.border_share:.0%} of the image's border, "
                f"so it looks like the background, which is set to {background}. If it "
                f"is, set `background` to {label}, or invert the mask."
            )
    if not table["resolved"].all():
        yield (
            f"Too small or thin to measure: {_name(ids, ~table['resolved'])}. "
            "Curvature needs three voxels across; leave out the rows where `resolved` "
            "is false."
        )
    if any(averaged := [body.is_averaged for body in bodies]):
        yield (
            f"`radius` is far larger than {_name(ids, np.array(averaged))}, so each "
            "gets one mean value; check that it is in the units of `spacing`."
        )


def doubts_about_mesh(
    valid: Flags, is_coarse: Flags, is_averaged: Flags
) -> Iterator[str]:
    """Yield a message for each reason to distrust values at vertices."""

    def count(flags: Flags) -> str:
        return f"{np.count_nonzero(flags)} of {len(flags)} vertices"

    if not valid.all():
        yield (
            f"Curvature is undefined (NaN) at {count(~valid)}, which lie on no face, "
            "on faces without area, or on a lone triangle; `valid` marks the others."
        )
    if is_coarse.any():
        yield (
            f"The mesh is too coarse to measure at {count(is_coarse)}: its faces meet "
            "at large angles, so curvature there is a rough mean; use a finer mesh."
        )
    if is_averaged.any():
        yield (
            f"`radius` is far larger than the pieces with {count(is_averaged)}, so "
            "each gets one mean value; check that it is in the units of the mesh."
        )


def _name(ids: NDArray[Any], chosen: Flags) -> str:
    names = [*map(str, ids[chosen][:_MOST_NAMES]), "…"][: np.count_nonzero(chosen)]
    return f"{np.count_nonzero(chosen)} of {len(ids)} labels ({', '.join(names)})"
