"""Curvature of the objects in a 2D label image."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._checks.arguments import Progress, check_image, check_progress, check_spacing
from ..._system.threads import resolve_workers, run_tasks
from ..arguments import check_background, check_radii
from ..columns import Columns
from ..contacts import check_contacts, find_contacts, segments
from ..intensity import Band, check_intensity, measure_intensity
from ..sampling import CurvedPoints
from ..table import VertexValues, tabulate
from ..vectors import Flags, Floats
from ..warnings import warn_about_labels
from .estimating import Fit
from .matching import reproducing_radii
from .measuring import Curves, measure_curves
from .tracing import trace

_VERTICES_PER_TASK = 8000  # Spreads the cost of calling NumPy; no effect on results.


@dataclass(frozen=True, eq=False)
class OutlineCurvature:
    """The outlines of all labels, their curvature, and a row for each label.

    Attributes
    ----------
    vertices : (n, 2) ndarray
        Positions, as array indices times the spacing, in order along each closed curve
        and sorted by label. The label lies to the left, with axis 0 drawn to the right
        and axis 1 upward.
    labels : (n,) ndarray
        The label of each vertex.
    outlines : (n,) ndarray of int
        The number of its curve, from 0. Each piece and each hole has one.
    curvature : (n,) ndarray
        Positive where the label is convex. NaN along the image's border, and on specks.
    normals : (n, 2) ndarray
        Unit vectors that point out of the label.
    length : (n,) ndarray
        Each vertex's share of its curve's length.
    table : dict of str to ndarray
        Columns with a row for each label, ready for ``pandas.DataFrame``.
    boundary : (n,) ndarray of bool
        On the image's border, or so near it that curvature is unreliable. These
        vertices count in no statistic of curvature.
    flattened : (n,) ndarray of bool
        Where the pixels depart from the curve by more than their noise, so that the
        true outline bends more sharply than `curvature` says.
    concave : (n,) ndarray of bool
        In a dent that is deeper than the steps and the roughness of the mask explain.
        `concave_fraction` counts these.
    uncertainty : (n,) ndarray
        The standard error of `curvature`, and NaN where that is.
    intensity : (n,) or (n, channels) ndarray, or None
        The mean of `intensity_image` within `band`. NaN where the band leaves the image
        or meets NaN, and where there is no normal.
    neighbors : (n,) ndarray, or None
        With `contacts`, the label across each vertex, or else the background's value.
    contacts : dict of str to ndarray, or None
        With `contacts`, a row for each side of each pair that touches: `label`,
        `neighbor`, `length`, and `curvature_mean` without the rim.
    """

    vertices: NDArray[np.float64]
    labels: NDArray[Any]
    outlines: NDArray[np.intp]
    curvature: NDArray[np.float64]
    normals: NDArray[np.float64]
    length: NDArray[np.float64]
    table: dict[str, NDArray[Any]]
    boundary: NDArray[np.bool_]
    flattened: NDArray[np.bool_]
    concave: NDArray[np.bool_]
    uncertainty: NDArray[np.float64]
    intensity: NDArray[np.float64] | None = None
    neighbors: NDArray[Any] | None = None
    contacts: dict[str, NDArray[Any]] | None = None


def outline_curvature(
    labels: ArrayLike,
    *,
    spacing: ArrayLike | None = None,
    radius: float | str | Mapping[int, float] = "auto",
    background: int = 0,
    intensity_image: ArrayLike | None = None,
    band: Band = "auto",
    contacts: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> OutlineCurvature:
    """Find smooth outlines for each label of a 2D image, and their curvature.

    Each outline encloses the area of its label's pixels, and does not depend on the
    other labels.

    Parameters
    ----------
    labels : (Y, X) array_like
        Whole numbers or a boolean mask.
    spacing : float or (2,) array_like, optional
        The size of a pixel. A negative value mirrors its axis.
    radius : "auto", float or mapping, optional
        The length along the outline, to either side, over which curvature is averaged,
        in the units of `spacing`. "auto" chooses it for each curve, from its noise and
        the size of its features. Give a number to measure several samples at one scale.
        A mapping gives one for each label, and labels that it lacks are automatic. The
        table's `radius`, when passed, gives about the same spread of curvature again.
    background : int, optional
        The value that belongs to no object.
    intensity_image : array_like, optional
        An image of the shape of `labels`, with any channels on a further, last axis.
        It gives `intensity`, and the columns `intensity_mean`, `intensity_std`,
        `intensity_correlation` and `intensity_partial_correlation`. With channels,
        their names end in `_0`, `_1` and so on.
    band : {"auto", "inside", "outside"}, float or (float, float), optional
        Where along each normal the image is averaged. "auto" lies across the outline.
        A length reaches that far to either side, and a pair gives two offsets, of which
        negative ones are inside. Both are in the units of `spacing`.
    contacts : bool, optional
        Whether to find `neighbors` and `contacts`. Labels also touch across a line of
        background that is one or two pixels wide.
    workers : int, optional
        The number of threads; by default, one for each core.
    progress : callable, optional
        Called as ``progress(done, total)``. An exception raised in it cancels the job.

    Returns
    -------
    OutlineCurvature
        With `vertices`, their `labels`, `outlines`, `curvature`, `uncertainty`,
        `normals`, `length`, `boundary`, `flattened` and `concave`, and a `table`. Its
        columns are `label`, `area`, `perimeter`, `circularity`, `curvature_abs_mean`,
        `curvature_mean`, `curvature_std`, `concave_fraction`, `bending_energy`,
        `radius`, `touches_border`, `cut_fraction`, `resolved`, `pieces`,
        `euler_number`, `unresolved_fraction`, `flattened_fraction`, the centroid, and
        the least and greatest curvature with their places.

    Warns
    -----
    UserWarning
        If labels are too small or thin to measure, if one looks like the background,
        if `radius` is far larger than some, or if smoothing flattened detail.

    See Also
    --------
    label_curvature : The same for 3D labels.

    Notes
    -----
    κ = dθ/ds, where θ is the direction of a smooth curve that runs between the label's
    pixels and the others. It is filtered along the curve, and ∮κ ds is 2π around a
    piece and −2π around a hole.

    References
    ----------
    .. [1] Boyd, Parikh, Chu, Peleato and Eckstein, "Distributed optimization and
       statistical learning via the alternating direction method of multipliers".

    Examples
    --------
    >>> y, x = np.ogrid[-12:13, -12:12.5:0.5]
    >>> table = outline_curvature(y**2 + x**2 < 10.1**2, spacing=(1, 0.5)).table
    >>> table["curvature_mean"].round(2), table["circularity"].round(2)
    (array([0.1]), array([1.]))
    """
    image = check_image(labels, "labels")
    if len(image.shape) != 2:
        raise ValueError(
            f"`labels` has shape {image.shape}; pass a 2D label image (Y, X), and a "
            "time-lapse one frame at a time. For 3D, use `label_curvature`."
        )
    steps = np.array(check_spacing(spacing, 2, signed=True))
    unit, radius_of = float(abs(steps).min()), check_radii(radius)
    nothing = check_background(background, image.dtype)
    signal = check_intensity(intensity_image, band, steps, image.shape)
    contacts = check_contacts(contacts)
    threads, progress = resolve_workers(workers), check_progress(progress)

    cracks = trace(image, nothing)
    ids, owner = np.unique(cracks.labels, return_inverse=True)
    ids = ids.astype(np.int64) if ids.dtype.kind in "bf" else ids
    given = np.array([radius_of(label) for label in ids.tolist()], float) / unit
    task = cracks.loops.starts[:-1] // _VERTICES_PER_TASK
    spans = [*itertools.pairwise([0, *np.flatnonzero(np.diff(task)) + 1, len(task)])]

    def measure(span: tuple[int, int]) -> tuple[Curves, Fit]:
        radii = given[owner[slice(*span)]]
        return measure_curves(cracks.part(*span), abs(steps) / unit, radii)

    parts, fits = zip(*run_tasks(measure, spans, threads, progress), strict=True)
    curves = Curves._make(map(np.concatenate, zip(*parts, strict=True)))
    table = _tabulate(curves, owner, ids, unit, np.sign(steps))
    # Labels that are not searched for have a spread of NaN.
    spread = np.where(np.isnan(given), table["curvature_std"] * unit, np.nan)
    found = reproducing_radii(fits, owner, table["radius"] / unit, spread, threads)
    table["radius"] = np.where(np.isnan(found), table["radius"], found * unit)

    border = np.bincount(owner, curves.border * ~curves.is_flat, len(ids))
    # From here on σ is over half of the perimeter, and one value is left.
    is_averaged = ~np.isnan(given) & (table["radius"] > 1.5 * table["perimeter"])
    shares = border / (2 * sum(image.shape))
    warn_about_labels(table, shares, is_averaged, background)

    outlines = np.repeat(np.arange(len(owner)), curves.sizes)
    order = np.arange(len(outlines))
    if steps.prod() < 0:  # A mirror puts the label on the right.
        order = np.lexsort([-order, outlines])

    def rows(points: Any) -> NDArray[np.float64]:
        return np.column_stack([points.real, points.imag])[order] * np.sign(steps)

    result = OutlineCurvature(
        vertices=rows(curves.points) * unit,
        labels=ids[owner][outlines],
        outlines=outlines,
        curvature=curves.curvature[order] / unit,
        normals=rows(curves.normals),
        length=curves.length[order] * unit,
        table=table,
        boundary=curves.boundary[order],
        flattened=curves.flattened[order],
        concave=curves.concave[order],
        uncertainty=curves.uncertainty[order] / unit,
    )
    points = CurvedPoints(
        owner[outlines],
        result.vertices,
        result.normals,
        result.curvature,
        result.length,
        result.boundary,
    )
    intensity, columns = measure_intensity(signal, band, points, ids, steps, threads)
    result = replace(result, table=table | columns, intensity=intensity)
    if not contacts:
        return result
    neighbors, pairs = find_contacts(
        image, nothing, steps, points, segments(outlines), table
    )
    return replace(result, neighbors=neighbors, contacts=pairs)


def _tabulate(
    curves: Curves,
    owner: NDArray[np.intp],
    ids: NDArray[Any],
    unit: float,
    signs: Floats,
) -> Columns:
    """Return a row for each of `ids`. `owner` is the row of each loop."""
    row, valid = np.repeat(owner, curves.sizes), np.isfinite(curves.curvature)

    def total(of_loops: Floats | Flags) -> Floats:
        return np.bincount(owner, of_loops, len(ids)).astype(float)

    def average(values: Floats, where: Flags, otherwise: float) -> Floats:
        weight = curves.length[where]
        sums = np.bincount(row[where], weight * values[where], len(ids))
        length = np.bincount(row[where], weight, len(ids))
        return np.divide(sums, length, np.full(len(ids), otherwise), where=length > 0)

    centroid = np.column_stack([total(curves.moment.real), total(curves.moment.imag)])
    known = {
        "centroid": centroid / total(curves.area)[:, None] * unit * signs,
        "label": ids,
        "area": total(curves.area) * unit**2,
        "radius": average(np.repeat(curves.radius, curves.sizes), valid, np.nan) * unit,
        "touches_border": total(curves.border) > 0,
        "pieces": total(curves.area > 0).astype(np.int64),
        "euler_number": total(np.sign(curves.area)).astype(np.int64),
        "unresolved_fraction": average(curves.unresolved, ~curves.cut, 1.0),
    }
    measures = {"curvature": curves.curvature / unit}
    positions = np.column_stack([curves.points.real, curves.points.imag]) * unit * signs
    samples = VertexValues(
        2,
        row,
        positions,
        curves.length * unit,
        valid,
        curves.boundary,
        measures,
        np.where(curves.concave, 0, np.inf),
        curves.flattened,
    )
    return tabulate(samples, known)
