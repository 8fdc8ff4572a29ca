"""Surface layers that hold curvature. All of it is in their features and metadata."""

from collections.abc import Container
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Layer, Surface

from spheremeans_core.workflow.columns import COLORINGS, MEASURES, describe, intensities
from spheremeans_core.workflow.measuring.parts import VECTORS, vector_names

from .arrows import arrows_output
from .colors import measure_style
from .geometry import Geometry, Space
from .results import Output, apply_style, record_of

DIRECTIONS = {"dir_max": "#202020", "dir_min": "#00a060"}
_STROKES_PER_FRAME = 4000


def has_curvature(features: Container[str]) -> bool:
    """Tell whether these features include every measure."""
    return all(name in features for name in MEASURES)


def space_axes(layer: Surface) -> tuple[int, ...]:
    """Return the axes in which the curvature was measured."""
    return tuple(record_of(layer).get("space_axes", range(layer.ndim)[-3:]))


def vertex_features(features: Any, count: int) -> dict[Any, Any]:
    """Return the columns, unless napari kept them from a mesh of another size."""
    fits = len(features) == count
    return {name: np.array(column) for name, column in features.items() if fits}


def has_directions(layer: Surface) -> bool:
    """Tell whether `layer` holds all that `direction_output` draws from."""
    names = [n for vector in VECTORS for n in vector_names(vector)]
    return all(name in layer.features for name in ("area", *names))


def length_unit(layer: Surface) -> str:
    """Return the unit of length in which the curvature was measured."""
    return (
        record_of(layer).get("unit") or Geometry.of(layer).space(space_axes(layer)).unit
    )


def measure_title(measure: str, length: str) -> str:
    """Return the name of a measure with its unit."""
    column = describe(measure, 3)
    if intensities([measure]):
        return column.heading
    return f"{column.heading} ({column.unit(length) or 'no unit'})"


def smooth_shading(space: Space) -> str:
    """Return the best shading: napari's smooth one leaves a mirrored layer dark."""
    return "smooth" if np.linalg.det(space.rotation) > 0 else "flat"


def matching_measure(features: Any, values: Any, likely: str = "mean") -> str | None:
    """Return the measure among `features` that equals `values`, if one does.

    On a ball several do, so the `likely` one is tried first.
    """
    for name in (likely, *COLORINGS, *intensities(features)):
        if name in features and np.array_equal(features[name], values, equal_nan=True):
            return name
    return None


def color_by(layer: Surface, measure: str) -> None:
    """Show another of the measures that `layer` holds."""
    layer.vertex_values = layer.features[measure].to_numpy(copy=True)
    apply_style(layer, measure_style(measure, layer.features))


def normal_at(layer: Layer, vertices: Any) -> Any:
    """Return the summed normals of some vertices, in the layer's data coordinates."""
    space = Geometry.of(layer).space(axes := list(space_axes(layer)))
    normal = np.zeros(layer.ndim)
    in_world = layer.features[vector_names("normal")].iloc[vertices].sum().to_numpy()
    normal[axes] = space.to_data(in_world @ space.rotation)
    return normal


def direction_output(layer: Layer, direction: str) -> Output:
    """Return strokes along a principal direction, spread evenly over the surface."""
    geometry, axes = Geometry.of(layer), space_axes(layer)
    space, features = geometry.space(axes), layer.features
    frames = np.delete(layer.vertices, axes, axis=1)
    count = len(_first_of_each(frames)) if frames.size else 1
    gap = np.sqrt(features["area"].sum() / count / _STROKES_PER_FRAME) or 1.0
    cells = np.floor(layer.vertices[:, axes] @ space.basis.T / gap)
    rows = _first_of_each(np.column_stack([frames, cells]))

    def along_own_axes(name: str) -> Any:
        return features[vector_names(name)].to_numpy()[rows] @ space.rotation

    vectors, length = along_own_axes(direction), 0.8 * gap
    # Centred on the vertex, and lifted so that the surface does not hide them.
    shift = 0.1 * gap * np.nan_to_num(along_own_axes("normal")) - length * vectors / 2
    positions = layer.vertices[rows].astype(float)
    positions[:, axes] += space.to_data(shift)
    output = arrows_output(direction, geometry, axes, positions, vectors, length)
    look = {"vector_style": "line", "edge_color": DIRECTIONS[direction], "opacity": 1}
    return replace(output, style=output.style | look)


def _first_of_each(rows: Any) -> Any:
    """Return where each distinct row first occurs, without the cost of a sort."""
    return np.flatnonzero(~pd.DataFrame(rows).duplicated())
