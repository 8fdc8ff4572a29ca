"""Looking at measured curvature: a histogram, principal directions and the table."""

from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtWidgets import QVBoxLayout, QWidget

from .._controls.forms import Choice, Form, wrapped
from .._controls.listening import listener, move_listener
from .._layers import surfaces
from .._layers.outlines import has_outlines, measure_on, outline_style, stroke_colors
from .._layers.results import (
    find_results,
    is_preview,
    record_without_table,
    role_of,
    show_results,
)
from .._layers.staleness import Watch
from .._napari.color_bar import title_color_bar
from .explorer import Explorer
from .histogram import Histogram
from .sheet import SheetDock

_DIRECTIONS = (
    ("None", ""),
    ("Of largest curvature", "dir_max"),
    ("Of smallest curvature", "dir_min"),
    ("Both", "dir_max dir_min"),
)
_GROUP = "directions"


class CurvaturePanel(QWidget):
    """Shows a layer that holds curvature, and hides while there is none."""

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self._viewer = viewer
        self.layer: Layer | None = None
        self._chosen = "mean"
        self._form, self.histogram = Form(), Histogram()
        self.explorer: Any = Explorer(self, viewer)
        self._dock = SheetDock(self, viewer, self.explorer, "Curvature table")
        self.histogram.setToolTip(
            wrapped(
                "How much of the surface or outline has each value, in all frames. The "
                "bars at the ends include everything beyond the contrast limits."
            )
        )
        self.directions = self._form.add(
            Choice(_DIRECTIONS),
            "Directions",
            "Draw the directions in which the surface bends most and least. On a tube, "
            "they run around it and along it.",
        )
        self.table_button = self._dock.button
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in (self.histogram, self._form.native, self.table_button.native):
            layout.addWidget(part)
        self.hide()
        self.directions.changed.connect(self._draw_directions)

    @property
    def measure(self) -> str | None:
        """The measure that colours the layer."""
        if has_outlines(self.layer):
            return measure_on(self.layer)
        if self.layer is None or not surfaces.has_curvature(self.layer.features):
            return None
        features, values = self.layer.features, self.layer.vertex_values
        return surfaces.matching_measure(features, values, self._chosen)

    def inspect(self, layer: Layer | None) -> None:
        """Show another layer, or none."""
        if layer is self.layer:
            return
        events = ("contrast_limits", "colormap")
        move_listener(self._draw_histogram, events, self.layer, layer)
        self.layer = layer
        self.setVisible(layer is not None)
        if layer is not None:
            drawn = find_results(self._viewer, layer, _GROUP)
            with self.directions.changed.blocked():
                self.directions.value = " ".join(sorted(map(role_of, drawn)))
        self._read()

    def reread(self) -> None:
        """Show what the layer holds after a run, and update its directions."""
        self._read()
        self._draw_directions()

    def show_table(self) -> None:
        """Open the table's dock, or close it if there is no table."""
        self._dock.show()

    def release(self) -> None:
        """Take the table's dock out of the window."""
        self.inspect(None)
        self._dock.release()

    def _read(self) -> None:
        self.explorer.inspect(layer := self.layer)
        self.show_table()
        if layer is not None:
            self._form.visible = surfaces.has_directions(layer) and not is_preview(
                layer
            )
            self._draw_histogram()

    def color_by(self, measure: str) -> None:
        """Show another measure, without computing anything."""
        shown, self._chosen = self.measure, measure
        layer = self.layer
        if layer is None or shown == measure or measure not in layer.features:
            return
        if has_outlines(layer):
            layer.edge_color = stroke_colors(layer.features, measure)
        else:
            surfaces.color_by(layer, measure)
        self._draw_histogram()
        self.explorer.light()

    @listener
    def _draw_histogram(self) -> None:
        layer, measure = self.layer, self.measure
        self.histogram.setVisible(measure is not None)
        if layer is not None and measure is not None and has_outlines(layer):
            features, look = layer.features, outline_style(layer.features, measure)
            title = surfaces.measure_title(measure, surfaces.length_unit(layer))
            colors = look["contrast_limits"], look["colormap"]
            self.histogram.plot(features[measure], features["length"], *colors, title)
        elif layer is not None and measure is not None:
            title = surfaces.measure_title(measure, surfaces.length_unit(layer))
            values, weights = layer.vertex_values, layer.features.get("area")
            self.histogram.plot(
                values, weights, layer.contrast_limits, layer.colormap, title
            )
            title_color_bar(self._viewer, layer, title)

    def _draw_directions(self) -> None:
        layer, viewer = self.layer, self._viewer
        if layer is None or not surfaces.has_directions(layer):
            return
        outputs = [
            surfaces.direction_output(layer, d) for d in self.directions.value.split()
        ]
        if outputs or find_results(viewer, layer, _GROUP):
            record = record_without_table(layer)
            Watch([layer]).cover(show_results(viewer, layer, _GROUP, outputs, record))
