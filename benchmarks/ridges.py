"""How the ridge filters depend on direction and the border, beside scikit-image's."""

from functools import partial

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


def borders(sigma=2):
    y, x = np.mgrid[:96, :96]
    random = np.random.default_rng(0)
    noises = random.normal(size=(40, 96, 96))
    retina = skimage.data.retina()[300:1100, 300:1100, 1] / -255
    corners = random.integers(20, 680, (40, 2))
    rim = np.minimum(np.minimum(y, x), 95 - np.maximum(y, x)) < 2 * sigma

    def line(distance):
        return np.exp(-(distance**2) / 2 / sigma**2)

    def column(sato):
        def above_noise(turn):
            maps = [turn(sato(turn(ramp + 0.3 * noise))) for noise in noises]
            mean = np.mean(maps, axis=0)[8:-8]
            return mean[:, -8:].mean(0).max() - mean[:, 30:60].mean()

        real, ramp = sato(line(x - 48))[48, 48], 0.2 * x
        power = np.mean([sato(noise) ** 2 for noise in noises], axis=0)
        power /= power[~rim].mean()
        whole = sato(retina)
        crops = [np.s_[i : i + 96, j : j + 96] for i, j in corners]
        errors = [(sato(retina[crop]) - whole[crop])[rim] for crop in crops]
        cells = {
            "False ridge: even slope": sato(ramp).max() / real,
            "False ridge: slope that grows e-fold in 24 pixels": (
                sato(4.8 * np.exp((x - 95) / 24)).max() / real
            ),
            "False ridge: slope along x, noise of 0.3": above_noise(np.array) / real,
            "False ridge: slope along y, noise of 0.3": above_noise(np.transpose)
            / real,
            "Noise at the edge, over that inside": (
                max(power[:8, 8:-8].mean(1).max(), power[8:-8, :8].mean(0).max()) ** 0.5
            ),
            "Noise in the corner": power[:2, :2].mean() ** 0.5,
        }
        for away in (0, 2, 4):
            found = sato(line(x - away))[48, away]
            cells[f"Line along the edge, {away} pixels in"] = found / real
        for angle in (90, 45):
            turn = np.radians(angle)
            found = sato(line((y - 48) * np.sin(turn) - x * np.cos(turn)))[48, 0]
            cells[f"Line that meets the edge at {angle}°"] = found / real
        cells["Retina: error at a crop's rim"] = np.linalg.norm(
            errors
        ) / np.linalg.norm([whole[crop][rim] for crop in crops])
        return cells

    options = {"sigmas": [sigma], "black_ridges": False}
    columns = [
        column(partial(sm.sato, **options)),
        column(partial(sm.sato, mode="mirror", **options)),
        column(partial(skimage.filters.sato, **options)),
    ]
    rows = [[name, *(f"{c[name]:.2f}" for c in columns)] for name in columns[0]]
    print_table(("", "By default", '`"mirror"`', "scikit-image"), rows)


if __name__ == "__main__":
    directions()
    agreement()
    borders()
