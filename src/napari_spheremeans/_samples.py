"""Samples that need no network: micrographs in scikit-image, and generated shapes."""

from typing import Any

import numpy as np
import trimesh
from numpy.typing import NDArray
from scipy import ndimage
from skimage import data

LayerData = tuple[Any, dict[str, Any], str]

_CELL_PIXEL = 0.107  # µm, from the documentation of `skimage.data.cell`
_STACK_SHAPE = (28, 192, 192)
_STACK_VOXEL = (0.75, 0.25, 0.25)  # µm


def cell() -> list[LayerData]:
    """Return a quantitative phase image of a cell (Paul Müller and others, CC0)."""
    keywords = {"name": "cell", "scale": (_CELL_PIXEL,) * 2, **_in_microns("yx")}
    return [(data.cell(), keywords, "image")]


def immunohistochemistry() -> list[LayerData]:
    """Return stained colonic glands (Center for Microscopy and Molecular Imaging)."""
    keywords = {"name": "immunohistochemistry", "rgb": True, "axis_labels": ("y", "x")}
    return [(data.immunohistochemistry(), keywords, "image")]


def nuclei() -> list[LayerData]:
    """Return a generated confocal stack with coarse z, and the labels behind it."""
    rng = np.random.default_rng(0)
    positions = np.moveaxis(np.indices(_STACK_SHAPE), 0, -1) * _STACK_VOXEL
    labels = np.zeros(_STACK_SHAPE, np.uint8)
    for label, (row, column) in enumerate(np.ndindex(3, 3), start=1):
        centre = np.array([10, 9 + 15 * row, 9 + 15 * column]) + rng.uniform(-1, 1, 3)
        labels[_nucleus(positions - centre, rng)] = label
    photons = np.append(4, rng.uniform(25, 50, labels.max()))[labels]
    image = _photographed(photons, (0.6, 0.8, 0.8), rng)
    placed = {"scale": _STACK_VOXEL, **_in_microns("zyx")}
    return [
        (image, {"name": "nuclei", **placed}, "image"),
        (labels, {"name": "nuclei labels", "visible": False, **placed}, "labels"),
    ]


def flat_cells() -> list[LayerData]:
    """Return generated labels of lobed cells, in 2D."""
    rng = np.random.default_rng(0)
    labels = np.zeros((360, 520), np.uint8)
    y, x = np.indices(labels.shape)
    for label, (row, column) in enumerate(np.ndindex(4, 6), start=1):
        centre = 50 + 84 * complex(row, column) + 50j + complex(*rng.uniform(-4, 4, 2))
        offsets, lobes = y + 1j * x - centre, rng.integers(2, 7)
        angle = np.angle(offsets) + rng.uniform(0, 7)
        ripple = rng.uniform(0.02, 0.2) * np.cos(lobes * angle) + 0.05 * np.sin(
            3 * angle
        )
        labels[abs(offsets) < rng.uniform(25, 32) * (1 + ripple)] = label
    keywords = {"name": "cells", "scale": (0.25, 0.25), **_in_microns("yx")}
    return [(labels, keywords, "labels")]


def droplet() -> list[LayerData]:
    """Return a generated movie of a droplet that is squeezed and let go."""
    rng = np.random.default_rng(0)
    z, y, x = np.ogrid[-15:16:1.5, -20:20:0.75, -20:20:0.75]  # µm
    frames = []
    for stretch in 1 + 0.5 * np.sin(np.linspace(0, np.pi, 12)) ** 2:
        inside = (z**2 + y**2) * stretch + (x / stretch) ** 2 < 11**2
        frames.append(rng.poisson(ndimage.gaussian_filter(10 + 150.0 * inside, 0.8)))
    keywords: dict[str, Any] = {"name": "droplet", "scale": (30, 1.5, 0.75, 0.75)}
    keywords |= {"axis_labels": tuple("tzyx"), "units": ("s", "µm", "µm", "µm")}
    return [(np.array(frames, np.uint16), keywords, "image")]


def bumpy_surface() -> list[LayerData]:
    """Return a generated ball with blebs and dimples."""
    rng = np.random.default_rng(0)
    sphere = trimesh.creation.icosphere(5)
    directions = np.array(sphere.vertices)
    sites = trimesh.creation.icosphere(1).vertices + rng.normal(0, 0.06, (42, 3))
    heights = rng.choice([0.16, 0.12, -0.1], len(sites))
    radii = 10 * (1 + _bumps(directions, sites, 0.15) @ heights)
    mesh = (directions * radii[:, None], np.array(sphere.faces))
    keywords = {"name": "bumpy surface", "shading": "smooth", **_in_microns("zyx")}
    return [(mesh, keywords, "surface")]


def membrane() -> list[LayerData]:
    """Return a generated cell with blebs, and a protein that gathers on them."""
    rng = np.random.default_rng(0)
    shape, voxel = (56, 112, 112), (0.5, 0.25, 0.25)  # µm
    positions = (np.moveaxis(np.indices(shape), 0, -1) - np.divide(shape, 2)) * voxel
    sites = trimesh.creation.icosphere(0).vertices + rng.normal(0, 0.12, (12, 3))
    sites *= 8.3 / np.linalg.norm(sites, axis=1, keepdims=True)
    # The cell is a smooth union of balls, and the protein goes by their curvature.
    centres = np.vstack([np.zeros(3), sites])
    radii = np.append(8, rng.uniform(1.8, 3, len(sites)))
    weights = np.exp(-_beyond_balls(positions, centres, radii) / 0.35)
    height = -0.35 * np.log(weights.sum(axis=-1))
    curvature = weights @ (1 / radii) / weights.sum(axis=-1)
    photons = 3 + 400 * curvature * np.exp(-((height / 0.3) ** 2) / 2)
    image = _photographed(photons, (0.7, 1, 1), rng)
    labels = (height < 0).astype(np.uint8)
    placed = {"scale": voxel, **_in_microns("zyx")}
    return [
        (image, {"name": "protein", **placed}, "image"),
        (labels, {"name": "blebbed cell", "opacity": 0.3, **placed}, "labels"),
    ]


def tissue() -> list[LayerData]:
    """Return generated labels of packed cells. Smaller ones bulge into larger ones."""
    rng = np.random.default_rng(0)
    shape, voxel = (56, 128, 128), (0.5, 0.3, 0.3)  # µm
    positions = (np.moveaxis(np.indices(shape), 0, -1) - np.divide(shape, 2)) * voxel
    ring = 9 * np.exp(2j * np.pi * np.arange(6) / 6)
    centres = np.column_stack([rng.uniform(-2, 2, 6), ring.real, ring.imag])
    centres, radii = np.vstack([np.zeros(3), centres]), [6, 8.5, 6, 8, 7, 9, 5.5]
    # Cells meet at equal shares of their radii, which is on a sphere, as bubbles do.
    shares = _beyond_balls(positions, centres, np.array(radii)) / radii
    labels = np.where(shares.min(axis=-1) < 0, shares.argmin(axis=-1) + 1, 0)
    keywords = {"name": "tissue", "scale": voxel, **_in_microns("zyx")}
    return [(labels.astype(np.uint8), keywords, "labels")]


def crawling_cell() -> list[LayerData]:
    """Return a generated movie of a cell with a wave on its edge, and one that grows.

    The wave has five crests, and would go once around the cell in 400 s.
    """
    rng = np.random.default_rng(0)
    y, x = np.indices((140, 280)) * 0.25  # µm
    frames = []
    for time in np.arange(40) * 5:  # s
        offsets = y + 1j * x - (17 + 15j + 0.05j * time)
        angle = np.angle(offsets)
        phase = 5 * (angle - 2 * np.pi * time / 400)
        depth = 9 + 1.5 * np.cos(2 * angle) + 0.7 * np.cos(phase) - abs(offsets)
        rim = 25 * (1 + np.sin(phase)) * np.exp(-((depth / 1.5) ** 2))
        neighbour = np.hypot(y - 18, x - 54) < 6.5 + 0.025 * time
        photons = 5 + (depth > 0) * (70 + rim) + 70 * neighbour
        frames.append(_photographed(photons, (0.8, 0.8), rng))
    keywords: dict[str, Any] = {"name": "crawling cell", "scale": (5, 0.25, 0.25)}
    keywords |= {"axis_labels": tuple("tyx"), "units": ("s", "µm", "µm")}
    return [(np.array(frames), keywords, "image")]


def fibers() -> list[LayerData]:
    """Return generated fibres in three regions: at random, at −50° and at 20°."""
    rng = np.random.default_rng(0)
    height, width = 360, 720
    starts = rng.uniform(0, width, 900) + 1j * rng.uniform(0, height, 900)
    region = (3 * starts.real // width).astype(int)
    means, spreads = np.radians([[0, -50, 20], [180, 20, 6]])[:, region]
    bends = rng.normal(0, 0.008, (len(starts), 140)).cumsum(axis=1)
    steps = 0.5 * np.exp(1j * (rng.normal(means, spreads)[:, None] + bends))
    paths = steps.cumsum(axis=1)
    points = (starts[:, None] + paths - paths.mean(axis=1, keepdims=True)).ravel()
    weights = rng.uniform(60, 160, len(starts)).repeat(steps.shape[1])
    # Drawn three times as fine, or the fibres would show the pixels' steps.
    fine = np.histogram2d(
        points.imag,
        points.real,
        (3 * height, 3 * width),
        [(0, height), (0, width)],
        weights=weights,
    )[0]
    photons = 5 + 9 * ndimage.gaussian_filter(fine, 3)[1::3, 1::3]
    labels = np.tile(np.arange(width) * 3 // width + 1, (height, 1)).astype(np.uint8)
    placed = {"scale": (0.2, 0.2), **_in_microns("yx")}
    image = _photographed(photons, (0.5, 0.5), rng)
    return [
        (image, {"name": "fibres", "contrast_limits": (20, 200), **placed}, "image"),
        (labels, {"name": "regions", "visible": False, **placed}, "labels"),
    ]


def _photographed(
    photons: NDArray[Any], blur: tuple[float, ...], rng: np.random.Generator
) -> NDArray[np.uint16]:
    """Return a camera's counts, with `blur` in pixels, shot noise and read noise."""
    counts = rng.poisson(ndimage.gaussian_filter(photons, blur))
    return (counts + rng.normal(20, 3, photons.shape)).round().astype(np.uint16)


def _beyond_balls(
    positions: NDArray[Any], centres: NDArray[Any], radii: NDArray[Any]
) -> NDArray[Any]:
    """Return how far each position lies outside each ball, along the last axis."""
    squares = (positions**2).sum(axis=-1, keepdims=True) + (centres**2).sum(axis=-1)
    return np.sqrt(abs(squares - 2 * positions @ centres.T)) - radii


def _nucleus(offsets: NDArray[Any], rng: np.random.Generator) -> NDArray[np.bool_]:
    """Return which offsets, in µm, lie in a turned ellipsoid with lobes and dents."""
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
    semi_axes, sites = rng.uniform(4.2, 5.6, 3), rng.normal(size=(10, 3))
    near = np.abs(offsets).max(axis=-1) < 9
    scaled = offsets[near] @ turn / semi_axes
    distance = np.linalg.norm(scaled, axis=-1)
    bumps = _bumps(scaled / distance[:, None], sites, 0.33)
    near[near] = distance < 1 + np.tanh(bumps @ np.tile([1, -1], 5)) * 0.4
    return near


def _bumps(directions: NDArray[Any], sites: NDArray[Any], width: float) -> NDArray[Any]:
    """Return a bell of `width` radians around each site, at each unit direction."""
    cosines = directions @ (sites.T / np.linalg.norm(sites, axis=1))
    return np.exp((cosines - 1) / width**2)


def _in_microns(axis_labels: str) -> dict[str, Any]:
    return {"axis_labels": tuple(axis_labels), "units": ("µm",) * len(axis_labels)}
