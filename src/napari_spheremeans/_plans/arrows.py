"""The gradient as arrows. Their directions are the world's, also on a turned layer."""

import math
from dataclasses import replace

import numpy as np

from spheremeans_core.workflow.blocks import Slices, assemble
from spheremeans_core.workflow.call import Progress

from .._layers.arrows import MOST_ARROWS, arrows_output, gradient_features
from .._layers.source import Source
from .images import ImagePlan, require_numbers
from .plan import Outcome, Request

_ARROWS_ACROSS = 48


class ArrowsPlan(ImagePlan):
    """The gradient at points `gap` apart in the last two space axes, in every plane."""

    def __init__(self, request: Request) -> None:
        source = request.source
        if source.rgb:
            raise ValueError(
                "An arrow belongs to one colour: choose red, green or blue."
            )
        self.gap = gap_of(request)
        super().__init__(replace(request, eager=True))
        self.samples = samples_of(source, self.gap)
        self.call = replace(self.call, thinning=(slice(None), *self.samples))

    def run(self, view: Slices | None, progress: Progress) -> Outcome:
        return self.preview(self.source.whole, progress)

    def preview(self, view: Slices, progress: Progress) -> Outcome:
        source = self.source
        ranges = sample_ranges(self.samples, view)
        require_few(count := math.prod(map(len, ranges)), "arrows")
        vectors = np.empty((0, len(source.axes)))
        if count:
            wanted = tuple(slice(r.start, r.stop, r.step) for r in ranges)
            result = assemble(self.call, wanted, progress)
            if view == source.whole:
                require_numbers(result)
            vectors = result.reshape(len(source.axes), -1).T.astype(float)
        grids = np.meshgrid(*ranges, indexing="ij")
        positions = np.column_stack([grid.ravel() for grid in grids])
        features = gradient_features(vectors, source.space, source.world_names)
        output = arrows_output(
            self.group,
            source.geometry,
            source.axes,
            positions,
            vectors,
            self.gap,
            features,
        )
        return Outcome(
            self.call, [output], "", {"arrow_gap": self.gap}, {"gap": self.gap}
        )


def gap_of(request: Request) -> float:
    """Return the distance between arrows or segments."""
    if (gap := request.values["gap"]) is None:
        return _automatic_gap(request.source)
    if gap <= 0:
        raise ValueError("The gap must be above 0.")
    return float(gap)


def sample_ranges(samples: Slices, view: Slices) -> list[range]:
    """Return the indices of the `samples` that lie in `view`, along each axis."""
    return [
        range(part.start + (s.start - part.start) % s.step, part.stop, s.step)
        for s, part in zip(samples, view, strict=True)
    ]


def require_few(count: int, things: str) -> None:
    """Refuse more than napari can draw."""
    if count > MOST_ARROWS:
        raise ValueError(f"That makes {count:,} {things}; set them further apart.")


def samples_of(source: Source, gap: float) -> Slices:
    """Return the pixels that lie `gap` apart in the last two space axes."""
    spacing = dict(zip(source.axes[-2:], source.space.spacing[-2:], strict=True))
    strides = [
        round(min(max(gap / spacing[axis], 1), length)) if axis in spacing else 1
        for axis, length in enumerate(source.shape)
    ]
    return tuple(slice(stride // 2, None, stride) for stride in strides)


def _automatic_gap(source: Source) -> float:
    """Return a gap that fills a plane with arrows, unless all planes hold too many."""
    steps = zip(source.axes[-2:], source.space.spacing[-2:], strict=True)
    width = max(source.shape[axis] * step for axis, step in steps)
    gap = max(width / _ARROWS_ACROSS, min(source.space.spacing[-2:]))
    while gap < width:
        pairs = zip(source.shape, samples_of(source, gap), strict=True)
        if math.prod(len(range(length)[part]) for length, part in pairs) <= MOST_ARROWS:
            break
        gap *= 1.25
    return gap
