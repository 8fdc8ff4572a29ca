"""The objects of a measured layer: which vertices are whose, and their table."""

import weakref
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from napari.layers import Labels, Layer, Surface
from numpy.typing import NDArray

from spheremeans_core.workflow.columns import key_columns

from .geometry import Geometry
from .results import Output

Columns = Mapping[str, NDArray[Any]]


class _Shared(NamedTuple):
    before: pd.DataFrame
    after: pd.DataFrame
    measures: set[str]


_shared: "weakref.WeakKeyDictionary[Layer, _Shared]" = weakref.WeakKeyDictionary()


def positions_of(layer: Layer) -> NDArray[Any]:
    """Return the data coordinates that the rows of the layer's features belong to."""
    return layer.vertices if isinstance(layer, Surface) else layer.data[:, 0]


def vertices_of(
    layer: Layer, table: Columns, rows: Sequence[int], ignored: Sequence[str] = ()
) -> NDArray[np.bool_]:
    """Tell which vertices belong to some `rows` of the table."""
    keys = [k for k in key_columns(table) if k in layer.features and k not in ignored]
    if not keys or not len(rows):
        return np.full(len(layer.features), bool(len(rows)))
    wanted = pd.MultiIndex.from_arrays([table[key][list(rows)] for key in keys])
    if len(keys) == 1:
        return layer.features[keys[0]].isin(wanted.levels[0]).to_numpy()
    return pd.MultiIndex.from_frame(layer.features[keys]).isin(wanted)


def row_of(layer: Layer, table: Columns, vertex: int) -> int:
    """Return the row of the table that a vertex belongs to, or -1."""
    fits = np.ones(len(next(iter(table.values()))), bool)
    for key in key_columns(table):
        if key in layer.features:
            fits &= table[key] == layer.features[key].iloc[vertex]
    return int(fits.argmax()) if fits.any() else -1


def part_output(role: str, layer: Layer, chosen: NDArray[np.bool_]) -> Output:
    """Return some of a layer's vertices, in its colours."""
    if isinstance(layer, Surface):
        faces = (np.cumsum(chosen) - 1)[layer.faces[chosen[layer.faces].all(axis=1)]]
        data = (layer.vertices[chosen], faces, layer.vertex_values[chosen])
        names = ["colormap", "contrast_limits", "shading"]
        style = {name: getattr(layer, name) for name in names}
    else:
        data, style = layer.data[chosen], {"edge_color": layer.edge_color[chosen]}
        style |= {"edge_width": 1.2 * layer.edge_width, "length": layer.length}
        style |= {"vector_style": "line", "opacity": 1}
    return Output(role, type(layer), data, Geometry.of(layer), style)


def share_table(layer: Labels, table: Columns) -> None:
    """Join the table to the layer's features. Other programs' columns stay."""
    withdraw_table(layer)
    theirs, joined = layer.features.copy(), pd.DataFrame(table)
    joined.insert(0, "index", joined["label"])  # napari finds a label's row by this.
    if not theirs.empty:
        if "index" not in theirs:  # Without either column, row i is that of label i.
            theirs["index"] = theirs.get("label", np.arange(len(theirs)))
        keys = [key for key in ("index", *key_columns(joined)) if key in theirs]
        joined = theirs.merge(joined, "outer", keys, suffixes=("", "_spheremeans"))
    measures = set(joined) - set(theirs) - {"index", *key_columns(joined)}
    _shared[layer] = _Shared(layer.features.copy(), joined.copy(), measures)
    layer.features = joined


def withdraw_table(layer: Layer) -> None:
    """Take the shared columns out of the layer's features again."""
    if (shared := _shared.pop(layer, None)) is None:
        return
    if layer.features.equals(shared.after):
        layer.features = shared.before
    else:  # Another program has added to them since.
        layer.features = layer.features.drop(columns=shared.measures, errors="ignore")
