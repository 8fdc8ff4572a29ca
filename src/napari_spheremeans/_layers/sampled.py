"""Image layers whose intensity is sampled on the objects of another layer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Layer

from spheremeans_core.io.units import convert_length
from spheremeans_core.workflow.inputs import Input
from spheremeans_core.workflow.measuring.calls import channel_axis_of

from .geometry import Geometry
from .source import Source, layer_shape, read_source


def channels_over(
    layers: Sequence[Layer], source: Source, skipped_axis: int | None
) -> list[Input]:
    """Return each channel of images that lie over `source`, less one of its axes."""
    kept = [axis for axis in range(len(source.shape)) if axis != skipped_axis]
    wanted = [source.shape[axis] for axis in kept]
    return [
        one
        for layer in layers
        for one in _channels(layer, wanted, source.geometry.along(kept))
    ]


def channels_around(
    layers: Sequence[Layer], mesh: Source
) -> tuple[list[Input], dict[str, Any]]:
    """Return each channel of images, and how `mesh` lies in the first one's grid."""
    image = read_source(layers[0])
    image.space.require_right_angles()
    skipped = image.sampling.channel_axis(image.shape)
    long = [a for a, n in enumerate(image.shape) if a != skipped and n > 1]
    others = [axis for axis in long if axis not in image.axes]
    own, theirs = mesh.sampling.unit, image.sampling.unit
    factor = 1.0 if own == theirs else convert_length(1.0, theirs, own)
    if len(image.axes) != 3 or len(others) != len(mesh.other_axes) or not factor:
        raise ValueError(
            f"'{layers[0].name}' does not fit the surface. It needs three space axes "
            f"in {mesh.space.unit} and {len(mesh.other_axes)} more; check its units."
        )
    into, out_of = mesh.geometry.matrix, image.geometry.matrix
    shift = (
        into[list(mesh.space.world_axes), -1]
        - factor * out_of[list(image.space.world_axes), -1]
    )
    matrix = image.space.rotation.T @ np.column_stack([mesh.space.rotation, shift])
    frames = [
        (np.array([into[a, a], into[a, -1] - out_of[b, -1]]) / out_of[b, b]).tolist()
        for a, b in zip(mesh.other_axes, others, strict=True)
    ]
    grid = {
        "spacing": [factor * step for step in image.space.spacing],
        "axes": [long.index(axis) for axis in image.axes],
        "matrix": matrix.tolist(),
        "frames": frames,
    }
    return channels_over(layers, image, skipped), grid


def _channels(layer: Layer, wanted: list[int], place: Geometry) -> list[Input]:
    levels = range(len(layer.level_shapes))
    level = next((k for k in levels if set(wanted) <= set(layer_shape(layer, k))), 0)
    image = read_source(layer, level=level)
    axis = channel_axis_of(image.shape, image.sampling.letters, wanted)
    if not image.geometry.along(
        [a for a in range(len(image.shape)) if a != axis]
    ).coincides(place):
        raise ValueError(
            f"'{layer.name}' does not lie over the objects. Give it their scale "
            "and transforms, which a right click in the layer list can copy."
        )
    if axis is None:
        return [image.data]
    return [
        image.data.indexed((*[slice(None)] * axis, k)) for k in range(image.shape[axis])
    ]
