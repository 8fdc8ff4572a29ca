"""Denoising, with the parameters that the image itself suggests."""

from dataclasses import asdict, replace
from typing import Any

from spheremeans_core._shared.checks import Progress
from spheremeans_core.workflow.denoising import choose_parameters, describe_noise

from .._layers.source import Source
from .._layers.view import pixel_count
from .call import Call
from .images import RestoringPlan
from .pieces import Slices
from .plan import Outcome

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
            masks = {name: given.value for name, given in self.call.inputs.items()}
            image = masks.pop("image")
            # Without a total, or the bar would fill twice.
            options = (
                self.call.options | masks | {"progress": lambda *_: progress(0, 0)}
            )
            self._estimates[key] = choose_parameters(image, options, self.source.rgb)
        self.found = self._estimates[key]
        return self.call.with_options(**asdict(self.found))

    def run(self, view: Slices | None, progress: Progress) -> Outcome:
        return self._with_findings(super().run(view, progress))

    def preview(self, view: Slices, progress: Progress) -> Outcome:
        return self._with_findings(super().preview(view, progress))

    def _with_findings(self, outcome: Outcome) -> Outcome:
        lines = describe_noise(self.found, self.source.space.unit)
        noise = f"Noise: {'; '.join(lines)}." if lines else ""
        parts = (noise, self.found.note, outcome.note)
        return replace(outcome, note=" ".join(filter(None, parts)))
