"""Choosing what to plot of a measured layer, for the chosen rows of its table."""

import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Layer
from qtpy.QtCore import QObject, Signal

from spheremeans_core.io.header import Scale
from spheremeans_core.workflow.call import Call, Progress, collecting_warnings
from spheremeans_core.workflow.columns import Columns, intensities, key_columns
from spheremeans_core.workflow.measuring.kymograph import (
    kymograph_maps,
    kymograph_of,
    kymograph_table,
)
from spheremeans_core.workflow.surface_files import write_measures

from .._controls.forms import Choice, button, side_by_side, wrapped
from .._controls.jobs import Runner
from .._controls.messages import describe
from .._layers import series
from .._layers.colors import color_style, measure_style
from .._layers.geometry import Geometry
from .._layers.objects import positions_of, vertices_of
from .._layers.outlines import has_outlines
from .._layers.results import record_without_table
from .._layers.staleness import is_stale
from .._layers.surfaces import space_axes
from .charts import MapChart
from .plot import Plot

_ALONG = ""  # In place of a column: curvature along the outline.
_AGAINST, _KYMOGRAPH = "against curvature: ", "kymograph: "
_CHOOSE = "Choose a row, or click an object."


class Plots(QObject):
    """A plot, and the bar above it. `title` names a column with its unit."""

    picked = Signal(object)  # A place in a kymograph, in the layer's data coordinates.
    drawn, told = Signal(), Signal(str)

    def __init__(self, parent: Any, title: Callable[[str], str]) -> None:
        super().__init__(parent)
        self.plot, self.choice = Plot(), Choice()
        self.choice.tooltip = wrapped("What to plot, for the chosen rows' objects.")
        self.save_button = button(
            "Save plot…",
            "Save it as a PNG, SVG or PDF file, or a kymograph's values as CSV.",
        )
        self.bar = side_by_side(self.choice, self.save_button)
        # A kymograph goes back to the pixels, so it needs the call behind a result.
        self.calls: weakref.WeakKeyDictionary[Layer, tuple[Call, Scale]]
        self.calls = weakref.WeakKeyDictionary()
        self.runner, self._title = Runner(self), title
        self._shown: tuple[Layer | None, Columns, Sequence[int], Sequence[int]]
        self._shown = (None, {}, (), ())
        self._followed: tuple[int, tuple[float, ...]] | None = None
        self._kymograph: Any = None
        self.choice.changed.connect(self._draw)
        self.plot.picked.connect(self._on_pick)
        self.runner.failed.connect(self._on_failure)

    def offer(self, layer: Layer | None, table: Columns) -> None:
        """List what can be plotted of another layer or table."""
        self.runner.cancel()
        self._followed = self._kymograph = None
        sampled = intensities(getattr(layer, "features", ()))
        options = [
            (f"{self._title(name)} against curvature", _AGAINST + name)
            for name in sampled
        ]
        if has_outlines(layer) and "neighbor" not in table:
            options.append(("Curvature along the outline", _ALONG))
            options += [
                (f"Kymograph: {self._title(name)}", _KYMOGRAPH + name)
                for name in ("curvature", "speed", *sampled)
                if "frame" in table
            ]
        if "frame" in table:
            options += [
                (f"{self._title(name)} over time", name)
                for name in series.measures_of(table)
            ]
        is_news = sampled and options[0][1] not in self.choice.choices
        self.choice.offer(options)
        if is_news:
            with self.choice.changed.blocked():
                self.choice.value = options[0][1]

    def show_rows(
        self,
        layer: Layer | None,
        table: Columns,
        chosen: Sequence[int],
        shown: Sequence[int],
    ) -> None:
        """Plot the `chosen` rows, or else what can be said of all that are `shown`."""
        self._shown = layer, table, chosen, shown
        self._draw()

    @property
    def file_kinds(self) -> str:
        """What `save` can write now, as a file dialog's filter."""
        is_map = isinstance(self.plot.chart, MapChart)
        return "Pictures (*.png *.svg *.pdf)" + ";;Values (*.csv)" * is_map

    def save(self, path: Path) -> None:
        """Write the picture, or a row for each frame and place of a kymograph."""
        if path.suffix.lower() != ".csv" or not isinstance(self.plot.chart, MapChart):
            return self.plot.save(path)
        layer, _, _, _ = self._shown
        assert layer is not None and self._followed is not None
        found, geometry = self._kymograph, Geometry.of(layer)
        space = geometry.space(space_axes(layer))
        origin = geometry.matrix[list(space.world_axes), -1]
        turned = replace(found, positions=found.positions @ space.rotation.T)
        table = kymograph_table(turned, self.calls[layer][1], origin)
        facts = {"kymograph": self._followed[0], "radius": found.radius}
        write_measures(path, [table], record_without_table(layer) | facts)

    def _draw(self) -> None:
        layer, table, chosen, shown = self._shown
        what = self.choice.value if len(self.choice) else None
        if layer is None or what is None:
            self.plot.show_chart(None)
        elif what == _ALONG:
            lines, errors = series.along_outlines(layer, table, chosen)
            bands = {name: 2 * error for name, error in errors.items()}
            along, up = self._title("distance"), self._title("curvature")
            up += " ± 2 standard errors" * bool(bands)
            self.plot.show_lines(lines, along, up, _CHOOSE, bands)
        elif what.startswith(_AGAINST):
            self._draw_density(layer, table, chosen or shown, what[len(_AGAINST) :])
        elif what.startswith(_KYMOGRAPH):
            labels = set(table["label"][list(rows := chosen or shown)])
            if len(labels) == 1:
                self._draw_kymograph(layer, table, rows[0], what[len(_KYMOGRAPH) :])
            else:
                self.plot.show_chart(None, hint="Choose one object.")
        else:
            along = self._title("time" if "time" in table else "frame")
            lines = series.over_time(table, chosen or shown, what)
            self.plot.show_lines(lines, along, self._title(what), "No values.")
        self.drawn.emit()

    def _draw_density(
        self, layer: Layer, table: Columns, rows: Sequence[int], name: str
    ) -> None:
        names = ("curvature", "length") if has_outlines(layer) else ("mean", "area")
        own = vertices_of(layer, table, rows)
        if "boundary" in layer.features:  # as in the table
            own = own & (layer.features["boundary"].to_numpy() == 0)
        x, weights, y = (layer.features[n].to_numpy()[own] for n in (*names, name))
        correlation = table.get(name.replace("intensity", "intensity_correlation"))
        # Objects that differ in size and brightness make a trend that none of them has.
        words = f"{len(rows)} rows pooled; choose one"
        if len(rows) == 1:
            words = "" if correlation is None else f"r = {correlation[rows[0]]:.2f}"
        titles = self._title(names[0]), self._title(name)
        self.plot.show_density(x, y, weights, *titles, words)

    def _draw_kymograph(
        self, layer: Layer, table: Columns, row: int, name: str
    ) -> None:
        if is_stale(layer) or layer not in self.calls:
            return self.plot.show_chart(None, hint="Run again to get a kymograph.")
        call, clock = self.calls[layer]
        own = vertices_of(layer, table, [row], ["frame"])
        if not own.any():
            return self.plot.show_chart(None, hint="It has no outline.")
        start = positions_of(layer)[own.argmax()].round()
        start[call.extras["time_axis"]] = 0
        label = int(table["label"][row])
        followed = label, tuple(np.delete(start, space_axes(layer)).tolist())
        if followed != self._followed:
            self._followed, self._kymograph = followed, None
            call = call.with_options(radius=_radius_of(table, row))
            self.runner.start(partial(_follow, call, clock, *followed), self._on_found)
        if (found := self._kymograph) is None:
            return self.plot.show_chart(None, hint="Following the outline…")
        values, times = kymograph_maps(found)[name], np.arange(len(found.speed))
        if name == "speed":
            style = color_style(values, signed=True, percentile=98)
        else:
            style = measure_style(name, {name: values.ravel()})
        if clock.step:
            times = clock.origin + clock.step * times
        titles = map(self._title, ("distance", "time" if clock.step else "frame", name))
        along, up, color = titles
        self.plot.show_map(values, found.distance, times, along, up, color, style)

    def _on_found(self, result: tuple[Any, list[str]]) -> None:
        self._kymograph, doubts = result
        if doubts:
            self.told.emit(f"Kymograph: {' '.join(doubts)}".replace("`", ""))
        self._draw()

    def _on_failure(self, error: Exception) -> None:
        self._followed = None
        self.plot.show_chart(None, hint=describe(error))

    def _on_pick(self, frame: int, place: int) -> None:
        layer, _, _, _ = self._shown
        assert layer is not None and self._followed is not None
        position = self._kymograph.positions[frame, place]
        if np.isfinite(position).all():
            axes, point = list(space_axes(layer)), np.zeros(layer.ndim)
            point[np.delete(np.arange(layer.ndim), axes)] = self._followed[1]
            point[self.calls[layer][0].extras["time_axis"]] = frame
            point[axes] = Geometry.of(layer).space(axes).to_data(position)
            self.picked.emit(point)


def _radius_of(table: Mapping[str, Any], row: int) -> float | str:
    """Return the radius at which the table measured a row's object through time."""
    keys = [key for key in key_columns(table) if key != "frame"]
    own = np.logical_and.reduce([table[key] == table[key][row] for key in keys])
    radii = table["radius"][own & np.isfinite(table["radius"])]
    return float(np.median(radii)) if len(radii) else "auto"


def _follow(
    call: Call, clock: Scale, label: int, start: tuple[float, ...], progress: Progress
) -> tuple[Any, list[str]]:
    with collecting_warnings() as doubts:
        return kymograph_of(call, label, clock, progress, start), doubts
