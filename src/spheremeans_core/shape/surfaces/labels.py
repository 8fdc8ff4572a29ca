"""Curvature of the objects in a label image."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._checks.arguments import Progress, check_image, check_progress, check_spacing
from ..._system.memory import require_memory
from ..._system.threads import resolve_workers
from ..arguments import check_background, check_radii
from ..contacts import check_contacts, find_contacts
from ..intensity import Band, check_intensity, measure_intensity
from ..runner import TaskRunner
from ..sampling import CurvedPoints
from ..table import VertexValues, tabulate
from ..warnings import warn_about_labels
from .measures import Curvature, concatenate, typical_radius
from .meshing.cubes import find_cubes
from .objects import MeasuredObject, measure_object

_BYTES_PER_CUBE = 1000  # An estimate of the peak while an object is measured.


@dataclass(frozen=True, eq=False)
class LabelCurvature:
    """The surfaces of all labels, their curvature, and a row for each label.

    Attributes
    ----------
    vertices : (n, 3) ndarray
        Positions, as array indices times the spacing, sorted by label.
    faces : (m, 3) ndarray of int
        Triangles, anticlockwise from outside. Each label's surface is closed.
    labels : (n,) ndarray
        The label of each vertex.
    curvature : Curvature
        At each vertex. Where the image's border cuts an object, the vertices of the
        cut face are marked `boundary` and are not `valid`. Nor are specks and pinholes.
        Vertices near the cut are `boundary` too, and count in no statistic.
    table : dict of str to ndarray
        Columns with a row for each label, ready for ``pandas.DataFrame``.
    intensity : (n,) or (n, channels) ndarray, or None
        The mean of `intensity_image` within `band`. NaN where the band leaves the image
        or meets NaN, and where there is no normal.
    neighbors : (n,) ndarray, or None
        With `contacts`, the label across each vertex, or else the background's value.
    contacts : dict of str to ndarray, or None
        With `contacts`, a row for each side of each pair that touches: `label`,
        `neighbor`, `area`, and `mean_curvature_mean` without the rim.
    """

    vertices: NDArray[np.float64]
    faces: NDArray[np.intp]
    labels: NDArray[Any]
    curvature: Curvature
    table: dict[str, NDArray[Any]]
    intensity: NDArray[np.float64] | None = None
    neighbors: NDArray[Any] | None = None
    contacts: dict[str, NDArray[Any]] | None = None


def label_curvature(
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
) -> LabelCurvature:
    """Find a smooth closed surface for each label of a 3D image, and its curvature.

    Each surface encloses the volume of its label's voxels, and does not depend on the
    other labels.

    Parameters
    ----------
    labels : (Z, Y, X) array_like
        Whole numbers or a boolean mask. Memory maps and dask and zarr arrays are read
        a slab at a time.
    spacing : float or (3,) array_like, optional
        The size of a voxel. A negative value mirrors its axis.
    radius : "auto", float or mapping, optional
        The radius over which curvature is averaged, in the units of `spacing`. "auto"
        chooses it for each object, from its noise and the size of its features. Give a
        number to measure several samples at one scale. A mapping gives one for each
        label, and labels that it lacks are automatic. The table's `radius`, when
        passed, gives about the same spread of curvature again.
    background : int, optional
        The value that belongs to no object.
    intensity_image : array_like, optional
        An image of the shape of `labels`, with any channels on a further, last axis.
        It gives `intensity`, and the columns `intensity_mean`, `intensity_std`,
        `intensity_correlation` and `intensity_partial_correlation`. With channels,
        their names end in `_0`, `_1` and so on.
    band : {"auto", "inside", "outside"}, float or (float, float), optional
        Where along each normal the image is averaged. "auto" lies across the surface.
        A length reaches that far to either side, and a pair gives two offsets, of which
        negative ones are inside. Both are in the units of `spacing`.
    contacts : bool, optional
        Whether to find `neighbors` and `contacts`. Labels also touch across a line of
        background that is one or two voxels wide.
    workers : int, optional
        The number of threads; by default, one for each core.
    progress : callable, optional
        Called as ``progress(done, total)``. An exception raised in it cancels the job.

    Returns
    -------
    LabelCurvature
        With `vertices`, `faces`, the `labels` of the vertices, their `curvature`, and
        a `table`. Its columns are `label`, `volume`, `area`, `sphericity`, the `_mean`
        and `_std` of each measure (such as `mean_curvature_mean`), `concave_fraction`,
        `bending_energy`, `radius`, `touches_border`, `cut_fraction`, `resolved`,
        `pieces`, `euler_number`, `unresolved_fraction`, `flattened_fraction`, the
        centroid, and the least and greatest mean curvature with their places.

    Warns
    -----
    UserWarning
        If labels are too small or thin to measure, if one looks like the background,
        if `radius` is far larger than some, or if smoothing flattened their detail.

    See Also
    --------
    outline_curvature : The same for 2D labels.
    mesh_curvature : Starts from a triangle mesh.

    Notes
    -----
    H and K are integrated over the faces as the corrected curvature measures of [1]_.
    The integrals are filtered along each surface, which keeps ∫K dA = 2πχ. This takes
    the place of the mean over one ring of neighbours in [2]_, which measures the
    staircase on a segmentation.

    References
    ----------
    .. [1] Lachaud, Romon, Thibert and Coeurjolly, "Interpolated corrected curvature
       measures for polygonal surfaces", Computer Graphics Forum 39(5), 41–54, 2020.
       :DOI:`10.1111/cgf.14067`
    .. [2] Belyaev, Khesin and Tabachnikov, "Discrete spherical means of directional
       derivatives and Veronese maps".

    Examples
    --------
    >>> z, y, x = np.ogrid[-12:13:2, -12:13, -12:13]
    >>> ball = z**2 + y**2 + x**2 < 10.1**2
    >>> table = label_curvature(ball, spacing=(2, 1, 1)).table
    >>> table["mean_curvature_mean"].round(2), table["resolved"]
    (array([0.1]), array([ True]))
    """
    image = check_image(labels, "labels")
    if len(image.shape) != 3:
        raise ValueError(
            f"`labels` has shape {image.shape}; pass a 3D label image (Z, Y, X), and "
            "a time-lapse one frame at a time. For 2D, use `outline_curvature`."
        )
    voxel = np.array(check_spacing(spacing, 3, signed=True))
    radius_of = check_radii(radius)
    nothing = check_background(background, image.dtype)
    signal = check_intensity(intensity_image, band, voxel, image.shape)
    contacts = check_contacts(contacts)
    runner = TaskRunner(resolve_workers(workers), check_progress(progress))
    runner.report()

    ids, cubes = find_cubes(image, nothing, runner.stage(0, 0.15))
    ids = ids.astype(np.int64) if ids.dtype.kind in "bf" else ids
    sizes = [len(one.case) for one in cubes]
    require_memory(
        _BYTES_PER_CUBE * max(sizes, default=0),
        "Measuring the largest object in `labels`",
        "crop the image, or measure a coarser level of it",
    )

    given = [radius_of(label) for label in ids.tolist()]

    def measure(row: int, runner: TaskRunner) -> MeasuredObject:
        return measure_object(cubes[row], image.shape, voxel, given[row], runner)

    objects = runner.stage(0.15, 0.95).map(measure, range(len(ids)), sizes)

    def each(name: str, dtype: type) -> NDArray[Any]:
        return np.array([getattr(one, name) for one in objects], dtype)

    counts = np.array([len(one.vertices) for one in objects], np.intp)
    row = np.repeat(np.arange(len(ids)), counts)
    curvature = concatenate([one.curvature for one in objects], np.nan)
    runner.report(0.97)
    known = {
        "label": ids,
        "volume": each("volume", float),
        "centroid": each("centroid", float).reshape(-1, 3),
        "radius": np.array([one.curvature.radius for one in objects], float),
        "touches_border": np.bincount(row, curvature.boundary, len(ids)) > 0,
        "resolved": ~each("is_flat", bool),
        "pieces": each("pieces", np.int64),
        "euler_number": each("euler_number", np.int64),
        "unresolved_fraction": each("unresolved_fraction", float),
    }
    vertices = np.concatenate([np.empty((0, 3)), *(one.vertices for one in objects)])
    table = tabulate(VertexValues.of_surfaces(curvature, row, vertices), known)
    measured = np.isfinite(table["radius"])
    length = given[0] if len(set(given)) == 1 else None
    typical = typical_radius(table["radius"][measured], table["area"][measured], length)
    starts = np.cumsum(counts) - counts
    faces = [one.faces + start for one, start in zip(objects, starts, strict=True)]
    triangles = np.concatenate([np.empty((0, 3), np.intp), *faces])
    points = CurvedPoints(
        row,
        vertices,
        curvature.normals,
        curvature.mean,
        curvature.area,
        curvature.boundary,
    )
    intensity, columns = measure_intensity(
        signal, band, points, ids, voxel, runner.workers
    )
    neighbors = pairs = None
    if contacts:
        neighbors, pairs = find_contacts(
            image, nothing, voxel, points, triangles, table
        )
    runner.report(1)
    shares = each("border_share", float) * ~each("is_flat", bool)
    warn_about_labels(table, shares, each("is_averaged", bool), background)
    return LabelCurvature(
        vertices=vertices,
        faces=triangles,
        labels=ids[row],
        curvature=replace(curvature, radius=typical, intensity=intensity),
        table=table | columns,
        intensity=intensity,
        neighbors=neighbors,
        contacts=pairs,
    )
