"""Denoising, with the parameters that the image itself suggests."""

from dataclasses import replace
from typing import Any

import spheremeans_core as sm
from spheremeans_core._shared.checks import Progress

from .._layers.source import Source
from .call import Call
from .images import RestoringPlan

AUTOMATIC = ("kappa", "num_iter", "step")


class DiffusionPlan(RestoringPlan):
    """Perona-Malik diffusion. `estimates` keeps automatic values between previews."""

    def __init__(
        self, source: Source, call: Call, eager: bool, estimates: dict[str, Any]
    ) -> None:
        super().__init__(source, "denoised", call, eager)
        self._estimates = estimates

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
