"""3D vectors as tuples, which compiled code keeps in registers."""

import math

import numpy as np
from numpy.typing import NDArray

from .._compile.jit import helper

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indices = NDArray[np.int32]
Vector = tuple[float, float, float]
Frame = tuple[Vector, Vector, Vector]


@helper
def row(array: Floats, index: int) -> Vector:
    return array[index, 0], array[index, 1], array[index, 2]


@helper
def add(a: Vector, factor: float, b: Vector) -> Vector:
    """Return a + factor · b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@helper
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def cross(a: Vector, b: Vector) -> Vector:
    return (
        a[1] * b[2] - a[2] * b[1],
        a[2] * b[0] - a[0] * b[2],
        a[0] * b[1] - a[1] * b[0],
    )


@helper
def unit(a: Vector) -> Vector:
    """Return `a` at unit length; zero stays zero."""
    return add((0.0, 0.0, 0.0), 1 / math.sqrt(dot(a, a) + 1e-300), a)


@helper
def frame(normal: Vector) -> Frame:
    """Return a right-handed orthonormal frame whose last vector is along `normal`."""
    if not dot(normal, normal) > 1e-300:
        return (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    scale = 1 / math.sqrt(dot(normal, normal))
    x, y, z = normal[0] * scale, normal[1] * scale, normal[2] * scale
    # Reflect the axes so that the third lands on the normal.
    sign = math.copysign(1.0, z)
    a = -1 / (sign + z)
    u = (1 + sign * x * x * a, sign * x * y * a, -sign * x)
    return u, (x * y * a, sign + y * y * a, -y), (x, y, z)


def dots(a: Floats, b: Floats) -> Floats:
    """Return the dot products of the rows of two arrays."""
    return np.einsum("...i,...i->...", a, b)


def normalized(vectors: Floats) -> Floats:
    """Return the rows at unit length; a zero row stays zero."""
    length = np.sqrt(dots(vectors, vectors))
    return vectors / np.where(length > 0, length, 1)[..., None]
