"""What a competent user would do: the level sets of a Gaussian-smoothed mask."""

import numpy as np
from curvature_masks import mean_curvature
from scipy import ndimage as ndi
from skimage.measure import marching_cubes


def peer_surface(mask, spacing):
    vertices, faces, *_ = marching_cubes(
        mask.astype("f4"), 0.5, spacing=tuple(spacing), allow_degenerate=False
    )
    return vertices.astype(float), faces[:, ::-1]


def peer_curvature(mask, spacing, sigma, vertices):
    u = -ndi.gaussian_filter(mask.astype(float), sigma / spacing, mode="nearest")
    u = np.pad(u, 1, "reflect", reflect_type="odd")

    def at(values):
        return ndi.map_coordinates(
            values, (vertices / spacing + 1).T, order=1, mode="nearest"
        )

    slopes, hessian = np.gradient(u, *spacing), np.empty((len(vertices), 3, 3))
    for i in range(3):
        hessian[:, i, i] = at(ndi.correlate1d(u, [1, -2, 1], i)) / spacing[i] ** 2
        for j in range(i):
            hessian[:, i, j] = hessian[:, j, i] = at(
                np.gradient(slopes[i], spacing[j], axis=j)
            )
    return mean_curvature(np.stack([at(s) for s in slopes], -1), hessian)
