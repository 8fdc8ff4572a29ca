"""What a plot can show. Each chart draws itself on an empty matplotlib figure.

A new kind, such as a polar histogram, needs only a `draw` method like these.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from napari.utils.colormaps import ensure_colormap
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Floats = NDArray[np.float64]
Lines = Mapping[str, tuple[NDArray[Any], NDArray[Any]]]
# Okabe and Ito's colours, which suit colour-blind readers.
_COLORS = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#0072b2", "#c8bb00")
_MOST_DOTS = 60
_BINS = 48  # About three pixels each, in a dock.
_TAIL = 0.005  # The share of the weight beyond each end of a density's axes.
_SAMPLE_SIZE = 2**16
_FEWEST_IN_MEAN = 5  # points in a bin
_GRID_OPACITY = 0.15
LETTERS_PER_INCH = 13  # of text at 9 points
_LEGEND: dict[str, Any] = {
    "frameon": False,
    "fontsize": 8,
    "handlelength": 1,
    "handletextpad": 0.4,
    "columnspacing": 1,
    "labelspacing": 0.2,
    "borderpad": 0,
}


class Chart(Protocol):
    def draw(self, figure: "Figure", ink: str) -> "Axes":
        """Draw with text in the colour `ink`, and return the axes of the data."""


@dataclass(frozen=True)
class LineChart:
    """Named lines ± their bands. NaN leaves a gap."""

    lines: Lines
    bands: Mapping[str, NDArray[Any]]

    def draw(self, figure: "Figure", ink: str) -> "Axes":
        axes, drawn = figure.add_subplot(), []
        for index, (name, (along, values)) in enumerate(self.lines.items()):
            color = _COLORS[index % len(_COLORS)]
            gaps = np.pad(np.isnan(values), 1, constant_values=True)
            # Without a dot, a value between two gaps would not show.
            dots = (gaps[:-2] & gaps[2:]) | (len(values) <= _MOST_DOTS)
            look: dict[str, Any] = {"marker": "o", "markevery": dots, "ms": 3}
            drawn += axes.plot(along, values, color=color, lw=1.3, **look)
            if name in self.bands:
                low, high = values - self.bands[name], values + self.bands[name]
                axes.fill_between(along, low, high, color=color, alpha=0.3, lw=0)
        axes.margins(0.02, 0.06)
        axes.grid(axis="y", color=ink, alpha=_GRID_OPACITY)
        if len(drawn) <= len(_COLORS):  # With more, colours repeat.
            letters = max(map(len, self.lines)) + 4  # with the line beside the name
            columns = figure.get_figwidth() * LETTERS_PER_INCH // letters
            figure.legend(
                drawn,
                self.lines,
                loc="outside upper right",
                ncols=max(int(columns), 1),
                labelcolor=ink,
                **_LEGEND,
            )
        return axes


@dataclass(frozen=True)
class DensityChart:
    """The weight of points in a grid of bins, and the mean of y in each bin of x."""

    weights: NDArray[Any]  # by y and x
    x_edges: Floats
    y_edges: Floats
    means: Floats
    note: str

    @classmethod
    def of(
        cls, x: ArrayLike, y: ArrayLike, weights: ArrayLike | None, note: str
    ) -> "DensityChart | None":
        """Bin the points that have finite values and some weight, if any do."""
        x, y = np.asarray(x, float), np.asarray(y, float)
        weights = np.ones(x.shape) if weights is None else np.asarray(weights, float)
        if not x.shape == y.shape == weights.shape:
            raise ValueError("`x_values`, `y_values` and `weights` need one shape.")
        known = np.isfinite(x) & np.isfinite(y) & np.isfinite(weights) & (weights > 0)
        if not known.any():
            return None
        x, y, weights = x[known], y[known], weights[known]
        (columns, x_edges), (rows, y_edges) = _bins(x, weights), _bins(y, weights)
        size = _BINS + 2
        grid = np.bincount(rows * size + columns, weights, size**2).reshape(size, size)
        # A mean includes the points above and below the axes.
        enough = np.bincount(columns, minlength=size) >= _FEWEST_IN_MEAN
        totals = np.where(enough, grid.sum(axis=0), np.nan)
        means = np.bincount(columns, weights * y, size) / totals
        return cls(grid[1:-1, 1:-1], x_edges, y_edges, means[1:-1], note)

    @property
    def centers(self) -> Floats:
        """The middle of each bin of x."""
        return (self.x_edges[:-1] + self.x_edges[1:]) / 2

    def draw(self, figure: "Figure", ink: str) -> "Axes":
        from matplotlib.colors import LinearSegmentedColormap, PowerNorm

        axes = figure.add_subplot()
        shades = [(_COLORS[0], 0.1), (_COLORS[0], 1.0)]
        axes.pcolormesh(
            self.x_edges,
            self.y_edges,
            np.ma.masked_equal(self.weights, 0),
            cmap=LinearSegmentedColormap.from_list("density", shades),
            norm=PowerNorm(0.5, vmin=0),  # Or only the peak would show.
            rasterized=True,
        )
        mean = axes.plot(self.centers, self.means, color=_COLORS[4], marker=".", ms=3)
        above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1)}
        axes.legend(mean, ["mean"], labelcolor=ink, **above, **_LEGEND)
        axes.set_title(self.note, loc="left", color=ink, fontsize=9, parse_math=False)
        return axes


@dataclass(frozen=True)
class MapChart:
    """Values as colours, in rows along y and columns along x. NaN is blank."""

    values: Floats
    x_edges: Floats
    y_edges: Floats
    title: str
    style: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        values: ArrayLike,
        x: ArrayLike,
        y: ArrayLike,
        title: str,
        style: Mapping[str, Any],
    ) -> "MapChart | None":
        """Centre the cells on `x` and `y`, if any has a value."""
        values = np.asarray(values, float)
        if values.shape != (*np.shape(y), *np.shape(x)) or values.ndim != 2:
            raise ValueError("`values` needs a row for each y and a column for each x.")
        if not np.isfinite(values).any():
            return None
        return cls(values, _edges_around(x), _edges_around(y), title, style)

    def cell_at(self, x: float, y: float) -> tuple[int, int] | None:
        """Return the row and the column at a place, if it is in the map."""
        row = int(np.digitize(y, self.y_edges)) - 1
        column = int(np.digitize(x, self.x_edges)) - 1
        rows, columns = self.values.shape
        return (row, column) if 0 <= row < rows and 0 <= column < columns else None

    def draw(self, figure: "Figure", ink: str) -> "Axes":
        from matplotlib.colors import ListedColormap

        axes, (low, high) = figure.add_subplot(), self.style["contrast_limits"]
        colors = ensure_colormap(self.style["colormap"]).map(np.linspace(0, 1, 255))
        cells = axes.pcolormesh(
            self.x_edges,
            self.y_edges,
            np.ma.masked_invalid(self.values),
            cmap=ListedColormap(colors),
            vmin=low,
            vmax=high,
            rasterized=True,  # Or an SVG file would hold a shape for each cell.
        )
        if not np.isfinite(self.values).all():
            # Hatched, as a light ground is much like the grey that stands for zero.
            ground: dict[str, Any] = {
                "hatch": "////",
                "facecolor": "none",
                "lw": 0,
                "zorder": 0,
            }
            across, (bottom, top) = self.x_edges[[0, -1]], self.y_edges[[0, -1]]
            axes.fill_between(across, bottom, top, edgecolor="gray", **ground)
        bar = figure.colorbar(cells, pad=0.02)
        bar.ax.set_ylabel(self.title)
        return axes


def _bins(values: Floats, weights: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Return each value's bin, and the edges. Outliers get the bins beyond those."""
    ends = np.cumsum(weights)
    shares = (np.arange(_SAMPLE_SIZE) + 0.5) / _SAMPLE_SIZE
    sample = values.take(np.searchsorted(ends, shares * ends[-1]), mode="clip")
    low, high = np.quantile(sample, [_TAIL, 1 - _TAIL])
    if high - low <= 1e-9 * abs(high):
        low, high = low + np.array([-0.05, 0.05]) * (abs(low) or 1)
    places = np.clip((values - low) * (_BINS / (high - low)) + 1, 0, _BINS + 1)
    places[values == high] = _BINS
    return places.astype(np.intp), np.linspace(low, high, _BINS + 1)


def _edges_around(centers: ArrayLike) -> Floats:
    centers = np.asarray(centers, float)
    steps = np.diff(centers) if len(centers) > 1 else np.ones(1)
    if not ((steps > 0).all() or (steps < 0).all()):
        raise ValueError("`x_values` and `y_values` must each rise or fall throughout.")
    between = (centers[:-1] + centers[1:]) / 2
    return np.r_[centers[0] - steps[0] / 2, between, centers[-1] + steps[-1] / 2]
