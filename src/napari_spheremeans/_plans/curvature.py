"""Curvature of labels or of a surface, as one Surface and one table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from napari.layers import Surface

from spheremeans_core.workflow.call import Progress, collecting_doubts
from spheremeans_core.workflow.inputs import Input
from spheremeans_core.workflow.measuring import curvature_call, measure

from .._layers.colors import measure_style
from .._layers.results import Output
from .._layers.source import Source
from .._layers.surfaces import smooth_shading, vertex_features
from .plan import Outcome, Plan

_MOST_DOUBTS = 3


class CurvaturePlan(Plan):
    """A surface for each label, or a copy of a surface, coloured by `shown`."""

    hides_source = needs_3d = True

    def __init__(
        self, source: Source, values: Mapping[str, Any], shown: str = "mean"
    ) -> None:
        layer, space = source.layer, source.space
        if len(source.axes) != 3:
            raise ValueError("Curvature needs a 3D object: tick three space axes.")
        if len(space.rotation) > 3:
            raise ValueError("The layer's transform mixes space with another axis.")
        if isinstance(layer, Surface):
            vertices = Input(layer, np.asarray(layer.vertices), ".vertices")
            faces = Input(layer, layer.faces, ".faces")
            inputs = {"vertices": vertices, "faces": faces}
            self._own = vertex_features(layer.features, len(layer.vertices))
            self._gaps = "Vertices without curvature, which are not drawn: {:,}."
        else:
            space.require_right_angles()
            inputs, self._own = {"labels": source.data}, {}
            self._gaps = "Specks, and faces cut by the image's border, are not drawn."
        shear = space.basis / space.spacing if space.sheared else None
        call = curvature_call(inputs, values, source.sampling, shear)
        super().__init__(source, "curvature", call)
        self.shown = shown

    def run(self, view: Any, progress: Progress) -> Outcome:
        if not (outcome := self.preview(None, progress)).outputs:
            raise ValueError("The layer is empty, so there is nothing to measure.")
        return outcome

    def preview(self, view: Any, progress: Progress) -> Outcome:
        source = self.source
        with collecting_doubts() as notes:
            found = measure(self.call, progress, view, self._own, source.space.rotation)
        if found is None or not len(found.faces):
            return Outcome(self.call, [], "There is nothing to measure here.")
        vertices = np.empty((len(found.points), len(source.shape)))
        vertices[:, source.axes] = source.space.to_data(found.points)
        vertices[:, source.other_axes] = found.frames
        mesh = (vertices, found.faces, found.features[self.shown].copy())
        style = {"features": found.features, "shading": smooth_shading(source.space)}
        style |= measure_style(self.shown, found.features)
        output = Output(self.group, Surface, mesh, source.geometry, style)
        if more := notes[_MOST_DOUBTS:]:
            notes[_MOST_DOUBTS:] = [f"Other frames have {len(more)} more warnings."]
        if missing := np.count_nonzero(~found.features["valid"]):
            notes.append(self._gaps.format(missing))
        facts = {"radius": found.radius, "table": found.table}
        return Outcome(self.call, [output], " ".join(notes).replace("`", ""), facts)
