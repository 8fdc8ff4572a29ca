"""The form in which every method delivers curvature."""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...._compile.jit import helper
from ...vectors import Floats, Frame, add, cross


class Principal(NamedTuple):
    """The principal curvatures are mean ± spread."""

    mean: Floats
    spread: Floats
    normals: Floats
    dir_max: Floats
    dir_min: Floats


PerVertex = TypeVar("PerVertex", bound=tuple[np.ndarray, ...])


def allocate(count: int) -> Principal:
    """Return `count` rows of NaN."""
    return Principal(*np.full((2, count), np.nan), *np.full((3, count, 3), np.nan))


def take(whole: PerVertex, rows: NDArray[np.integer] | slice) -> PerVertex:
    """Return those `rows` of `whole`."""
    return type(whole)(*(values[rows] for values in whole))


def put(whole: PerVertex, rows: NDArray[np.integer], part: PerVertex) -> None:
    """Copy `part` into those `rows` of `whole`."""
    for target, values in zip(whole, part, strict=True):
        target[rows] = values


@helper
def store(
    out: Principal,
    index: int,
    axes: Frame,
    mean: float,
    spread: float,
    cosine: float,
    sine: float,
) -> None:
    """Fill a row. In the frame `axes`, k(φ) varies as cosine·cos 2φ + sine·sin 2φ."""
    u, v, normal = axes
    size = math.sqrt(cosine * cosine + sine * sine)
    # Halve the angle, by whichever of two formulas does not cancel.
    x, y = (size + cosine, sine) if cosine >= 0 else (sine, size - cosine)
    length = math.sqrt(x * x + y * y)
    x, y = (x / length, y / length) if length > 1e-100 else (1.0, 0.0)
    first = add(add((0.0, 0.0, 0.0), x, u), y, v)
    second = cross(normal, first)
    out.mean[index], out.spread[index] = mean, spread
    for axis in range(3):
        out.normals[index, axis] = normal[axis]
        out.dir_max[index, axis] = first[axis]
        out.dir_min[index, axis] = second[axis]
