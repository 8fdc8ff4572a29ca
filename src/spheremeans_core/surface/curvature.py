"""Curvature of a triangle mesh."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from .._shared.checks import Progress, check_choice, check_progress, check_spacing
from .._shared.threads import resolve_workers
from .arguments import check_mesh, check_radius
from .job import Job
from .lattice import find_steps
from .measures import MEASURES, Curvature, derive_measures
from .principal import Principal
from .repair import repair
from .ring import ring_curvature
from .smooth import fit_surface
from .statistics import typical_radius
from .topology import Indices
from .vectors import Floats

__all__ = ["MEASURES", "Curvature", "mesh_curvature"]


def mesh_curvature(
    vertices: ArrayLike,
    faces: ArrayLike,
    *,
    radius: float | str = "auto",
    method: str = "patch",
    spacing: ArrayLike | None = None,
    orientation: str = "outward",
    workers: int | None = None,
    progress: Progress | None = None,
) -> Curvature:
    """Measure the curvature at each vertex of a triangle mesh.

    The mesh may be open, wound either way, in many pieces, or a soup of separate
    triangles. It is repaired inside, and the result keeps the order of `vertices`.

    Parameters
    ----------
    vertices : (n, 3) array_like
        Positions.
    faces : (m, 3) array_like of int
        The vertices of each triangle, counted from 0.
    radius : "auto" or float, optional
        The radius of the patches, in physical units. "auto" chooses it at each point
        from the noise and the size of the features there. Give a number to measure
        several samples at one scale.
    method : {"patch", "ring", "tangent"}, optional
        "patch" fits a smooth surface to a patch around each vertex. The others are
        the paper's means over one ring of neighbours, with least-norm or tangent
        weights. They take no `radius`, and suit only meshes without noise or steps.
    spacing : float or (3,) array_like, optional
        Multiplies the columns of `vertices`. A negative value mirrors the mesh, and
        leaves the sign of curvature as it was.
    orientation : {"outward", "inward", "winding"}, optional
        Where normals point. "outward" makes a ball positive, however it is wound, and
        decides for each connected piece. With "winding" they point to the side from
        which most faces run anticlockwise.
    workers : int, optional
        The number of threads; by default, one for each core.
    progress : callable, optional
        Called as ``progress(done, total)``. An exception raised in it cancels the job.

    Returns
    -------
    Curvature
        With `mean`, `gaussian`, `curvedness`, `shape_index`, `k_max`, `k_min`,
        `dir_max`, `dir_min`, `normals`, `area`, `boundary` and `valid`, a row for each
        vertex, and the `radius` used.

    Warns
    -----
    UserWarning
        If curvature is undefined (NaN) at some vertices, with their number.

    See Also
    --------
    label_curvature : Starts from a label image, and gives a table.

    Examples
    --------
    >>> import trimesh
    >>> ball = trimesh.creation.icosphere(radius=4)
    >>> result = mesh_curvature(ball.vertices, ball.faces)
    >>> result.mean[:3].round(6), result.gaussian[:3].round(6)
    (array([0.25, 0.25, 0.25]), array([0.0625, 0.0625, 0.0625]))
    """
    points, triangles = check_mesh(vertices, faces)
    length = check_radius(radius)
    method = check_choice(method, "method", ("patch", "ring", "tangent"))
    check_choice(orientation, "orientation", ("outward", "inward", "winding"))
    steps = np.array(check_spacing(spacing, 3, signed=True))
    job = Job(resolve_workers(workers), check_progress(progress))
    if method != "patch" and length is not None:
        raise ValueError(
            f"`radius` is {length}, but method={method!r} always uses one ring of "
            "neighbours; leave `radius` at 'auto', or use method='patch'."
        )
    job.report()
    if np.sign(steps).prod() < 0:
        triangles = np.ascontiguousarray(triangles[:, ::-1])
    points, unit = _normalize(points, triangles, steps)
    by_area = method == "patch"
    sheets = repair(points, triangles, orientation, by_area, job.stage(0, 0.1))

    if method == "patch":
        principal, _, radii = fit_surface(
            sheets,
            find_steps(sheets.points, sheets.faces, sheets.sheet),
            None if length is None else length / unit,
            job.stage(0.1, 0.98),
        )
        used = typical_radius(
            radii[sheets.valid] * unit, sheets.area[sheets.valid], length
        )
    else:
        principal = ring_curvature(sheets, method == "tangent", job.stage(0.1, 0.98))
        used = unit

    result = derive_measures(
        Principal(*(values[sheets.node] for values in principal)),
        unit,
        area=sheets.vertex_area * unit**2,
        boundary=sheets.boundary[sheets.node],
        valid=sheets.valid[sheets.node],
        radius=used,
    )
    job.report(1)
    if undefined := np.count_nonzero(~result.valid):
        warnings.warn(
            f"Curvature is undefined (NaN) at {undefined} of {len(points)} vertices, "
            "which lie on no face, on faces without area, or on a lone triangle; "
            "`valid` marks the others.",
            stacklevel=2,
        )
    return result


def _normalize(points: Floats, faces: Indices, steps: Floats) -> tuple[Floats, float]:
    """Return physical points near the origin in units of a typical edge, and that."""
    sample = points[faces[:: len(faces) // 5000 + 1]]
    edges = (sample - np.roll(sample, 1, axis=1)) * steps
    lengths = np.hypot.reduce(edges, axis=-1)
    unit = float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0
    if not 1e-100 < unit < 1e100:
        raise ValueError(
            f"The edges between `vertices` are about {unit:.1e} long, so areas and "
            "curvatures would overflow; use other units, or pass a `spacing`."
        )
    points = points - sample[0, 0]
    points *= steps / unit
    return points, unit
