"""Filling holes. A hole may depend on any pixel of its frame, so frames go whole."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spheremeans_core as sm
from spheremeans_core._shared.checks import Progress, is_lazy
from spheremeans_core._shared.memory import require_memory

from .._layers.source import Input, Source
from .._layers.view import pixel_count
from . import recipes
from .call import Call
from .images import RestoringPlan, filter_call
from .pieces import Slices


class InpaintingPlan(RestoringPlan):
    """Pseudo-harmonic interpolation under a Labels layer."""

    def __init__(self, source: Source, mask: Input, eager: bool) -> None:
        lazy = is_lazy(source.data.value)
        function = recipes.inpaint_by_frame if lazy else sm.inpaint_pseudoharmonic
        call = filter_call(function, source, {"mask": mask})
        super().__init__(source, "inpainted", call, eager)

    def part(self, call: Call, region: Slices, progress: Progress) -> NDArray[Any]:
        axes = self.source.axes
        frames = [self.whole[a] if a in axes else part for a, part in enumerate(region)]
        size = pixel_count(frames)
        require_memory(16 * size, "Filling whole frames", "choose a coarser level")
        inputs = {
            name: replace(given, value=_read(given.value, frames))
            for name, given in call.inputs.items()
        }
        loaded = replace(call, function=sm.inpaint_pseudoharmonic, inputs=inputs)
        inside = [part if a in axes else slice(None) for a, part in enumerate(region)]
        return loaded.evaluate(progress)[tuple(inside)]


def _read(array: Any, region: list[slice]) -> NDArray[Any]:
    """Load a region of an array that may repeat along some axes."""
    pairs = zip(region, array.shape, strict=False)
    return np.asarray(array[tuple(part if n > 1 else slice(None) for part, n in pairs)])
