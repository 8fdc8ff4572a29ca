"""The Hessian's eigenvalues in closed form, and the ridge measures made of them.

The kernel follows the rules of `kernels`. It holds the Hessian of one run at a time.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._compile.denormals import flush_denormals, restore_denormals
from .._compile.exponential import decay
from .._compile.jit import kernel
from .._compile.lanes import absolute, is_single, load, sqrt, store, where, width, zeros
from .._engine.runs import LONGEST_RUN, Runs, check_runs, covering, run_at
from . import stencils
from .kernel_weights import packed_even_terms
from .kernels import Flat, Offsets, Weights, d2_at, farthest
from .tile_filter import Tile

EIGENVALUES, NORM, SATO, FRANGI = range(4)
ROW = LONGEST_RUN + 48  # No power of two, or the rows would share their cache sets.


def measure(
    tile: Tile,
    kind: int,
    order: int,
    scale: float = 1,
    alpha: float = 1,
    beta: float = 1,
) -> list[NDArray[Any]]:
    """Return a measure of `scale` times the Hessian, or each of its eigenvalues.

    The arrays live in the tile's workspace.
    """
    grid, workspace, number = tile.grid, tile.workspace, tile.dtype.type
    count = len(grid.axes) if kind == EIGENVALUES else 1
    results = [workspace.twin(f"result {k}", tile.values) for k in range(count)]
    if kind == FRANGI:
        tile.read_companion("gamma", results[0])
    hessian = stencils.hessian(grid.spacing, grid.w, order)
    _measure(
        tile.values.flat,
        *packed_even_terms(hessian, tile.strides, tile.dtype, scale),
        kind,
        number(np.sqrt(0.5) / alpha),
        number(np.sqrt(0.5) / beta),
        workspace.buffer("hessian", [7 * ROW]).flat,
        covering(tile.values.part(tile.inner)),
        *(results[k % count].flat for k in range(3)),
    )
    return [result.array[tile.inner] for result in results]


@kernel
def _measure(
    u: Flat,
    offsets: Offsets,
    weights: Weights,
    stops: Offsets,
    kind: int,
    plate: Any,
    blob: Any,
    rows: Flat,
    runs: Runs,
    first: Flat,
    second: Flat,
    third: Flat,
) -> None:
    """Write to `first`, which for `FRANGI` holds gamma. Eigenvalues take all three."""
    for out in (first, second, third):
        check_runs(runs, u, farthest(offsets), out)
    if len(stops) not in (4, 7) or stops.max() > len(offsets) or rows.size < 7 * ROW:
        raise IndexError("The terms are not those of a Hessian.")
    is_3d = len(stops) == 7
    state = flush_denormals()
    for run in range(len(runs)):
        source, target, length = run_at(runs, run)
        length -= length % width(u)  # As `covering` makes them: no lanes overlap.
        start = 0
        for entry in range(len(stops)):
            # The part that the diagonal shares comes first, and goes to the last row.
            row, on_diagonal = (entry - 1) % 7 * ROW, 0 < entry <= 2 + is_3d
            for k in range(0, length, width(u)):
                total = load(rows, 6 * ROW + k) if on_diagonal else zeros(u)
                for n in range(start, stops[entry]):
                    total = total + weights[n] * d2_at(u, source + k, offsets[n])
                store(rows, row + k, total)
            start = stops[entry]
        for k in range(0, length, width(u)):
            # The eigenvalues are divided by `size`, so no power of them overflows.
            size, a, b, c = of_three(rows, k) if is_3d else _of_two(rows, k)
            j = target + k
            if kind == EIGENVALUES:
                store(third, j, size * c)
                store(second, j, size * b)
                store(first, j, size * a)
                continue
            norm = size * sqrt(a * a + b * b + c * c)
            if kind == NORM:
                value = norm
            elif kind == SATO:
                value = size * (
                    sqrt(_positive(a) * _positive(b)) if is_3d else _positive(a)
                )
            else:
                value = _vesselness(a, b, c, is_3d, plate, blob)
                strength = norm / load(first, j)
                value = value * (1 - decay(0.5 * strength * strength))
            store(first, j, where(norm == norm, value, norm))
    restore_denormals(state)


@kernel(inline="always")
def _positive(x: Any) -> Any:
    return where(x > 0, x, 0)


@kernel(inline="always")
def _vesselness(a: Any, b: Any, c: Any, is_3d: bool, plate: Any, blob: Any) -> Any:
    """Return Frangi's factors for shape; 0 unless the ridge's sides are positive."""
    if not is_3d:
        ratio = blob * b / a
        return where(a + b > 0, decay(ratio * ratio), 0)
    flat, round_ = plate * b / a, blob * c / sqrt(a * b)
    shape = (1 - decay(flat * flat)) * decay(round_ * round_)
    return where(b + c > 0, shape, 0)


@kernel(inline="always")
def _of_two(rows: Flat, k: int) -> Any:
    """Return a scale, the two eigenvalues over it with the largest first, and 0."""
    xx, yy, xy = load(rows, k), load(rows, ROW + k), load(rows, 2 * ROW + k)
    size = absolute(xx) + absolute(yy) + absolute(xy)
    unit = where(size == 0, 0, 1 / size)
    mean, half, xy = 0.5 * unit * (xx + yy), 0.5 * unit * (xx - yy), unit * xy
    gap = sqrt(half * half + xy * xy)
    return size, mean + gap, mean - gap, zeros(rows)


@kernel
def of_three(rows: Flat, k: int) -> Any:
    """Return a scale, and the three eigenvalues over it with the largest first.

    The usual trigonometric formula loses half the digits of two that are nearly equal,
    as a tube's are. So only the one apart comes from the cubic.
    """
    x, y, z = load(rows, k), load(rows, ROW + k), load(rows, 2 * ROW + k)
    xy, xz, yz = (
        load(rows, 3 * ROW + k),
        load(rows, 4 * ROW + k),
        load(rows, 5 * ROW + k),
    )
    size = (
        absolute(x)
        + absolute(y)
        + absolute(z)
        + absolute(xy)
        + absolute(xz)
        + absolute(yz)
    )
    unit = where(size == 0, 0, 1 / size)
    x, y, z, xy, xz, yz = unit * x, unit * y, unit * z, unit * xy, unit * xz, unit * yz
    # B = (H − mean) / spread, whose eigenvalues solve t³ − 3 t = det B.
    mean = (x + y + z) * (1 / 3)
    x, y = (x - y + (x - z)) * (1 / 3), (y - x + (y - z)) * (1 / 3)
    z = 0 - x - y
    spread = sqrt((x * x + y * y + z * z + 2 * (xy * xy + xz * xz + yz * yz)) * (1 / 6))
    unit = where(spread == 0, 0, 1 / spread)
    x, y, z, xy, xz, yz = unit * x, unit * y, unit * z, unit * xy, unit * xz, unit * yz
    det = x * (y * z - yz * yz) - xy * (xy * z - yz * xz) + xz * (xy * yz - y * xz)
    t = _outer_root(absolute(det))
    t = where(det < 0, 0 - t, t)
    # B + t/2 less its part along t's eigenvector has the eigenvalues 0 and ±gap. That
    # part is a multiple of B² + t B + t² − 3.
    part = 0.5 * t / (t * t - 1)
    slope, shift = 1 - part * t, 0.5 * t - part * (t * t - 3)
    dx = slope * x + shift - part * (x * x + xy * xy + xz * xz)
    dy = slope * y + shift - part * (y * y + xy * xy + yz * yz)
    dz = slope * z + shift - part * (z * z + xz * xz + yz * yz)
    dxy = (slope + part * z) * xy - part * xz * yz
    dxz = (slope + part * y) * xz - part * xy * yz
    dyz = (slope + part * x) * yz - part * xy * xz
    gap = sqrt(0.5 * (dx * dx + dy * dy + dz * dz) + dxy * dxy + dxz * dxz + dyz * dyz)
    apart = mean + spread * t
    upper, lower = mean + spread * (gap - 0.5 * t), mean - spread * (gap + 0.5 * t)
    low = t < 0
    return (
        size,
        where(low, upper, apart),
        where(low, lower, upper),
        where(low, apart, lower),
    )


@kernel(inline="always")
def _outer_root(det: Any) -> Any:
    """Return the largest root of t³ − 3 t = det, for det from 0 to 2."""
    t = 1.73205 + det * (0.16027 - 0.01315 * det)  # within 0.002; then Newton's steps
    for _ in range(2 if is_single(det) else 3):
        t = (2 * t * t * t + det) / (3 * (t * t - 1))
    return t
