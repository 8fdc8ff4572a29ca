"""The known voxels that a hole's voxel sees along straight lines, and their weights."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .._compile.jit import kernel

# For each voxel: the flat indices of its sources, their weights, their offsets (axis,
# source), and how many of them are in use.
Sources = tuple[
    NDArray[np.intp], NDArray[np.float64], NDArray[np.float64], NDArray[np.intp]
]
# A ray: the image's shape, the voxels and its start's row, the lines and its own row.
Ray = tuple[tuple[int, ...], NDArray[np.intp], int, NDArray[np.float64], int]


def fan_of_lines(
    fineness: int, spacing: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return lines spread over physical directions, and the solid angle of each.

    They pass through a cube's faces at equal angles, `fineness` steps to 45°. Each is
    given as the step, in voxels, that moves by one voxel along its steepest axis.
    """
    ndim = len(spacing)
    nodes = np.indices((2 * fineness + 1,) * ndim).reshape(ndim, -1).T - fineness
    nodes = nodes[: len(nodes) // 2]  # One of each opposite pair.
    faces = np.count_nonzero(np.abs(nodes) == fineness, axis=1)
    nodes, faces = nodes[faces > 0], faces[faces > 0]
    lines = np.tan(nodes * (np.pi / 4 / fineness))
    jacobian = np.prod(1 + lines**2, axis=1) / np.linalg.norm(lines, axis=1) ** ndim
    slopes = lines / spacing
    slopes /= np.abs(slopes).max(axis=1, keepdims=True)
    # The trapezoidal rule, summed over the faces that share a node.
    return np.ascontiguousarray(slopes), jacobian * faces / 2**faces


def depth_map(known: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """Return each voxel's chessboard distance to a known one, up to 255, flattened."""
    (tight,) = ndimage.find_objects((~known).view(np.uint8))
    box = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in tight)
    depth = np.zeros(known.shape, np.uint8)
    depth[box] = np.minimum(ndimage.distance_transform_cdt(~known[box]), 255)
    return depth.ravel()


@kernel
def trace_lines(
    depth: NDArray[np.uint8],
    shape: tuple[int, ...],
    spacing: NDArray[np.float64],
    slopes: NDArray[np.float64],
    angles: NDArray[np.float64],
    voxels: NDArray[np.intp],
) -> Sources:
    """Return the ends of the lines through `voxels`, which are rows of coordinates."""
    slots = 2 * len(slopes)
    sources = np.empty((len(voxels), slots), np.intp)
    weights = np.empty((len(voxels), slots))
    offsets = np.empty((len(voxels), len(shape), slots))
    counts = np.zeros(len(voxels), np.intp)
    for v in range(len(voxels)):
        used = 0
        for line in range(len(slopes)):
            ray = (shape, voxels, v, slopes, line)
            first, second = _first_known(depth, ray, 1), _first_known(depth, ray, -1)
            if first == 0 and second == 0:
                continue
            if first == 0 or second == 0:
                # One end leaves the image. A voxel deeper in the known part gives the
                # slope, which the hole's rim alone may not.
                first += second
                second = _deeper_known(depth, ray, first)
            near = far = 0.0
            for axis in range(len(shape)):
                offsets[v, axis, used] = np.rint(first * slopes[line, axis])
                offsets[v, axis, used + 1] = np.rint(second * slopes[line, axis])
                near += (offsets[v, axis, used] * spacing[axis]) ** 2
                far += (offsets[v, axis, used + 1] * spacing[axis]) ** 2
            near, far = np.sqrt(near), np.sqrt(far)
            # Linear interpolation along the chord, times 1 / (near · far).
            weights[v, used] = angles[line] / (near * (near + far))
            weights[v, used + 1] = angles[line] / (far * (near + far))
            sources[v, used] = _index(ray, first)
            sources[v, used + 1] = _index(ray, second)
            used += 2
        counts[v] = used
    return sources, weights, offsets, counts


@kernel
def _index(ray: Ray, count: int) -> int:
    """Return the flat index of the voxel `count` steps on, or -1 outside the image."""
    shape, voxels, v, slopes, line = ray
    index, inside = 0, True
    for axis in range(len(shape)):
        position = voxels[v, axis] + int(np.rint(count * slopes[line, axis]))
        inside &= 0 <= position < shape[axis]
        index = index * shape[axis] + position
    return index if inside else -1


@kernel
def _first_known(depth: NDArray[np.uint8], ray: Ray, sign: int) -> int:
    """Return the signed number of steps to a known voxel, or 0 if there is none."""
    count = sign
    index = _index(ray, count)
    while index >= 0 and depth[index] > 0:
        count += sign * int(depth[index])  # No known voxel is nearer than this.
        index = _index(ray, count)
    return count if index >= 0 else 0


@kernel
def _deeper_known(depth: NDArray[np.uint8], ray: Ray, rim: int) -> int:
    """Return the steps to the farthest known voxel within twice `rim` steps."""
    sign = 1 if rim > 0 else -1
    count, beyond = 2 * rim, 2 * rim
    if _index(ray, count) < 0:  # Bisect for the last voxel inside the image.
        count = rim
        while abs(beyond - count) > 1:
            middle = (count + beyond) // 2
            if _index(ray, middle) >= 0:
                count = middle
            else:
                beyond = middle
    gap = int(depth[_index(ray, count)])
    while gap > 0:
        count = sign * max(abs(count) - gap, abs(rim))
        gap = int(depth[_index(ray, count)])
    return count
