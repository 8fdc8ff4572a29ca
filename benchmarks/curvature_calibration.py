"""Fit the coefficients with which radius="auto" weighs its patches.

Run this after changing the fits or their clues; it rewrites surface/scores.json in
ten minutes. Its shapes are drawn at random; curvature_accuracy.py uses none of them.
"""

import json
from pathlib import Path

import curvature_shapes as shapes
import numpy as np
import trimesh
from scipy import ndimage, sparse, special

from spheremeans_core.surface import scales, scores, smooth, voxels
from spheremeans_core.surface.job import Job
from spheremeans_core.surface.lattice import find_steps
from spheremeans_core.surface.quadrics import evaluate
from spheremeans_core.surface.repair import repair

MESHES, POINTS, LEVELS, HIDDEN = 1200, 200, 7, 24
KINDS = {"mask": 10, "rough": 3, "blurred": 2, "taubin": 2, "off level": 2, "grey": 3}
KINDS |= {"noisy": 2, "icosphere": 3, "random": 2, "globe": 1, "model": 5}
JOB = Job(1, None)


def draw_shape(rng):
    """Return a shape, its smallest radius of curvature, and whether it is a star."""
    u = rng.uniform
    size = np.exp(u(np.log(4.5), np.log(32)))
    match rng.integers(16):
        case 0 | 1 | 2:
            axes = size * u(0.55, 1.35, 3)
            return shapes.ellipsoid(*axes), axes.min(), True
        case 3 | 4 | 13:
            minor = np.exp(u(np.log(2.5), np.log(11)))
            return shapes.torus(minor * u(2, 3.3) + u(0, 12), minor), minor, False
        case 5 | 6 | 7 | 14 | 15:
            size = max(size, 11)
            width = np.exp(u(np.log(1.5), np.log(size / 3)))
            count = rng.integers(1, min(30, 0.7 * (size / width) ** 2))
            height = width * u(0.2, 1.3) * rng.choice([1, 1, -0.6])
            directions = rng.normal(size=(count, 3))
            return (
                shapes.bumpy_ball(size, height, width, directions),
                2 + 1.5 * width,
                True,
            )
        case 8 | 9:
            wave = u(10, 3.5 * size + 4)
            amplitude = min(0.1 * size, wave * u(0.015, 0.06))
            return (
                shapes.wavy_ball(size, amplitude, wave, rng),
                min(size, wave / 3),
                True,
            )
        case 10:
            radius = u(2, 9)
            return shapes.tube(radius, u(10, 24)), radius, True
        case 11:
            size = min(size, 18)
            return shapes.rounded_box(*size * u(0.7, 1.2, 3)), 0.6 * size, True
    radius = u(6, 15)
    return shapes.peanut(radius, radius * u(0.6, 1.05)), 0.7 * radius, True


def draw_model(rng):
    """Return an exact mesh with more detail than it resolves well."""
    u = rng.uniform
    if rng.random() < 0.25:  # A disc or a spindle, with a sharp rim or tip.
        shape = shapes.ellipsoid(*rng.choice([u(4, 9), u(15, 25)], 3, p=[0.4, 0.6]))
    else:
        size = u(8, 28)
        waves = np.exp(u(np.log(7), np.log(3 * size), 3))
        parts = [shapes.wavy_ball(size, w * u(0.015, 0.05), w, rng) for w in waves]
        directions, width = rng.normal(size=(rng.integers(2, 15), 3)), u(1.5, 4)
        parts.append(shapes.bumpy_ball(size, width * u(-0.5, 1.5), width, directions))
        shape = shapes.Shape(
            lambda p: sum(a.field(p) for a in parts) - 3 * (shapes.length(p) - size),
            sum(part.extent for part in parts) - 3 * size,
        )
    rays, faces = shapes.icosphere(
        3 if shape.extent < u(12, 30) else rng.integers(4, 6)
    )
    rays = rays * u(0.6, 1.6, 3)
    return shape, cast(shape, rays / shapes.length(rays)[:, None]), faces


def mesh_by_rays(shape, kind, rng):
    if kind == "icosphere":
        rays, faces = shapes.icosphere(rng.choice([2, 3, 3, 4, 4, 5, 5, 6]))
    elif kind == "random":
        rays, faces = shapes.random_sphere(rng.integers(500, 8000), rng)
    else:
        globe = trimesh.creation.uv_sphere(count=rng.integers(12, 50, 2))
        rays, faces = np.array(globe.vertices), np.array(globe.faces)
    return cast(shape, rays), faces


def cast(shape, rays):
    """Return where rays from the origin meet the shape."""
    low, high = np.zeros((len(rays), 1)), np.full((len(rays), 1), 1.3 * shape.extent)
    for _ in range(40):
        middle = (low + high) / 2
        inside = shape.field(rays * middle)[:, None] < 0
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return rays * low


def mesh_by_cubes(shape, kind, spacing, rng):
    field, origin = shapes.sample(shape, spacing)
    if kind == "rough" or (kind == "grey" and rng.random() < 0.5):
        noise = rng.normal(size=field.shape)
        noise = ndimage.gaussian_filter(noise, rng.uniform(0.3, 1.3) / spacing)
        field += (
            rng.uniform(0.03, 0.5 if kind == "rough" else 0.25) * noise / noise.std()
        )
    volume = 0.5 - field if kind in ("grey", "noisy") else (field < 0) * 1.0
    if kind == "blurred":
        volume = ndimage.gaussian_filter(volume, rng.uniform(0.6, 1.3))
    level = rng.choice([0.001, 0.25, 0.4]) if kind == "off level" else 0.5
    vertices, faces = shapes.contour(volume, origin, spacing, level)
    if kind == "taubin":
        vertices = shapes.taubin(vertices, faces, 2 * rng.integers(2, 25))
    if kind == "noisy":
        vertices = shapes.project(shape, shapes.taubin(vertices, faces, 6))
    return vertices, faces


def draw_mesh(rng):
    """Return a repaired mesh, its voxel steps, and its true mean curvature."""
    kind = rng.choice(np.repeat(list(KINDS), list(KINDS.values())))
    by_rays = kind in ("icosphere", "random", "globe")
    if kind == "model":
        shape, vertices, faces = draw_model(rng)
        truth = shapes.mean_curvature(shape, vertices)
    while kind != "model":
        shape, finest, is_star = draw_shape(rng)
        shape = shapes.posed(shape, rng) if rng.random() < 0.7 else shape
        spacing = np.array([rng.choice([1, 1, 1, 2, 3, 3, 5, rng.uniform(1, 6)]), 1, 1])
        if not (is_star if by_rays else spacing[0] < 0.9 * finest):
            continue
        if by_rays:
            vertices, faces = mesh_by_rays(shape, kind, rng)
        else:
            vertices, faces = mesh_by_cubes(shape, kind, spacing, rng)
        edge = shapes.length(vertices[faces[:, 0]] - vertices[faces[:, 1]]).mean()
        truth = shapes.mean_curvature(shape, vertices)
        if abs(truth).max() < 2 and not (by_rays and edge > 0.4 * finest):
            break
    if kind == "noisy" or (by_rays and rng.random() < 0.55):
        vertices += (
            rng.normal(size=vertices.shape) * edge * np.exp(rng.uniform(-6, -0.8))
        )
    if rng.random() < 0.15:  # Cut it open.
        kept = vertices[:, rng.integers(3)] < rng.uniform(0, 0.35) * shape.extent
        faces = faces[kept[faces].all(axis=1)]
    sheets = repair(vertices, faces.astype(np.int32), "outward", True, JOB)
    steps = find_steps(sheets.points, sheets.faces, sheets.sheet)
    return sheets, steps, truth[sheets.vertex]


def observe(level, on_voxels, truth, rng):
    """Return the clues, penalty and error of every fit, at some vertices."""
    ladder = scales.climb(
        level, scales.fit_finest(level, on_voxels, JOB), on_voxels, JOB
    )
    # Small features are drawn more often and count for less, so that none is missed.
    on_largest = level.sheet == np.bincount(level.sheet)[1:].argmax() + 1
    square = np.mean(truth[on_largest] ** 2)
    chance = on_largest * (0.1 + (truth - np.median(truth[on_largest])) ** 2 / square)
    chosen = rng.choice(len(truth), POINTS, p=chance / chance.sum())
    importance = np.sqrt(chance[on_largest].mean() / chance[chosen] / square)
    spread = sharp = sparse.eye_array(len(truth), format="csr")[chosen]
    clues = np.zeros((POINTS, LEVELS, len(ladder.clues[0])), np.float32)
    penalty, error = np.zeros((2, POINTS, LEVELS, 3), np.float32)
    penalty -= 1e4
    for depth, fits in enumerate(ladder.fits[:LEVELS]):
        if depth:
            transfer = ladder.transfers[depth - 1]
            spread, sharp = spread @ transfer.spread, sharp @ transfer.spread
            sharp = 2 * sharp - sharp @ transfer.average @ transfer.spread
        clues[:, depth] = spread @ ladder.clues[depth].T
        penalty[:, depth] = spread @ scores.penalty(fits).T
        for model, quadrics in enumerate(fits.quadrics):
            mean = evaluate(sharp @ quadrics, level.points[chosen])[0].mean
            error[:, depth, model] = (mean - truth[chosen]) * importance
    return clues, penalty, np.clip(error, -30, 30)


def observe_all(meshes, passes, rng):
    """Observe each mesh once; a mesh of voxels in its first and in its last pass."""
    rows = []
    for sheets, steps, truth in meshes:
        level = smooth.finest_level(sheets)
        if steps is None:
            rows.append(observe(level, np.zeros(len(truth)), truth, rng))
            continue
        weighted, on_voxels = (
            voxels.weigh_by_step(level, steps),
            steps.any(axis=1) * 1.0,
        )
        for done in range(passes):
            if done:
                quadrics = scales.fit_adaptively(weighted, on_voxels, JOB).quadrics
                weighted = voxels.constrain(level, steps, quadrics)
            if done in (0, passes - 1):
                rows.append(observe(weighted, on_voxels, truth, rng))
    return [np.array(column) for column in zip(*rows, strict=True)]


def errors_and_gradients(coefficients, clues, penalty, error):
    """Return each mesh's RMS error, and the gradient of the mean of their roots."""
    direct, hidden, output = coefficients
    x = clues.reshape(-1, clues.shape[-1])
    inner = np.tanh(x @ hidden.T)
    score = (x @ direct.T + inner @ output.T).reshape(penalty.shape) + penalty
    weight = special.softmax(
        np.maximum(score, score.max(axis=(2, 3), keepdims=True) - 40), axis=(2, 3)
    )
    blend = np.sum(weight * error, axis=(2, 3), keepdims=True)
    rms = np.sqrt(np.mean(blend**2, axis=1, keepdims=True)) + 1e-6
    slope = (weight * (error - blend) * blend / rms / (rms + 0.003) ** 0.6).reshape(
        -1, 3
    )
    back = slope @ output * (1 - inner**2)
    return rms.ravel(), (slope.T @ x, back.T @ x, slope.T @ inner)


def train(data, rng, steps):
    """Minimise by Adam, on a few points of a few meshes at a time."""
    count = data[0].shape[-1]
    layout = [((3, count), 0), ((HIDDEN, count), 0.3), ((3, HIDDEN), 0.1)]
    values = [np.float32(rng.normal(size=shape) * size) for shape, size in layout]
    means, squares = ([np.zeros_like(v) for v in values] for _ in range(2))
    for step in range(1, steps + 1):
        rows, first = rng.integers(len(data[0]), size=24), rng.integers(POINTS - 80)
        batch = [column[rows, first : first + 80] for column in data]
        gradients = errors_and_gradients(values, *batch)[1]
        norm = max(float(np.sqrt(sum(np.sum(g**2) for g in gradients))), 100.0)
        rate = 0.02 * min(1, step / 200, 1.5 * (1 - step / steps))
        for value, mean, square, g in zip(
            values, means, squares, gradients, strict=True
        ):
            mean += 0.1 * (g / norm - mean)
            square += 0.01 * ((g / norm) ** 2 - square)
            value -= rate * (mean / (np.sqrt(square) + 1e-8) + 0.003 * value)
    return scores.Coefficients(*values)


def store(coefficients):
    tables = [
        f'"{name}": [\n'
        + ",\n".join(json.dumps(row) for row in np.float64(rows).round(3).tolist())
        + "\n]"
        for name, rows in coefficients._asdict().items()
    ]
    path = Path(scores.__file__).with_suffix(".json")
    path.write_text("{\n" + ",\n".join(tables) + "\n}\n")
    scores.load_coefficients.cache_clear()


def main():
    rng = np.random.default_rng(0)
    meshes = [draw_mesh(rng) for _ in range(MESHES)]
    # The later passes over voxels need the coefficients that the first one gives.
    for passes, count in [(1, MESHES // 2), (smooth.PASSES, MESHES)]:
        data = observe_all(meshes[:count], passes, rng)
        coefficients = train(data, rng, 14 * count)
        store(coefficients)
        errors = errors_and_gradients(coefficients, *data)[0]
        print(f"{passes} passes: median error {np.median(errors):.1%}", flush=True)


if __name__ == "__main__":
    main()
