"""One label, from its cubes to its smooth surface and curvature."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..runner import TaskRunner
from ..vectors import Flags, Floats, Indices, dots
from .estimating.filtered import FINEST, estimate
from .estimating.principal import allocate, put
from .estimating.reliability import Reliability, Roughness
from .estimating.smoothing import STAIRCASE, SmoothSheet
from .measures import Curvature, derive_measures, mirrored, typical_radius
from .meshing.cubes import Cubes
from .meshing.positions import inflate, polish
from .meshing.repeats import drop_repeats
from .meshing.resolution import FEWEST_ACROSS, find_specks, find_walls
from .meshing.staircase import Staircase, build_staircase
from .polygons import number_components, split

_CONTRAST = 1.5  # A guard on time, and tight: a smoothed staircase is nearly even.
_FEWEST_VERTICES = 12  # A guard: a smaller sheet, left by the image's border, is rim.


@dataclass(frozen=True)
class MeasuredObject:
    """The surface of one label, and what is known of it."""

    vertices: Floats
    faces: Indices
    curvature: Curvature
    volume: float
    centroid: Floats
    pieces: int
    euler_number: int
    unresolved_fraction: float
    is_flat: bool  # Whether it spans too few voxels along some axis.
    is_averaged: bool  # Whether `radius` is far larger than all of it.
    border_share: float  # Of the faces of the image's border, that it holds.


def measure_object(
    cubes: Cubes,
    shape: tuple[int, ...],
    spacing: Floats,
    radius: float | None,
    runner: TaskRunner,
) -> MeasuredObject:
    """Mesh one label of an image of `shape`, and measure it."""
    volume = cubes.count_voxels() * abs(spacing.prod())
    centroid = cubes.centroid() * spacing
    cubes, grid = drop_repeats(cubes, shape)
    stairs = build_staircase(cubes)
    unit = float(np.min(abs(spacing) * grid.stride))
    voxel = abs(spacing) * grid.stride / unit
    low, high = stairs.points.min(axis=0), stairs.points.max(axis=0)
    middle, count = (low + high) / 2, len(stairs.points)
    points = (stairs.points - middle) * voxel
    cut = stairs.on_planes(grid.border)
    piece = number_components(stairs.polygons, count)
    voxels = stairs.count_voxels(piece)
    skipped = cut | find_specks(stairs, piece, voxels)[piece]
    # The sheets keep this runner to check for cancellation, so it must not advance.
    waiting = runner.stage(0.2, 0.2)
    waiting.report()

    surfaces = _smooth_sheets(stairs, points, piece, skipped, waiting)
    normals = np.zeros((count, 3))
    for rows, surface in surfaces:
        points[rows], normals[rows] = polish(surface, voxel), surface.normals
    is_facing, is_thin = find_walls(stairs, normals, voxel)
    volumes = voxels * (volume / unit**3 / voxels.sum())
    points, area = inflate(points, stairs.polygons, piece, volumes, cut)
    # Triangles enclose a little less, and differ between an image and its mirror image.
    points, _ = inflate(points, stairs.triangles, piece, volumes, cut)

    principal, radii, averaged = allocate(count), np.full(count, np.nan), []
    reliability = Reliability.unknown(count)
    unresolved = (~cut).astype(float)
    for rows, surface in surfaces:
        waiting.report()
        unresolved[rows] = thin = is_thin[rows].sum() / max(1, is_facing[rows].sum())
        # The voxel grid constrains both sides of a thin wall, which hides noise.
        finest = FINEST * surface.pitch * (1 + thin)
        steps = abs(surface.normals * voxel)
        own = steps[np.arange(len(rows)), stairs.axis[rows]]
        noise = Roughness(finest, np.sqrt(dots(steps, steps)), own / 2)
        found = estimate(surface, area[rows], noise, radius and radius / unit)
        put(principal, rows, found.principal)
        put(reliability, rows, found.reliability)
        radii[rows] = found.radius * unit
        averaged.append(found.is_averaged)
    runner.report(0.9)

    valid, free_area = np.isfinite(radii), area @ ~cut
    curvature = derive_measures(
        principal,
        reliability._replace(boundary=reliability.boundary | cut),
        unit,
        area=area * unit**2,
        valid=valid,
        radius=typical_radius(radii[valid], area[valid], radius),
    )
    faces = stairs.triangles.corners.reshape(-1, 3)
    vertices = grid.to_image(points / voxel + middle, shape)
    return MeasuredObject(
        vertices=vertices * spacing,
        faces=faces[:, ::-1] if spacing.prod() < 0 else faces,
        curvature=mirrored(curvature, np.sign(spacing)),
        volume=volume,
        centroid=centroid,
        pieces=int(np.count_nonzero(voxels > 0)),
        euler_number=(count - len(faces) // 2) // 2,
        unresolved_fraction=area @ unresolved / free_area if free_area else 1.0,
        is_flat=bool(np.min(high - low) < FEWEST_ACROSS),
        is_averaged=bool(averaged) and all(averaged),
        border_share=_border_share(stairs.axis[cut], grid.stride, shape),
    )


def _smooth_sheets(
    stairs: Staircase,
    points: Floats,
    piece: Indices,
    skipped: Flags,
    runner: TaskRunner,
) -> list[tuple[NDArray[np.intp], SmoothSheet]]:
    """Return each sheet's vertices and its smoothed form, without `skipped` ones."""
    polygons = stairs.polygons.without(skipped)
    component = number_components(polygons, len(points)) if skipped.any() else piece
    wanted = np.bincount(component) >= _FEWEST_VERTICES
    return [
        (rows, SmoothSheet.of(sheet, STAIRCASE, _CONTRAST, runner))
        for rows, sheet in split(points, polygons, component, wanted)
    ]


def _border_share(
    axes: NDArray[np.intp], stride: Floats, shape: tuple[int, ...]
) -> float:
    """Return the share of the image's border that faces across these `axes` cover."""
    faces = np.bincount(axes, minlength=3) @ (stride.prod() / stride)
    return float(faces / (2 * np.sum(np.prod(shape) / np.array(shape))))
