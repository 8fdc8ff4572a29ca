"""Following the cracks between each label's pixels and all others.

A position is the complex number y + ix, so a quarter turn is a factor of i.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._compile.jit import loop
from ..._system.memory import require_memory
from ..arguments import require_few_labels, require_whole_labels
from ..surfaces.meshing.resolution import FEWEST_ACROSS
from ..vectors import Flags
from .loops import Loops

Points = NDArray[np.complex128]
_SIDES = np.array([1, 1j, -1, -1j])
_BYTES_PER_CRACK = 400  # An estimate of the peak while it is measured.
_REMEDY = "crop the image, or measure a coarser level of it"


class Cracks(NamedTuple):
    """In order along each outline, with the label on the left; sorted by label."""

    loops: Loops
    labels: NDArray[Any]  # of each loop
    points: Points  # their middles, in array indices
    outward: Points  # the step from the pixel inside to the one outside
    cut: Flags  # on the image's border
    thin: Flags  # The label ends again within `FEWEST_ACROSS` pixels.

    def take(self, chosen: Flags) -> "Cracks":
        """Return the chosen loops."""
        starts = np.append(0, np.cumsum(np.diff(self.loops.starts)[chosen]))
        rows = (column[chosen[self.loops.number]] for column in self[2:])
        return Cracks._make([Loops(starts), self.labels[chosen], *rows])

    def part(self, first: int, last: int) -> "Cracks":
        """Return the loops from `first` up to `last`."""
        starts = self.loops.starts[first : last + 1]
        rows = (column[starts[0] : starts[-1]] for column in self[2:])
        return Cracks._make([Loops(starts - starts[0]), self.labels[first:last], *rows])


def trace(image: Any, background: Any) -> Cracks:
    """Return the outlines and holes of all labels. A shared corner connects pixels."""
    height, width = (length + 2 for length in image.shape)
    needed = height * width * (2 * image.dtype.itemsize + 3)
    require_memory(needed, f"Reading `labels` of shape {image.shape}", _REMEDY)
    padded = np.full((height, width), background, image.dtype.newbyteorder("="))
    padded[1:-1, 1:-1] = image[:, :]
    flat, steps = padded.ravel(), np.array([width, 1, -width, -1])
    inner = flat[width:-width]
    filled, found = inner != background, []
    for turn, step in enumerate(steps):
        differs = filled & (inner != flat[width + step :][: len(inner)])
        if not turn:  # Every label ends somewhere along the first direction.
            owners = np.unique(inner[differs])
            require_whole_labels(owners)
            require_few_labels(len(owners))
        needed = 4 * int(np.count_nonzero(differs)) * _BYTES_PER_CRACK
        require_memory(needed, "Tracing `labels`", _REMEDY)
        found.append((np.flatnonzero(differs) + width) * 4 + turn)
    keys = np.sort(np.concatenate(found))
    pixel, side = np.divmod(keys, 4)
    owner = flat[pixel]

    beside = pixel + steps[(side + 1) % 4]
    across = beside + steps[side]
    following = np.select(
        [flat[across] == owner, flat[beside] == owner],
        [across * 4 + (side - 1) % 4, beside * 4 + side],
        pixel * 4 + (side + 1) % 4,
    )
    thin = np.zeros(len(keys), bool)
    for depth in range(1, FEWEST_ACROSS):
        thin |= flat.take(pixel - depth * steps[side], mode="clip") != owner
    order, is_start = np.empty_like(keys), np.zeros(len(keys), bool)
    successors = np.searchsorted(keys, following)
    _walk(np.argsort(owner, kind="stable"), successors, order, is_start)
    row, column = np.divmod(pixel[order], width)
    outward = _SIDES[side[order]]
    points = (row - 1) + 1j * (column - 1) + outward / 2
    cut = np.isin(points.real, (-0.5, height - 2.5))
    cut |= np.isin(points.imag, (-0.5, width - 2.5))
    loops = Loops(np.append(np.flatnonzero(is_start), len(keys)))
    return Cracks(loops, owner[order[is_start]], points, outward, cut, thin[order])


@loop
def _walk(seeds: Any, successors: Any, order: Any, is_start: Any) -> None:
    """List the cycles of the permutation `successors`, which is used up."""
    count = 0
    for crack in seeds:
        if successors[crack] >= 0:
            is_start[count] = True
        while successors[crack] >= 0:
            order[count] = crack
            count += 1
            successors[crack], crack = -1, successors[crack]
