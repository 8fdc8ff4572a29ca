"""Looking at measured curvature: a histogram, principal directions and the table."""

from pathlib import Path

import numpy as np
from napari.components import ViewerModel
from napari.layers import Surface
from qtpy.QtCore import Signal
from qtpy.QtWidgets import QFileDialog, QVBoxLayout, QWidget

from spheremeans_core.workflow.surface_files import write_measures

from .._layers import surfaces
from .._layers.results import (
    find_results,
    is_preview,
    record_of,
    role_of,
    show_results,
)
from .._layers.view import look_at
from .controls import Choice, Form, button, wrapped
from .histogram import Histogram
from .listening import listener, move_listener
from .messages import notify
from .table import Table

_DIRECTIONS = (
    ("None", ""),
    ("Of largest curvature", "dir_max"),
    ("Of smallest curvature", "dir_min"),
    ("Both", "dir_max dir_min"),
)
_GROUP = "directions"


class CurvaturePanel(QWidget):
    """Shows a Surface layer that holds curvature, and hides while there is none."""

    told = Signal(str)

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self._viewer = viewer
        self.layer: Surface | None = None
        self._chosen = "mean"
        self._form, self.histogram, self.table = Form(), Histogram(), Table()
        self.histogram.setToolTip(
            wrapped(
                "How much of the surface's area has each value, in all frames. The "
                "bars at the ends include everything beyond the contrast limits."
            )
        )
        self.directions = self._form.add(
            Choice(_DIRECTIONS),
            "Directions",
            "Draw the directions in which the surface bends most and least. On a tube, "
            "they run around it and along it.",
        )
        self.table.setToolTip(
            wrapped(
                "A row for each label and frame, weighted by area. Click a heading "
                "to sort, and double-click a row to go to its object."
            )
        )
        self.export_button = button("Export table…", "Save the table as a CSV file.")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for part in (
            self.histogram,
            self._form.native,
            self.table,
            self.export_button.native,
        ):
            layout.addWidget(part)
        self.hide()
        self.directions.changed.connect(self._draw_directions)
        self.export_button.clicked.connect(self._ask_where)
        self.table.row_chosen.connect(self._go_to)

    @property
    def measure(self) -> str | None:
        """The measure that colours the layer."""
        if self.layer is None or not surfaces.has_curvature(self.layer.features):
            return None
        features, values = self.layer.features, self.layer.vertex_values
        return surfaces.matching_measure(features, values, self._chosen)

    def inspect(self, layer: Surface | None) -> None:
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

    def _read(self) -> None:
        if (layer := self.layer) is None:
            return
        table = record_of(layer).get("table", {})
        self.table.show_columns(table, surfaces.length_unit(layer))
        self.table.setVisible(bool(table))
        self.export_button.visible = bool(table)
        self._form.visible = surfaces.has_directions(layer) and not is_preview(layer)
        self._draw_histogram()

    def color_by(self, measure: str) -> None:
        """Show another measure, without computing anything."""
        shown, self._chosen = self.measure, measure
        if self.layer is not None and shown != measure:
            surfaces.color_by(self.layer, measure)
            self._draw_histogram()

    def export(self, path: str | Path) -> None:
        """Write the table, with the measured layer's name and the unit of length."""
        assert self.layer is not None
        table = (record := record_of(self.layer)).pop("table")
        names = [record["input"]] * len(table["area"])
        write_measures(Path(path), {"layer": names, **table}, record)

    def _ask_where(self) -> None:
        dialog = QFileDialog(self, "Export table", filter="CSV (*.csv)")
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("csv")  # Before the dialog asks about overwriting.
        dialog.selectFile("curvature.csv")
        paths = dialog.selectedFiles() if dialog.exec() else []
        dialog.deleteLater()
        try:
            for path in paths:
                self.export(path)
                self.told.emit(f"Saved {Path(path).name}.")
        except OSError as error:
            notify(error)

    @listener
    def _draw_histogram(self) -> None:
        layer, measure = self.layer, self.measure
        self.histogram.setVisible(measure is not None)
        if layer is not None and measure is not None:
            title = surfaces.measure_title(measure, surfaces.length_unit(layer))
            values, weights = layer.vertex_values, layer.features.get("area")
            self.histogram.plot(
                values, weights, layer.contrast_limits, layer.colormap, title
            )

    def _draw_directions(self) -> None:
        layer, viewer = self.layer, self._viewer
        if layer is None or not surfaces.has_directions(layer):
            return
        outputs = [
            surfaces.direction_output(layer, d) for d in self.directions.value.split()
        ]
        if outputs or find_results(viewer, layer, _GROUP):
            record = record_of(layer)
            record.pop("table", None)
            show_results(viewer, layer, _GROUP, outputs, record)

    def _go_to(self, row: dict[str, float]) -> None:
        assert self.layer is not None
        layer, viewer = self.layer, self._viewer
        chosen = np.ones(len(layer.vertices), bool)
        for name, value in row.items():
            if name in layer.features and name.startswith(
                ("label", "frame", "channel", "axis_")
            ):
                chosen &= layer.features[name].to_numpy() == value
        if chosen.any():
            look_at(viewer, layer, layer.vertices[chosen].mean(axis=0))
