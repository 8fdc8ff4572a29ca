"""A layer as input: a snapshot that a background job may read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Points, Surface

from spheremeans_core.io.header import Scale
from spheremeans_core.io.units import parse_unit
from spheremeans_core.workflow.axes import (
    Sampling,
    is_unnamed,
    letters_from_labels,
    space_axes,
    with_space,
)
from spheremeans_core.workflow.inputs import Input

from .geometry import Geometry, Space

COLORS = ("red", "green", "blue")


@dataclass(frozen=True)
class Source:
    """One level of a layer, with the axes that count as space."""

    data: Input
    shape: tuple[Any, ...]  # Without the colour axis; see `layer_shape`.
    geometry: Geometry
    names: tuple[str, ...]
    sampling: Sampling
    space: Space
    rgb: bool

    @property
    def layer(self) -> Layer:
        """The layer that it was read from."""
        return self.data.owner

    @property
    def axes(self) -> tuple[int, ...]:
        """The axes that are space."""
        return self.sampling.axes

    @property
    def whole(self) -> tuple[slice, ...]:
        """Every pixel."""
        return tuple(slice(0, length) for length in self.shape)

    @property
    def other_axes(self) -> tuple[int, ...]:
        """The axes that are not space, such as time."""
        return tuple(a for a in range(len(self.shape)) if a not in self.axes)

    @property
    def depth_is_guessed(self) -> bool:
        """Whether nothing says that the first of three space axes is not time."""
        unnamed = is_unnamed(self.names[self.axes[0]])
        return len(self.axes) > 2 and unnamed and self.sampling.unit is None

    @property
    def may_hide_depth(self) -> bool:
        """Whether nothing says that the axis beside a plane is not a thin stack's."""
        if len(self.axes) != 2 or not self.other_axes or self.sampling.unit:
            return False
        axis = self.other_axes[-1]
        return self.shape[axis] > 1 and is_unnamed(self.names[axis])

    @property
    def clock(self) -> Scale:
        """When the frames were taken, if the layer says."""
        if (axis := self.sampling.letters.find("T")) < 0:
            return Scale()
        step, origin = self.geometry.matrix[axis, [axis, -1]].tolist()
        unit = parse_unit(self.geometry.units[axis])
        return Scale(step, unit, origin) if unit or step != 1 else Scale()

    @property
    def own_names(self) -> list[str]:
        """Names for the layer's own space axes."""
        return [self.sampling.letters[axis].lower() for axis in self.axes]

    @property
    def world_names(self) -> list[str]:
        """Distinct names for the world axes that space lies along."""
        axes = self.space.world_axes
        names = [self.names[axis] for axis in axes]
        if len(set(names)) == len(names) and not any(map(is_unnamed, names)):
            return names
        return [*"zyx"[-len(axes) :]] if len(axes) <= 3 else [f"axis {a}" for a in axes]


def read_source(
    layer: Layer,
    axes: Sequence[int] | None = None,
    names: Sequence[str] = (),
    level: int = 0,
    color: int | None = None,
) -> Source:
    """Take a snapshot of `layer`, or raise a ValueError that says what is wrong."""
    names = tuple(names or axis_names(layer, ()))
    letters = guess_letters(layer, names)
    axes = space_axes(letters, layer_shape(layer)) if axes is None else tuple(axes)
    if not axes:
        raise ValueError("Tick the axes that are space.")
    data, geometry = _read_level(layer, level)
    rgb = bool(getattr(layer, "rgb", False))
    if rgb and color is not None:
        data, rgb = data.indexed((..., color)), False
    elif rgb and data.value.shape[-1] > len(COLORS):  # Opacity is no intensity.
        data = data.indexed((..., slice(len(COLORS))))
    shape, space = layer_shape(layer, level), geometry.space(axes)
    unit = None if space.unit == "a.u." else parse_unit(space.unit)
    letters = with_space(letters, axes, shape) + "S" * rgb
    sampling = Sampling(letters, axes, space.spacing, unit)
    return Source(data, shape, geometry, names, sampling, space, rgb)


def read_companion(layer: Layer, source: Source) -> Input:
    """Return the pixels of a layer, such as a mask, with the axes of `source`."""
    for level in range(len(layer.level_shapes)):
        shape = layer_shape(layer, level)
        if shape == source.shape[-len(shape) :]:
            break
    else:
        raise ValueError(
            f"'{layer.name}' has shape {layer_shape(layer)}, which does not match the "
            f"image's {source.shape} or its last axes."
        )
    data, geometry = _read_level(layer, level)
    if not geometry.coincides(source.geometry.last_axes(len(shape))):
        raise ValueError(
            f"'{layer.name}' does not lie over the image. Give it the image's scale "
            "and transforms, which a right click in the layer list can copy."
        )
    before, after = (None,) * (len(source.shape) - len(shape)), (None,) * source.rgb
    return data.indexed((*before, ..., *after)) if before or after else data


def layer_shape(layer: Layer, level: int = 0) -> tuple[Any, ...]:
    """Return each axis's length. Those of coordinates are endless, or 1 if flat."""
    if isinstance(layer, Image | Labels):
        return tuple(int(length) for length in layer.level_shapes[level])
    if isinstance(layer, Surface):  # Its `ndim` also counts the axes of its values.
        return (math.inf,) * layer.vertices.shape[1]
    assert isinstance(layer, Points)
    flat = np.ptp(layer.data, axis=0) == 0 if len(layer.data) else [False] * layer.ndim
    return tuple(1 if is_flat else math.inf for is_flat in flat)


def axis_names(layer: Layer, viewer_labels: Sequence[str]) -> tuple[str, ...]:
    """Return the layer's axis labels, or the viewer's where it has none."""
    count = len(layer_shape(layer))
    own, shared = layer.axis_labels[-count:], viewer_labels[-count:]
    if len(shared) == count and all(is_unnamed(label) for label in own):
        return tuple(shared)
    return tuple(own)


def guess_letters(layer: Layer, names: Sequence[str]) -> str:
    """Return a letter for each axis, from its name, its unit and its length."""
    units, rgb = layer.units[-len(names) :], bool(getattr(layer, "rgb", False))
    return letters_of(names, units, layer_shape(layer), rgb, isinstance(layer, Labels))


def letters_of(names: Any, units: Any, shape: Any, rgb: bool, labels: bool) -> str:
    """Return the same guess for a layer's keywords."""
    kinds = {"length": "meter", "time": "second"}
    measures = [
        next((k for k, base in kinds.items() if unit.is_compatible_with(base)), None)
        for unit in units
    ]
    return letters_from_labels(names, measures, shape, rgb, "T" if labels else "C")


def _read_level(layer: Layer, level: int) -> tuple[Input, Geometry]:
    data = Input(layer, layer.data, ".data")
    geometry = Geometry.of(layer).last_axes(len(layer_shape(layer)))
    if layer.multiscale:
        data = Input(layer, layer.data[level], f".data[{level}]")
        factors = layer.downsample_factors[level]
        # A coarse pixel's centre is the middle of the fine pixels that it covers.
        geometry = geometry.window((factors - 1) / 2, factors)
    return data.lazy_if_large() if isinstance(layer, Image | Labels) else data, geometry
