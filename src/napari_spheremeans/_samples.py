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
    blurred = ndimage.gaussian_filter(photons, (0.6, 0.8, 0.8))
    image = rng.poisson(blurred) + rng.normal(20, 3, _STACK_SHAPE)
    placed = {"scale": _STACK_VOXEL, **_in_microns("zyx")}
    return [
        (image.round().astype(np.uint16), {"name": "nuclei", **placed}, "image"),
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
