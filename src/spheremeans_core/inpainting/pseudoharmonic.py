"""Filling holes by pseudo-harmonic interpolation."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks.arguments import (
    Progress,
    check_companion,
    check_image,
    check_out,
    check_progress,
    check_spacing,
    is_lazy,
    result_dtype,
)
from .._checks.grid import Axes, check_axes
from .._system.memory import require_memory
from .._system.threads import resolve_workers
from .rounds import MAX_FINENESS, fill_holes

# Past this ratio of voxel sizes, the coarse axis has no weight to speak of.
MAX_ANISOTROPY = 1000


def inpaint_pseudoharmonic(
    image: ArrayLike,
    mask: ArrayLike,
    *,
    spacing: ArrayLike | None = None,
    axes: Axes = None,
    channel_axis: int | None = None,
    out: NDArray[Any] | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> NDArray[Any]:
    """Fill the masked pixels smoothly from the pixels around them.

    Each line through a masked pixel meets known pixels at distances ρ₁ and ρ₂. The
    result is the mean of the linear interpolations along these lines, weighted by
    1 / (ρ₁ρ₂). It restores a linear function in any hole, and approaches the harmonic
    function in a disc or ball. Into a hole at the image's border, a slope is carried
    on as far as it stands out from the noise, so values there can leave the range of
    the known ones.

    Parameters
    ----------
    image : array_like
        Real values in memory. Those under the mask are ignored, and may be NaN. NaN
        and infinity elsewhere stay as they are, and spread nowhere.
    mask : array_like
        Non-zero where pixels are to be filled. It has the image's shape, or that of the
        spatial axes alone to apply to every channel and frame.
    spacing : float or sequence of float, optional
        The voxel size along each of `axes`.
    axes : int or sequence of int, optional
        The spatial axes, one to four; by default all but `channel_axis`.
    channel_axis : int, optional
        The axis of the channels, which are filled independently.
    out : ndarray, optional
        A float array of the image's shape for the result. It may be `image` itself.
    workers : int, optional
        The number of threads; by default, every core the process may use.
    progress : callable, optional
        Called as ``progress(done, total)``. An exception raised in it cancels the job.

    Returns
    -------
    filled : ndarray
        float64 for float64 and integers wider than 16 bits, otherwise float32.

    See Also
    --------
    skimage.restoration.inpaint_biharmonic

    Notes
    -----
    With the values f₁ and f₂ at the ends of a line, its interpolation is (ρ₂f₁ + ρ₁f₂)
    / (ρ₁ + ρ₂) [1]_. Deeper pixels use more lines.

    References
    ----------
    .. [1] Belyaev, Khesin and Tabachnikov, "Discrete spherical means of directional
       derivatives and Veronese maps".

    Examples
    --------
    >>> image = np.array([[0, 1, 2], [1, 99, 3], [2, 3, 4]])
    >>> inpaint_pseudoharmonic(image, image == 99).round(9)
    array([[0., 1., 2.],
           [1., 2., 3.],
           [2., 3., 4.]])
    """
    if is_lazy(image):
        raise TypeError(
            "`image` is a chunked array, but inpainting works in memory; load the "
            "part around the holes with `np.asarray` first."
        )
    pixels = check_image(image)
    axes, _ = check_axes(pixels.ndim, axes, channel_axis)
    size_of = dict(zip(axes, check_spacing(spacing, len(axes)), strict=True))
    mask = check_companion(mask, "mask", pixels.shape, axes)
    holes = np.broadcast_to(np.asarray(mask, bool), pixels.shape)
    dtype = result_dtype(pixels.dtype)
    frame_size = math.prod(pixels.shape[axis] for axis in axes)
    require_memory(
        pixels.size * dtype.itemsize * (1 + (out is None)) + 16 * frame_size,
        "Inpainting `image`",
        "pass only the part around the holes, or one frame at a time",
    )
    out = check_out(out, pixels.shape, dtype)
    workers, progress = resolve_workers(workers), check_progress(progress)
    space = [axis for axis in sorted(axes) if pixels.shape[axis] > 1] or [axes[0]]
    if len(space) not in MAX_FINENESS:
        raise ValueError(
            f"`axes` names {len(space)} spatial axes, but inpainting takes at most 4; "
            "leave out time and channels."
        )

    order = [axis for axis in range(pixels.ndim) if axis not in space] + space
    shape = tuple(pixels.shape[axis] for axis in space)
    filled = np.array(pixels.transpose(order), dtype, order="C")
    frames = filled.reshape(-1, frame_size)
    finest = min(size_of[axis] for axis in space)
    sizes = np.array([min(size_of[axis] / finest, MAX_ANISOTROPY) for axis in space])
    done, total = 0, int(np.count_nonzero(holes))

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if progress is not None:
            progress(done, total)

    for run, missing, known in _runs(frames, holes.transpose(order), shape):
        fill_holes(frames[run], missing, known, sizes, workers, advance)
    out.transpose(order)[...] = filled
    return out


def _runs(
    frames: NDArray[Any], holes: NDArray[np.bool_], shape: tuple[int, ...]
) -> Iterator[tuple[slice, NDArray[np.bool_], NDArray[np.bool_]]]:
    """Yield runs of frames with the same holes and known voxels, to share weights."""
    start, previous = 0, None
    for number, index in enumerate(np.ndindex(holes.shape[: -len(shape)])):
        known = np.isfinite(frames[number]).reshape(shape) & ~holes[index]
        if holes[index].any() and not known.any():
            raise ValueError(
                f"`mask` leaves no finite pixel in frame or channel {number}, so there "
                "is nothing to fill from; make it non-zero in the holes only."
            )
        current = (np.array(holes[index], order="C"), known)
        if previous and not all(map(np.array_equal, current, previous)):
            yield slice(start, number), *previous
            start = number
        previous = current
    yield slice(start, None), *current
