"""A layer as input: a snapshot that a background job may read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image, Labels, Layer, Points, Surface

from spheremeans_core._shared.checks import is_lazy
from spheremeans_core._shared.memory import available_memory

from .axes import is_unnamed
from .geometry import Geometry, Space

COLORS = ("red", "green", "blue")


@dataclass(frozen=True)
class Input:
    """An array of a layer. A script writes `before` and `after` the layer for it."""

    layer: Layer
    value: Any
    after: str
    before: str = ""

    @property
    def expression(self) -> str:
        """Python for napari's console. `repr` keeps any layer name a string."""
        return f"{self.before}viewer.layers[{str(self.layer.name)!r}]{self.after}"

    def as_dask(self) -> "Input":
        """Return it as a dask array, which can be indexed without being read."""
        if isinstance(self.value, da.Array):
            return self
        if is_lazy(self.value):
            lazy = da.from_array(self.value, self.value.chunks, name=False)
        else:
            lazy = da.from_array(_Store(self.value), name=False)
        if isinstance(self.value, np.ndarray):  # A script must not wrap it; see _Store.
            return replace(self, value=lazy)
        return Input(self.layer, lazy, f"{self.after})", f"da.from_array({self.before}")

    def indexed(self, index: tuple[Any, ...]) -> "Input":
        """Return a view of the array, which stays unread if it is lazy."""
        base = self if isinstance(self.value, np.ndarray) else self.as_dask()
        after = base.after + index_text(index)
        return replace(base, value=base.value[index], after=after)


@dataclass(frozen=True)
class Source:
    """One level of a layer, with the axes that count as space."""

    data: Input
    shape: tuple[Any, ...]  # Without the colour axis; see `layer_shape`.
    geometry: Geometry
    names: tuple[str, ...]
    axes: tuple[int, ...]
    space: Space
    rgb: bool

    @property
    def layer(self) -> Layer:
        """The layer that it was read from."""
        return self.data.layer

    @property
    def other_axes(self) -> tuple[int, ...]:
        """The axes that are not space, such as time."""
        return tuple(a for a in range(len(self.shape)) if a not in self.axes)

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
    axes: Sequence[int],
    names: Sequence[str],
    level: int = 0,
    color: int | None = None,
) -> Source:
    """Take a snapshot of `layer`, or raise a ValueError that says what is wrong."""
    if not axes:
        raise ValueError("Tick the axes that are space.")
    data, geometry = _read_level(layer, level)
    rgb = bool(getattr(layer, "rgb", False))
    if rgb and color is not None:
        data, rgb = data.indexed((..., color)), False
    elif rgb and data.value.shape[-1] > len(COLORS):  # Opacity is no intensity.
        data = data.indexed((..., slice(len(COLORS))))
    shape, space = layer_shape(layer, level), geometry.space(axes)
    return Source(data, shape, geometry, tuple(names), tuple(axes), space, rgb)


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


def index_text(index: tuple[Any, ...]) -> str:
    """Return an index as Python, such as ``[..., 2::4]``."""

    def text(part: Any) -> str:
        if not isinstance(part, slice):
            return "..." if part is ... else repr(part)
        ends = (part.start, part.stop, *([part.step] if part.step else []))
        return ":".join("" if end is None else str(end) for end in ends)

    return f"[{', '.join(map(text, index))}]"


def _read_level(layer: Layer, level: int) -> tuple[Input, Geometry]:
    data = Input(layer, layer.data, ".data")
    geometry = Geometry.of(layer).last_axes(len(layer_shape(layer)))
    if layer.multiscale:
        data = Input(layer, layer.data[level], f".data[{level}]")
        factors = layer.downsample_factors[level]
        # A coarse pixel's centre is the middle of the fine pixels that it covers.
        geometry = geometry.window((factors - 1) / 2, factors)
    if isinstance(layer, Image | Labels) and _too_large_to_load(data.value):
        data = data.as_dask()
    return data, geometry


def _too_large_to_load(array: Any) -> bool:
    """Tell whether a memory map, or another store without chunks, must stay on disk."""
    in_memory = isinstance(array, np.ndarray) and not isinstance(array, np.memmap)
    if in_memory or is_lazy(array):
        return False
    return math.prod(array.shape) * 8 > available_memory() / 2


class _Store:
    """Stands between dask and a memory map, which dask would copy whole."""

    def __init__(self, array: Any) -> None:
        self._array = array
        self.shape, self.ndim = tuple(array.shape), len(array.shape)
        self.dtype = self[(0,) * self.ndim].dtype

    def __getitem__(self, index: Any) -> np.ndarray:
        return np.asarray(self._array[index])
