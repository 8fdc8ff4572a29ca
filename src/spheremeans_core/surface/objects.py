"""From the staircase around some labels to their smooth surfaces and curvature."""

from dataclasses import dataclass

import numpy as np

from .cubes import Boundaries
from .job import Job
from .measures import Curvature, derive_measures
from .principal import Principal, allocate
from .repair import repair
from .smooth import fit_surface
from .vectors import Floats, dots, normalized


@dataclass(frozen=True)
class Objects:
    """A row for each vertex, in physical units."""

    vertices: Floats
    curvature: Curvature
    radii: Floats

    @classmethod
    def empty(cls) -> "Objects":
        numbers, flags = np.empty(0), np.empty(0, bool)
        curvature = derive_measures(
            allocate(0), 1, area=numbers, boundary=flags, valid=flags, radius=np.nan
        )
        return cls(np.empty((0, 3)), curvature, numbers)


def measure_objects(
    found: Boundaries,
    shape: tuple[int, ...],
    spacing: Floats,
    radius: float | None,
    job: Job,
) -> Objects:
    """Measure the labels in `found`, which come from an image of `shape`."""
    unit = float(abs(spacing).min())
    size = abs(spacing) / unit
    owner = np.repeat(np.arange(len(found.ids)), np.diff(found.vertex_start))
    # Each label gets its own origin, so that its place costs no digits.
    origin = found.voxel[found.vertex_start[:-1]][owner]
    points = (found.voxel - origin + found.side / 2) * size
    steps = found.side * size
    beyond = found.voxel + found.side
    cut = np.count_nonzero((beyond < 0) | (beyond >= shape), axis=1) > 0

    # The cut face is no part of the object's own surface, so no patch may see it.
    faces = found.faces[~cut[found.faces].any(axis=1)].astype(np.int32)
    sheets = repair(points, faces, "winding", True, job.stage(0, 0.05), weld=False)
    principal, height, radii = fit_surface(
        sheets,
        steps[sheets.vertex],
        None if radius is None else radius / unit,
        job.stage(0.05, 0.95),
    )
    principal = Principal(*(values[sheets.node] for values in principal))
    valid = sheets.valid[sheets.node]

    # A vertex moves to the fitted surface, but stays within a step of its voxels.
    reach = np.sqrt(dots(principal.normals * size, principal.normals * size))
    height = np.clip(height[sheets.node], -reach, reach)
    points -= np.where(valid[:, None], height[:, None] * principal.normals, 0)
    volume = found.count_voxels() * size.prod()
    points = _inflate(
        points, found.faces, owner, volume, movable=~cut, job=job.stage(0.95, 1)
    )

    areas = np.linalg.norm(_face_normals(points, found.faces), axis=1)
    mirror = np.sign(spacing)
    for vectors in principal[2:]:
        vectors *= mirror
    curvature = derive_measures(
        principal,
        unit,
        area=_share(areas, found.faces) * unit**2,
        boundary=cut,
        valid=valid,
        radius=np.nan,
    )
    vertices = (points / size + origin) * spacing
    return Objects(vertices, curvature, radii[sheets.node] * unit)


def _inflate(
    points: Floats,
    faces: np.ndarray,
    owner: np.ndarray,
    volume: Floats,
    movable: np.ndarray,
    job: Job,
) -> Floats:
    """Move each label's surface along its normals until it encloses `volume`.

    Flat triangles cut the corners of a curved surface. This gives the loss back.
    """
    # A label that is nearly all cut face has too few other vertices to move.
    movable = movable | (np.bincount(owner, movable - 0.35) < 0)[owner]
    direction = None
    for _ in range(5):
        job.report()
        normals = _face_normals(points, faces)
        growth = np.column_stack([_share(axis, faces) for axis in normals.T])
        if direction is None:
            direction = normalized(growth) * movable[:, None]
        missing = volume - np.bincount(owner, dots(points, growth)) / 3
        step = missing / np.bincount(owner, dots(direction, growth))
        points = points + np.clip(step, -0.5, 0.5)[owner, None] * direction
    return points


def _face_normals(points: Floats, faces: np.ndarray) -> Floats:
    a, b, c = (points[corner] for corner in faces.T)
    return np.cross(b - a, c - a) / 2


def _share(values: Floats, faces: np.ndarray) -> Floats:
    """Give a third of each face's value to each of its vertices."""
    return np.asarray(np.bincount(faces.ravel(), np.repeat(values / 3, 3)), float)
