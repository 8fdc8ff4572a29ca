"""From the caller's options to the operation that they describe."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._checks.arguments import as_finite_array, check_choice, check_positive
from ..._checks.grid import Axes, Grid, check_inputs, with_sigma
from ..options import check_units
from .operation import StructureTensor

STRUCTURES = ("fibers", "sheets")
_FWHM = math.sqrt(8 * math.log(2))  # of a Gaussian, in standard deviations


class OrientationSettings(NamedTuple):
    """What can be chosen from the image. `threshold` may have one for each channel."""

    sigma: float
    window: float
    threshold: float | tuple[float, ...]


@dataclass(frozen=True)
class OrientationInput:
    """An image with its checked options, but for the `OrientationSettings`."""

    grid: Grid
    arrays: Mapping[str, Any]
    sheets: bool
    blur: tuple[float, ...] | None  # what evens out the resolution, for each axis

    @classmethod
    def check(
        cls,
        image: Any,
        *,
        structure: str = "fibers",
        resolution: ArrayLike | None = None,
        spacing: ArrayLike | None = None,
        axes: Axes = None,
        channel_axis: int | None = None,
        mode: str = "reflect",
        mask: Any = None,
    ) -> "OrientationInput":
        grid, arrays = check_inputs(
            image, spacing, axes, channel_axis, mode, 0, 0, mask, 0
        )
        if len(grid.axes) not in (2, 3):
            raise ValueError(
                f"`axes` is {grid.axes}, but an orientation needs two or three; name "
                "the spatial ones, such as axes=(-2, -1)."
            )
        if any(grid.shape[axis] == 1 for axis in grid.axes):
            raise ValueError(
                f"`axes` {grid.axes} of an image of shape {grid.shape} include one of "
                "length 1, along which all would seem to run; leave it out of `axes`."
            )
        check_units(grid, arrays["image"], 2)
        sheets = check_choice(structure, "structure", STRUCTURES) == "sheets"
        blur = None if resolution is None else _evening_blur(resolution, grid)
        return cls(grid, arrays, sheets, blur)

    @property
    def channels(self) -> int:
        axis = self.grid.channel_axis
        return 1 if axis is None else self.grid.shape[axis]

    def widths(self, sigma: float) -> tuple[float, ...]:
        """Return the derivatives' Gaussian along each axis, in units of length."""
        blur = self.blur or [0.0] * len(self.grid.axes)
        return tuple(math.hypot(sigma, extra) for extra in blur)

    def operation(self, settings: OrientationSettings) -> StructureTensor:
        """Check the settings, and return their operation."""
        grid, spacing = self.grid, np.array(self.grid.spacing)
        sigma = check_positive(settings.sigma, "sigma", zero=True)
        window = check_positive(settings.window, "window")
        with_sigma(grid, sigma, "sigma")
        # A narrower window would see one plane, which holds no slope across a fibre
        # that lies in it.
        pixels = np.maximum(with_sigma(grid, window, "window").sigma_pixels, 1)
        levels = as_finite_array(settings.threshold, "threshold")
        if levels.shape not in ((), (self.channels,)) or np.any(levels < 0):
            raise ValueError(
                f"`threshold` is {levels.tolist()}; pass 'auto', an energy of 0 or "
                "more, or one for each channel."
            )
        return StructureTensor(
            replace(grid, sigma_pixels=tuple((self.widths(sigma) / spacing).tolist())),
            tuple(pixels.tolist()),
            tuple(np.broadcast_to(levels, self.channels).tolist()),
            self.sheets,
        )


def _evening_blur(resolution: ArrayLike, grid: Grid) -> tuple[float, ...]:
    """Return the Gaussians that bring each axis to the resolution of the worst."""
    widths = as_finite_array(resolution, "resolution") / _FWHM
    if widths.shape != (len(grid.axes),) or np.any(widths <= 0):
        raise ValueError(
            f"`resolution` is {np.asarray(resolution).tolist()}; pass the microscope's "
            f"full width at half maximum, above 0, for each of the {len(grid.axes)} "
            "axes."
        )
    with_sigma(grid, widths.max(), "resolution")
    return tuple(np.sqrt(widths.max() ** 2 - widths**2).tolist())
