"""Ridge filters, which users set by widths in place of sigmas."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from .entry import (
    UNSIGNED,
    Command,
    Entry,
    Look,
    Option,
    Resolved,
    Values,
)
from .options import LINEAR, ORDER

if TYPE_CHECKING:
    from ..._checks.arguments import Progress
    from ..axes import Sampling
    from ..call import Call
    from .entry import Matrix

_NARROWEST_PIXELS, _WIDEST_OVER_NARROWEST = 3, 3
_MOST_STEP = 1.5  # From one sigma to the next. A ridge between two loses under 5 %.


def sigmas_for(
    narrowest: float | None, widest: float | None, spacing: Sequence[float]
) -> tuple[float, ...]:
    """Return the sigmas at which solid tubes or stripes of these widths peak."""
    import numpy as np

    from ..._checks.arguments import check_positive

    if widest is not None:
        widest = check_positive(widest, "max_width")
    if narrowest is None:
        narrowest = min(_NARROWEST_PIXELS * min(spacing), widest or math.inf)
    narrowest = check_positive(narrowest, "min_width")
    widest = widest or _WIDEST_OVER_NARROWEST * narrowest
    if widest < narrowest:
        raise ValueError(
            f"The widest ridge (`max_width`, {widest:g}) is below the narrowest "
            f"(`min_width`, {narrowest:g}); swap them."
        )
    count = 1 + math.ceil(math.log(widest / narrowest, _MOST_STEP) - 1e-9)
    widths = np.geomspace(narrowest, widest, count)
    return tuple(float(f"{w / _width_per_sigma(spacing):.4g}") for w in widths)


def _width_per_sigma(spacing: Sequence[float]) -> float:
    """Return the width of the ridge that a sigma of 1 suits."""
    return 2 * math.sqrt(2) if len(spacing) > 2 else 2


def _with_sigmas(values: Values, sampling: Sampling, turn: Matrix) -> Values:
    widths = values.pop("min_width"), values.pop("max_width")
    return values | {"sigmas": sigmas_for(*widths, sampling.spacing)}


def _chosen(call: Call) -> Values:
    factor, sigmas = _width_per_sigma(call.sampling.spacing), call.options["sigmas"]
    narrowest, widest = (float(f"{factor * s:.3g}") for s in (sigmas[0], sigmas[-1]))
    several = call.sampling.frame_names(call.first.value.shape)
    gamma = () if several else call.options.get("gamma")
    return {"min_width": narrowest, "max_width": widest, "gamma": gamma}


def _resolve(call: Call, progress: Progress | None) -> Resolved:
    """Find Frangi's automatic gamma, which each block would otherwise find anew."""
    from ..._checks.grid import Region
    from ...filters.scales import gamma_by_frame, scale_grids

    found, sigmas = {}, call.options["sigmas"]
    if call.options.get("gamma", 0) is None:
        grid, arrays = call.grid()
        first = scale_grids(grid, arrays["image"], sigmas)[0][1]
        everything = Region(call.first.value, tuple(map(slice, grid.shape)), progress)
        gamma = gamma_by_frame(None, everything, arrays, first, call.workers)
        found["gamma"] = gamma.squeeze(grid.axes).tolist()
    return Resolved(found, "sigmas", [", ".join(map(str, sigmas))])


# fmt: off
_RIDGES = (
    Option(
        "min_width", "Narrowest",
        "The thinnest ridge's width, in the unit of the spacing. Auto is 3 pixels.",
        kind="positive", span=(2, 60), power=1, advanced=False, argument="sigmas",
    ),
    Option(
        "max_width", "Widest",
        "The width of the thickest ridge. Auto is three times the narrowest.",
        kind="positive", span=(2, 60), power=1, advanced=False, argument="sigmas",
    ),
    Option(
        "black_ridges", "Dark ridges", "Find dark ridges on a bright background.",
        False, "flag", advanced=False,
    ),
    *LINEAR[1:],
)
_VESSELS = (
    Option(
        "alpha", "Sheet rejection", "In 3D, raise it to suppress flat structures.",
        0.5, "positive", span=(0.1, 2),
    ),
    Option(
        "beta", "Blob tolerance", "Lower it to suppress round structures.",
        0.5, "positive", span=(0.1, 2),
    ),
    Option(
        "gamma", "Noise floor",
        "Weaker second derivatives, in intensity per length squared, score low. Auto "
        "is half of each frame's strongest. To compare frames, give a number.",
        kind="positive", span=(0.001, 1000), power=-2,
    ),
)
_TUBENESS = Entry(
    "sato", "ridges", "tubeness", "tubeness",
    "Sato's measure, which grows with a ridge's contrast", _RIDGES, UNSIGNED,
    arguments=_with_sigmas, resolve=_resolve, resolves_by_frame=True, chosen=_chosen,
)

COMMANDS = (Command("ridges", "find vessels, neurites and other tubes or lines"),)
ENTRIES = (
    _TUBENESS,
    replace(
        _TUBENESS, function="frangi", result="vesselness", title="vesselness",
        help="Frangi's score from 0 to 1, which rejects blobs and favours narrow "
        "ridges", options=(*_RIDGES, *_VESSELS),
    ),
    Entry(
        "hessian_eigenvalues", "ridges", "eigenvalues", "Hessian eigenvalues",
        "the principal second derivatives, largest first", (ORDER, *LINEAR),
        Look("signed", part="eigenvalue {number}"),
    ),
)
# fmt: on
