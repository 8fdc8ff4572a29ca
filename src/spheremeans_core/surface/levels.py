"""Ever coarser samplings of a surface, so that wide patches cost no more than small."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from .compiled import loop
from .job import Job
from .topology import Graph, Indices
from .vectors import COLUMNS, ROWS, Floats, add, dot, frame, normalized, row

# Seeds this many spacings apart make clusters of about four nodes.
_SEED_DISTANCE = 1.7
# Regular meshes are full of equal distances; rounding must not decide between them.
_TIE = 1.0003


@dataclass(frozen=True)
class Level:
    """Connected clusters of a surface. On the finest level they are its vertices."""

    graph: Graph
    points: Floats  # The weighted centroids.
    covariance: Floats  # Of each cluster's vertices; no rows on the finest level.
    weight: Floats  # How far a node is trusted, above 0.
    area: Floats  # Above 0.
    flux: Floats  # The integral of the normal.
    sheet: Indices
    faces: Indices | None = None  # On the finest level only.

    @cached_property
    def order(self) -> Indices:
        """The order in which nodes become the seeds of clusters.

        It follows the faces, so that it is the same for a mesh and its triangle soup.
        """
        count = len(self.points)
        if self.faces is None:
            return np.arange(count, dtype=np.int32)
        corners = self.faces.ravel()
        face = np.arange(len(corners)) // 3
        first = np.full(count, len(corners))
        np.minimum.at(first, corners, face)
        later = np.bincount(corners, face - first[corners], count)
        return np.argsort(first + later / (later + 1e3), kind="stable").astype(np.int32)

    @cached_property
    def links(self) -> Any:
        """The matrix of ones between neighbours."""
        start, neighbors = self.graph
        shape = (len(self.points),) * 2
        return csr_array((np.ones(len(neighbors)), neighbors, start), shape=shape)

    @cached_property
    def normals(self) -> Floats:
        return normalized(self.flux)

    @cached_property
    def spacing(self) -> Floats:
        """The typical distance between nodes, around each node."""
        return np.sqrt(self.blur(self.area))

    @cached_property
    def _area_around(self) -> Floats:
        return self.area + self.links @ self.area

    def blur(self, values: Floats, times: int = 1) -> Floats:
        """Average a value at each node with those at its neighbours, by area."""
        for _ in range(times):
            values = values * self.area
            values = (values + self.links @ values) / self._area_around
        return values

    def sheet_mean(self, values: Floats) -> Floats:
        """Return at each node the mean of `values` over its sheet, by area."""
        total = np.bincount(self.sheet, values * self.area)[self.sheet]
        return total / np.bincount(self.sheet, self.area)[self.sheet]


@dataclass(frozen=True)
class Transfer:
    """Moves values between a level and the next coarser one."""

    average: Any  # The matrix from fine to coarse.
    spread: Any  # The matrix from coarse to fine.

    def interpolate(self, values: Floats) -> Floats:
        """Carry values to the fine level, undoing the blur that this adds."""
        return self.spread @ (2 * values - self.average @ (self.spread @ values))


def coarsen(fine: Level, limit: Floats | float, job: Job) -> tuple[Level, Transfer]:
    """Merge nodes into clusters of twice the spacing, but no more than `limit`.

    No cluster leaves its sheet or reaches round to its other side.
    """
    job.report()
    count = len(fine.points)
    parent, seeds, queue, seen = np.full((4, count), -1, np.int32)
    clusters = _cluster(
        *(fine.graph, fine.points, fine.normals, fine.order),
        _SEED_DISTANCE * np.minimum(fine.spacing, limit / 2),
        *(np.full(count, np.inf), queue, seen, parent, seeds),
    )
    job.report(0.25)
    members = csr_array((np.ones(count), parent, np.arange(count + 1, dtype=np.int32)))
    total = members.T.tocsr()
    weight = total @ fine.weight
    average = diags_array(1 / weight) @ total @ diags_array(fine.weight)
    points = average @ fine.points
    offset = fine.points - points[parent]
    covariance = offset[:, ROWS] * offset[:, COLUMNS]
    if len(fine.covariance):
        covariance += fine.covariance
    job.report(0.5)
    links = total @ (fine.links @ members) + diags_array(np.ones(clusters))
    spread = links[parent]
    links.setdiag(0)
    links.eliminate_zeros()
    coarse = Level(
        graph=Graph(links.indptr.astype(np.int32), links.indices.astype(np.int32)),
        points=points,
        covariance=average @ covariance,
        weight=weight,
        area=total @ fine.area,
        flux=total @ fine.flux,
        sheet=fine.sheet[seeds[:clusters]],
    )
    job.report(0.75)
    _weigh_sources(
        Graph(spread.indptr.astype(np.int32), spread.indices.astype(np.int32)),
        *(fine.points, coarse.spacing[parent], coarse.normals[parent]),
        *(coarse.points, coarse.normals, spread.data),
    )
    return coarse, Transfer(average, spread)


@loop
def _cluster(
    graph: Graph,
    points: Floats,
    normals: Floats,
    order: Indices,
    reach: Floats,
    nearest: Floats,
    queue: Indices,
    seen: Indices,
    parent: Indices,
    seeds: Indices,
) -> int:
    """Make each unclaimed node a seed, which claims the nodes it is now nearest to."""
    clusters = 0
    for turn in range(len(order)):
        seed = order[turn]
        if parent[seed] >= 0:
            continue
        seeds[clusters] = queue[0] = seed
        parent[seed] = seen[seed] = clusters
        nearest[seed] = 0.0
        head, tail = 0, 1
        while head < tail:
            for link in range(graph.start[queue[head]], graph.start[queue[head] + 1]):
                node = graph.neighbors[link]
                if seen[node] == clusters:
                    continue
                seen[node] = clusters
                step = add(row(points, node), -1.0, row(points, seed))
                square = dot(step, step)
                facing = dot(row(normals, node), row(normals, seed))
                if square < reach[seed] * reach[seed] * _TIE and facing > 0.1:
                    queue[tail] = node
                    tail += 1
                    if square * _TIE < nearest[node]:
                        nearest[node], parent[node] = square, clusters
            head += 1
        clusters += 1
    return clusters


@loop
def _weigh_sources(
    sources: Graph,
    targets: Floats,
    spacing: Floats,
    up: Floats,
    points: Floats,
    normals: Floats,
    out: Floats,
) -> None:
    """Weigh the sources of each target so that linear functions are reproduced."""
    for target in range(len(targets)):
        normal, scale = row(up, target), 1 / spacing[target]
        u, v, _ = frame(normal)
        total = mx = my = xx = xy = yy = a = b = 0.0
        for sweep in range(2):
            for link in range(sources.start[target], sources.start[target + 1]):
                source = sources.neighbors[link]
                step = add(row(points, source), -1.0, row(targets, target))
                x, y = dot(step, u) * scale, dot(step, v) * scale
                if sweep:
                    out[link] *= (1 - a * (x - mx) - b * (y - my)) / total
                    continue
                facing = dot(row(normals, source), normal)
                far = 1 + 0.7 * dot(step, step) * scale * scale
                out[link] = w = (facing if facing > 1e-6 else 1e-6) / (far * far) ** 2
                total, mx, my = total + w, mx + w * x, my + w * y
                xx, xy, yy = xx + w * x * x, xy + w * x * y, yy + w * y * y
            if not sweep:
                mx, my = mx / total, my / total
                # The ridge bounds the weights where the sources lie along a line.
                ridge = 0.01 + 0.05 * (mx * mx + my * my)
                xx, yy = xx / total - mx * mx + ridge, yy / total - my * my + ridge
                xy = xy / total - mx * my
                a = (yy * mx - xy * my) / (xx * yy - xy * xy)
                b = (xx * my - xy * mx) / (xx * yy - xy * xy)
