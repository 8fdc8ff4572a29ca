"""The ways to show a gradient. Directions are the world's, also on a turned layer."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spheremeans_core as sm
from spheremeans_core._shared.checks import Progress, check_positive

from .._layers.arrows import MOST_ARROWS, arrows_output, gradient_features
from .._layers.colors import CYCLIC
from .._layers.geometry import Geometry
from .._layers.results import Output
from .._layers.source import Input, Source
from . import recipes
from .images import ImagePlan, filter_call
from .pieces import Slices, assemble
from .plan import Outcome

_ARROWS_ACROSS = 48


class ComponentsPlan(ImagePlan):
    """One signed image for each axis of the world, all with the same limits."""

    def __init__(
        self, source: Source, masks: dict[str, Input], eager: bool, **options: Any
    ) -> None:
        call = filter_call(sm.gradient, source, masks, **options)
        if source.space.turned:
            call = replace(call, function=recipes.world_gradient)
            call = call.with_options(rotation=source.space.rotation.tolist())
        super().__init__(source, "gradient components", call, eager, signed=True)

    def outputs(
        self, result: Any, sample: NDArray[Any], geometry: Geometry
    ) -> list[Output]:
        style = self.style(sample)
        return [
            self.image(f"gradient along {name}", result[index], style, geometry)
            for index, name in enumerate(self.source.world_names)
        ]


class OrientationPlan(ImagePlan):
    """The angle of the gradient, in a colour map whose ends meet."""

    def __init__(
        self, source: Source, masks: dict[str, Input], eager: bool, **options: Any
    ) -> None:
        _require_one_color(source, "An orientation")
        if len(source.axes) != 2:
            raise ValueError("An orientation lies in a plane: tick two space axes.")
        _require_world_axes(source)
        call = filter_call(sm.gradient_orientation, source, masks, **options)
        if source.space.turned:
            call = replace(call, function=recipes.world_orientation)
            call = call.with_options(rotation=source.space.rotation.tolist())
        super().__init__(source, "gradient orientation", call, eager)

    def style(self, sample: NDArray[Any]) -> dict[str, Any]:
        return {"colormap": CYCLIC, "contrast_limits": (-math.pi, math.pi)}


class ArrowsPlan(ImagePlan):
    """The gradient at points `gap` apart in the last two space axes, in every plane."""

    def __init__(
        self, source: Source, masks: dict[str, Input], gap: float | None, **options: Any
    ) -> None:
        _require_one_color(source, "An arrow")
        self.gap = _automatic_gap(source) if gap is None else check_positive(gap, "gap")
        self.samples = _samples(source, self.gap)
        call = filter_call(sm.gradient, source, masks, **options)
        call = replace(call, thinning=(slice(None), *self.samples))
        super().__init__(source, "gradient arrows", call, eager=True)

    def run(self, view: Slices | None, progress: Progress) -> Outcome:
        return self.preview(self.whole, progress)

    def preview(self, view: Slices, progress: Progress) -> Outcome:
        source = self.source
        ranges = [
            range(part.start + (s.start - part.start) % s.step, part.stop, s.step)
            for s, part in zip(self.samples, view, strict=True)
        ]
        if (count := math.prod(map(len, ranges))) > MOST_ARROWS:
            raise ValueError(f"That makes {count:,} arrows; set them further apart.")
        vectors = np.empty((0, len(source.axes)))
        if count:
            wanted = tuple(slice(r.start, r.stop, r.step) for r in ranges)
            result = assemble(partial(self.part, self.call), source, wanted, progress)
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
        return Outcome(self.call, [output], facts={"arrow_gap": self.gap})


def world_direction(source: Source, angle: float, tilt: float) -> tuple[float, ...]:
    """Return a direction along the layer's own axes, from degrees in the world.

    The angle turns from the last axis to the one before, and the tilt to the third.
    """
    if len(source.axes) not in (2, 3):
        raise ValueError("A direction needs two or three space axes.")
    _require_world_axes(source)
    turn, rise = np.radians([angle, tilt if len(source.axes) == 3 else 0])
    world = np.array([np.sin(rise), np.sin(turn), np.cos(turn)])
    world[1:] *= np.cos(rise)
    own = world[-len(source.axes) :] @ source.space.rotation
    return tuple((own.round(15) + 0.0).tolist())


def _require_one_color(source: Source, what: str) -> None:
    if source.rgb:
        raise ValueError(f"{what} belongs to one colour: choose red, green or blue.")


def _require_world_axes(source: Source) -> None:
    if len(source.space.world_axes) > len(source.axes):
        raise ValueError(
            "The layer's planes are tilted in the world, so angles in them have no "
            "fixed meaning. Show the components instead."
        )


def _samples(source: Source, gap: float) -> Slices:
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
        pairs = zip(source.shape, _samples(source, gap), strict=True)
        if math.prod(len(range(length)[part]) for length, part in pairs) <= MOST_ARROWS:
            break
        gap *= 1.25
    return gap
