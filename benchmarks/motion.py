"""Kymographs of travelling waves, and the splitting of touching objects."""

import itertools
import warnings

import numpy as np
from skimage.measure import points_in_poly
from timing import print_table

import spheremeans_core as sm
from spheremeans_core.workflow.recipes import threshold_labels

LAP = np.linspace(0, 2 * np.pi, 720, endpoint=False)


def bent(length, width, radius):
    """Return an ellipse that is bent around a circle, as y + ix."""
    return (radius + width * np.cos(LAP)) * np.exp(1j * length * np.sin(LAP) / radius)


BODIES = {
    "round": 35 * np.exp(1j * LAP),
    "ellipse": 50 * np.cos(LAP) + 25j * np.sin(LAP),
    "three lobes": (38 + 11 * np.cos(3 * LAP)) * np.exp(1j * LAP),
    "bean": bent(55, 20, 45),
    "horseshoe (not star-shaped)": bent(85, 16, 38),
}


def evenly(curve):
    closed = np.append(curve, curve[0])
    along = np.append(0, np.cumsum(abs(np.diff(closed))))
    return np.interp(LAP / (2 * np.pi) * along[-1], along, closed)


def normals_of(curve):
    chords = np.roll(curve, -1) - np.roll(curve, 1)
    return -1j * chords / abs(chords)


def movie_of(curves):
    """Return the masks, and the curves where they lie in them."""
    curves = curves - complex(curves.real.min() - 6, curves.imag.min() - 6)
    size = int(curves.real.max()) + 7, int(curves.imag.max()) + 7
    movie = np.zeros((len(curves), *size), bool)
    for mask, curve in zip(movie, curves, strict=True):
        corners = np.column_stack([curve.real, curve.imag])
        low, high = corners.min(axis=0).astype(int), corners.max(axis=0).astype(int)
        pixels = np.indices(high - low + 1).reshape(2, -1).T + low
        mask[*pixels.T] = points_in_poly(pixels, corners[::2])
    return movie, curves


def stripe_speed(rows, distance):
    """Return the speed at which a map's rows, shifted back, add up most sharply."""
    # Places count alike; else a sharp tip hides the wave, even in the exact curvature.
    spectra = np.fft.rfft((rows - rows.mean(axis=0)) / rows.std(axis=0))[:, :20]
    waves = 2 * np.pi * np.fft.rfftfreq(len(distance), distance[1])[:20]
    phases, speeds = np.outer(range(len(rows)), waves), np.arange(-8, 8, 0.01)
    stacks = [(spectra * np.exp(1j * speed * phases)).sum(axis=0) for speed in speeds]
    return speeds[np.linalg.norm(stacks, axis=1).argmax()]


def wave_errors(body, crests, speed, drift, frames=120):
    """Return errors: of the wave's speed in two maps, the edge's speed, and places."""
    body = evenly(body)
    perimeter = abs(body - np.roll(body, 1)).sum()
    time = np.arange(frames)[:, None]
    phase = (LAP - 2 * np.pi * speed / perimeter * time) * (crests or 1)
    lone = 2 * np.exp((np.cos(phase) - 1) / 0.2**2)
    height = 2.5 * (np.cos(phase) if crests else lone)
    movie, curves = movie_of(body + normals_of(body) * height + drift * time)
    result = sm.outline_kymograph(movie, 1)

    pairs = zip(result.positions @ [1, 1j], curves, strict=True)
    nearest = np.array([abs(at[:, None] - curve).argmin(axis=1) for at, curve in pairs])
    slip = np.angle(np.exp(1j * (LAP[nearest] - LAP[nearest[0]])))
    now = frames // 2
    velocity = (curves[now + 1] - curves[now - 1]) / 2
    truth = (velocity * normals_of(curves[now]).conj()).real[nearest[now]]
    return (
        abs(stripe_speed(result.curvature, result.distance) / speed - 1),
        abs(stripe_speed(result.speed, result.distance) / speed - 1),
        np.sqrt(np.mean((result.speed[now] - truth) ** 2)),
        np.sqrt(slip.var(axis=0).mean()) * perimeter / (2 * np.pi),
    )


def waves():
    """Each body has a lone bump or 4 or 7 crests, both slow and fast."""
    rows = []
    for name, body in BODIES.items():
        cases = itertools.product((0, 4, 7), [(2, 2 + 2j), (-5, 0.3j)])
        errors = [wave_errors(body, crests, *motion) for crests, motion in cases]
        curvature, speed, edge, slip = np.max(errors, axis=0)
        rows.append(
            [name, f"{curvature:.1%}", f"{speed:.1%}", f"{edge:.2f}", f"{slip:.1f}"]
        )
    headings = ["Wave's speed in `curvature`", "in `speed`"]
    headings += ["Edge speed, RMS pixels/frame", "Slip of places, RMS pixels"]
    print_table(["Worst error of 6 movies", *headings], rows)


def single(kind, offsets, radius, rng):
    along, across = offsets[..., 0], np.linalg.norm(offsets[..., 1:], axis=-1)
    stretch = rng.uniform(1, 4)
    if kind == "ellipsoids":
        return np.hypot(along / stretch, across) < radius
    if kind == "rods":
        beyond = np.maximum(abs(along) - radius * (stretch - 1), 0)
        return np.hypot(beyond, across) < radius
    lobes = np.cos(rng.integers(2, 7) * np.arctan2(along, offsets[..., 1]))
    distance = np.hypot(along, across)
    lobes *= np.hypot(along, offsets[..., 1]) / distance
    return distance < 1.5 * radius * (1 + 0.2 * lobes)


def pair(offsets, radius, rng):
    """Return two balls whose centres are 80 to 95 % of their radii's sum apart."""
    radii = radius * np.array([1, rng.uniform(1, 1.5)])
    step = np.eye(offsets.shape[-1])[0] * rng.uniform(0.8, 0.95) * radii.sum() / 2
    first, second = (np.linalg.norm(offsets + s, axis=-1) for s in (step, -step))
    return (first < radii[0]) | (second < radii[1])


def splitting(repeats=40):
    """Objects are turned at random, and have radii of 5 to 10 of the finest steps."""
    rng, rows = np.random.default_rng(24), []
    kinds = ["ellipsoids", "rods", "lobed", "pairs"]
    for spacing in [(1, 1), (1, 1, 1), (3, 1, 1), (5, 1, 1)]:
        right = dict.fromkeys(kinds, 0)
        for kind, _ in itertools.product(kinds, range(repeats)):
            radius = rng.uniform(5, 10)
            axes = [np.arange(-43, 43, step) + rng.random() for step in spacing]
            turn = np.linalg.qr(rng.normal(size=(len(spacing),) * 2))[0]
            offsets = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1) @ turn
            if kind == "pairs":
                mask, expected = pair(offsets, radius, rng), 2
            else:
                mask, expected = single(kind, offsets, radius, rng), 1
            labels = threshold_labels(mask, 0.5, 10, spacing=spacing, split=True)
            right[kind] += labels.max() == expected
        rows.append([spacing, *(f"{count}/{repeats}" for count in right.values())])
    headings = [f"{kind} left whole" for kind in kinds[:-1]]
    print_table(["Spacing", *headings, "pairs parted"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    waves()
    splitting()
