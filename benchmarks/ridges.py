"""How the ridge filters depend on a tube's direction, and how near scikit-image is."""

import numpy as np
import skimage.data
import skimage.filters
from scipy import ndimage
from timing import print_table

import spheremeans_core as sm

SPACING, MIDDLE = (1, 0.4, 0.4), (14, 35, 35)


def directions():
    points = np.moveaxis(np.mgrid[-14:15, -35:36, -35:36], 0, -1) * SPACING
    axes = [*np.eye(3), (1, 1, 0), (0, 1, 1), (1, 1, 1)]
    axes = np.vstack([axes, np.random.default_rng(0).normal(size=(30, 3))])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    squares, rows = [(points**2).sum(-1) - (points @ axis) ** 2 for axis in axes], []
    for width in (0.6, 0.8, 1, 1.5, 2):
        options = {"sigmas": width, "black_ridges": False, "spacing": SPACING}
        found = []
        for square in squares:
            tube = np.exp(-square / 2 / width**2)
            maps = [
                sm.sato(tube, **options),
                sm.frangi(tube, gamma=0.25 / width**2, **options),
                *(
                    sm.hessian_eigenvalues(tube, sigma=width, order=k, spacing=SPACING)[
                        1
                    ]
                    for k in (2, 4)
                ),
            ]
            found.append([one[MIDDLE] for one in maps])
        spread = np.ptp(found, axis=0) / np.abs(np.mean(found, axis=0))
        rows.append([width, *(f"{100 * share:.1f} %" for share in spread)])
    header = "Sigma", "`sato`", "`frangi`", "Middle eigenvalue", "With `order=4`"
    print_table(header, rows)


def agreement():
    noise = np.random.default_rng(0).random((60, 70, 80))
    images = {
        "retina, 2D": skimage.data.retina()[300:800, 300:800, 1] / 255,
        "smoothed noise, 3D": ndimage.gaussian_filter(noise, 1),
    }
    rows = []
    for title, image in images.items():
        inner, cells = (slice(16, -16),) * image.ndim, []
        for sigma in (1, 2, 3):
            gamma = np.abs(sm.hessian_eigenvalues(image, sigma=sigma)).max() / 2
            errors = []
            for name, options in (("sato", {}), ("frangi", {"gamma": gamma})):
                ours, theirs = (
                    getattr(module, name)(image, [sigma], **options)[inner]
                    for module in (sm, skimage.filters)
                )
                errors.append(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))
            cells.append(" / ".join(f"{100 * error:.1f} %" for error in errors))
        rows.append([title, *cells])
    print_table(("Image", "Sigma 1", "Sigma 2", "Sigma 3"), rows)


if __name__ == "__main__":
    directions()
    agreement()
