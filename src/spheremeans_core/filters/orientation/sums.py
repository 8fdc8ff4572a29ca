"""The table and the histogram of directions, from sums that add up block by block."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._checks.arguments import as_finite_array, check_companion, check_integer
from ..._checks.warnings import warn
from ..._engine.blocks import Slices, plan_blocks
from ..._engine.boundaries import load_window
from .angles import azimuth, elevation, facing_x
from .columns import TABLES
from .settings import OrientationInput, OrientationSettings

Floats = NDArray[np.float64]
_PIECE_PIXELS = 2**15  # at a time, so that the temporary arrays stay in cache
# The sums of a row: five of these, then the energy times each product of components.
_PIXELS, _ORIENTED, _ENERGY, _SQUARES, _COHERENCE, _PRODUCTS = range(6)
# N random axes have an order under √(this / N) 99 times in 100. It is χ²/2 of
# Rayleigh's test in 2D, and at most χ²/5 of Bingham's in 3D.
_CHANCE = {2: 9.21 / 2, 3: 15.09 / 5}
_UNEVEN_STEPS = 1.5  # Voxels this much longer than wide suggest an uneven resolution.


class DirectionHistogram(NamedTuple):
    """The energy in each bin of directions.

    Attributes
    ----------
    energy : ndarray
        (*frames, azimuth) in 2D, and (*frames, azimuth, elevation) in 3D, where
        `frames` are the image's unfiltered axes. All bins are equally large.
    edges : tuple of ndarray
        Of the bins along each of those angles, in radians.
    """

    energy: Floats
    edges: tuple[Floats, ...]


class OrientationSums:
    """Takes each block of a stacked result once, in any order.

    `rotation` is an orthogonal matrix that takes a direction's components to the
    world's. `bins` is their number over the 180° of azimuth.
    """

    def __init__(
        self,
        given: OrientationInput,
        settings: OrientationSettings,
        labels: Any = None,
        rotation: ArrayLike | None = None,
        bins: int = 36,
    ) -> None:
        self._given, self._operation = given, given.operation(settings)
        grid = self._grid = given.grid
        ndim = self._ndim = len(grid.axes)
        self._labels = None if labels is None else check_labels(labels, given)
        self._rotation = None if rotation is None else _check_rotation(rotation, ndim)
        self._frame_axes = [a for a in range(len(grid.shape)) if a not in grid.axes]
        bins = check_integer(bins, "bins", minimum=1)
        self._bins = (bins, -(-bins // 2))[: ndim - 1]
        frames = [grid.shape[axis] for axis in self._frame_axes]
        self._histogram = np.zeros((*frames, math.prod(self._bins)))
        self._pairs = list(itertools.combinations_with_replacement(range(ndim), 2))
        self._rows: dict[tuple[int, ...], Floats] = {}  # by (*frame, label)

    def add(self, stacked: NDArray[Any], block: Slices) -> None:
        """Add the result in `block`, which has a slice for each axis of the image."""
        grid, shape = self._grid, stacked.shape[1:]
        box = tuple(s.indices(n)[:2] for s, n in zip(block, grid.shape, strict=True))
        if stacked.shape != (self._ndim + 2, *(stop - start for start, stop in box)):
            raise ValueError(
                f"A result of shape {stacked.shape} is not that of {block}."
            )
        labels, mask = (
            np.broadcast_to(1, shape)
            if array is None
            else load_window(array, box, grid.shape).values
            for array in (self._labels, self._given.arrays.get("mask"))
        )
        frame = [n if axis in grid.axes else 1 for axis, n in enumerate(shape)]
        pixels = min(_PIECE_PIXELS, math.prod(frame))
        for piece in plan_blocks(shape, [1] * len(shape), grid.axes, pixels).slices():
            index = tuple(box[a][0] + piece[a].start for a in self._frame_axes)
            values = stacked[:, *piece].reshape(len(stacked), -1)
            self._add_piece(index, values, labels[piece].ravel(), mask[piece].ravel())

    def histogram(self) -> DirectionHistogram:
        """Return the directions of all labelled pixels, for each frame."""
        self._warn_of_resolution()
        edges = [np.linspace(-np.pi / 2, np.pi / 2, self._bins[0] + 1)]
        edges += [np.arcsin(np.linspace(-1, 1, n + 1)) for n in self._bins[1:]]
        shape = self._histogram.shape[:-1] + self._bins
        return DirectionHistogram(self._histogram.reshape(shape).copy(), tuple(edges))

    def table(self) -> dict[str, NDArray[Any]]:
        """Return the keys of each row, and then `columns.TABLES`."""
        self._warn_of_resolution()
        ndim, keys = self._ndim, sorted(self._rows)
        sums = np.reshape(
            [self._rows[k] for k in keys], (-1, _PRODUCTS + len(self._pairs))
        ).T
        energy = np.where(sums[_ORIENTED] > 0, sums[_ENERGY], np.nan)
        moments = np.empty((len(keys), ndim, ndim))
        for (i, j), total in zip(self._pairs, sums[_PRODUCTS:], strict=True):
            moments[:, i, j] = moments[:, j, i] = np.nan_to_num(total / energy)
        values, vectors = np.linalg.eigh(moments)
        blank = 0 * energy  # NaN where nothing has a direction
        mean = facing_x(vectors[..., -1].T) + blank
        order = np.clip((ndim * values[:, -1] - 1) / (ndim - 1), 0, 1) + blank
        windows = energy**2 / sums[_SQUARES] / self._pixels_per_window()
        chance = np.minimum(np.sqrt(_CHANCE[ndim] / windows), 1)
        angles = [azimuth(mean), elevation(mean)] if ndim == 3 else [azimuth(mean)]
        columns = (
            *np.degrees(angles),
            order,
            chance,
            order > chance,
            sums[_COHERENCE] / energy,
            energy / sums[_ORIENTED],
            sums[_ORIENTED] / np.maximum(sums[_PIXELS], 1),
        )
        return self._key_columns(keys) | dict(zip(TABLES[ndim], columns, strict=True))

    def _add_piece(
        self,
        frame: tuple[int, ...],
        values: NDArray[Any],
        labels: NDArray[Any],
        mask: NDArray[Any],
    ) -> None:
        counted = (labels != 0) & (mask != 0)
        oriented = counted & (values[-2] > 0)
        kept = values.compress(oriented, axis=1).astype(float)
        direction, coherence, energy = kept[:-2], kept[-2], kept[-1]
        if self._rotation is not None:
            direction = facing_x(self._rotation @ direction)
        names = np.unique(labels)
        rows = np.searchsorted(names, labels)
        terms = [None, energy, energy**2, energy * coherence]
        terms += [energy * direction[i] * direction[j] for i, j in self._pairs]
        pixels, rows = np.bincount(rows[counted], None, len(names)), rows[oriented]
        sums = np.array([pixels, *(np.bincount(rows, t, len(names)) for t in terms)])
        for name, row in zip(names.tolist(), sums.T, strict=True):
            if name:
                self._rows[*frame, name] = self._rows.get((*frame, name), 0.0) + row
        # Equal steps in z cut a sphere into equal areas.
        shares = azimuth(direction) / np.pi + 0.5, direction[0] / 2 + 0.5
        cells = [(s * n).astype(int) for s, n in zip(shares, self._bins, strict=False)]
        flat = np.ravel_multi_index(cells, self._bins, mode="clip")
        self._histogram[frame] += np.bincount(flat, energy, math.prod(self._bins))

    def _pixels_per_window(self) -> float:
        """Return how many pixels count as one independent direction."""
        grid = self._operation.grid
        widths = np.hypot(
            self._operation.window_pixels, np.sqrt(0.5) * np.array(grid.sigma_pixels)
        )
        # The sum of the autocorrelation of noise that this Gaussian has averaged.
        spans = np.sqrt(4 * np.pi) * widths
        return float(np.minimum(spans, [grid.shape[a] for a in grid.axes]).prod())

    def _key_columns(self, keys: Sequence[tuple[int, ...]]) -> dict[str, NDArray[Any]]:
        channel, columns = self._grid.channel_axis, {}
        if self._labels is not None:
            columns["label"] = np.array([key[-1] for key in keys], self._labels.dtype)
            if self._labels.dtype == bool:
                columns["label"] = columns["label"].astype(int)
        several = len(set(self._frame_axes) - {channel}) > 1
        for place, axis in enumerate(self._frame_axes):
            name = f"axis_{axis}" if several else "frame"
            index = np.array([key[place] for key in keys], int)
            columns["channel" if axis == channel else name] = index
        return columns

    def _warn_of_resolution(self) -> None:
        if self._given.blur is None and suggests_resolution(self._grid.spacing):
            warn(
                f"With voxels of {self._grid.spacing}, the microscope probably blurs "
                "more along one axis, which biases the order and the mean direction; "
                "pass its `resolution`."
            )


def suggests_resolution(spacing: Sequence[float]) -> bool:
    """Tell whether voxels of this size suggest that `resolution` is needed."""
    return max(spacing) >= _UNEVEN_STEPS * min(spacing)


def check_labels(labels: Any, given: OrientationInput) -> Any:
    """Return whole numbers with as many axes as the image."""
    labels = check_companion(labels, "labels", given.grid.shape, given.grid.axes)
    if labels.dtype.kind == "f":
        raise TypeError(
            f"`labels` has dtype {labels.dtype}; pass whole numbers, with 0 for the "
            "background."
        )
    return labels


def _check_rotation(rotation: ArrayLike, ndim: int) -> Floats:
    matrix = as_finite_array(rotation, "rotation")
    if matrix.shape != (ndim, ndim) or not np.allclose(
        matrix @ matrix.T, np.eye(ndim), atol=1e-5
    ):
        raise ValueError(
            f"`rotation` is {matrix.tolist()}; pass an orthogonal {ndim} × {ndim} "
            "matrix, without scale or shear."
        )
    return matrix
