"""Gradients and Laplacians."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .entry import (
    ANGLES,
    UNSIGNED,
    Command,
    Entry,
    Look,
    Option,
    Values,
)
from .options import LINEAR, ORDER

if TYPE_CHECKING:
    from ..axes import Sampling
    from .entry import Matrix


def _with_direction(values: Values, sampling: Sampling, turn: Matrix) -> Values:
    """Replace degrees in the world by a direction along the array's own axes."""
    import numpy as np

    from ..filtering import require_upright

    require_upright(turn)
    angle, tilt = values.pop("angle"), values.pop("tilt")
    if len(turn) not in (2, 3) or (tilt and len(turn) == 2):
        raise ValueError("An `angle` needs two or three space axes, and `tilt` three.")
    if not np.isfinite([angle, tilt]).all():
        raise ValueError("`angle` and `tilt` must be finite; give them in degrees.")
    around, rise = np.radians([angle, tilt])
    world = np.array([np.sin(rise), np.sin(around), np.cos(around)])
    world[1:] *= np.cos(rise)
    direction = (world[-len(turn) :] @ turn).round(15) + 0.0
    return values | {"direction": tuple(direction.tolist())}


# fmt: off
_METHOD = Option(
    "method", "Method",
    "The last two measure structures only a few pixels wide more exactly, and let more "
    "noise through.",
    "explicit",
    choices={
        "explicit": "Explicit: fastest", "corrected": "Corrected: more exact",
        "implicit": "Implicit: finest detail",
    },
)
_DIRECTION = (
    Option(
        "angle", "Angle (degrees)", "The slope's direction: 0 is along x, 90 along y.",
        0.0, "number", span=(-180, 180), advanced=False,
    ),
    Option(
        "tilt", "Tilt (degrees)", "How far it leaves the plane: 90 is along z.",
        0.0, "number", span=(-90, 90), advanced=False,
    ),
)
_GAP = Option(
    "gap", "Arrow gap", "The distance between arrows, in the unit of the spacing.",
    kind="positive", span=(1, 100), power=1, advanced=False,
)
_CONDUCTIVITY = Option(
    "conductivity", "Conductivity",
    "An image of how easily intensity flows at each pixel: a in div(a grad u).",
    kind="Image", advanced=False, required=True,
)
_GRADIENT = (_METHOD, *LINEAR)
_COMPONENTS = Look("signed", part="d/d{axis}", part_title="gradient along {axis}")

COMMANDS = (
    Command("gradient", "find the slope, in intensity per length"),
    Command("laplace", "find the Laplacian, in intensity per length squared"),
)
ENTRIES = (
    Entry(
        "gradient_magnitude", "gradient", "magnitude", "gradient magnitude",
        "the strength of edges", _GRADIENT, UNSIGNED,
    ),
    Entry(
        "gradient", "gradient", "components", "gradient components",
        "the slope along each axis", _GRADIENT, _COMPONENTS, in_world="world_gradient",
    ),
    Entry(
        "gradient_orientation", "gradient", "orientation", "gradient orientation",
        "the angle from dark to bright, in radians", _GRADIENT, ANGLES, space=2,
        in_world="world_orientation",
    ),
    Entry(
        "directional_derivative", "gradient", "slope", "slope",
        "the slope in one direction", (*_DIRECTION, *_GRADIENT),
        arguments=_with_direction,
    ),
    # Along the layer's own axes, which a layer of arrows shares.
    Entry(
        "gradient", "gradient", "arrows", "gradient arrows",
        "they point from dark to bright", (_GAP, *_GRADIENT), _COMPONENTS,
        gives="Vectors", in_files=False,
        arguments=lambda values, *_: {k: v for k, v in values.items() if k != "gap"},
    ),
    Entry(
        "laplace", "laplace", "laplacian", "Laplacian",
        "negative on bright spots and ridges", (ORDER, *LINEAR),
    ),
    Entry(
        "bilaplace", "laplace", "bilaplacian", "bi-Laplacian",
        "the Laplacian taken twice", LINEAR,
    ),
    Entry(
        "quasi_laplace", "laplace", "quasi", "quasi-Laplacian",
        "the Laplacian weighted by an image", (_CONDUCTIVITY, *LINEAR),
    ),
)
# fmt: on
