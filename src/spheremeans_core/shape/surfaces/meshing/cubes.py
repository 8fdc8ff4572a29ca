"""Finding where every label ends, in one pass over the image.

A cube has the centres of eight voxels for corners, and its case has a bit for each of
them that holds the label. Cube (0, 0, 0) reaches one voxel beyond the image's corner.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...._system.memory import require_memory
from ...arguments import require_few_labels, require_whole_labels
from ...runner import TaskRunner
from ...vectors import Floats
from .cases import CORNERS

_VOXELS_PER_SLAB = 2**21  # Bounds the scratch memory; no effect on results.
_BYTES_PER_CUBE = 500  # An estimate, for the result and while it is put together.
_REMEDY = "crop the image, or measure a coarser level or one frame at a time"


class Cubes(NamedTuple):
    """The cubes that one label's surface crosses, in the order of the image."""

    place: NDArray[np.intp]  # (3, n)
    case: NDArray[np.uint8]

    def count_voxels(self) -> int:
        """Count from where the label's runs along x begin and end."""
        return int(self._run_ends() @ self.place[2])

    def centroid(self) -> Floats:
        """Return the mean of the indices of the label's voxels."""
        z, y, x = self.place - 1.0
        # A row's voxels before the cube, times their mean position.
        sums = np.array([z, y, x / 2]) @ (self._run_ends() * self.place[2])
        return sums / self.count_voxels()

    def _run_ends(self) -> NDArray[np.intp]:
        """Return 1 where a run along x ends, and −1 where one begins."""
        return (self.case & 1).astype(int) - (self.case >> 1 & 1)


def find_cubes(
    image: Any, background: Any, runner: TaskRunner
) -> tuple[NDArray[Any], list[Cubes]]:
    """Return the labels of a 3D image and their cubes. It is read a slab at a time."""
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
    found, count, ids = [], 0, set()
    previous = np.full((height, width), background, image.dtype.newbyteorder("="))
    for top in range(0, depth - 1, read):
        block = np.asarray(image[top : top + read])
        for first in range(top, min(top + read, depth - 1), thickness):
            planes = min(thickness, top + read - first, depth - 1 - first)
            slab = np.full((planes + 1, height, width), background, previous.dtype)
            part = block[first - top : first - top + planes]
            slab[0], slab[1 : len(part) + 1, 1:-1, 1:-1] = previous, part
            previous = slab[-1]
            owner, cube, case = _march(slab, strides, background)
            found.append((owner, cube + first * strides[0], case))
            count += len(owner)
            ids.update(np.unique(owner).tolist())
            require_few_labels(len(ids))
            require_memory(count * _BYTES_PER_CUBE, "Meshing `labels`", _REMEDY)
            runner.report((first + planes) / depth)

    owner, cube, case = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(owner, kind="stable")
    owner, case = owner[order], case[order]
    place = np.array(np.unravel_index(cube[order], shape))
    starts = np.flatnonzero(np.append(True, owner[1:] != owner[:-1])[: len(owner)])
    spans = itertools.pairwise([*starts, len(owner)])
    return owner[starts], [Cubes(place[:, a:b], case[a:b]) for a, b in spans]


def _march(
    slab: NDArray[Any], strides: NDArray[np.intp], background: Any
) -> tuple[NDArray[Any], NDArray[np.intp], NDArray[np.uint8]]:
    """Return a label, a cube and a case for each label in each mixed cube of a slab."""
    flat, offsets = slab.ravel(), CORNERS @ strides
    # Cubes that wrap round the end of a row lie in the padding, and are empty.
    length = len(flat) - offsets[-1]
    mixed = np.zeros(length, bool)
    for offset in offsets[1:]:
        mixed |= flat[offset : offset + length] != flat[:length]
    cubes = np.flatnonzero(mixed)
    corners = np.array([flat[offset:][cubes] for offset in offsets])
    require_whole_labels(corners)
    case = np.zeros(corners.shape, np.uint8)
    for corner in range(8):
        case |= (corners == corners[corner]).view(np.uint8) * np.uint8(1 << corner)
    # List each label once per cube, at the first corner that holds it.
    earlier = (1 << np.arange(8, dtype=np.uint8)[:, None]) - 1
    cube, speaker = np.nonzero(((case & earlier == 0) & (corners != background)).T)
    return corners[speaker, cube], cubes[cube], case[speaker, cube]
