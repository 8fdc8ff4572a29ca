"""Marching cubes of every label at once, in one pass over the image.

A vertex stands between a voxel and one of its six neighbours that has another label. It
is named by the number ``6 * voxel + side``, so slabs of an image join by themselves.
"""

import itertools
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from skimage.measure import marching_cubes

from .._shared.memory import require_memory
from .arguments import holds_whole_numbers
from .job import Job

_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))
_SIDES = np.concatenate([np.eye(3, dtype=int), -np.eye(3, dtype=int)])
_VOXELS_PER_SLAB = 2**21
_BYTES_PER_FACE = 250  # In the result, and while it is put together.
_REMEDY = "crop the image, or measure a coarser level or one frame at a time"


@dataclass(frozen=True)
class Boundaries:
    """Closed surfaces, wound outward, with vertices and faces sorted by label."""

    ids: NDArray[Any]
    voxel: NDArray[np.intp]  # (n, 3): the voxel inside each vertex.
    side: NDArray[np.int8]  # (n, 3): the step from it to the voxel outside.
    faces: NDArray[np.intp]
    vertex_start: NDArray[np.intp]  # Of each label, and the end of the last.
    face_start: NDArray[np.intp]

    def select(self, first: int, last: int) -> "Boundaries":
        """Return the labels ``ids[first:last]`` alone."""
        vertices = self.vertex_start[first : last + 1]
        faces = self.face_start[first : last + 1]
        return Boundaries(
            self.ids[first:last],
            self.voxel[vertices[0] : vertices[-1]],
            self.side[vertices[0] : vertices[-1]],
            self.faces[faces[0] : faces[-1]] - vertices[0],
            vertices - vertices[0],
            faces - faces[0],
        )

    def count_voxels(self) -> NDArray[np.intp]:
        """Return each label's voxels, from where its runs along x begin and end."""
        side = self.side[:, 2]
        ends = side * self.voxel[:, 2] + (side > 0)
        return np.add.reduceat(ends, self.vertex_start[:-1])


def find_boundaries(image: Any, job: Job) -> Boundaries:
    """Mesh each non-zero label of a 3D image, which is read a slab at a time."""
    depth, height, width = shape = tuple(length + 2 for length in image.shape)
    strides = np.array([height * width, width, 1])
    chunk = getattr(image, "chunksize", None) or getattr(image, "chunks", None) or [1]
    thickness = max(1, _VOXELS_PER_SLAB // (height * width))
    read = -(-thickness // chunk[0]) * chunk[0]  # Whole chunks, so each is read once.
    require_memory(
        (min(read, depth) + 8) * height * width * max(image.dtype.itemsize, 2),
        f"Reading `labels` of shape {image.shape}",
        _REMEDY,
    )
    owners, names = [], []
    previous = np.zeros((height, width), image.dtype.newbyteorder("="))
    count = 0
    for top in range(0, depth - 1, read):
        block = np.asarray(image[top : top + read])
        for first in range(top, min(top + read, depth - 1), thickness):
            planes = min(thickness, top + read - first, depth - 1 - first)
            slab = np.zeros((planes + 1, height, width), previous.dtype)
            part = block[first - top : first - top + planes]
            slab[0], slab[1 : len(part) + 1, 1:-1, 1:-1] = previous, part
            previous = slab[-1]
            owner, name = _march(slab, strides)
            owners.append(owner)
            names.append(name + 6 * first * strides[0])
            count += len(owner)
            require_memory(count * _BYTES_PER_FACE, "Meshing `labels`", _REMEDY)
            job.report(0.7 * (first + planes) / depth)

    owner = np.concatenate(owners)
    order = np.argsort(owner, kind="stable")
    owner, name = owner[order], np.concatenate(names)[order]
    is_first = np.append(True, owner[1:] != owner[:-1])[: len(owner)]
    face_start = np.append(np.flatnonzero(is_first), len(owner))
    vertex_start = np.zeros_like(face_start)
    vertices = [np.empty(0, np.intp)]
    for index, (first, last) in enumerate(itertools.pairwise(face_start)):
        distinct, number = np.unique(name[first:last], return_inverse=True)
        name[first:last] = number + vertex_start[index]
        vertex_start[index + 1] = vertex_start[index] + len(distinct)
        vertices.append(distinct)
        if index % 64 == 0 or last - first > 10_000:
            job.report(0.7 + 0.3 * last / count)
    voxel, side = np.divmod(np.concatenate(vertices), 6)
    return Boundaries(
        ids=owner[is_first],
        voxel=np.column_stack(np.unravel_index(voxel, shape)) - 1,
        side=_SIDES.astype(np.int8)[side],
        faces=name,
        vertex_start=vertex_start,
        face_start=face_start,
    )


def _march(
    slab: NDArray[Any], strides: NDArray[np.intp]
) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """Return the label of each triangle in a padded slab, and its vertices' names."""
    flat, offsets = slab.ravel(), _CORNERS @ strides
    # Cubes that wrap round the end of a row lie in the padding, and are empty.
    length = len(flat) - offsets[-1]
    mixed = np.zeros(length, bool)
    for offset in offsets[1:]:
        mixed |= flat[offset : offset + length] != flat[:length]
    cubes = np.flatnonzero(mixed)
    corners = flat[cubes[:, None] + offsets]
    if not holds_whole_numbers(corners):
        raise TypeError(
            "`labels` holds values that are not whole numbers; segment the image "
            "first, for example with `image > threshold`."
        )
    case = np.zeros(corners.shape, np.uint8)
    for corner in range(8):
        case |= (corners == corners[:, corner, None]).view(np.uint8) << corner
    # The first corner that holds a label speaks for it.
    earlier = (1 << np.arange(8, dtype=np.uint8)) - 1
    cube, speaker = np.nonzero((case & earlier == 0) & (corners != 0))
    counts, inside, side = _triangles()
    cases = case[cube, speaker]
    entry, slot = np.nonzero(np.arange(inside.shape[1]) < counts[cases, None])
    names = (6 * offsets[inside] + side)[cases[entry], slot]
    return corners[cube, speaker][entry], names + 6 * cubes[cube[entry], None]


@cache
def _triangles() -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
    """Return each case's number of triangles, and their vertices' corners and sides."""
    counts = np.zeros(256, np.intp)
    inside, side = np.zeros((2, 256, 5, 3), np.intp)
    for case in range(1, 255):
        cube = (case >> np.arange(8) & 1).reshape(2, 2, 2)
        points, faces, *_ = marching_cubes(
            cube, 0.5, method="lorensen", gradient_direction="ascent"
        )
        low, high = np.floor(points).astype(int), np.ceil(points).astype(int)
        is_low = cube[tuple(low.T)] == 1
        corner = np.where(is_low[:, None], low, high) @ (4, 2, 1)
        counts[case] = len(faces)
        inside[case, : len(faces)] = corner[faces]
        side[case, : len(faces)] = ((high - low).argmax(axis=1) + 3 * ~is_low)[faces]
    return counts, inside, side
