"""Masks of a known shape, made the ways that people make them, and errors on them.

Lengths are in voxels of the finest axis. A shape is a function that is negative inside.
"""

from functools import cached_property

import numpy as np
import trimesh
from scipy import ndimage as ndi
from scipy.spatial.transform import Rotation
from scipy.special import ndtr
from skimage.filters import threshold_otsu

PAD = 6


def norm(p):
    return np.sqrt((p * p).sum(-1))


def mean_curvature(gradient, hessian):
    length = norm(gradient) + 1e-30
    n = gradient / length[:, None]
    return (
        np.trace(hessian, axis1=1, axis2=2) - np.einsum("ni,nij,nj->n", n, hessian, n)
    ) / (2 * length)


def without_specks(mask):
    for value in (True, False):
        parts = ndi.label(mask == value)[0]
        mask = np.where(
            (np.bincount(parts.ravel()) < 30)[parts] & (parts > 0), not value, mask
        )
    return mask


class Specimen:
    """A shape, turned at random or by `tilt` at most, in an image of size 2·`half`."""

    def __init__(self, field, half, tilt, seed=0):
        self.half, self.seed, rng = np.array(half), seed, np.random.default_rng(seed)
        turn = (
            Rotation.from_quat(rng.normal(size=4))
            if tilt is None
            else Rotation.from_rotvec(rng.uniform(-tilt, tilt, 3))
        )
        centre = self.half + rng.uniform(-0.5, 0.5, 3)
        self.field = lambda p: field((p - centre) @ turn.as_matrix())

    def gradient(self, p, h=1e-3):
        return np.stack(
            [self.field(p + e) - self.field(p - e) for e in h * np.eye(3)], -1
        ) / (2 * h)

    def project(self, p):
        """Return the closest points of the surface, and its normals there."""
        q = p.copy()
        for k in range(8):
            g = self.gradient(q)
            length = norm(g)[:, None] + 1e-12
            n = g / length
            slide = (p - q) - ((p - q) * n).sum(-1, keepdims=True) * n
            q = (
                q
                - np.clip(self.field(q)[:, None] / length, -1.5, 1.5) * n
                + 0.6 * (1 <= k < 5) * slide
            )
        return q, n

    def truth(self, p, normals, h=2e-2):
        q, n = self.project(p)
        other_side = (n * normals).sum(-1) < -0.3  # of a thin wall
        q[other_side] = self.project(p[other_side] + 2.5 * normals[other_side])[0]
        hessian = np.stack(
            [self.gradient(q + e) - self.gradient(q - e) for e in h * np.eye(3)], -1
        ) / (2 * h)
        return mean_curvature(self.gradient(q), hessian)

    @cached_property
    def distance(self):
        """Signed, on the padded unit grid; exact near the surface."""
        p = np.stack(
            np.meshgrid(
                *[np.arange(-PAD, 2 * h + PAD + 1.0) for h in self.half], indexing="ij"
            ),
            -1,
        )
        inside = self.field(p) < 0
        d = (
            np.maximum(
                ndi.distance_transform_edt(inside), ndi.distance_transform_edt(~inside)
            )
            - 0.4
        )
        near = d < 2.1
        d[near] = np.minimum(norm(self.project(p[near])[0] - p[near]), d[near] + 0.4)
        return np.where(inside, -d - 1e-9, d)

    def mask(self, kind, dz):
        """Return a mask, its spacing, and the position of its first voxel."""
        crop, rng = (
            np.s_[PAD:-PAD:dz, PAD:-PAD, PAD:-PAD],
            np.random.default_rng(self.seed),
        )
        d, spacing = self.distance[crop], np.array([dz, 1.0, 1.0])
        if kind == "clean":
            return d < 0, spacing, 0
        if kind == "repeat":  # upsampled to cubic voxels by repeating slices
            return np.repeat(d < 0, dz, 0), np.ones(3), np.array([-(dz - 1) / 2, 0, 0])
        if kind == "blur":  # a microscope's blur, 50 photons, smoothing and Otsu
            light = ndi.gaussian_filter(
                ndtr(-self.distance / 0.4), (2.4, 0.8, 0.8), mode="nearest"
            )[crop]
            grey = ndi.gaussian_filter(
                rng.poisson(50 * (light + 0.1)).astype(float),
                1 / spacing,
                mode="nearest",
            )
            return without_specks(grey > threshold_otsu(grey.ravel())), spacing, 0
        # Each slice outlined on its own, about half a pixel off.
        gy, gx = np.gradient(d, axis=(1, 2))
        a, b, c = rng.normal(size=(3, len(d), 1, 1))
        wobble = ndi.gaussian_filter(rng.normal(size=d.shape), (0, 4, 4))
        d = (
            d
            + 0.35 * (a * gy + b * gx)
            + (0.3 * c + 0.2 * wobble / wobble.std()) * np.hypot(gy, gx)
        )
        return without_specks(d < 0), spacing, 0

    def error(self, vertices, faces, mean):
        """In percent, four voxels or more from the border. A NaN counts as 0."""
        mesh = trimesh.Trimesh(vertices, faces, process=False)
        true = self.truth(vertices, np.array(mesh.vertex_normals))
        area = np.bincount(faces.ravel(), np.repeat(mesh.area_faces, 3), len(vertices))
        area *= ((vertices > 4) & (vertices < 2 * self.half - 4)).all(1)
        return 100 * np.sqrt(
            (area * (np.nan_to_num(mean) - true) ** 2).sum() / (area * true**2).sum()
        )
