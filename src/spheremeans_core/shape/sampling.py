"""What intensities and contacts share: the vertices, and the image around them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._system.memory import require_memory

Floats = NDArray[np.float64]  # That of `vectors` would load numba for front ends.

_VALUES_PER_SLAB = 2**24  # Bounds the memory; no effect on results.


class CurvedPoints(NamedTuple):
    """The vertices of all outlines or surfaces, in physical units."""

    row: NDArray[np.intp]  # In the table.
    positions: Floats
    normals: Floats
    curvature: Floats  # H or κ
    weight: Floats  # Its share of length or of area.
    boundary: NDArray[np.bool_]

    def counted(self) -> NDArray[np.bool_]:
        """Return which vertices count in statistics."""
        return np.isfinite(self.curvature) & ~self.boundary


class Groups:
    """Weighted statistics of the vertices of each row. An empty row gets NaN."""

    def __init__(self, row: NDArray[np.intp], weight: Floats, count: int) -> None:
        self.row, self.weight = row, weight
        self.extent = np.bincount(row, weight, count)

    def mean(self, values: Floats) -> Floats:
        sums = np.bincount(self.row, self.weight * values, len(self.extent))
        return sums / np.where(self.extent > 0, self.extent, np.nan)

    def centred(self, values: Floats) -> Floats:
        return values - self.mean(values)[self.row]


def slabs_around(
    image: Any, name: str, planes: NDArray[np.intp], halo: int
) -> Iterator[tuple[NDArray[np.intp], NDArray[Any], int]]:
    """Yield which of `planes` lie in a slab, the slab with a `halo`, and its start.

    `planes` are indices along the first axis. Slabs that hold none are not read.
    """
    size = int(np.prod(image.shape[1:]))
    chunk = getattr(image, "chunksize", None) or getattr(image, "chunks", None) or [1]
    thickness = -(-max(_VALUES_PER_SLAB // size, halo, 1) // chunk[0]) * chunk[0]
    if not isinstance(image, np.ndarray):
        require_memory(
            min(thickness + 2 * halo, image.shape[0]) * size * image.dtype.itemsize,
            f"Reading `{name}` of shape {image.shape}",
            "crop the image, or measure a coarser level of it",
        )
    slab = planes.clip(0, image.shape[0] - 1) // thickness
    for number in np.flatnonzero(np.bincount(slab)).tolist():
        start = max(0, number * thickness - halo)
        stop = min((number + 1) * thickness + halo, image.shape[0])
        yield np.flatnonzero(slab == number), np.asarray(image[start:stop]), start
