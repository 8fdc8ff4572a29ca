"""Which label lies across each vertex, and the area and curvature of each contact."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .columns import KEYS, Column, Columns
from .sampling import CurvedPoints, Floats, Groups, slabs_around

Rows = NDArray[np.intp]
Flags = NDArray[np.bool_]

NEIGHBOR = Column("neighbor", "Neighbour", help="The label that lies across.")
_RIM = "Without its rim. Positive where `label` bulges into `neighbor`."
_LIMIT = Column(
    "detection_limit",
    "Detection limit",
    power=-1,
    help="The curvature that would bow the contact by half a voxel. A smaller one may "
    "be the grid's.",
)
# By the number of dimensions.
COLUMNS = {
    2: (
        Column("length", "Contact length", 1, "∫ds", "With its rim."),
        Column("curvature_mean", "Contact curvature", -1, "κ", _RIM),
        _LIMIT,
    ),
    3: (
        Column("area", "Contact area", 2, "∫dA", "With its rim."),
        Column("mean_curvature_mean", "Contact curvature", -1, "H", _RIM),
        _LIMIT,
    ),
}

_WIDEST_LINE = 2  # Voxels: a watershed's line is 1 wide, and erased boundaries are 2.
_LONGEST_LOOK = (
    8  # Voxels across a line that a coarse axis has widened; bounds the time.
)
_DEEPEST = 2  # Voxels by which a smooth surface may miss its label's end.
_STRAY = 0.1  # The share of a contact at which a line may leak; a judgement.
_RIM_RADII = 2  # A crease is spread over one averaging radius, and rings for another.
_MOST_MISFIT = 0.5  # Voxels. The grid alone leaves an RMS of 1/√12, about 0.3.
_NARROWEST = 5  # Voxels across a patch: the three that tell a curvature, and its rim.


def check_contacts(contacts: Any) -> bool:
    """Return `contacts` if it is True or False."""
    if not isinstance(contacts, bool | np.bool_):
        raise TypeError(f"`contacts` cannot be {contacts!r}; pass True or False.")
    return bool(contacts)


def find_contacts(
    image: Any,
    background: Any,
    spacing: Floats,
    points: CurvedPoints,
    cells: Rows,
    table: Columns,
) -> tuple[NDArray[Any], Columns]:
    """Return the label across each vertex, and a row for each side of each contact.

    `cells` are the triangles of the surfaces, or the `segments` of the outlines.
    `table` has the `label` and the `radius` of each row.
    """
    ids, count = table["label"], len(table["label"])
    points = points._replace(normals=_with_every_normal(points, cells))
    own = ids.astype(image.dtype)[points.row]
    across, is_direct, walls = _look_across(image, background, own, points, spacing)
    touching = np.flatnonzero(across != background)
    other = np.searchsorted(ids, across[touching].astype(ids.dtype))
    sides, side = np.unique(points.row[touching] * count + other, return_inverse=True)
    first, second = np.divmod(sides, max(count, 1))

    # Beside a direct contact, a thin gap is the wedge where two labels part.
    names = np.minimum(first, second) * count + np.maximum(first, second)
    pair = np.unique(names, return_inverse=True)[1]
    weight, is_direct = points.weight[touching], is_direct[touching]
    direct = np.bincount(pair[side], weight * is_direct)
    is_lined = direct <= _STRAY * np.bincount(pair[side], weight)
    kept = is_direct | is_lined[pair[side]]
    extent = np.bincount(side[kept], weight[kept], len(sides)).astype(float)
    # A graze that only one of the two surfaces meets is no contact.
    is_mutual = (np.bincount(pair, extent > 0) == 2)[pair]
    kept &= is_mutual[side]

    face = np.full(len(own), -1)
    face[touching[kept]] = side[kept]
    neighbors = np.full(len(own), background, ids.dtype)
    neighbors[touching[kept]] = ids[other[kept]]
    faced, radii = points._replace(row=face), table["radius"][points.row]
    curvature, limit = _curvature(faced, walls, cells, radii, pair, spacing)
    values = (ids[first], ids[second], extent, curvature, limit)
    columns = (KEYS["label"], NEIGHBOR, *COLUMNS[len(spacing)])
    return neighbors, {
        c.name: x[is_mutual] for c, x in zip(columns, values, strict=True)
    }


def segments(outlines: Rows) -> Rows:
    """Return each vertex with the next one along its closed curve."""
    here = np.arange(len(outlines))
    is_last = np.diff(outlines, append=-1) != 0
    following = here + 1
    following[is_last] = np.searchsorted(outlines, outlines[is_last])
    return np.column_stack([here, following])


def _with_every_normal(points: CurvedPoints, cells: Rows) -> Floats:
    """Return the normals, with those of the triangles on specks, and 0 on cuts."""
    is_cut = points.boundary & np.isnan(points.curvature)
    normals = np.where(is_cut[:, None], 0, points.normals)
    is_missing = np.isnan(normals[:, 0])
    if cells.shape[1] == 3 and is_missing.any():
        triangles = cells[np.unique(np.flatnonzero(is_missing[cells]) // 3)]
        a, b, c = points.positions[triangles.T]
        sums = np.zeros_like(normals)
        np.add.at(sums, triangles, np.cross(b - a, c - a)[:, None])
        sums = sums[is_missing]
        length = np.linalg.norm(sums, axis=1, keepdims=True)
        normals[is_missing] = sums / np.where(length > 0, length, 1)
    return np.nan_to_num(normals, copy=False)


def _look_across(
    image: Any,
    background: Any,
    own: NDArray[Any],
    points: CurvedPoints,
    spacing: Floats,
) -> tuple[NDArray[Any], Flags, Floats]:
    """Return the next label outward, whether no background parts them, and the wall.

    Each vertex looks along the row of voxels that is nearest to its normal. The wall is
    where its own label ends in that row, or NaN if the row misses the label.
    """
    every, axis = np.arange(len(own)), abs(points.normals).argmax(axis=1)
    rise = points.normals * spacing  # Along the normal, for a step along each axis.
    sign = np.sign(rise[every, axis]).astype(np.intp)
    outward = np.eye(len(spacing), dtype=np.intp)[axis] * sign[:, None]
    shape = np.array(image.shape)
    # Half a voxel back from the surface is, as a rule, the label's last voxel.
    voxel = np.rint(points.positions / spacing - outward / 2).astype(np.intp)
    voxel = voxel.clip(0, shape - 1)
    # A slanted line that is one coarse voxel wide spans more of the fine ones.
    slant = reduce(np.maximum, abs(rise.T)) / np.where(sign, abs(rise[every, axis]), 1)
    widest = np.ceil(slant).clip(_WIDEST_LINE, _LONGEST_LOOK)
    longest = int(widest.max(initial=0))

    steps = np.arange(-_DEEPEST, _DEEPEST + longest + 2)
    seen = np.full((len(steps), len(own)), background, own.dtype)
    strides = np.cumprod([1, *shape[:0:-1]])[::-1]
    for rows, slab, start in slabs_around(image, "labels", voxel[:, 0], steps[-1]):
        flat, origin = slab.ravel(), voxel[rows] @ strides - start * strides[0]
        along, way, length = voxel[rows, axis[rows]], sign[rows], shape[axis[rows]]
        stride = way * strides[axis[rows]]
        for line, step in zip(seen, steps, strict=True):
            index = along + step * way
            values = flat.take(origin + step * stride, mode="clip")
            line[rows] = np.where((index >= 0) & (index < length), values, background)

    is_own, last = seen == own, np.full(len(own), -1)
    for k in np.argsort(-abs(steps[: 2 * _DEEPEST + 1])):  # The nearest end wins.
        last[is_own[k] & ~is_own[k + 1]] = k
    walls = (voxel + outward * (steps[last] + 0.5)[:, None]) * spacing
    walls[last < 0] = np.nan
    last[last < 0] = _DEEPEST - 1
    across = seen[last + 1, every]
    is_direct = across != background
    for gap in range(1, longest + 1):
        rows = np.flatnonzero((across == background) & (widest >= gap))
        across[rows] = seen[last[rows] + 1 + gap, rows]
    across[(across == own) | (sign == 0)] = background
    return across, is_direct, walls


def _join_faces(cells: Rows, face: Rows) -> tuple[Rows, Rows, Flags]:
    """Return the ends of the edges within a face, and the vertices on a face's rim."""
    starts, ends = cells.ravel(), np.roll(cells, 1, axis=1).ravel()
    if cells.shape[1] == 3:  # Two triangles run along each edge.
        once = np.flatnonzero(starts < ends)
        starts, ends = starts[once], ends[once]
    owner, is_rim = face[starts], np.zeros(len(face), bool)
    is_across = owner != face[ends]
    is_rim[starts[is_across]] = is_rim[ends[is_across]] = True
    within = np.flatnonzero(~is_across & (owner >= 0))
    return starts[within], ends[within], is_rim


def _curvature(
    points: CurvedPoints,
    walls: Floats,
    cells: Rows,
    radii: Floats,
    pair: Rows,
    spacing: Floats,
) -> tuple[Floats, Floats]:
    """Return the curvature of each face, from that side alone, and its detection limit.

    The `row` of `points` is the face, or −1, and `radii` are the vertices'. Curvature
    at the vertices is smoothed across the crease at the rim: too convex beside it, and
    too concave further in. So faces are fitted to the `walls`, which end where the
    crease begins. The vertices serve a face that has no rim, or that no quadric fits
    and that lies mostly beyond the crease's reach.
    """
    from scipy.sparse import coo_array, csgraph  # Front ends start faster without it.

    face, count, ndim = points.row, len(pair), len(spacing)
    starts, ends, is_rim = _join_faces(cells, face)
    graph = coo_array((np.ones(len(starts)), (starts, ends)), (len(face),) * 2)
    patch = csgraph.connected_components(graph, directed=False)[1]
    walled = points._replace(positions=walls)
    fitted, limit, misfit = _fit_walls(walled, patch, spacing, count)

    # A vertex on the rim stands for a strip as wide as itself.
    strip = points.weight ** ((ndim - 2) / (ndim - 1)) * _RIM_RADII * radii
    spare = np.bincount(face + 1, points.weight / 2 - is_rim * strip, count + 1)[1:]
    is_closed = np.bincount(face + 1, is_rim, count + 1)[1:] == 0
    is_free_form = is_closed | (misfit > _MOST_MISFIT) & (spare > 0)
    is_wide = np.bincount(pair, is_free_form)[pair] == 2
    if not is_wide.any():
        return fitted, limit
    is_deep = np.append(is_wide, False)[face]
    starts, ends = starts[is_deep[starts]], ends[is_deep[starts]]
    if len(rim := np.flatnonzero(is_rim & is_deep)):
        edges = points.positions[starts] - points.positions[ends]
        lengths = np.linalg.norm(edges, axis=1) / radii[starts]
        graph = coo_array((lengths, (starts, ends)), graph.shape)
        depth = csgraph.dijkstra(graph, False, rim, min_only=True, limit=_RIM_RADII)
        is_deep &= np.isinf(depth)
    is_deep &= points.counted()
    deep = Groups(face[is_deep], points.weight[is_deep], count)
    is_wide &= (deep.extent > 0) & np.isfinite(fitted)
    return np.where(is_wide, deep.mean(points.curvature[is_deep]), fitted), limit


def _fit_walls(walls: CurvedPoints, patch: Rows, spacing: Floats, count: int) -> Floats:
    """Return the curvature, the detection limit and the misfit of `count` faces.

    Each connected `patch` of a face is fitted apart, and a face with none that is wide
    enough gets NaN.
    """
    from .quadrics import fit_quadrics  # It loads numba, which front ends put off.

    used = np.flatnonzero((walls.row >= 0) & np.isfinite(walls.positions[:, 0]))
    if not len(used):
        return np.full((3, count), np.nan)
    # Several vertices may see one wall. It counts once, as it does from the other side.
    halves = np.rint(2 * walls.positions[used] / spacing).astype(np.intp).T + 1
    names = np.ravel_multi_index(tuple(halves), tuple(halves.max(axis=1) + 1))
    order = np.lexsort([names, patch[used]])
    used, names = used[order], names[order]
    used = used[(np.diff(names, prepend=-1) | np.diff(patch[used], prepend=-1)) != 0]

    starts = np.flatnonzero(np.diff(patch[used], prepend=-1))
    shape = fit_quadrics(starts, walls.positions[used], walls.normals[used], spacing)
    is_broad = shape.width >= _NARROWEST
    extent = np.bincount(patch, walls.weight)[patch[used[starts]]]
    faces = Groups(walls.row[used[starts]][is_broad], extent[is_broad], count)
    values = shape.curvature, shape.limit, shape.misfit
    return np.array([faces.mean(column[is_broad]) for column in values])
