"""Growing a patch along the edges of a surface."""

import math
from typing import NamedTuple

from .compiled import helper
from .topology import Graph, Indices
from .vectors import Floats, add, dot, row

CAPACITY = 1024  # Nodes in a patch. Only those near the apex of a huge fan have more.


class Patches(NamedTuple):
    """A patch around every node. It grows past its radius to reach `fewest` nodes."""

    graph: Graph
    points: Floats
    normals: Floats
    radius: Floats
    rings: int  # This many rings of neighbours belong to it, however far they are.
    fewest: int
    facing: float  # It ends where the cosine between normals falls below this.


@helper
def gather(
    patches: Patches, centre: int, seen: Indices, lists: Indices
) -> tuple[int, float]:
    """List a patch in `lists[0]`, and return its size and radius.

    `lists[1]` holds the nodes that were too far. `seen` has an entry for each node.
    """
    start, neighbors = patches.graph
    origin, normal = row(patches.points, centre), row(patches.normals, centre)
    limit, farthest = patches.radius[centre] ** 2, 0.0
    lists[0, 0], seen[centre] = centre, centre + 1
    head, size, waiting, ring, ring_end = 0, 1, 0, 0, 1
    while head < size:
        for link in range(start[lists[0, head]], start[lists[0, head] + 1]):
            node = neighbors[link]
            if size + waiting == CAPACITY:
                break
            if seen[node] == centre + 1:
                continue
            seen[node] = centre + 1
            step = add(row(patches.points, node), -1.0, origin)
            if ring >= patches.rings and dot(step, step) >= limit:
                lists[1, waiting] = node
                waiting += 1
            elif not ring or dot(row(patches.normals, node), normal) > patches.facing:
                lists[0, size] = node
                size += 1
        head += 1
        if head == size and size < patches.fewest:
            for k in range(waiting):
                if dot(row(patches.normals, lists[1, k]), normal) > patches.facing:
                    lists[0, size] = lists[1, k]
                    size += 1
            waiting = 0
            if size >= patches.fewest:
                break
        if head == ring_end:
            ring, ring_end = ring + 1, size
    for k in range(size):
        step = add(row(patches.points, lists[0, k]), -1.0, origin)
        farthest = dot(step, step) if dot(step, step) > farthest else farthest
    if farthest < limit:
        return size, patches.radius[centre]
    # The margin leaves some weight to the outermost nodes.
    return size, math.sqrt(farthest + 0.4 * (farthest - limit))
