"""Computing the part of a lazy result that napari will ask for first."""

import itertools
import uuid
from typing import Any

import dask.array as da
import dask.threaded
import numpy as np
from dask.highlevelgraph import HighLevelGraph

from spheremeans_core._shared.checks import Progress
from spheremeans_core._shared.memory import require_memory


def with_region_ready(array: Any, region: tuple[slice, ...], progress: Progress) -> Any:
    """Return the same dask array, holding the computed chunks that cover `region`.

    napari would compute them in the GUI thread, with no progress and no Cancel.
    """
    spans = [
        _chunks_covering(part, lengths)
        for part, lengths in zip(region, array.chunks, strict=True)
    ]
    covered = array.blocks[tuple(slice(span.start, span.stop) for span in spans)]
    require_memory(2 * covered.nbytes, "The first view", "switch napari to its 2D view")
    keys = [(array.name, *index) for index in itertools.product(*spans)]

    def report(key: Any, value: Any, graph: Any, state: Any, worker: Any) -> None:
        done = len(state["finished"])
        progress(
            done, done + sum(len(state[s]) for s in ("ready", "running", "waiting"))
        )

    graph = array.__dask_optimize__(array.__dask_graph__(), keys)
    chunks = dask.threaded.get(
        graph, keys, callbacks=[(None, None, None, report, None)]
    )
    name = f"spheremeans-ready-{uuid.uuid4().hex}"
    layer: Any = {(name, *i): (array.name, *i) for i in np.ndindex(array.numblocks)}
    layer |= {(name, *key[1:]): chunk for key, chunk in zip(keys, chunks, strict=True)}
    graph = HighLevelGraph.from_collections(name, layer, [array])
    return da.Array(graph, name, array.chunks, meta=array)


def _chunks_covering(part: slice, lengths: tuple[int, ...]) -> range:
    ends = np.cumsum(lengths)
    start, stop, _ = part.indices(ends[-1])
    first, last = np.searchsorted(ends, [start, stop - 1], side="right")
    return range(first, last + 1)
