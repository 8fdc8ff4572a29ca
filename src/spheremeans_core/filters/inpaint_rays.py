"""Pseudo-harmonic weights: which known voxels a hole's voxel sees, and how much."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._shared.jit import kernel


def fan_of_lines(
    fineness: int, spacing: Sequence[float]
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
    steps = lines / spacing
    # The trapezoidal rule, summed over the faces that share a node.
    return steps / np.abs(steps).max(axis=1, keepdims=True), jacobian * faces / 2**faces


@kernel
def trace_lines(
    depth: NDArray[np.int32],
    shape: tuple[int, ...],
    spacing: NDArray[np.float64],
    voxels: NDArray[np.intp],
    steps: NDArray[np.float64],
    angles: NDArray[np.float64],
) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.intp]]:
    """Return the sources of each voxel, their weights, and the dimensions they span.

    `depth` is each voxel's chessboard distance to a known one, flattened; `voxels` are
    rows of coordinates. Unused places hold weight 0, and the span is -1 where no line
    meets a known voxel.
    """
    ndim, slots = len(shape), 2 * len(steps)
    sources = np.zeros((len(voxels), slots), np.intp)
    weights = np.zeros((len(voxels), slots))
    spans = np.full(len(voxels), -1, np.intp)
    offsets, system = np.zeros((slots, ndim)), np.zeros((ndim + 2, ndim + 1))
    for v in range(len(voxels)):
        voxel, used = voxels[v], 0
        for line in range(len(steps)):
            step = steps[line]
            first = _first_known(depth, shape, voxel, step, 1)
            second = _first_known(depth, shape, voxel, step, -1)
            if first == 0 and second == 0:
                continue
            if first == 0 or second == 0:
                # One end leaves the image. A voxel deeper in the known part gives the
                # slope, which the hole's rim alone may not.
                first += second
                second, sign = 2 * first, 1 if first > 0 else -1
                while not _is_known(depth, shape, voxel, step, second):
                    second -= sign
            near = _place(offsets[used], step, first, spacing)
            far = _place(offsets[used + 1], step, second, spacing)
            # Linear interpolation along the chord, times 1 / (near · far).
            weights[v, used] = angles[line] / (near * (near + far))
            weights[v, used + 1] = angles[line] / (far * (near + far))
            sources[v, used] = _index(shape, voxel, step, first)
            sources[v, used + 1] = _index(shape, voxel, step, second)
            used += 2
        if used:
            spans[v] = _keep_slopes(weights[v], offsets, used, system)
            for slot in range(used, slots):
                sources[v, slot] = sources[v, 0]
    return sources, weights, spans


@kernel(inline="always")
def _index(
    shape: tuple[int, ...],
    voxel: NDArray[np.intp],
    step: NDArray[np.float64],
    count: int,
) -> int:
    """Return the flat index of the voxel `count` steps on, or -1 outside the image."""
    index = 0
    for axis in range(len(shape)):
        position = voxel[axis] + int(np.rint(count * step[axis]))
        if position < 0 or position >= shape[axis]:
            return -1
        index = index * shape[axis] + position
    return index


@kernel(inline="always")
def _is_known(
    depth: NDArray[np.int32],
    shape: tuple[int, ...],
    voxel: NDArray[np.intp],
    step: NDArray[np.float64],
    count: int,
) -> bool:
    index = _index(shape, voxel, step, count)
    return index >= 0 and depth[index] == 0


@kernel(inline="always")
def _first_known(
    depth: NDArray[np.int32],
    shape: tuple[int, ...],
    voxel: NDArray[np.intp],
    step: NDArray[np.float64],
    sign: int,
) -> int:
    """Return the signed number of steps to a known voxel, or 0 if there is none."""
    count = sign
    index = _index(shape, voxel, step, count)
    while index >= 0 and depth[index] > 0:
        count += sign * depth[index]  # No known voxel is nearer than this.
        index = _index(shape, voxel, step, count)
    return count if index >= 0 else 0


@kernel(inline="always")
def _place(
    offset: NDArray[np.float64],
    step: NDArray[np.float64],
    count: int,
    spacing: NDArray[np.float64],
) -> float:
    """Store the offset in voxels after `count` steps; return its physical length."""
    square = 0.0
    for axis in range(len(step)):
        offset[axis] = np.rint(count * step[axis])
        square += (offset[axis] * spacing[axis]) ** 2
    return np.sqrt(square)


@kernel
def _keep_slopes(
    weights: NDArray[np.float64],
    offsets: NDArray[np.float64],
    used: int,
    system: NDArray[np.float64],
) -> int:
    """Change `weights` so that they restore linear functions; return their span.

    Voxel centres lie a little off their lines, and lines that leave the image have one
    end only. The new weights give the value of the weighted linear fit, which is the
    plain weighted mean wherever the offsets balance.
    """
    ndim = offsets.shape[1]
    centre, slope = system[ndim], system[ndim + 1]
    system.fill(0)
    total = weights.sum()
    for slot in range(used):
        weights[slot] /= total
        for i in range(ndim):
            centre[i] += weights[slot] * offsets[slot, i]
    for slot in range(used):
        for i in range(ndim):
            offsets[slot, i] -= centre[i]
            for j in range(i + 1):
                system[j, i] += weights[slot] * offsets[slot, i] * offsets[slot, j]

    # Solve covariance · slope = −centre, leaving out axes along which nothing varies.
    # By hand, because a LAPACK call for each voxel would cost more than its lines.
    scale = 1.0
    for i in range(ndim):
        system[i, ndim] = -centre[i]
        scale += system[i, i]
    span = 0
    for i in range(ndim):
        if system[i, i] > 1e-11 * scale:
            span += 1
            for j in range(i + 1, ndim):
                for k in range(j, ndim + 1):
                    system[j, k] -= system[i, j] / system[i, i] * system[i, k]
    for i in range(ndim - 1, -1, -1):
        if system[i, i] > 1e-11 * scale:
            for j in range(i + 1, ndim):
                system[i, ndim] -= system[i, j] * slope[j]
            slope[i] = system[i, ndim] / system[i, i]

    for slot in range(used):
        tilt = 1.0
        for i in range(ndim):
            tilt += slope[i] * offsets[slot, i]
        weights[slot] *= tilt
    return span
