"""From the widths that a user knows to the arguments of the ridge filters."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks.arguments import Progress, check_positive
from .._checks.grid import check_inputs
from .._checks.regions import Region
from ..filters.scales import gamma_by_frame, scale_grids
from .call import Call

_NARROWEST_PIXELS, _WIDEST_OVER_NARROWEST = 3, 3
_MOST_STEP = 1.5  # From one sigma to the next. A ridge between two loses under 5 %.


def sigmas_for(
    narrowest: float | None, widest: float | None, spacing: Sequence[float]
) -> tuple[float, ...]:
    """Return the sigmas at which solid tubes or stripes of these widths peak."""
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
    return tuple(float(f"{w / width_per_sigma(spacing):.4g}") for w in widths)


def width_per_sigma(spacing: Sequence[float]) -> float:
    """Return the width of the ridge that a sigma of 1 suits."""
    return 2 * math.sqrt(2) if len(spacing) > 2 else 2


def with_gamma(call: Call, progress: Progress | None) -> Call:
    """Fill in Frangi's automatic gamma, which each block would otherwise find anew."""
    if call.function != "frangi" or call.options["gamma"] is not None:
        return call
    return call.with_options(gamma=call.through(_gamma).evaluate(progress))


def _gamma(
    image: Any,
    progress: Progress | None,
    mask: Any = None,
    workers: int | None = None,
    **options: Any,
) -> Any:
    names = ("spacing", "axes", "channel_axis", "mode", "cval", "w")
    grid, arrays = check_inputs(
        image, sigma=0, mask=mask, **{n: options[n] for n in names}
    )
    first = scale_grids(grid, arrays["image"], options["sigmas"])[0][1]
    everything = Region(image, tuple(map(slice, grid.shape)), progress)
    return (
        gamma_by_frame(None, everything, arrays, first, workers)
        .squeeze(grid.axes)
        .tolist()
    )
