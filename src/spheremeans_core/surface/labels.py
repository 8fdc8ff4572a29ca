"""Curvature of the objects in a label image."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._shared.checks import Progress, check_image, check_progress, check_spacing
from .._shared.memory import require_memory
from .._shared.threads import resolve_workers
from .arguments import check_radius
from .cubes import Boundaries, find_boundaries
from .job import Job
from .measures import Curvature
from .objects import Objects, measure_objects
from .statistics import COLUMNS, summarize, typical_radius

# Small objects are measured together, which spares the overhead of many calls.
_VERTICES_PER_BATCH = 10_000
_BYTES_PER_VERTEX = 1500  # Of a batch, while it is measured.
_FEWEST_VOXELS_ACROSS = 3
_ARRAYS = [field.name for field in fields(Curvature) if field.name != "radius"]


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
        cut face are marked `boundary` and are not `valid`.
    table : dict of str to ndarray
        Columns with a row for each label, ready for ``pandas.DataFrame``.
    """

    vertices: NDArray[np.float64]
    faces: NDArray[np.intp]
    labels: NDArray[Any]
    curvature: Curvature
    table: dict[str, NDArray[Any]]


def label_curvature(
    labels: ArrayLike,
    *,
    spacing: ArrayLike | None = None,
    radius: float | str = "auto",
    workers: int | None = None,
    progress: Progress | None = None,
) -> LabelCurvature:
    """Find a smooth closed surface for each label of a 3D image, and its curvature.

    Each surface encloses the volume of its label's voxels, and does not depend on the
    other labels.

    Parameters
    ----------
    labels : (Z, Y, X) array_like
        Whole numbers or a boolean mask; 0 is the background. Memory maps and dask and
        zarr arrays are read a slab at a time.
    spacing : float or (3,) array_like, optional
        The size of a voxel. A negative value mirrors its axis.
    radius : "auto" or float, optional
        The radius of the patches, in the units of `spacing`. "auto" chooses it at each
        point from the noise and the size of the features there. Give a number to
        measure several samples at one scale.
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
        `bending_energy`, `radius`, `touches_border` and `resolved`.

    See Also
    --------
    mesh_curvature : Starts from a triangle mesh.

    Examples
    --------
    >>> z, y, x = np.ogrid[-12:13:2, -12:13, -12:13]
    >>> ball = z**2 + y**2 + x**2 < 10.1**2
    >>> table = label_curvature(ball, spacing=(2, 1, 1)).table
    >>> table["mean_curvature_mean"].round(2), table["sphericity"].round(2)
    (array([0.1]), array([1.]))
    """
    image = check_image(labels, "labels")
    if len(image.shape) != 3:
        raise ValueError(
            f"`labels` has shape {image.shape}; pass a 3D label image (Z, Y, X), and "
            "a time-lapse one frame at a time."
        )
    steps = np.array(check_spacing(spacing, 3, signed=True))
    length = check_radius(radius)
    job = Job(resolve_workers(workers), check_progress(progress))
    job.report()

    found = find_boundaries(image, job.stage(0, 0.15))
    starts = found.vertex_start
    batch = starts[:-1] // _VERTICES_PER_BATCH
    firsts = np.unique(batch, return_index=True)[1]
    batches = list(zip(firsts, [*firsts[1:], len(batch)], strict=False))
    require_memory(
        _BYTES_PER_VERTEX * np.diff(starts).max(initial=0),
        "Measuring the largest object in `labels`",
        "crop the image, or measure a coarser level of it",
    )

    def measure(span: tuple[int, int], job: Job) -> Objects:
        return measure_objects(found.select(*span), image.shape, steps, length, job)

    sizes = [starts[last] - starts[first] for first, last in batches]
    parts = job.stage(0.15, 0.95).map(measure, batches, sizes)
    result = _join(found, parts or [Objects.empty()], steps, length, job.stage(0.95, 1))
    job.report(1)
    return result


def _join(
    found: Boundaries,
    parts: list[Objects],
    steps: NDArray[np.float64],
    length: float | None,
    job: Job,
) -> LabelCurvature:
    arrays = {}
    for name in _ARRAYS:
        arrays[name] = np.concatenate([getattr(p.curvature, name) for p in parts])
        job.report()
    radii = np.concatenate([part.radii for part in parts])

    def select(span: slice) -> Curvature:
        valid, area = arrays["valid"][span], arrays["area"][span]
        radius = typical_radius(radii[span][valid], area[valid], length)
        return Curvature(
            **{name: arrays[name][span] for name in _ARRAYS}, radius=radius
        )

    starts, rows = found.vertex_start, []
    for index in range(len(found.ids)):
        rows.append(summarize(select(slice(starts[index], starts[index + 1]))))
        if index % 100 == 0:
            job.report(index / len(found.ids))
    columns = {name: np.array([row[name] for row in rows], float) for name in COLUMNS}

    ids = found.ids.astype(np.int64) if found.ids.dtype.kind in "bf" else found.ids
    volume = found.count_voxels() * abs(steps.prod())
    area = columns.pop("area")
    low = np.minimum.reduceat(found.voxel, starts[:-1])
    across = np.maximum.reduceat(found.voxel, starts[:-1]) - low + 1
    table = {
        "label": ids,
        "volume": volume,
        "area": area,
        "sphericity": np.cbrt(36 * np.pi) * np.cbrt(volume) ** 2 / area,
        **columns,
        "touches_border": np.logical_or.reduceat(arrays["boundary"], starts[:-1]),
        "resolved": across.min(axis=1) >= _FEWEST_VOXELS_ACROSS,
    }
    mirrored = np.sign(steps).prod() < 0
    return LabelCurvature(
        vertices=np.concatenate([part.vertices for part in parts]),
        faces=found.faces[:, ::-1].copy() if mirrored else found.faces,
        labels=np.repeat(ids, np.diff(starts)),
        curvature=select(slice(None)),
        table=table,
    )
