"""The warnings that go with a result: one of each kind, with a count."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.warnings import warn
from .columns import Columns
from .vectors import Flags, Floats

_MOST_NAMES = 8  # As fit in one line of a message.
_BACKGROUND_SHARE = 0.6  # Of the border. A judgement: few objects hold well over half.


def warn_about_labels(
    table: Columns, border_shares: Floats, is_averaged: Flags, background: int
) -> None:
    """Warn of each reason to distrust rows of the table.

    `border_shares` is how much of the image's border each label that is not flat holds.
    """
    ids = table["label"]
    for label, share in zip(ids, border_shares, strict=True):
        if share > _BACKGROUND_SHARE:
            _warn(
                f"Label {label} covers {share:.0%} of the image's border, "
                f"so it looks like the background, which is set to {background}. If it "
                f"is, set `background` to {label}, or invert the mask."
            )
    if not table["resolved"].all():
        _warn(
            f"Too small or thin to measure: {name_labels(ids, ~table['resolved'])}. "
            "Curvature needs three voxels across; leave out the rows where `resolved` "
            "is false."
        )
    if (is_flattened := (table["flattened_fraction"] > 0) & table["resolved"]).any():
        _warn(
            "Smoothing flattened dents, bumps or edges of "
            f"{name_labels(ids, is_flattened)}, so curvature is too weak where "
            "`flattened` is true; a smaller `radius` or finer pixels keep more."
        )
    if is_averaged.any():
        _warn(
            f"`radius` is far larger than {name_labels(ids, is_averaged)}, so each "
            "gets one mean value; check that it is in the units of `spacing`."
        )


def warn_about_mesh(valid: Flags, is_coarse: Flags, is_averaged: Flags) -> None:
    """Warn of each reason to distrust values at vertices."""

    def count(flags: Flags) -> str:
        return f"{np.count_nonzero(flags)} of {len(flags)} vertices"

    if not valid.all():
        _warn(
            f"Curvature is undefined (NaN) at {count(~valid)}, which lie on no face, "
            "on faces without area, or on a lone triangle; `valid` marks the others."
        )
    if is_coarse.any():
        _warn(
            f"The mesh is too coarse to measure at {count(is_coarse)}: its faces meet "
            "at large angles, so curvature there is a rough mean; use a finer mesh."
        )
    if is_averaged.any():
        _warn(
            f"`radius` is far larger than the pieces with {count(is_averaged)}, so "
            "each gets one mean value; check that it is in the units of the mesh."
        )


def _warn(message: str) -> None:
    warn(message, stacklevel=4)  # At the caller of the public function.


def name_labels(ids: NDArray[Any], chosen: Flags) -> str:
    names = [*map(str, ids[chosen][:_MOST_NAMES]), "…"][: np.count_nonzero(chosen)]
    return f"{np.count_nonzero(chosen)} of {len(ids)} labels ({', '.join(names)})"
