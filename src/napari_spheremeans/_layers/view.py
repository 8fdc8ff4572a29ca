"""The part of a layer that is on screen."""

import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from .._napari.versions import camera_of, canvas_size, shared_units
from .geometry import Geometry
from .source import Source

# Enough for a whole camera frame, and few enough to stay live.
MOST_PIXELS = 2**23


def visible_region(
    viewer: ViewerModel, source: Source, cropped: bool
) -> tuple[slice, ...] | None:
    """Return one slice per axis of an image, or None if the view misses it.

    If `cropped`, it covers only the window, and at most `MOST_PIXELS` of its middle.
    """
    shape = np.array(source.shape)
    shown, hidden = _split_axes(viewer, source)
    start, stop = np.zeros(len(shape)), shape.astype(float)
    ends = [_hidden_position(viewer, source, side)[hidden] for side in (-1, 1)]
    start[hidden] = np.round(np.min(ends, axis=0))
    stop[hidden] = np.round(np.max(ends, axis=0)) + 1

    in_viewer = [axis + viewer.dims.ndim - len(shape) for axis in shown]
    if cropped and len(shown) == 2 and in_viewer == list(viewer.dims.displayed):
        camera, matrix = camera_of(viewer), to_viewer(viewer, source.geometry)
        half = np.array(canvas_size(viewer)) / camera.zoom / 2
        corners = camera.center[-2:] + half * list(itertools.product((-1, 1), (-1, 1)))
        block = matrix[np.ix_(shown, shown)]
        pixels = (corners - matrix[shown, -1]) @ np.linalg.pinv(block).T
        start[shown] = np.floor(pixels.min(axis=0))
        stop[shown] = np.ceil(pixels.max(axis=0)) + 1

    start, stop = np.clip([start, stop], 0, shape).astype(int)
    if (stop <= start).any():
        return None
    while cropped and math.prod((sizes := stop - start).tolist()) > MOST_PIXELS:
        longest = sizes.argmax()
        trim = max(1, sizes[longest] // 32)
        start[longest] += trim
        stop[longest] -= trim
    return tuple(map(slice, start.tolist(), stop.tolist()))


def pixel_count(region: Iterable[slice]) -> int:
    """Return the number of pixels in a region."""
    return math.prod(part.stop - part.start for part in region)


def visible_frames(
    viewer: ViewerModel, source: Source
) -> tuple[tuple[float, float], ...]:
    """Return the range of data coordinates on screen, along each axis but space."""
    position = _hidden_position(viewer, source, 0)[list(source.other_axes)].tolist()
    return tuple(
        (-math.inf, math.inf) if math.isnan(at) else (at - 0.5, at + 0.5)
        for at in position
    )


def show_in_3d(viewer: ViewerModel, source: Source) -> None:
    """Put the three space axes on screen; napari's 2D view shows no surface."""
    dims = viewer.dims
    space = [axis + dims.ndim - len(source.shape) for axis in source.axes]
    if set(dims.order[-3:]) != set(space):
        dims.order = (*(axis for axis in dims.order if axis not in space), *space)
    dims.ndisplay = 3


@contextmanager
def keeping_the_slice(viewer: ViewerModel) -> Iterator[None]:
    """Show the same planes after layers were scaled, and all of each."""
    indices, before = viewer.dims.current_step, viewer.dims.range
    yield
    if viewer.dims.range != before and len(indices) == viewer.dims.ndim:
        viewer.dims.current_step = indices
        viewer.reset_view()


def look_at(
    viewer: ViewerModel,
    layer: Layer,
    points: np.ndarray,
    pan: bool = True,
    zoom: bool = True,
) -> None:
    """Move the sliders, and perhaps the camera, to points in data coordinates."""
    dims, matrix = viewer.dims, to_viewer(viewer, Geometry.of(layer))
    world = points @ matrix[:-1, :-1].T + matrix[:-1, -1]
    point = np.array(dims.point, dtype=float)
    point[-layer.ndim :] = world.mean(axis=0)
    dims.point = tuple(point.tolist())
    if pan:
        camera_of(viewer).center = tuple(point[list(dims.displayed)].tolist())
    if zoom:
        size = np.ptp(world, axis=0).max() or 1
        camera_of(viewer).zoom = min(canvas_size(viewer)) / size / 2


def look_along(viewer: ViewerModel, layer: Layer, direction: np.ndarray) -> None:
    """Turn the 3D camera to look along a direction in the layer's data coordinates."""
    dims, world = viewer.dims, np.zeros(viewer.dims.ndim)
    world[-layer.ndim :] = to_viewer(viewer, Geometry.of(layer))[:-1, :-1] @ direction
    if dims.ndisplay == 3 and (ray := world[list(dims.displayed)]).any():
        up = -np.eye(3)[np.abs(ray).argmin()]
        camera_of(viewer).set_view_direction(
            tuple(ray / np.linalg.norm(ray)), tuple(up)
        )


def _split_axes(viewer: ViewerModel, source: Source) -> tuple[list[int], list[int]]:
    """Return the layer's axes on screen, in their order there, and the rest."""
    ndim = len(source.shape)
    offset = viewer.dims.ndim - ndim
    order = [axis - offset for axis in viewer.dims.order if axis >= offset]
    return order[-viewer.dims.ndisplay :], order[: -viewer.dims.ndisplay]


def _hidden_position(viewer: ViewerModel, source: Source, side: int) -> np.ndarray:
    """Return where the sliders are in data coordinates, with NaN for shown axes.

    A `side` of -1 or 1 gives that end of a thick slice.
    """
    dims, ndim = viewer.dims, len(source.shape)
    hidden = _split_axes(viewer, source)[1]
    point = np.array(dims.point[-ndim:], dtype=float)
    if source.layer.projection_mode != "none":
        point += side * np.array(
            (dims.margin_left, dims.margin_right)[side > 0][-ndim:]
        )
    # Like napari, slice with the hidden axes' own block of the inverse transform.
    inverse = np.linalg.inv(to_viewer(viewer, source.geometry))
    position = np.full(ndim, np.nan)
    position[hidden] = (
        inverse[np.ix_(hidden, hidden)] @ point[hidden] + inverse[hidden, -1]
    )
    return position


def to_viewer(viewer: ViewerModel, geometry: Geometry) -> np.ndarray:
    """Return the matrix from data to the viewer, where µm and nm share a scale."""
    matrix, units = geometry.matrix, geometry.units
    if shared_units(viewer) is not None:
        pairs = zip(units, shared_units(viewer)[-len(units) :], strict=True)
        matrix[:-1] *= [[(1.0 * own).to(shared).magnitude] for own, shared in pairs]
    return matrix
