"""Short uses of the core for what files and layers add to arrays: frames and rotations.

"Copy as Python" prints calls of these, so their names and arguments are released.
"""

import functools
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import spheremeans_core as sm

from .._checks.arguments import Progress, check_companion
from .._engine.arrays import Sliceable
from .._system.progress import with_progress
from ..io.images import open_image
from ..io.pixels import LOADED_BYTES
from ..shape.surfaces.labelled_meshes import measure_objects
from .inputs import lazy_planes
from .measuring.frames import (
    Axes,
    Floats,
    Frames,
    Indices,
    LabelFrames,
    LabelStack,
    View,
    frames_of,
    is_seen,
    measure_frames,
    mesh_frames,
)
from .measuring.images import pop_images, sample_mesh
from .measuring.orientation import measure_orientation, orientation_maps
from .thresholding import threshold_labels

__all__ = [
    "inpaint_by_frame",
    "label_curvature_by_frame",
    "labelled_mesh_curvature",
    "measure_orientation",
    "mesh_curvature_by_frame",
    "orientation_maps",
    "point_derivatives",
    "read_image",
    "threshold_curvature",
    "threshold_frames",
    "threshold_labels",
    "world_angles",
    "world_gradient",
    "world_orientation",
]


Rows = Sequence[Sequence[float]]  # of a matrix


def _as_dict(frames: Callable[..., Frames]) -> Callable[..., dict[Any, Any]]:
    """Collect what is yielded. `inspect.unwrap` gives the frames one at a time."""
    return functools.wraps(frames)(lambda *a, **k: dict(frames(*a, **k)))


def read_image(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    series: int | None = None,
) -> Any:
    """Return the pixels of an image file, with its axes in their stored order.

    Parameters
    ----------
    path : path or sequence of paths
        A file of any format that the command reads, a folder of slices, or one level of
        an OME-Zarr image. Several paths are stacked along a new first axis.
    series : int, optional
        Which image to read, from a file that holds several.

    Returns
    -------
    array
        A NumPy array, or a memory map or dask array if it is larger than 128 MiB.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(file := f"{folder}/a.npy", np.ones((4, 5)))
    ...     read_image([file, file]).shape
    (2, 4, 5)
    """
    is_one = isinstance(path, str | os.PathLike)
    paths: Any = [path] if is_one else path
    images = [open_image(Path(file), series) for file in paths]
    if len(shapes := {tuple(image.data.shape) for image in images}) != 1:
        raise ValueError(
            f"`path` names images of shapes {sorted(shapes)}; give some of one shape."
        )
    first = images[0].data
    if len(images) * math.prod(first.shape) * first.dtype.itemsize <= LOADED_BYTES:
        arrays = [np.asarray(image.data[...]) for image in images]
    elif is_one and isinstance(first, np.ndarray):
        return first
    else:
        arrays = [lazy_planes(image.data, image.letters) for image in images]
    return arrays[0] if is_one else np.stack(arrays)


def world_gradient(image: Sliceable, rotation: Rows, **options: Any) -> Any:
    """Return the gradient along the world's axes, for a turned or mirrored layer."""
    own = sm.gradient(image, **options)
    return np.stack(
        [sum(c * own[i] for i, c in enumerate(row) if c) for row in rotation]
    )


def world_orientation(image: Sliceable, rotation: Rows, **options: Any) -> Any:
    """Return the gradient's angle in the world, for a turned or mirrored layer."""
    return np.arctan2(*world_gradient(image, rotation, **options))


def world_angles(
    image: Sliceable,
    function: str,
    rotation: Rows,
    limits: Sequence[float],
    **options: Any,
) -> Any:
    """Return a function's angles from x towards y in the world, within `limits`."""
    own, (low, high) = getattr(sm, function)(image, **options), limits
    y, x = (a * np.sin(own) + b * np.cos(own) for a, b in rotation)
    return (np.arctan2(y, x) - low) % (high - low) + low


def inpaint_by_frame(
    image: Sliceable, mask: Sliceable, axes: Axes, **options: Any
) -> Any:
    """Fill the holes of a lazy image, reading one frame at a time."""
    import dask.array as da

    chunks = tuple(-1 if axis in axes else 1 for axis in range(len(image.shape)))
    mask = check_companion(mask, "mask", image.shape, tuple(axes))
    image = da.asarray(image).rechunk(chunks)
    mask = da.broadcast_to(da.asarray(mask), image.shape).rechunk(chunks)
    dtype = np.promote_types(image.dtype, np.float32)
    fill = sm.inpaint_pseudoharmonic
    return da.map_blocks(fill, image, mask, axes=axes, dtype=dtype, **options)


@_as_dict
def label_curvature_by_frame(
    labels: Sliceable,
    axes: Axes,
    view: View | None = None,
    progress: Progress | None = None,
    time_axis: int | None = None,
    **options: Any,
) -> Frames:
    """Return {frame: its curvature}, reading one frame at a time.

    Along `time_axis`, a label keeps one automatic radius unless `radius_per_frame` is
    set, and `track` numbers its objects alike. Further channels to sample are
    `intensity_image_1`, `intensity_image_2` and so on.
    """
    frames = LabelFrames(labels, axes, view, time_axis, spacing=options.get("spacing"))
    return measure_frames(frames, progress, **options)


@_as_dict
def threshold_curvature(
    image: Sliceable,
    axes: Axes,
    thresholding: dict[str, Any],
    channel: Sequence[int] | None = None,
    view: View | None = None,
    progress: Progress | None = None,
    time_axis: int | None = None,
    **options: Any,
) -> Frames:
    """Return {frame: the curvature of its `threshold_labels`}.

    `channel` is an axis and the one index along it to measure. The other options are
    those of `label_curvature_by_frame`.
    """
    spacing = options.get("spacing")
    frames = LabelFrames(image, axes, view, time_axis, thresholding, channel, spacing)
    return measure_frames(frames, progress, **options)


def threshold_frames(
    image: Sliceable,
    axes: Axes,
    thresholding: dict[str, Any],
    channel: Sequence[int] | None = None,
    time_axis: int | None = None,
    spacing: Sequence[float] | None = None,
) -> NDArray[np.int32]:
    """Return the labels of all frames, tracked along `time_axis`.

    They have the image's shape, but for a length of 1 along the axis of `channel`.
    """
    frames = LabelFrames(image, axes, None, time_axis, thresholding, channel, spacing)
    if time_axis is not None:
        frames.track(None)
    labels = LabelStack(image.shape, axes, channel)
    for frame in frames.wanted:
        labels.keep(frame, np.asarray(frames.labels(frame)))
    return labels.array


@_as_dict
def mesh_curvature_by_frame(
    vertices: Floats,
    faces: Indices,
    axes: Axes,
    spacing: Sequence[float],
    shear: Rows,
    view: View | None = None,
    progress: Progress | None = None,
    intensity_grid: dict[str, Any] | None = None,
    **options: Any,
) -> Frames:
    """Return {frame: (its rows of `vertices`, its faces, their curvature)}."""
    sampling = pop_images(options), intensity_grid, options.pop("band", "auto")
    for frame, rows, triangles, report in mesh_frames(
        vertices, faces, axes, view, progress
    ):
        points = vertices[rows][:, axes] * spacing @ np.transpose(shear)
        curvature = sm.mesh_curvature(points, triangles, progress=report, **options)
        yield frame, (rows, triangles, sample_mesh(curvature, points, frame, *sampling))


@_as_dict
def labelled_mesh_curvature(
    vertices: Floats,
    faces: Indices,
    labels: ArrayLike,
    axes: Axes,
    spacing: Sequence[float],
    shear: Rows,
    valid: ArrayLike = True,
    view: View | None = None,
    progress: Progress | None = None,
    intensity_grid: dict[str, Any] | None = None,
    **options: Any,
) -> Frames:
    """Return {frame: (rows, faces, curvature, {label: radius})}, one label at a time.

    Vertices that are not `valid`, such as those of a cut face, are left out.
    """
    labels, valid = np.asarray(labels), np.broadcast_to(valid, len(vertices)) != 0
    sampling = pop_images(options), intensity_grid, options.pop("band", "auto")
    for frame, rows, triangles, report in mesh_frames(
        vertices, faces, axes, view, progress
    ):
        points = vertices[rows][:, axes] * spacing @ np.transpose(shear)
        mesh = (points, triangles, labels[rows], valid[rows])
        curvature, radii = measure_objects(*mesh, report, **options)
        curvature = sample_mesh(curvature, points, frame, *sampling)
        yield frame, (rows, triangles, curvature, radii)


def point_derivatives(
    points: Floats,
    values: ArrayLike,
    axes: Axes,
    basis: Rows,
    order: int,
    neighbors: int | None = None,
    view: View | None = None,
    progress: Progress | None = None,
) -> Any:
    """Return a row for each point: the gradient (order 1) or the Laplacian (order 2).

    Rows are NaN where the value is missing, or its frame has too few points.
    """
    build = sm.scattered_gradient if order == 1 else sm.scattered_laplacian
    values = np.asarray(values, dtype=float)
    result = np.full((len(points), len(axes) if order == 1 else 1), np.nan)
    frames, owners = frames_of(points, axes)
    wanted = [index for index, frame in enumerate(frames) if is_seen(frame, view)]
    errors = []
    for index, _ in with_progress(wanted, progress):
        rows = np.flatnonzero((owners == index) & np.isfinite(values))
        try:
            operator = build(points[rows][:, axes] @ np.transpose(basis), neighbors)
        except ValueError as error:
            errors.append(error)
        else:
            result[rows] = (operator @ values[rows]).reshape(-1, len(rows)).T
    if errors and len(errors) == len(wanted):
        raise errors[0]
    return result
