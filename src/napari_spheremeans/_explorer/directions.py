"""Looking at measured directions: their distribution, and their table."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer
from numpy.typing import NDArray
from qtpy.QtCore import QSize
from qtpy.QtWidgets import QVBoxLayout, QWidget

from spheremeans_core.workflow.columns import Column, describe_orientation
from spheremeans_core.workflow.measuring.orientation import direction_colors
from spheremeans_core.workflow.surface_files import write_measures

from .._controls.forms import button, side_by_side, wrapped
from .._controls.listening import listener
from .._layers.geometry import Geometry
from .._layers.results import is_preview, record_of, record_without_table
from .._layers.source import Source
from .._layers.staleness import is_stale, outdated
from .._layers.view import to_viewer, visible_frames
from .._napari.versions import camera_of
from .charts import Floats
from .plot import Plot
from .sheet import STALE, ResultSheet, SheetDock

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_KEY_STEPS = 90  # of hue, over 180°
_KEY_RING = 1.04, 0.1  # its inner radius and its width, beside the longest petal


@dataclass(frozen=True)
class RoseChart:
    """Petals whose areas are the energy by angle, in a ring that is the colour key."""

    energy: Floats
    edges: Floats
    x_on_screen: complex  # Where the world's axes point: 1 is right, and 1j is up.
    y_on_screen: complex

    def draw(self, figure: "Figure", ink: str) -> "Axes":
        axes: Any = figure.add_subplot(projection="polar")
        axes.set_theta_offset(np.angle(self.x_on_screen))
        axes.set_theta_direction(round((self.y_on_screen / self.x_on_screen).imag))
        lengths = np.sqrt(self.energy / self.energy.max())
        key = np.linspace(self.edges[0], self.edges[-1], _KEY_STEPS + 1)
        for edges, bottom, height in ((self.edges, 0, lengths), (key, *_KEY_RING)):
            angles, step = _middles(edges), edges[1] - edges[0]
            look = {"color": direction_colors(angles), "antialiased": not bottom}
            for sense in (0, np.pi):
                axes.bar(angles + sense, height, step, bottom, linewidth=0, **look)
        even = np.sqrt(self.energy.mean() / self.energy.max())
        axes.plot(2 * key, np.full(len(key), even), color=ink, lw=0.8, ls=":")
        ticks = np.arange(0, 360, 45)
        names = [f"{90 - (90 - tick) % 180}°".replace("-", "−") for tick in ticks]
        axes.set_thetagrids(ticks, names)
        axes.set(ylim=(0, sum(_KEY_RING)), yticks=[], frame_on=False)
        axes.grid(color=ink, alpha=0.15)
        return axes  # type: ignore[no-any-return]


@dataclass(frozen=True)
class SphereChart:
    """The energy by azimuth and elevation, in equal areas, over the colour key."""

    energy: Floats
    edges: tuple[Floats, ...]

    def draw(self, figure: "Figure", ink: str) -> "Axes":
        axes = figure.add_subplot()
        across, up = np.degrees(self.edges[0]), np.sin(self.edges[1])
        density = self.energy.T / self.energy.mean()
        # From 0 to at least twice the mean, so that an even spread looks even.
        top = max(density.max(), 2)
        cells = axes.pcolormesh(across, up, density, vmin=0, vmax=top, rasterized=True)
        hues = direction_colors(np.linspace(-np.pi / 2, np.pi / 2, _KEY_STEPS))
        axes.imshow([hues], extent=(-90, 90, -1.16, -1.04), aspect="auto")
        ticks = np.array([-90, -30, 0, 30, 90])
        names = [str(tick).replace("-", "−") for tick in ticks]
        axes.set_yticks(np.sin(np.radians(ticks)), names)
        axes.set(xticks=range(-90, 91, 45), ylim=(-1.16, 1))
        figure.colorbar(cells, pad=0.02).ax.set_ylabel("Energy / mean")
        return axes


class OrientationSheet(ResultSheet):
    """The table of directions. Choosing a row goes to its frame."""

    file_name = "orientation"

    def __init__(self, parent: Any, viewer: ViewerModel) -> None:
        super().__init__(parent, viewer)
        self.lay_out()
        self.table.setToolTip(wrapped("Click a heading to sort."))

    def sizeHint(self) -> QSize:
        """Leave the room to the image, if there are few rows and no plot."""
        full, lines = super().sizeHint(), 8 + 1.3 * len(self.table.shown)
        height = min(round(lines * self.fontMetrics().height()), full.height())
        return full if len(self.plotted) else QSize(full.width(), height)

    def column(self, name: str) -> Column:
        return describe_orientation(name, 2 if "angle_degrees" in self.columns else 3)

    def on_choice(self) -> None:
        super().on_choice()
        layer, rows, dims = self.layer, self.table.rows, self._viewer.dims
        if layer is None or len(rows) != 1:
            return
        matrix = to_viewer(self._viewer, Geometry.of(layer))
        for axis, letter in enumerate(record_of(layer)["axes"]):
            name = {"T": "frame", "C": "channel"}.get(letter, f"axis_{axis}")
            if name in self.columns:
                step, origin = matrix[axis, [axis, -1]]
                at = origin + step * self.columns[name][rows[0]]
                dims.set_point(axis + dims.ndim - layer.ndim, at)


class OrientationPanel(QWidget):
    """Shows the distribution in the frame on screen, and hides while there is none."""

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self._viewer, self.plot = viewer, Plot()
        self.layer: Layer | None = None
        self._source: Source | None = None
        self._drawn: tuple[Any, ...] = (None, None)
        self.plot.setFixedHeight(14 * self.fontMetrics().height())
        self.plot.setToolTip(
            wrapped(
                "The energy by direction in the frame on screen, with the key to the "
                "survey's hues. In a rose it is the area of a petal, and an even "
                "spread would reach the dotted circle."
            )
        )
        self.sheet = OrientationSheet(self, viewer)
        self.dock = SheetDock(self, viewer, self.sheet, "Orientation table")
        self.save_button = button(
            "Save distribution…", "Save it as a PNG, SVG or PDF file, or as CSV."
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.plot)
        self._buttons = side_by_side(self.save_button, self.dock.button)
        layout.addWidget(self._buttons.native)
        self.hide()
        self.save_button.clicked.connect(self._ask_to_save)
        dims, camera = viewer.dims.events, camera_of(viewer).events
        for event in (dims.point, dims.order, camera.orientation, outdated):
            event.connect(self._draw)

    def inspect(
        self, source: Source | None, result: Layer | None, preview: Layer | None
    ) -> None:
        """Show the table of `result`, and the distribution of `preview` or of that."""
        self._source, self.layer = source, result if preview is None else preview
        is_new = (
            result is not None and record_of(result)["table"] is not self.sheet.columns
        )
        if is_new or result is not self.sheet.layer:
            self.sheet.inspect(result)
            self.sheet.updateGeometry()
            self.dock.show()
        self.setVisible(self.layer is not None)
        self._draw()

    def save(self, path: Path) -> None:
        """Write the picture, or a row for each bin."""
        chart, layer = self.plot.chart, self.layer
        if path.suffix.lower() != ".csv":
            return self.plot.save(path)
        assert isinstance(chart, RoseChart | SphereChart) and layer is not None
        if isinstance(chart, RoseChart):
            bins = {"angle_degrees": _middles(chart.edges)}
        else:
            azimuths, elevations = chart.edges
            middles = _middles(azimuths), np.arcsin(_middles(np.sin(elevations)))
            across, up = np.meshgrid(*middles, indexing="ij")
            bins = {"azimuth_degrees": across.ravel(), "elevation_degrees": up.ravel()}
        table = {name: np.degrees(x).round(9) for name, x in bins.items()}
        table["energy"] = chart.energy.ravel()
        write_measures(path, [table], record_without_table(layer))

    @listener
    def _draw(self) -> None:
        layer, source = self.layer, self._source
        if layer is None or source is None:
            return self._show(None, "")
        if is_stale(layer):
            return self._show(None, STALE)
        record = record_of(layer)
        sampling = replace(source.sampling, axes=tuple(record["space_axes"]))
        frames = _frames(self._viewer, replace(source, sampling=sampling))
        screen = self._on_screen(source, sampling.axes)
        energy, edges = histogram = record["histogram"]
        if histogram is self._drawn[0] and (frames, screen) == self._drawn[1]:
            return
        energy = energy[frames].sum(axis=tuple(range(len(frames))))
        if not energy.any():
            self._show(None, "Nothing here has a direction.")
        elif len(edges) == 1:
            self._show(RoseChart(energy, edges[0], *screen))
        else:
            self._show(SphereChart(energy, edges))
        self._drawn = histogram, (frames, screen)

    def _show(self, chart: RoseChart | SphereChart | None, hint: str = "") -> None:
        is_part = self.layer is not None and is_preview(self.layer)
        titles = ("Azimuth (°)", "Elevation (°)")
        across, up = titles if isinstance(chart, SphereChart) else ("", "")
        across = f"{across} Preview: only what is on screen" if is_part else across
        self.plot.show_chart(chart, across.strip(), up, hint)
        self.save_button.enabled = chart is not None and not is_part
        self._drawn = None, None

    def _on_screen(self, source: Source, axes: tuple[int, ...]) -> list[complex]:
        """Return where x and y point, in a view that may be transposed or mirrored."""
        dims = self._viewer.dims
        _, vertical, horizontal = map(str, camera_of(self._viewer).orientation)
        ways = [1 if horizontal == "right" else -1, 1j if vertical == "up" else -1j]
        y, x = (dims.order.index(a + dims.ndim - len(source.shape)) for a in axes[-2:])
        return ways if y < x else ways[::-1]

    def _ask_to_save(self) -> None:
        kinds = "Pictures (*.png *.svg *.pdf);;Values (*.csv)"
        self.sheet.ask("directions.png", kinds, self.save)


def _frames(viewer: ViewerModel, source: Source) -> tuple[slice, ...]:
    """Return the frames on screen: one along a slider's axis, and all along others."""
    middles = [(low + high) / 2 for low, high in visible_frames(viewer, source)]
    return tuple(
        slice(None) if np.isnan(at) else slice(max(round(at), 0), max(round(at) + 1, 0))
        for at in middles
    )


def _middles(edges: NDArray[Any]) -> Any:
    return (edges[:-1] + edges[1:]) / 2
