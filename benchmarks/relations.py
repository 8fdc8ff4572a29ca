"""False and true correlations with intensity, the errors of contacts, and their cost.

Run as ``python benchmarks/relations.py [intensity] [contacts] [cost]``.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

import spheremeans_core as sm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import relations, shapes

MEASURE = {2: sm.outline_curvature, 3: sm.label_curvature}
BODIES = {
    2: [shapes.ellipsoid(25, 14), shapes.lobed(20, 5, 0.2), shapes.grooved(22, 5, 4)],
    3: [
        shapes.ellipsoid(25, 18, 13),
        shapes.bumpy(20, 3, 22),
        shapes.grooved(22, 5, 4),
        lambda p: 13 * (np.linalg.norm(p / (13, 25, 25), axis=-1) - 1),  # lying flat
    ],
}
# The spacing, and the σ of the blur.
OPTICS = [
    ((1, 1), (1, 1)),
    ((1, 1, 1), (1, 1, 1)),
    ((1, 1, 1), (3, 1, 1)),
    ((3, 1, 1), (3, 1, 1)),
]


def relate(mask, image, spacing, band):
    """Return r, the partial r, the share of the mean that goes with r, and a flag."""
    noise = np.random.default_rng(0).normal(0, 0.05 * image.max(), image.shape)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = MEASURE[mask.ndim](
            mask, spacing=spacing, intensity_image=image + noise, band=band
        ).table
    r = table["intensity_correlation"][0]
    effect = r * table["intensity_std"][0] / table["intensity_mean"][0]
    is_flagged = any("blur" in str(warning.message) for warning in caught)
    return r, table["intensity_partial_correlation"][0], effect, is_flagged


def following(body):
    """Return a density that changes by 25 % for each SD of the curvature."""

    def density(points):
        curvature = shapes.true_curvatures(body, points).mean(axis=0)
        return 1 + 0.25 * (curvature - curvature.mean()) / curvature.std()

    return density


def intensity():
    print("spacing, blur, stain, band: r; partial r; effect; unflagged |r| > 0.3")
    for spacing, blur in OPTICS:
        for stain, bands in {
            "even membrane": ["auto", 0],
            "even body": ["auto", "inside"],
            "true signal": ["auto"],
        }.items():
            scenes = [
                relations.stained(
                    body,
                    spacing,
                    blur,
                    stain == "even body",
                    following(body) if stain == "true signal" else None,
                )
                for body in BODIES[len(spacing)]
            ]
            for band in bands:
                found = np.array([relate(*scene, spacing, band) for scene in scenes])
                r, partial, effect, is_flagged = found.T
                passed = np.count_nonzero((abs(r) > 0.3) & (is_flagged == 0))
                print(spacing, blur, stain, band, end=": ")
                print(r.round(2), partial.round(2), effect.round(2), passed, sep="; ")


def contacts():
    warnings.simplefilter("ignore")
    for spacing in [(1, 1), (1, 1, 1), (2, 1, 1), (4, 1, 1)]:
        ndim, errors = len(spacing), []
        for direction in [(1, 0, 0), (0, 1, 0), (1, 2, 1), (3, 1, -1)]:
            for radius in (22, 30, 50):
                labels, size = relations.doublet(spacing, direction[:ndim], radius)
                found = MEASURE[ndim](labels, spacing=spacing, contacts=True).contacts
                _, _, extent, curvature, _ = found.values()
                ratios = [curvature * (radius, -radius), extent / size]
                errors.append(abs(np.array(ratios) - 1).max(axis=1))
        print(spacing, "doublets, % error of curvature and of size:")
        print((100 * np.array(errors).T).round())

        labels, truth = relations.foam(spacing, 40, 150 if ndim == 2 else 50)
        found = MEASURE[ndim](labels, spacing=spacing, contacts=True).contacts
        label, neighbor, _, curvature, limit = found.values()
        other = curvature[np.lexsort([label, neighbor])]
        error = abs(curvature / truth(label, neighbor) - 1)
        for name, rows in {
            "measured": np.isfinite(curvature + other),
            "above the limit": (abs(curvature) > limit) & np.isfinite(other),
        }.items():
            print(
                f"  foam, {name}: {rows.sum()} of {len(rows)} sides,",
                f"{np.mean((curvature * other)[rows] < 0):.0%} opposite,",
                f"{np.mean(error[rows] < 0.25):.0%} within 25 %,",
                f"median error {np.median(error[rows]):.0%}",
            )


def cost():
    warnings.simplefilter("ignore")
    for spacing, cells, reach in [
        ((1, 1), 300, 400),
        ((1, 1, 1), 40, 50),
        ((3, 1, 1), 40, 70),
    ]:
        labels, _ = relations.foam(spacing, cells, reach)
        image = np.random.default_rng(0).random(labels.shape, np.float32)
        both = {"intensity_image": image, "contacts": True}
        seconds = np.full(4, np.inf)
        for _ in range(3):
            for k, more in enumerate(
                [{}, {"intensity_image": image}, {"contacts": True}, both]
            ):
                start = time.process_time()
                MEASURE[labels.ndim](labels, spacing=spacing, workers=1, **more)
                seconds[k] = min(seconds[k], time.process_time() - start)
        added = (seconds[1:] / seconds[0] - 1).round(2)
        print(
            spacing, f"{seconds[0]:.2f} s of CPU; intensity, contacts, both add", added
        )


if __name__ == "__main__":
    for part in (intensity, contacts, cost):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
