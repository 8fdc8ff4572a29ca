"""Curvature of a triangle mesh."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._checks.arguments import Progress, check_choice, check_progress, check_spacing
from ..._system.threads import resolve_workers
from ..arguments import check_mesh, check_radius
from ..intensity import Band, check_intensity, sample_intensity
from ..runner import TaskRunner
from ..vectors import Floats, Indices
from ..warnings import warn_about_mesh
from .estimating.principal import take
from .estimating.reliability import Reliability
from .estimating.ring import ring_curvature, ring_uncertainty
from .measures import Curvature, derive_measures, typical_radius
from .meshes import measure_sheets
from .repair.sheets import repair


def mesh_curvature(
    vertices: ArrayLike,
    faces: ArrayLike,
    *,
    radius: float | str = "auto",
    method: str = "patch",
    spacing: ArrayLike | None = None,
    orientation: str = "outward",
    intensity_image: ArrayLike | None = None,
    band: Band = "auto",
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
        The radius over which curvature is averaged, in physical units. "auto" chooses
        it for each connected piece, from its noise and the size of its features. Give
        a number to measure several samples at one scale.
    method : {"patch", "ring", "tangent"}, optional
        "patch" averages over a patch around each vertex, or fits a polynomial to it if
        the mesh has no noise. The others are the paper's means over one ring of
        neighbours, with least-norm or tangent weights. They take no `radius`, and suit
        only meshes without noise or steps.
    spacing : float or (3,) array_like, optional
        Multiplies the columns of `vertices`. A negative value mirrors the mesh, and
        leaves the sign of curvature as it was.
    orientation : {"outward", "inward", "winding"}, optional
        Where normals point. "outward" makes a ball positive, however it is wound, and
        decides for each connected piece. With "winding" they point to the side from
        which most faces run anticlockwise.
    intensity_image : (Z, Y, X) or (Z, Y, X, channels) array_like, optional
        An image to sample, which gives `intensity`. `vertices` are then its indices,
        and `spacing` is the size of its voxels.
    band : {"auto", "inside", "outside"}, float or (float, float), optional
        Where along each normal the image is averaged. "auto" lies across the surface.
        A length reaches that far to either side, and a pair gives two offsets, of which
        negative ones are inside. Both are in the units of `spacing`.
    workers : int, optional
        The number of threads; by default, one for each core.
    progress : callable, optional
        Called as ``progress(done, total)``. An exception raised in it cancels the job.

    Returns
    -------
    Curvature
        With `mean`, `gaussian`, `curvedness`, `shape_index`, `k_max`, `k_min`,
        `dir_max`, `dir_min`, `normals`, `area`, `boundary`, `valid`, `uncertainty`,
        `flattened` and `concave`, a row for each vertex, and the `radius` used.

    Warns
    -----
    UserWarning
        If curvature is undefined (NaN) at some vertices, if the mesh is too coarse to
        measure, or if `radius` is far larger than it.

    See Also
    --------
    label_curvature : Starts from a label image, and gives a table.

    Notes
    -----
    The mean curvature is H = (k₁ + k₂) / 2, which is 1 / r on a ball, and the Gaussian
    curvature is K = k₁k₂. "ring" and "tangent" are the circular means of [1]_. "patch"
    filters the corrected curvature measures of [2]_ along the surface, or fits quartics
    to an exact mesh.

    References
    ----------
    .. [1] Belyaev, Khesin and Tabachnikov, "Discrete spherical means of directional
       derivatives and Veronese maps".
    .. [2] Lachaud, Romon, Thibert and Coeurjolly, "Interpolated corrected curvature
       measures for polygonal surfaces", Computer Graphics Forum 39(5), 41–54, 2020.
       :DOI:`10.1111/cgf.14067`

    Examples
    --------
    >>> import trimesh
    >>> ball = trimesh.creation.icosphere(radius=4)
    >>> result = mesh_curvature(ball.vertices, ball.faces)
    >>> result.mean[:3].round(6), result.gaussian[:3].round(6)
    (array([0.25, 0.25, 0.25]), array([0.0625, 0.0625, 0.0625]))
    """
    given, triangles = check_mesh(vertices, faces)
    length = check_radius(radius)
    method = check_choice(method, "method", ("patch", "ring", "tangent"))
    check_choice(orientation, "orientation", ("outward", "inward", "winding"))
    sizes = np.array(check_spacing(spacing, 3, signed=True))
    signal = check_intensity(intensity_image, band, sizes)
    runner = TaskRunner(resolve_workers(workers), check_progress(progress))
    if method != "patch" and length is not None:
        raise ValueError(
            f"`radius` is {length}, but method={method!r} always uses one ring of "
            "neighbours; leave `radius` at 'auto', or use method='patch'."
        )
    runner.report()
    if np.sign(sizes).prod() < 0:
        triangles = np.ascontiguousarray(triangles[:, ::-1])
    points, unit = _normalize(given, triangles, sizes)
    by_area = method == "patch"
    sheets = repair(points, triangles, orientation, by_area, runner.stage(0, 0.1))

    if method == "patch":
        found = measure_sheets(
            sheets, length and length / unit, runner.stage(0.1, 0.98)
        )
        principal, reliability, area, radii, is_coarse, is_averaged = found
        used = typical_radius(radii[sheets.valid] * unit, area[sheets.valid], length)
    else:
        principal = ring_curvature(sheets, method == "tangent", runner.stage(0.1, 0.98))
        errors = ring_uncertainty(sheets.graph, principal.mean)
        reliability = Reliability.of_errors(principal.mean, errors)
        area, used = sheets.area, unit
        is_coarse = is_averaged = np.zeros(len(area), bool)

    result = derive_measures(
        take(principal, sheets.node),
        take(reliability._replace(boundary=sheets.boundary), sheets.node),
        unit,
        area=sheets.vertex_area(area) * unit**2,
        valid=sheets.valid[sheets.node],
        radius=used,
    )
    if signal is not None:
        intensity = sample_intensity(
            signal, given * sizes, result.normals, sizes, band, workers=runner.workers
        )
        result = replace(result, intensity=intensity)
    runner.report(1)
    warn_about_mesh(result.valid, is_coarse[sheets.node], is_averaged[sheets.node])
    return result


def _normalize(points: Floats, faces: Indices, sizes: Floats) -> tuple[Floats, float]:
    """Return physical points near the origin in units of a typical edge, and that."""
    sample = points[faces[:: len(faces) // 5000 + 1]]  # Enough for a median.
    edges = (sample - np.roll(sample, 1, axis=1)) * sizes
    lengths = np.hypot.reduce(edges, axis=-1)
    unit = float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0
    if not 1e-100 < unit < 1e100:
        raise ValueError(
            f"The edges between `vertices` are about {unit:.1e} long, so areas and "
            "curvatures would overflow; use other units, or pass a `spacing`."
        )
    points = points - sample[0, 0]
    points *= sizes / unit
    return points, unit
