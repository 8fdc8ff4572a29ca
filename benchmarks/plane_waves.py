"""The worst error in the gradient of a plane wave, over every direction of the wave.

Nothing is timed, so the figures are the same on any machine.
"""

from functools import partial

import numpy as np
from skimage import filters
from timing import print_table

from spheremeans_core import gradient

WAVELENGTHS = (4, 8, 16)
ANGLES = np.radians(np.linspace(0, 90, 181))
RADIUS = 32  # Past the implicit scheme's reach, so that the border plays no part.


def from_skimage(edge_filter):
    """Return the filter as a gradient, scaled to give 1 on a unit ramp."""
    ramp = np.indices((9, 9), dtype=float)[0]
    gain = edge_filter(ramp, axis=0)[4, 4]
    return lambda image: np.array([edge_filter(image, axis=a) for a in (0, 1)]) / gain


def worst_errors(operator, wavelength):
    """Return the worst error of direction, in degrees, and of magnitude, in percent."""
    pixels = np.indices((2 * RADIUS + 1,) * 2) - RADIUS
    ratios = []
    for angle in ANGLES:
        k = 2 * np.pi / wavelength * np.array([np.cos(angle), np.sin(angle)])
        # The gradient of sin(k·x) at the origin is k. A linear filter makes the same
        # relative error everywhere else.
        found = operator(np.sin(np.tensordot(k, pixels, 1)))[:, RADIUS, RADIUS]
        ratios.append(complex(*found) / complex(*k))
    return np.abs(np.angle(ratios, deg=True)).max(), 100 * np.abs(
        np.abs(ratios) - 1
    ).max()


def main():
    operators = {
        "scikit-image Sobel": from_skimage(filters.sobel),
        "scikit-image Scharr": from_skimage(filters.scharr),
        "scikit-image Farid (5 × 5)": from_skimage(filters.farid),
        "explicit, w = 4 (default)": gradient,
        "explicit, w = 3.8": partial(gradient, w=3.8),
        "explicit, w = 3.5": partial(gradient, w=3.5),
        "explicit, w = 10/3": partial(gradient, w=10 / 3),
        "explicit, w = inf": partial(gradient, w=np.inf),
        "corrected, w = 4": partial(gradient, method="corrected"),
        "implicit, w = 4": partial(gradient, method="implicit"),
        "implicit, w = 3.5": partial(gradient, method="implicit", w=3.5),
        "implicit, w = 10/3": partial(gradient, method="implicit", w=10 / 3),
    }
    errors = {
        name: np.array([worst_errors(operator, length) for length in WAVELENGTHS]).T
        for name, operator in operators.items()
    }
    # Scharr's filter is our stencil at w = 10/3, reached through other code.
    np.testing.assert_allclose(
        errors["explicit, w = 10/3"], errors["scikit-image Scharr"]
    )
    header = [
        f"{measure}, {length} px"
        for measure in ("Direction (°)", "Magnitude (%)")
        for length in WAVELENGTHS
    ]
    print_table(
        ["Gradient", *header],
        (
            [name, *(f"{e:#.2g}".rstrip(".") for e in row.flat)]
            for name, row in errors.items()
        ),
    )


if __name__ == "__main__":
    main()
