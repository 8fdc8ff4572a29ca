"""Curvature of labels or of a surface, frame by frame, as one Surface and one table."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Surface
from numpy.typing import NDArray

import spheremeans_core as sm
from spheremeans_core._shared.checks import Progress
from spheremeans_core._shared.doubts import collecting_doubts
from spheremeans_core.surface.measures import Curvature
from spheremeans_core.surface.tabulating.statistics import summarize

from .._layers.axes import is_time
from .._layers.colors import measure_style
from .._layers.results import Output
from .._layers.source import Input, Source
from .._layers.surfaces import (
    MEASURES,
    direction_names,
    smooth_shading,
    vertex_features,
)
from . import recipes
from .call import Call
from .plan import Outcome, Plan

Columns = dict[str, NDArray[Any]]
_MOST_DOUBTS = 3
_SIDES = {"outward": 1, "inward": -1}


class _Frame(NamedTuple):
    vertices: NDArray[Any]  # In the layer's data coordinates, with all its axes.
    faces: NDArray[Any]
    curvature: Curvature
    features: Columns
    table: Columns


class CurvaturePlan(Plan):
    """What labels and surfaces share. A call gives one result, or one per frame."""

    hides_source = needs_3d = True
    gaps_note = "Vertices without curvature, which are not drawn: {:,}."

    def __init__(self, source: Source, call: Call, measure: str) -> None:
        if len(source.axes) != 3:
            raise ValueError("Curvature needs a 3D object: tick three space axes.")
        super().__init__(source, "curvature", call)
        self.measure = measure

    def run(self, view: Any, progress: Progress) -> Outcome:
        outcome = self._measure(self.call, progress)
        if not outcome.outputs:
            raise ValueError("The layer is empty, so there is nothing to measure.")
        return outcome

    def preview(self, view: Any, progress: Progress) -> Outcome:
        call = self.call.with_options(view=view) if view else self.call
        return self._measure(call, progress)

    @abstractmethod
    def frame(self, position: tuple[float, ...], result: Any) -> _Frame:
        """Return the mesh and the table in the result of one frame."""

    def _measure(self, call: Call, progress: Progress) -> Outcome:
        with collecting_doubts() as doubts:
            outcome = self._outcome(call.evaluate(progress))
        if more := doubts[_MOST_DOUBTS:]:
            doubts[_MOST_DOUBTS:] = [f"Other frames have {len(more)} more warnings."]
        note = " ".join([*doubts, outcome.note]).replace("`", "").strip()
        return replace(outcome, note=note)

    def _outcome(self, result: Any) -> Outcome:
        results = result if isinstance(result, dict) else {(): result}
        frames = [
            self._with_position(frame, position)
            for position, part in results.items()
            if len((frame := self.frame(position, part)).faces)
        ]
        if not frames:
            return Outcome(self.call, [], "There is nothing to measure here.")
        starts = np.cumsum([0] + [len(frame.vertices) for frame in frames[:-1]])
        faces = np.vstack([f.faces + s for f, s in zip(frames, starts, strict=True)])
        features = _join([f.features | self._measures(f.curvature) for f in frames])
        values = features[self.measure].copy()
        mesh = (np.vstack([frame.vertices for frame in frames]), faces, values)
        style = {"features": features, "shading": smooth_shading(self.source.space)}
        style |= measure_style(self.measure, features)
        output = Output(self.group, Surface, mesh, self.source.geometry, style)
        facts = {
            "radius": float(np.median([frame.curvature.radius for frame in frames])),
            "table": _join([frame.table for frame in frames]),
        }
        note = ""
        if missing := np.count_nonzero(~features["valid"]):
            note = self.gaps_note.format(missing)
        return Outcome(self.call, [output], note, facts)

    def _with_position(self, frame: _Frame, position: tuple[float, ...]) -> _Frame:
        """Put a column for each axis but space in front of the table and features."""
        at = {
            name: int(value) if value == int(value) else value
            for name, value in zip(frame_columns(self.source), position, strict=True)
        }

        def columns(count: int) -> Columns:
            return {name: np.full(count, value) for name, value in at.items()}

        return frame._replace(
            features=frame.features | columns(len(frame.vertices)),
            table=columns(len(frame.table["area"])) | frame.table,
        )

    def _measures(self, curvature: Curvature) -> Columns:
        scalars = (*MEASURES, "area", "boundary", "valid")
        columns = {name: getattr(curvature, name) for name in scalars}
        rotation = self.source.space.rotation
        if len(rotation) > 3:
            raise ValueError("The layer's transform mixes space with another axis.")
        vectors = (curvature.dir_max, curvature.dir_min, curvature.normals)
        for name, rows in zip(("dir_max", "dir_min", "normal"), vectors, strict=True):
            columns |= zip(direction_names(name), rotation @ rows.T, strict=True)
        return columns


class LabelsPlan(CurvaturePlan):
    """A closed surface and a row for each label."""

    gaps_note = "Specks, and faces cut by the image's border, are not drawn."

    def __init__(self, source: Source, measure: str, **options: Any) -> None:
        source.space.require_right_angles()
        options = {"spacing": source.space.spacing} | options
        call = Call(sm.label_curvature, {"labels": source.data}, options)
        if source.other_axes:
            call = replace(call, function=recipes.label_curvature_by_frame)
            call = call.with_options(axes=source.axes)
        super().__init__(source, call, measure)

    def frame(self, position: tuple[float, ...], result: Any) -> _Frame:
        source = self.source
        vertices = np.empty((len(result.vertices), len(source.shape)))
        vertices[:, source.axes] = source.space.to_data(result.vertices)
        vertices[:, source.other_axes] = position
        features = {"label": result.labels}
        return _Frame(vertices, result.faces, result.curvature, features, result.table)


class SurfacePlan(CurvaturePlan):
    """A copy of a surface with its curvature, and a row for each frame."""

    def __init__(self, source: Source, measure: str, **options: Any) -> None:
        layer, space = source.layer, source.space
        self._vertices = np.asarray(layer.vertices)
        self._faces = np.asarray(layer.faces, dtype=np.intp)
        self._features = vertex_features(layer.features, len(self._vertices))
        inputs = {
            "vertices": Input(layer, layer.vertices, ".vertices"),
            "faces": Input(layer, layer.faces, ".faces"),
        }
        if source.other_axes or space.sheared:
            placed = {"axes": source.axes, "steps": space.steps.tolist()}
            call = Call(recipes.mesh_curvature_by_frame, inputs, placed | options)
        else:
            call = Call(sm.mesh_curvature, inputs, {"spacing": space.spacing} | options)
        super().__init__(source, call, measure)

    def frame(self, position: tuple[float, ...], result: Any) -> _Frame:
        whole = (slice(None), self._faces, result)
        rows, faces, curvature = result if isinstance(result, tuple) else whole
        features = {name: column[rows] for name, column in self._features.items()}
        table = {
            name: np.array([value]) for name, value in summarize(curvature).items()
        }
        vertices = self._vertices[rows]
        if (side := _SIDES.get(self.call.options["orientation"])) is not None:
            points = vertices[:, self.source.axes] @ self.source.space.steps.T
            faces = _wind_towards(points, faces, side * curvature.normals)
        return _Frame(vertices, faces, curvature, features, table)


def frame_columns(source: Source) -> list[str]:
    """Name a column for each axis but space: "frame" for time, or else the first."""
    others, units = source.other_axes, source.geometry.units
    times = [axis for axis in others if is_time(source.names[axis], units[axis])]
    longer = [axis for axis in others if source.shape[axis] > 1]
    main = [*times, *longer, *others][:1]
    return ["frame" if axis in main else f"index_{axis}" for axis in others]


def _wind_towards(points: Any, faces: Any, normals: Any) -> NDArray[Any]:
    """Turn faces to agree with the normals; napari shades mixed ones in blotches."""
    first, second, third = points[faces.T]
    facing = np.cross(second - first, third - first) * normals[faces[:, 0]]
    return np.where(facing.sum(axis=1, keepdims=True) < 0, faces[:, ::-1], faces)


def _join(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
