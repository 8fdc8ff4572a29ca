"""The images that a measurement samples, each with one channel."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._checks.arguments import is_lazy
from ..._engine.arrays import LazyArray, Sliceable
from ...shape.intensity import Band, sample_intensity
from ...shape.sampling import Floats
from ...shape.surfaces.measures import Curvature


class FrameImages:
    """Images of a movie's `shape`, which may lack `skipped_axis` and any flat axis."""

    def __init__(
        self,
        images: Sequence[Sliceable],
        shape: Sequence[int],
        skipped_axis: int | None,
    ) -> None:
        self._axes = [a for a, n in enumerate(shape) if a != skipped_axis and n > 1]
        wanted = tuple(shape[axis] for axis in self._axes)
        self._images = [_squeezed(image, wanted) for image in images]

    def at(self, frame: Mapping[int, int]) -> Sliceable | None:
        """Return a frame, by the movie's axes; several images along a last axis."""
        own = {k: frame[axis] for k, axis in enumerate(self._axes) if axis in frame}
        parts = [frame_of(image, own) for image in self._images]
        if len(parts) < 2:
            return parts[0] if parts else None
        shape = (*parts[0].shape, len(parts))
        return LazyArray(
            shape,
            np.result_type(*(part.dtype for part in parts)),
            (1,) * len(shape),
            lambda box: np.stack([np.asarray(p[box[:-1]]) for p in parts[box[-1]]], -1),
        )


def intensity_name(channel: int) -> str:
    """Return the name under which a recipe takes one of the images to sample."""
    return f"intensity_image_{channel}" if channel else "intensity_image"


def pop_images(options: dict[str, Any]) -> list[Sliceable]:
    """Take the images to sample out of a recipe's options."""
    names = itertools.takewhile(
        options.__contains__, map(intensity_name, itertools.count())
    )
    return [options.pop(name) for name in names]


def sample_mesh(
    curvature: Curvature,
    points: Floats,
    frame: Sequence[float],
    images: Sequence[Sliceable],
    grid: Mapping[str, Any] | None,
    band: Band,
) -> Curvature:
    """Return the curvature with the images' intensity, if there are any.

    The `grid` has their `spacing`, the `axes` that are space among their long ones,
    and the rigid `matrix` from `points` to lengths along those axes. Its `frames` take
    each of the mesh's other coordinates to an index, as a factor and an offset.
    """
    if not images or grid is None:
        return curvature
    shape, matrix = [n for n in images[0].shape if n > 1], np.array(grid["matrix"])
    others = [axis for axis in range(len(shape)) if axis not in grid["axes"]]
    at = {
        axis: round(x * factor + offset)
        for axis, x, (factor, offset) in zip(others, frame, grid["frames"], strict=True)
    }
    if any(not 0 <= index < shape[axis] for axis, index in at.items()):
        raise ValueError(
            f"`intensity_image` has no frame for the mesh's frame {frame}; pass the "
            "movie that the mesh was made from."
        )
    turn, shift = matrix[:, :3].T, matrix[:, 3]
    placed = points @ turn + shift, curvature.normals @ turn
    image: Any = FrameImages(images, shape, None).at(at)
    values = sample_intensity(image, *placed, grid["spacing"], band)
    return replace(curvature, intensity=values)


def _squeezed(image: Sliceable, wanted: tuple[int, ...]) -> Sliceable:
    flat = {axis: 0 for axis, length in enumerate(image.shape) if length == 1}
    if tuple((image := frame_of(image, flat)).shape) != wanted:
        raise ValueError(
            f"`intensity_image` has shape {image.shape}; pass one of shape {wanted}, "
            "like the labels, and each further channel as an image of its own."
        )
    return image


def frame_of(image: Sliceable, at: Mapping[int, int]) -> Sliceable:
    """Return a frame unread. Indexing would read all of it from a store."""
    if is_lazy(image) and not hasattr(image, "dask"):
        return LazyArray.of(image).fixed(at)
    return image[tuple(at.get(axis, slice(0, n)) for axis, n in enumerate(image.shape))]
