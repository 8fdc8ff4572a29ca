"""The one convention for angles. A direction's last two components are y and x."""

from typing import Any

import numpy as np


def azimuth(direction: Any) -> Any:
    """Return the angle from x towards y, from −π/2 to π/2, where x is not negative."""
    return np.arctan2(direction[-2], direction[-1])


def elevation(direction: Any) -> Any:
    """Return the angle from the plane of x and y towards z, from −π/2 to π/2."""
    return np.arctan2(direction[0], np.hypot(direction[1], direction[2]))


def facing_x(direction: Any) -> Any:
    """Return each axis in the sense whose last component but zeros is positive."""
    leading = direction[0]
    for component in direction[1:]:
        leading = np.where(component != 0, component, leading)
    return direction * np.sign(leading) + 0  # Adding 0 makes a negative zero positive.
