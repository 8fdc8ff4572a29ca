"""Curvature of 2D outlines against the truth, beside a Gaussian-smoothed contour."""

import warnings

import numpy as np
import outline_shapes as shapes
from scipy.spatial import KDTree
from skimage import measure
from timing import best_time, print_table

import spheremeans_core as sm

RADII, REPEATS = (10, 20, 40, 60), 10
# The constants of the method were chosen on the first three, and those of its error
# bars on all kinds but "blebbed"; both with other seeds.
KINDS = {
    "lobed": (shapes.lobed, {}),
    "random blob": (shapes.blob, {}),
    "ellipse": (shapes.ellipse, {}),
    "bean (unseen)": (shapes.bean, {}),
    "dividing (unseen)": (shapes.dividing, {}),
    "blebbed (unseen)": (shapes.blebbed, {}),
    "small blebs": (shapes.small_blebs, {}),
    "spines": (shapes.spiny, {}),
    "notches": (shapes.notched, {}),
    "blob, rough by 0.5 pixels": (shapes.blob, {"roughness": 0.5}),
    "blob, rows twice as far apart": (shapes.blob, {"spacing": (1, 0.5)}),
}


def rows_of(points):
    return np.column_stack([points.real, points.imag])


def error(curve, vertices, curvature):
    """Return the RMS error over the RMS curvature, both along the true curve."""
    truth, lengths = shapes.curvature_of(curve)
    nearest = KDTree(vertices).query(rows_of(curve)[::4])[1]
    weights = np.bincount(nearest, lengths[::4], len(vertices))
    truth = truth[KDTree(rows_of(curve)).query(vertices)[1]]
    return np.sqrt(weights @ (curvature - truth) ** 2 / (weights @ truth**2))


def gaussian_contour(mask, spacing):
    """Yield vertices and curvature for each σ, along the contour's length."""
    contour = max(measure.find_contours(mask * 1.0, 0.5), key=len) * spacing @ [1, 1j]
    ends = np.append(0, np.cumsum(abs(np.diff(contour))))
    count = int(2 * ends[-1])
    spectrum = np.fft.fft(np.interp(np.arange(count) * ends[-1] / count, ends, contour))
    waves = 2j * np.pi * np.fft.fftfreq(count, ends[-1] / count)
    for sigma in np.geomspace(1, 30, 25):
        blurred = spectrum * np.exp((waves * sigma) ** 2 / 2)
        points, first, second = (np.fft.ifft(blurred * waves**n) for n in range(3))
        curvature = (first.conj() * second).imag / abs(first) ** 3
        yield rows_of(points), curvature * np.sign(curvature @ abs(first))


def reliability(curve, found):
    """Return how the error bars, the bending energy and the dents meet the truth."""
    truth, lengths = shapes.curvature_of(curve)
    valid = np.isfinite(found.curvature)
    nearest = KDTree(rows_of(curve)).query(found.vertices[valid])[1]
    errors, bars = found.curvature[valid] - truth[nearest], found.uncertainty[valid]
    share = found.length[valid] / found.length[valid].sum()
    return (
        share @ (abs(errors) < 2 * bars),
        np.sqrt(share @ bars**2 / (share @ errors**2)),
        found.table["bending_energy"][0] / (lengths @ truth**2),
        found.table["concave_fraction"][0],
        lengths @ (truth < 0) / lengths.sum(),
    )


def trial(shape, radius, rng, spacing=(1, 1), roughness=0.0):
    """Return our error, the tuned peer's, both of the perimeter, and `reliability`."""
    curve = shapes.place(shape, radius, rng)
    mask = shapes.mask_of(curve, rng, spacing, roughness)
    found = sm.outline_curvature(mask, spacing=spacing)
    valid, length = np.isfinite(found.curvature), shapes.curvature_of(curve)[1].sum()
    return (
        error(curve, found.vertices[valid], found.curvature[valid]),
        min(error(curve, *peer) for peer in gaussian_contour(mask, spacing)),
        abs(found.table["perimeter"][0] / length - 1),
        abs(measure.perimeter(mask) / length - 1) if spacing == (1, 1) else np.nan,
        *reliability(curve, found),
    )


def main():
    rng, rows, trust = np.random.default_rng(7), [], []
    for name, (shape, options) in KINDS.items():
        found = 100 * np.array(
            [[trial(shape, r, rng, **options) for _ in range(REPEATS)] for r in RADII]
        )
        errors = (f"{ours:.0f} / {peer:.0f}" for ours, peer, *_ in found.mean(axis=1))
        ours, peer, perimeter, usual, covered, *_, dents, true = found.mean(axis=(0, 1))
        lengths = f"{perimeter:.2f} ({found[..., 2].max():.1f}) / {usual:.1f}"
        rows.append([name, *errors, f"{ours / peer:.2f}", lengths])
        bars = f"{np.median(found[..., 5]) / 100:.1f}"
        energy = (f"{share:.0f}" for share in np.median(found[..., 6], axis=1))
        trust.append(
            [
                name,
                f"{covered:.0f}",
                bars,
                ", ".join(energy),
                f"{dents:.0f} / {true:.0f}",
            ]
        )
    print_table(["Shape", *(f"r = {r}" for r in RADII), "Ratio", "Perimeter"], rows)
    print_table(["Shape", "Covered", "Bar / error", "Bending energy", "Concave"], trust)

    cells = np.zeros((2560, 2560), np.uint16)
    for label, corner in enumerate(np.ndindex(32, 32), start=1):
        mask = shapes.mask_of(shapes.place(shapes.lobed, 20, rng), rng)
        cells[tuple(np.transpose(np.argwhere(mask) + 80 * np.array(corner)))] = label
    seconds = best_time(lambda: sm.outline_curvature(cells, workers=1), 3)
    print(f"1,024 cells of radius 20, one thread: {seconds:.2f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
