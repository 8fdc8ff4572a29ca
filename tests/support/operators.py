"""Every image function as a function of the image and the shared options alone."""

from functools import partial

import numpy as np

import spheremeans_core as sm

MODES = ("reflect", "constant", "nearest", "mirror", "wrap")


def _plane(function):
    return lambda image, axes=(-2, -1), **options: function(image, axes=axes, **options)


# These work on any axes.
FILTERS = {
    "gradient": sm.gradient,
    "corrected": partial(sm.gradient, method="corrected"),
    "implicit": partial(sm.gradient, method="implicit"),
    "magnitude": sm.gradient_magnitude,
    "laplace": sm.laplace,
    "laplace4": partial(sm.laplace, order=4),
    "bilaplace": sm.bilaplace,
    "quasi_laplace": partial(sm.quasi_laplace, conductivity=0.5),
}
# These work on the last two, unless told otherwise.
PLANE_FILTERS = {
    "orientation": _plane(sm.gradient_orientation),
    "directional": _plane(partial(sm.directional_derivative, direction=(1, -2))),
}
DIFFUSION = partial(sm.perona_malik, kappa=40, num_iter=3)
OPERATORS = {**FILTERS, **PLANE_FILTERS, "diffusion": DIFFUSION}


def noise(*shape, seed=0):
    """Return whole numbers from 0 to 99, which every numeric dtype holds exactly."""
    return np.random.default_rng(seed).integers(0, 100, shape).astype(float)
