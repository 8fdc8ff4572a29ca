"""A run of neighbouring pixels as one value in a kernel, held in vector registers.

LLVM vectorises a loop over pixels only if it can unroll the loop over neighbours inside
it, and falls back to code twenty times slower for larger stencils. With `load` and
`store`, a kernel is vectorised whatever its stencil, and every pixel takes the same
instructions, so results do not depend on how an image is cut into tiles.

Where numba cannot compile vectors, a value is a single pixel, and kernels are slower.

Lanes support ``+ - * /``, ``< > == !=``, and ``|`` and ``&`` on comparisons. A scalar
operand is converted to the lanes' precision.
"""

from typing import Any

from . import single_lane
from .jit import private_interface, settings

MOST_LANES = 64  # float32 values in four AVX-512 registers

_chosen: Any = single_lane
if not settings.DISABLE_JIT:
    with private_interface("filters take one pixel at a time, which is far slower"):
        from . import vector_lanes

        _chosen = vector_lanes

ARE_VECTORS = _chosen is not single_lane
lane_count, width, is_single = _chosen.lane_count, _chosen.width, _chosen.is_single
load, store, prefetch = _chosen.load, _chosen.store, _chosen.prefetch
zeros, where, any_of = _chosen.zeros, _chosen.where, _chosen.any_of
sqrt, rint, absolute = _chosen.sqrt, _chosen.rint, _chosen.absolute
power_of_two = _chosen.power_of_two
