"""Curvature on shapes of known truth, segmented the ways that people segment them.

Prints the area-weighted RMS error of H over the RMS of the true H, for
`label_curvature` at its defaults and for the level sets of the Gaussian-smoothed mask.
The tuned peer has the best of six widths for each mask, chosen against the truth.
"""

import warnings

import curvature_shapes as shapes
import numpy as np
from curvature_level_set import peer_curvature, peer_surface
from curvature_masks import Specimen, norm
from scipy.special import eval_legendre
from timing import print_table

from spheremeans_core import label_curvature

# How the mask was made, and the z step.
CASES = [
    ("clean", 1),
    ("clean", 3),
    ("blur", 1),
    ("blur", 3),
    ("jitter", 1),
    ("jitter", 3),
    ("repeat", 3),
]
PEER_SIGMAS = (1.5, 2, 2.5, 3, 4, 5)


def smooth_union(width, *fields):
    return -width * np.logaddexp.reduce([-f / width for f in fields], axis=0)


def harmonics(p, degrees, amplitude, seed):
    rng, unit, total = np.random.default_rng(seed), p / (norm(p)[..., None] + 1e-9), 0
    for degree in np.repeat(degrees, 2):
        pole = rng.normal(size=3)
        total += (
            rng.choice([-1, 1])
            * amplitude
            / degree**0.5
            * eval_legendre(degree, unit @ pole / norm(pole))
        )
    return total


def red_cell(p):
    """Evans and Fung's profile, with a radius of 24."""
    q = p * 3.91 / 24
    s = (q[..., 1] ** 2 + q[..., 2] ** 2) / 3.91**2
    t = np.minimum(s, 1.3)
    return q[..., 0] ** 2 - 0.25 * (1 - s) * (0.81 + 7.83 * t - 4.39 * t * t) ** 2


def gyroid(p):
    q = p * 2 * np.pi / 36
    return (np.sin(q) * np.cos(np.roll(q, 1, -1))).sum(-1) + 0.6


def vessel(p):
    arms = []
    for direction, radius in (
        ((0, 0, -1), 6.5),
        ((0, 0.6, 0.8), 5),
        ((0.2, -0.75, 0.63), 3.5),
    ):
        along = p @ direction / np.linalg.norm(direction)
        across = np.maximum((p * p).sum(-1) - along**2, 0)
        arms.append(np.sqrt(across + (2 * np.logaddexp(0, -along / 2)) ** 2) - radius)
    return smooth_union(1.5, *arms)


def shell(p):
    """A wall three voxels thick."""
    return (norm(p) - 16 * (1 + harmonics(p, (2, 3), 0.13, 1))) ** 2 - 1.5**2


def rounded_cube(p):
    q = abs(p) - 9
    return norm(np.maximum(q, 0)) + np.minimum(q.max(-1), 0) - 5


def budding_yeast(p):
    mother, bud = norm((p - (0, 0, -6)) / (1, 1.1, 1.25)) - 12, norm(p - (0, 3, 14)) - 7
    return smooth_union(1.2, mother, bud)


def curved_rod(p):
    """A bacterium, bent along a circle."""
    angle = np.arctan2(p[..., 2], p[..., 1] + 22).clip(-0.8, 0.8)
    axis = np.stack([0 * angle, 26 * np.cos(angle) - 22, 26 * np.sin(angle)], -1)
    return norm(p - axis) - 6


def packed_cell(p):
    """A polyhedron of fourteen faces, with rounded edges."""
    rng = np.random.default_rng(5)
    sides = np.vstack([np.eye(3), 1 - 2 * np.eye(4, 3)]) + rng.normal(0, 0.2, (2, 7, 3))
    sides = (sides / norm(sides)[..., None] * [[[1]], [[-1]]]).reshape(-1, 3)
    heights = p @ sides.T - rng.uniform(14, 19, 14)
    return 1.2 * np.logaddexp.reduce(heights / 1.2, axis=-1)


def dented_nucleus(p):
    body, dent = (norm(p / (13, 17, 21)) - 1) * 15, norm(p - (4, 19, 2)) - 10
    return -smooth_union(2, -body, dent)


def pearled_tube(p):
    return norm(p[..., :2]) - 7 - 2 * np.cos(p[..., 2] * 2 * np.pi / 26)


def folded_sheet(p):
    """The face of a tissue."""
    y, x = p[..., 1], p[..., 2]
    return p[..., 0] - 3.5 * np.sin(x / 5.5) * np.cos(y / 9) - 0.008 * y * y


def directions(count, seed):
    rays = np.random.default_rng(seed).normal(size=(count, 3))
    return rays / norm(rays)[:, None]


def blebbed_cell(p):
    sizes = (4, 4.5, 5, 6, 7, 8)
    blebs = [norm(p - 19 * u) - r for u, r in zip(directions(6, 3), sizes, strict=True)]
    return smooth_union(0.8, norm(p) - 19, *blebs)


def spiny_cell(p):
    """Five fingers, 5 to 7 voxels thick."""
    fingers = [
        norm(p - (p @ u).clip(0, 24)[..., None] * u) - r
        for u, r in zip(directions(5, 8), np.linspace(2.5, 3.5, 5), strict=True)
    ]
    return smooth_union(1, norm(p) - 17, *fingers)


def grooved_ball(p):
    return norm(p) - 24 + 3 * np.exp(-(p[..., 0] ** 2) / 18)


def pitted_egg(p):
    pits = [
        h * np.exp(-((norm(p / (norm(p)[..., None] + 1e-9) - u) * 20 / w) ** 2) / 2)
        for u, h, w in zip(directions(4, 2), (2, 3, 3, 4), (2.5, 3, 4, 6), strict=True)
    ]
    return (norm(p / (18, 21, 25)) - 1) * 20 + sum(pits)


# The field, the image's half size, and the largest tilt (None for any).
TRIAL = {
    "red_cell": (red_cell, (30, 30, 30), None),
    "gyroid": (gyroid, (21, 21, 21), None),
    "vessel": (vessel, (27, 27, 27), None),
    "shell": (shell, (27, 27, 27), None),
    "rounded_cube": (rounded_cube, (27, 27, 27), None),
}
# These had no part in the design, and later served only as a check. Keep it so.
HELD_OUT = {
    "budding_yeast": (budding_yeast, (27, 27, 27), None),
    "curved_rod": (curved_rod, (30, 30, 30), None),
    "packed_cell": (packed_cell, (30, 30, 30), None),
    "dented_nucleus": (dented_nucleus, (27, 27, 27), None),
    "pearled_tube": (pearled_tube, (27, 27, 27), None),
    "folded_sheet": (folded_sheet, (27, 27, 27), 0.5),
}
# Small features on a large body, which no single width suits.
MIXED = {
    "blebbed_cell": (blebbed_cell, (32, 32, 32), None),
    "spiny_cell": (spiny_cell, (32, 32, 32), None),
    "grooved_ball": (grooved_ball, (30, 30, 30), None),
    "pitted_egg": (pitted_egg, (30, 30, 30), None),
}


def errors(specimen, kind, dz):
    """Return our error, the peer's at a width of 2.5, and the tuned peer's."""
    mask, spacing, origin = specimen.mask(kind, dz)
    found = label_curvature(mask, spacing=spacing)
    ours = specimen.error(found.vertices + origin, found.faces, found.curvature.mean)
    points, faces = peer_surface(mask, spacing)
    points = shapes.taubin(points, faces, 40)
    peer = {
        sigma: specimen.error(
            points + origin, faces, peer_curvature(mask, spacing, sigma, points)
        )
        for sigma in PEER_SIGMAS
    }
    return ours, peer[2.5], min(peer.values())


def print_trial(title, family):
    rows, found = [], []
    for name, about in family.items():
        specimen = Specimen(*about)
        found += (own := [errors(specimen, *case) for case in CASES])
        cells = [f"{ours:.0f} ({tuned:.0f})" for ours, _, tuned in own]
        rows.append([name.replace("_", " "), *cells])
    print(f"{title}: error in percent, ours (tuned peer)\n")
    print_table(["Shape", *(f"{kind}, z {dz}" for kind, dz in CASES)], rows)
    summaries = {
        "geometric mean": np.exp(np.log(found).mean(axis=0)),
        "worst": np.max(found, axis=0),
    }
    rows = [[name, *(f"{e:.1f} %" for e in row)] for name, row in summaries.items()]
    print_table([title, "Ours", "Peer, σ = 2.5", "Tuned peer"], rows)


def trust(specimen, kind, dz):
    """Return the error bars' coverage and size, and the bending energy's share."""
    mask, spacing, origin = specimen.mask(kind, dz)
    found = label_curvature(mask, spacing=spacing)
    mean, bar, area = (
        getattr(found.curvature, name) for name in ("mean", "uncertainty", "area")
    )
    true = specimen.truth(found.vertices + origin, found.curvature.normals)
    covered = np.average(abs(mean - true) < 2 * bar, weights=area)
    size = np.sqrt(area @ bar**2 / (area @ (mean - true) ** 2))
    return 100 * covered, size, 100 * area @ mean**2 / (area @ true**2)


def print_trust(family):
    rows = []
    for name, about in family.items():
        specimen = Specimen(*about)
        found = np.transpose([trust(specimen, *case) for case in CASES])
        cells = [
            f"{x.mean():.{digits}f} ({x.min():.{digits}f} to {x.max():.{digits}f})"
            for x, digits in zip(found, (0, 1, 0), strict=True)
        ]
        rows.append([name.replace("_", " "), *cells])
    headings = ["Covered, %", "Uncertainty / error", "Bending energy, % of the truth"]
    print_table(["Shape", *headings], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_trial("Trial", TRIAL)
    print_trial("Held out", HELD_OUT)
    print_trial("Mixed scales", MIXED)
    print_trust(MIXED)
