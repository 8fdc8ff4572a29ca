"""Denoising, with the parameters that the image itself suggests."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from spheremeans_core.workflow.blocks import Slices
from spheremeans_core.workflow.call import Progress
from spheremeans_core.workflow.filtering import choose_parameters, describe_noise

from .._layers.view import pixel_count
from .images import ImagePlan
from .plan import Outcome

_PLANES_AHEAD = 12
_MOST_PIXELS_AHEAD = 2**24
_FIRST_UPDATES = 4 * 10**7  # of a pixel by one step: a tenth of a second or two
_USUAL_STEPS, _SMALLEST_SIDE = 20, 96


class DiffusionPlan(ImagePlan):
    """Perona-Malik diffusion. `estimates` keeps automatic values between previews."""

    def __init__(self, *plan: Any, **keywords: Any) -> None:
        super().__init__(*plan, **keywords)
        self.estimates: dict[str, Any] = {}

    def next_view(self, held: Slices, view: Slices) -> Slices:
        """When the user steps through depth, preview the planes around too.

        One plane depends on so many others that its neighbours cost little more.
        """
        differing = [axis for axis, part in enumerate(view) if part != held[axis]]
        if len(differing) != 1 or (axis := differing[0]) not in self.source.axes:
            return view
        plane = view[axis].start
        if view[axis].stop != plane + 1:
            return view
        if held[axis].start <= plane < held[axis].stop:
            return held
        reach = min(_PLANES_AHEAD, _MOST_PIXELS_AHEAD // pixel_count(view))
        stop = min(plane + reach + 1, self.source.shape[axis])
        return (*view[:axis], slice(max(0, plane - reach), stop), *view[axis + 1 :])

    def first_view(self, view: Slices) -> Slices | None:
        """In 3D, a plane costs as much as all it depends on: start in its middle."""
        axes, lengths = self.source.axes, [part.stop - part.start for part in view]
        thin = [axis for axis in axes if lengths[axis] == 1]
        if len(axes) != 3 or len(thin) != 1:
            return None
        found = self.estimates.get(repr(self.call.options))
        steps = found.num_iter if found else self.call.options["num_iter"]
        steps = int(np.max(_USUAL_STEPS if steps is None else steps))
        # The halo shrinks from 2 × steps to nothing, on each side.
        per_pixel = steps * min(2 * steps + 1, self.source.shape[thin[0]])
        if per_pixel * pixel_count(view) < 3 * _FIRST_UPDATES:
            return None
        side = max(math.isqrt(_FIRST_UPDATES // per_pixel) - 2 * steps, _SMALLEST_SIDE)
        cuts = [max(n - side, 0) // 2 * (a in axes) for a, n in enumerate(lengths)]
        pairs = zip(view, cuts, strict=True)
        return (
            tuple(slice(p.start + n, p.stop - n) for p, n in pairs)
            if any(cuts)
            else None
        )

    def resolve(self, progress: Progress, reuse: bool) -> Outcome:
        key = repr(self.call.options)
        if not reuse or key not in self.estimates:
            # Without a total, or the bar would fill twice.
            self.estimates[key] = choose_parameters(
                self.call, lambda *_: progress(0, 0)
            )
        found = self.estimates[key]
        lines = describe_noise(found, self.source.space.unit)
        note = f"Noise: {'; '.join(lines)}. {found.note}" if lines else ""
        return Outcome(self.call.with_options(**asdict(found)), [], note.strip())
