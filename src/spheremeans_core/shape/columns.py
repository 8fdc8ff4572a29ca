"""Each column once: its name, heading, unit, formula and help.

A table has its columns in the order given here. Widgets take their words from here, and
a test holds docs/curvature.md to them.
"""

from math import inf
from typing import Any

from numpy.typing import NDArray

from .._checks.column import Column as Column

Columns = dict[str, NDArray[Any]]


def _by_name(*columns: Column) -> dict[str, Column]:
    return {column.name: column for column in columns}


KEYS = _by_name(
    Column("label", "Label", help="Its value in the image; 1 for a boolean mask."),
    Column("frame", "Frame", help="Its index along time, from 0."),
    Column("channel", "Channel", help="Its index among the channels, from 0."),
    Column("time", "Time", help="When its frame was taken."),
)

# At each vertex of a surface.
MEASURES = _by_name(
    Column(
        "mean",
        "Mean curvature",
        power=-1,
        formula="H = (k_max + k_min)/2",
        help="Positive on bulges, negative in dents.",
    ),
    Column(
        "gaussian",
        "Gaussian curvature",
        power=-2,
        formula="K = k_max · k_min",
        help="Negative on saddles and necks.",
    ),
    Column(
        "curvedness",
        "Curvedness",
        power=-1,
        formula="√((k_max² + k_min²)/2)",
        help="How strongly it bends, in any way.",
        bounds=(0, inf),
    ),
    Column(
        "shape_index",
        "Shape index",
        formula="(2/π) arctan((k_max + k_min)/(k_max − k_min))",
        help="From cup (−1) by saddle or plane (0) to cap (1).",
        bounds=(-1, 1),
    ),
    Column("k_max", "Largest curvature", -1, "k_max", "High along ridges."),
    Column("k_min", "Smallest curvature", -1, "k_min", "Low along grooves."),
)
# At each vertex of an outline.
CURVATURE = Column("curvature", "Curvature", -1, "κ = dθ/ds", "Negative in dents.")
DISTANCE = Column("distance", "Distance", 1, "s", "Along the outline.")
# At each vertex of either.
UNCERTAINTY = Column(
    "uncertainty",
    "Uncertainty",
    power=-1,
    help="The standard error of the mean curvature, or of an outline's curvature.",
    bounds=(0, inf),
)


def statistics_of(measure: Column) -> tuple[Column, Column]:
    """Return the table's columns for the mean and the spread of a measure."""
    name, heading, power, formula, _, _ = measure
    stem = f"{name}_curvature" if name in ("mean", "gaussian") else name
    over = "over the outline by length, or over the surface by area."
    mean, spread = f"The mean {over}", f"The standard deviation {over}"
    return (
        Column(f"{stem}_mean", f"{heading}, average", power, formula, mean),
        Column(f"{stem}_std", f"{heading}, SD", power, formula, spread),
    )


def coordinates(stem: str, heading: str, ndim: int, help: str) -> list[Column]:
    """Return the columns of a position, one for each axis."""
    return [
        Column(f"{stem}_{axis}", f"{heading}, axis {axis}", 1, help=help)
        for axis in range(ndim)
    ]


def extremes_of(ndim: int) -> tuple[Column, Column]:
    """Return the columns for the least and the greatest curvature."""
    stem, formula = ("curvature", "κ") if ndim == 2 else ("mean_curvature", "H")
    dent, bulge = "In its deepest dent, if negative.", "On its sharpest bulge."
    return (
        Column(f"{stem}_min", "Least curvature", -1, f"min {formula}", dent),
        Column(f"{stem}_max", "Greatest curvature", -1, f"max {formula}", bulge),
    )


def _where(ndim: int) -> list[Column]:
    columns = coordinates(
        "centroid", "Centroid", ndim, "Of its pixels, or of a mesh's surface."
    )
    for extreme in extremes_of(ndim):
        heading, help = f"{extreme.heading} at", f"Where `{extreme.name}` is."
        columns += [extreme, *coordinates(extreme.name, heading, ndim, help)]
    return columns


# Each is the name of a position's columns, without the number of the axis.
POSITIONS = ("centroid", *(c.name for ndim in (2, 3) for c in extremes_of(ndim)))
_CONCAVE_FRACTION = Column(
    "concave_fraction",
    "Concave share",
    formula="share with H or κ < −noise",
    help="How much of the surface or outline is dented by more than its noise.",
)
_QUALITY = (
    Column(
        "radius",
        "Averaging radius",
        power=1,
        help="The radius over which its curvature was averaged.",
    ),
    Column("touches_border", "Touches border", help="The image's border cuts it."),
    Column(
        "resolved",
        "Resolved",
        formula="unresolved_fraction ≤ 0.15",
        help="It also spans 3 pixels or more on every axis. If not, its curvature, "
        "perimeter or surface area describe the grid.",
    ),
    Column(
        "pieces",
        "Pieces",
        help="Its connected pieces, specks included. A shared corner connects pixels.",
    ),
    Column(
        "euler_number",
        "Euler number",
        formula="pieces − holes + cavities",
        help="As in scikit-image; 1 for a disc or a ball. In 3D a hole is a tunnel.",
    ),
    Column(
        "unresolved_fraction",
        "Unresolved share",
        help="How much of the surface or outline lies on specks, on pinholes, or on "
        "walls under 3 pixels thick.",
    ),
    Column(
        "cut_fraction",
        "Cut share",
        help="How much of the surface or outline is a cut by the image's border.",
    ),
    Column(
        "flattened_fraction",
        "Flattened share",
        help="Where the pixels show detail that the smooth surface or outline lacks.",
    ),
)
_OF_OUTLINES = _by_name(
    KEYS["label"],
    Column("area", "Area", 2, "A", "Its pixels times the area of one."),
    Column(
        "perimeter",
        "Perimeter",
        power=1,
        formula="P = ∮ds",
        help="Of the smooth curves, with holes and any cut by the border.",
    ),
    Column("circularity", "Circularity", 0, "4πA/P²", "1 for a disc."),
    *statistics_of(CURVATURE),
    _CONCAVE_FRACTION,
    Column("bending_energy", "Bending energy", -1, "∫κ² ds", "2π/r for a disc."),
    *_QUALITY,
    Column(
        "curvature_abs_mean",
        "Absolute curvature, average",
        power=-1,
        formula="|κ|",
        help="It grows with lobes and dents. The signed mean is always 2π/P.",
    ),
    *_where(2),
)
_OF_SURFACES = _by_name(
    KEYS["label"],
    Column(
        "volume",
        "Volume",
        power=3,
        formula="V",
        help="Its voxels times the volume of one. The surface encloses the same.",
    ),
    Column(
        "area",
        "Surface area",
        power=2,
        formula="A = ∫dA",
        help="Of the smooth surface, with cavities and any cut by the border.",
    ),
    Column("sphericity", "Sphericity", 0, "∛(36πV²)/A", "1 for a ball."),
    *(column for measure in MEASURES.values() for column in statistics_of(measure)),
    _CONCAVE_FRACTION,
    Column(
        "bending_energy",
        "Bending energy",
        formula="∫H² dA",
        help="4π for a ball of any size. Helfrich's energy is this times twice the "
        "bending modulus.",
    ),
    *_QUALITY,
    *_where(3),
)
# By the number of dimensions.
TABLES = {2: _OF_OUTLINES, 3: _OF_SURFACES}
AT_VERTICES = _by_name(*MEASURES.values(), CURVATURE, DISTANCE, UNCERTAINTY)

# What a reader looks for first. A widget shows these before the others.
LEADING = (
    *("time", "mean_curvature_mean", "curvature_abs_mean", "concave_fraction"),
    *("mean_curvature_min", "curvature_min", "bending_energy", "sphericity"),
    *("circularity", "volume", "area", "perimeter", "resolved", "cut_fraction"),
)
# Only voxels can tell these, so a saved surface carries them at its vertices.
OF_VOXELS = ("resolved", "unresolved_fraction")
