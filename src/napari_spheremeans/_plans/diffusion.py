"""Denoising, with the parameters that the image itself suggests."""

from dataclasses import replace
from typing import Any

import spheremeans_core as sm
from spheremeans_core._shared.checks import Progress

from .._layers.source import Source
from .._layers.view import pixel_count
from .call import Call
from .images import RestoringPlan
from .pieces import Slices

_PLANES_AHEAD = 12
_MOST_PIXELS_AHEAD = 2**24


class DiffusionPlan(RestoringPlan):
    """Perona-Malik diffusion. `estimates` keeps automatic values between previews."""

    def __init__(
        self, source: Source, call: Call, eager: bool, estimates: dict[str, Any]
    ) -> None:
        super().__init__(source, "denoised", call, eager)
        self._estimates = estimates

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

    def resolve(self, progress: Progress, reuse: bool) -> Call:
        key = repr(self.call.options)
        if not reuse or key not in self._estimates:
            estimating = replace(self.call, function=sm.estimate_diffusion)
            # Without a total, or the bar would fill twice.
            self._estimates[key] = estimating.evaluate(lambda *_: progress(0, 0))
        found = self._estimates[key]
        return self.call.with_options(
            kappa=float(found.kappa),
            num_iter=int(found.num_iter),
            step=float(found.step),
        )
