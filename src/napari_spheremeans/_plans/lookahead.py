"""What to preview of a filter that takes many steps, and so reads far around."""

import math

from spheremeans_core.workflow.blocks import Slices

from .._layers.source import Source
from .._layers.view import pixel_count

_PLANES_AHEAD = 12
_MOST_PIXELS_AHEAD = 2**24
_FIRST_UPDATES = 4 * 10**7  # of a pixel by one step: a tenth of a second or two
_SMALLEST_SIDE = 96


def with_planes_around(held: Slices, view: Slices, source: Source) -> Slices:
    """When the user steps through depth, preview the planes around too.

    One plane depends on so many others that its neighbours cost little more.
    """
    differing = [axis for axis, part in enumerate(view) if part != held[axis]]
    if len(differing) != 1 or (axis := differing[0]) not in source.axes:
        return view
    plane = view[axis].start
    if view[axis].stop != plane + 1:
        return view
    if held[axis].start <= plane < held[axis].stop:
        return held
    reach = min(_PLANES_AHEAD, _MOST_PIXELS_AHEAD // pixel_count(view))
    stop = min(plane + reach + 1, source.shape[axis])
    return (*view[:axis], slice(max(0, plane - reach), stop), *view[axis + 1 :])


def middle_of(view: Slices, source: Source, steps: int) -> Slices | None:
    """In 3D, a plane costs as much as all it depends on: start in its middle."""
    axes, lengths = source.axes, [part.stop - part.start for part in view]
    thin = [axis for axis in axes if lengths[axis] == 1]
    if len(axes) != 3 or len(thin) != 1:
        return None
    # The halo shrinks from 2 × steps to nothing, on each side.
    per_pixel = steps * min(2 * steps + 1, source.shape[thin[0]])
    if per_pixel * pixel_count(view) < 3 * _FIRST_UPDATES:
        return None
    side = max(math.isqrt(_FIRST_UPDATES // per_pixel) - 2 * steps, _SMALLEST_SIDE)
    cuts = [max(n - side, 0) // 2 * (a in axes) for a, n in enumerate(lengths)]
    pairs = zip(view, cuts, strict=True)
    return (
        tuple(slice(p.start + n, p.stop - n) for p, n in pairs) if any(cuts) else None
    )
