"""Which label lies across each vertex, and the area and curvature of each contact."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .columns import KEYS, Column, Columns
from .quadrics import quadric_curvature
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
_DEEPEST = 2  # Voxels by which a smooth surface may miss its label's end.
_STRAY = 0.1  # The share of a contact at which a line may leak; a judgement.
_RIM_RADII = 2  # A crease is spread over one averaging radius, and rings for another.
_NARROWEST = 4  # Voxels across a patch: one more than it takes to tell a curvature.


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
    normals = _with_every_normal(points, cells)
    own = ids.astype(image.dtype)[points.row]
    across, gap, walls = _look_across(
        image, background, own, points.positions / spacing, normals * spacing
    )
    touching = np.flatnonzero(across != background)
    other = np.searchsorted(ids, across[touching].astype(ids.dtype))
    sides, side = np.unique(points.row[touching] * count + other, return_inverse=True)
    first, second = np.divmod(sides, max(count, 1))

    # Beside a direct contact, a thin gap is the wedge where two labels part.
    names = np.minimum(first, second) * count + np.maximum(first, second)
    pair = np.unique(names, return_inverse=True)[1]
    weight, is_direct = points.weight[touching], gap[touching] == 0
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
    walled = points._replace(row=face, positions=walls * spacing, normals=normals)
    curvature, limit = _curvature(points, walled, cells, table["radius"], pair, spacing)
    values = (ids[first], ids[second], extent, curvature, limit)
    columns = (KEYS["label"], NEIGHBOR, *COLUMNS[len(spacing)])
    return neighbors, {
        c.name: x[is_mutual] for c, x in zip(columns, values, strict=True)
    }


def _curvature(
    points: CurvedPoints,
    walls: CurvedPoints,
    cells: Rows,
    radii: Floats,
    pair: Rows,
    spacing: Floats,
) -> tuple[Floats, Floats]:
    """Return the curvature of each face, from that side alone, and its detection limit.

    Curvature at the vertices is smoothed across the crease at the rim: too convex
    beside it, and too concave further in. So it serves only faces that lie mostly
    beyond that. The others are fitted to the voxels' walls, which know no crease.
    """
    face, count = walls.row, len(pair)
    starts, ends, is_rim = _face_edges(cells, face)
    inner = walls._replace(row=np.where(is_rim, -1, face))
    fitted, limit = _fit_walls(inner, starts, ends, spacing, count)

    is_deep = _beyond_rim(points, starts, ends, is_rim, radii) & (face >= 0)
    deep = Groups(face[is_deep], points.weight[is_deep], count)
    extent = np.bincount(face + 1, points.weight, count + 1)[1:]
    is_wide = np.bincount(pair, deep.extent > extent / 2)[pair] == 2
    is_wide &= np.isfinite(fitted)
    return np.where(is_wide, deep.mean(points.curvature[is_deep]), fitted), limit


def segments(outlines: Rows) -> Rows:
    """Return each vertex with the next one along its closed curve."""
    here = np.arange(len(outlines))
    is_last = np.diff(outlines, append=-1) != 0
    following = here + 1
    following[is_last] = np.searchsorted(outlines, outlines[is_last])
    return np.column_stack([here, following])


def _with_every_normal(points: CurvedPoints, cells: Rows) -> Floats:
    """Return the normals, with those of the triangles on specks and cuts."""
    is_missing = np.isnan(points.normals[:, 0])
    if cells.shape[1] == 2 or not is_missing.any():
        return points.normals
    triangles = cells[is_missing[cells].any(axis=1)]
    a, b, c = points.positions[triangles.T]
    sums = np.zeros_like(points.normals)
    np.add.at(sums, triangles, np.cross(b - a, c - a)[:, None])
    return np.where(is_missing[:, None], sums, points.normals)


def _look_across(
    image: Any, background: Any, own: NDArray[Any], places: Floats, normals: Floats
) -> tuple[NDArray[Any], Rows, Floats]:
    """Return the next label outward, the voxels of background before it, and the wall.

    Each vertex looks along the row of voxels that crosses its surface most steeply. The
    wall is where its own label ends in that row, or NaN if the row misses the label.
    `places`, `normals` and the walls are in array indices.
    """
    every, axis = np.arange(len(own)), abs(normals).argmax(axis=1)
    outward = np.zeros(places.shape, np.intp)
    outward[every, axis] = np.where(normals[every, axis] < 0, -1, 1)
    shape = np.array(image.shape)
    # Half a voxel back from the surface is, as a rule, the label's last voxel.
    voxel = np.rint(places - outward / 2).astype(np.intp).clip(0, shape - 1)
    along, sign = voxel[every, axis], outward[every, axis]

    steps = np.arange(-_DEEPEST, _DEEPEST + _WIDEST_LINE + 2)
    seen = np.full((len(steps), len(own)), background, own.dtype)
    for rows, slab, start in slabs_around(image, "labels", voxel[:, 0], steps[-1]):
        strides = np.cumprod([1, *shape[:0:-1]])[::-1]
        flat, origin = slab.ravel(), voxel[rows] @ strides - start * strides[0]
        stride, length = outward[rows] @ strides, shape[axis[rows]]
        for line, step in zip(seen, steps, strict=True):
            index = along[rows] + step * sign[rows]
            values = flat.take(origin + step * stride, mode="clip")
            line[rows] = np.where((index >= 0) & (index < length), values, background)

    is_own, last = seen == own, np.full(len(own), -1)
    for k in np.argsort(-abs(steps[: 2 * _DEEPEST + 1])):  # The nearest end wins.
        last[is_own[k] & ~is_own[k + 1]] = k
    walls = voxel + outward * (steps[last] + 0.5)[:, None]
    walls[last < 0] = np.nan
    last[last < 0] = _DEEPEST - 1
    across, gap = np.full_like(own, background), np.zeros(len(own), np.intp)
    for width in range(_WIDEST_LINE, -1, -1):  # The nearest label wins.
        values = seen[last + 1 + width, every]
        is_label = values != background
        across[is_label], gap[is_label] = values[is_label], width
    across[across == own] = background
    return across, gap, walls


def _face_edges(cells: Rows, face: Rows) -> tuple[Rows, Rows, Flags]:
    """Return the ends of the edges within a face, and the vertices on a face's rim."""
    starts, ends = cells.ravel(), np.roll(cells, 1, axis=1).ravel()
    is_once = (starts < ends) & (np.maximum(face[starts], face[ends]) >= 0)
    starts, ends = starts[is_once], ends[is_once]
    is_within, is_rim = face[starts] == face[ends], np.zeros(len(face), bool)
    is_rim[starts[~is_within]] = is_rim[ends[~is_within]] = True
    return starts[is_within], ends[is_within], is_rim


def _beyond_rim(
    points: CurvedPoints, starts: Rows, ends: Rows, is_rim: Flags, radii: Floats
) -> Flags:
    """Return the vertices whose curvature owes nothing to the crease at the rim."""
    from scipy.sparse import coo_array, csgraph  # Front ends start faster without it.

    edges = points.positions[starts] - points.positions[ends]
    lengths = np.nan_to_num(np.linalg.norm(edges, axis=1) / radii[points.row[starts]])
    graph = coo_array((lengths, (starts, ends)), (len(is_rim),) * 2).tocsr()
    if not is_rim.any():
        return points.counted()
    rim = np.flatnonzero(is_rim)
    depth = csgraph.dijkstra(graph, False, rim, min_only=True, limit=_RIM_RADII)
    return np.isinf(depth) & points.counted()


def _fit_walls(
    walls: CurvedPoints, starts: Rows, ends: Rows, spacing: Floats, count: int
) -> tuple[Floats, Floats]:
    """Return the curvature of each of `count` faces, and its detection limit.

    The `row` of `walls` is the face, or −1 to leave a vertex out. Each connected patch
    of a face is fitted apart, and a face with none that is wide enough gets NaN.
    """
    from scipy.sparse import coo_array, csgraph

    face, ndim = walls.row, len(spacing)
    graph = coo_array((np.ones(len(starts)), (starts, ends)), (len(face),) * 2)
    total, patch = csgraph.connected_components(graph, directed=False)
    used = np.flatnonzero((face >= 0) & np.isfinite(walls.positions[:, 0]))

    def gather(rows: Rows) -> tuple[Groups, Floats]:
        is_present = np.bincount(patch[rows], minlength=total) > 0
        number = np.cumsum(is_present)[patch[rows]] - 1
        patches = Groups(number, walls.weight[rows], int(is_present.sum()))
        return patches, np.array([patches.centred(x) for x in walls.positions[rows].T])

    patches, centred = gather(used)
    # The least variance is across the patch, and the next along its narrowest side.
    variances = np.linalg.eigvalsh(patches.products(centred / spacing[:, None]))
    used = used[(12 * variances[:, 1] >= _NARROWEST**2)[patches.row]]
    patches, centred = gather(used)
    normals = walls.normals[used].T
    normals /= np.maximum(np.linalg.norm(normals, axis=0), np.finfo(float).tiny)
    curvature = quadric_curvature(patches, centred, normals, abs(spacing).max())

    # A patch of half-width ρ that bends by k along a side rises by kρ²/2 there, and a
    # disc or a segment has a variance of ρ²/4 or ρ²/3 along it.
    variances = np.linalg.eigvalsh(patches.products(centred))[:, 1:]
    step = patches.mean(np.linalg.norm(normals * spacing[:, None], axis=0))
    limit = step * (1 / variances).mean(axis=1) / (ndim + 1)
    faces = Groups(face[used], walls.weight[used], count)
    return faces.mean(curvature[patches.row]), faces.mean(limit[patches.row])
