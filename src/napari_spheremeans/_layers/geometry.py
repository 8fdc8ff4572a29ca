"""Where a layer lies in the world, and what its steps measure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.layers import Layer
from napari.utils.transforms import Affine, CompositeAffine
from numpy.typing import ArrayLike, NDArray

from spheremeans_core.io.units import parse_unit

# Cosines below this are rounding, as in a rotation matrix typed with six digits.
_RIGHT_ANGLE_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Space:
    """The spatial axes of a layer, as a shape and a turn.

    ``data @ basis.T`` are coordinates with true lengths and angles, in `unit`, and
    `rotation` turns or mirrors those onto the world axes `world_axes`.
    """

    basis: NDArray[np.float64]
    rotation: NDArray[np.float64]
    world_axes: tuple[int, ...]
    unit: str

    @property
    def spacing(self) -> tuple[float, ...]:
        """The length of one step along each axis."""
        return tuple(np.linalg.norm(self.basis, axis=0).tolist())

    @property
    def sheared(self) -> bool:
        """Whether the axes meet at other than right angles."""
        return bool(np.triu(self.basis, 1).any())

    @property
    def turned(self) -> bool:
        """Whether the axes point elsewhere than the world's."""
        return not np.array_equal(self.rotation, np.eye(len(self.basis)))

    def to_data(self, coordinates: ArrayLike) -> NDArray[np.float64]:
        """Convert rows of true lengths back to the layer's data coordinates."""
        return np.asarray(coordinates) @ np.linalg.inv(self.basis).T

    def require_right_angles(self) -> None:
        """Refuse a sheared grid, on which steps along the axes are not lengths."""
        if self.sheared:
            raise ValueError(
                "The layer is sheared, so its space axes do not meet at right angles. "
                "Resample (deskew) it first, or untick the slanted axis."
            )


@dataclass(frozen=True)
class Geometry:
    """The keywords that place a layer. A result must copy every one of them."""

    scale: NDArray[np.float64]
    translate: NDArray[np.float64]
    rotate: NDArray[np.float64]
    shear: NDArray[np.float64]
    affine: NDArray[np.float64]
    units: tuple[Any, ...]
    axis_labels: tuple[str, ...]

    @classmethod
    def of(cls, layer: Layer) -> "Geometry":
        """Return a copy of the geometry that `layer` has now."""
        state = {name: getattr(layer, name) for name in cls.__dataclass_fields__}
        return cls.from_state(state | {"affine": layer.affine.affine_matrix})

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Geometry":
        """Return the geometry in a layer's keywords, as napari gives a writer."""
        arrays = ("scale", "translate", "rotate", "shear", "affine")
        return cls(
            **{name: np.array(state[name], dtype=float) for name in arrays},
            units=tuple(state["units"]),
            axis_labels=tuple(state["axis_labels"]),
        )

    @property
    def keywords(self) -> dict[str, Any]:
        """The keywords for a layer's constructor."""
        return dict(vars(self))

    @property
    def matrix(self) -> NDArray[np.float64]:
        """The homogeneous matrix from data to world coordinates."""
        physical = np.eye(len(self.scale) + 1)
        physical[:-1, :-1] = self._physical().linear_matrix
        physical[:-1, -1] = self.translate
        return self.affine @ physical

    def last_axes(self, count: int) -> "Geometry":
        """Return the geometry of the last `count` axes alone."""
        return self.along(list(range(len(self.scale)))[-count:])

    def along(self, axes: list[int]) -> "Geometry":
        """Return the geometry of these axes alone."""
        if len(axes) == len(self.scale):
            return self
        physical = self._physical().set_slice(axes)
        return Geometry(
            physical.scale,
            physical.translate,
            physical.rotate,
            physical.shear,
            Affine(affine_matrix=self.affine).set_slice(axes).affine_matrix,
            tuple(self.units[axis] for axis in axes),
            tuple(self.axis_labels[axis] for axis in axes),
        )

    def window(self, origin: ArrayLike, stride: Any = 1.0) -> "Geometry":
        """Return the geometry of a grid whose index i lies at origin + stride · i."""
        shift = self._physical().linear_matrix @ np.asarray(origin, dtype=float)
        return replace(
            self, scale=self.scale * stride, translate=self.translate + shift
        )

    def to_world(
        self, points: ArrayLike, axes: Sequence[int]
    ) -> tuple[NDArray[Any], Any]:
        """Return the points' world coordinates along `axes`, and their one unit."""
        unit, rows = self.units[axes[-1]], self.matrix[list(axes)]
        factors = [self._factor(axis, unit) for axis in axes]
        return (np.asarray(points) @ rows[:, :-1].T + rows[:, -1]) * factors, unit

    def coincides(self, other: "Geometry") -> bool:
        """Tell whether both put their pixels at the same places in the world."""
        pairs = list(zip(self.units, other.units, strict=True))
        factors = [
            (1.0 * theirs).to(own).magnitude if own.is_compatible_with(theirs) else 1
            for own, theirs in pairs
        ]
        own, theirs = self.matrix[:-1], other.matrix[:-1] * np.array(factors)[:, None]
        step = np.abs(own[:, :-1]).max(axis=1, keepdims=True)
        return bool((np.abs(own - theirs) <= 1e-4 * step).all())

    def space(self, axes: Sequence[int]) -> Space:
        """Measure the data axes `axes`, or raise a ValueError that says why not."""
        columns = self.matrix[:-1, list(axes)]
        lengths = np.linalg.norm(columns, axis=0)
        if not np.isfinite(self.matrix).all() or not lengths.all():
            raise ValueError("The layer's scale is zero or not finite; correct it.")
        world_axes = np.flatnonzero((np.abs(columns) > 1e-12 * lengths).any(axis=1))
        unit = self.units[world_axes[-1]]
        factors = [self._factor(axis, unit) for axis in world_axes.tolist()]
        columns = columns[world_axes] * np.array(factors)[:, None]

        lengths = np.linalg.norm(columns, axis=0)
        rotation, basis = columns / lengths, np.diag(lengths)
        if np.linalg.matrix_rank(rotation) < len(axes):
            raise ValueError("The layer's transform flattens it; correct its affine.")
        cosines = rotation.T @ rotation - np.eye(len(axes))
        if np.abs(cosines).max() > _RIGHT_ANGLE_TOLERANCE:
            rotation, basis = np.linalg.qr(columns)
            signs = np.sign(np.diag(basis))
            rotation, basis = rotation * signs, basis * signs[:, None] + 0.0
        symbol = unit_symbol(unit)
        if symbol == "px" and not np.allclose(lengths, 1):
            symbol = "a.u."  # Scaled, but nobody said to what.
        return Space(basis, rotation, tuple(world_axes.tolist()), symbol)

    def _factor(self, axis: int, unit: Any) -> float:
        own = self.units[axis]
        if own.dimensionality != unit.dimensionality:
            raise ValueError(
                f"Axis {self.axis_labels[axis]} is in {own} but another space axis is "
                f"in {unit}. Untick it, or give the layer matching units."
            )
        return float((1.0 * own).to(unit).magnitude)

    def _physical(self) -> CompositeAffine:
        return CompositeAffine(
            self.scale,
            self.translate,
            rotate=self.rotate,
            shear=self.shear,
            ndim=len(self.scale),
        )


def unit_symbol(unit: Any) -> str:
    """Return the short name of a pint unit, such as µm."""
    return "px" if unit.dimensionless else parse_unit(unit) or "px"
