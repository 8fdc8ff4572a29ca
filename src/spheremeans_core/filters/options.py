"""The options that all linear filters share: their documentation and their checks."""

import inspect
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._checks.arguments import result_dtype
from .._checks.grid import Grid

Function = TypeVar("Function", bound=Callable[..., Any])

_SHARED = """\
spacing : float or sequence of float, optional
    Pixel size: one number, or one for each of `axes`, in their order. The result
    is in these units.
axes : int or sequence of int, optional
    Axes to filter. The others, such as time, are independent. By default, all but
    `channel_axis`.
channel_axis : int, optional
    Axis of colours or channels, which are filtered one by one.
mode : {'reflect', 'constant', 'nearest', 'mirror', 'wrap'}, optional
    How the image goes on past its edge, as in `scipy.ndimage`.
cval : float, optional
    Value past the edge when `mode` is 'constant'.
sigma : float or sequence of float, optional
    Standard deviation of a Gaussian to smooth with first, in the units of
    `spacing`.
mask : array_like of bool, optional
    Where the image is valid. The result is 0 wherever the stencil, or the Gaussian,
    would reach a pixel outside the mask or the image.
w : float, optional
    Stencil parameter, from 0 to ``inf``. 4 is the most isotropic; ``inf`` uses the
    axes alone.
out : ndarray, optional
    Floating-point array to write the result to.
workers : int, optional
    Number of threads. By default every core, or one per task under dask."""

_REFERENCES = """\
References
----------
.. [1] Belyaev, Khesin and Tabachnikov, "Discrete spherical means of directional
   derivatives and Veronese maps"."""
_HEADROOM = 1e4  # for the smallest and largest weights of a stencil


def document_options(function: Function) -> Function:
    """Fill in the ``{shared options}`` and ``{references}`` lines of a docstring."""
    text = inspect.cleandoc(function.__doc__ or "")
    shared, names = _SHARED, inspect.signature(function).parameters
    if "sigma" not in names:
        shared = shared[: shared.index("sigma :")] + shared[shared.index("mask :") :]
    text = text.replace("{shared options}", shared)
    function.__doc__ = text.replace("{references}", _REFERENCES)
    return function


def check_units(grid: Grid, image: Any, order: int) -> None:
    """Refuse a spacing at which a derivative of this order would overflow."""
    dtype = result_dtype(image.dtype)
    limit = -math.log(float(np.finfo(dtype).tiny) * _HEADROOM)
    if any(abs(order * math.log(step)) > limit for step in grid.spacing):
        raise ValueError(
            f"`spacing` {grid.spacing} to the power {order} is beyond the range of "
            f"{dtype}; use a unit nearer to the pixel size, such as micrometres."
        )
