"""How right and how fast `local_orientation` is.

    python benchmarks/orientation.py [accuracy bias order speed] [--image FILE]

The peer resamples to square pixels by cubic splines, and takes a structure tensor of
Gaussian derivatives. Tuned, both its widths are chosen against the truth. Lengths are
in pixels of the finest axis. `--image` turns a 2D picture of fibres by 30°.
"""

import argparse
import itertools
import warnings
from functools import partial

import numpy as np
import tifffile
from scipy import ndimage as ndi
from timing import cpu_time, peak_memory, print_table

import spheremeans_core as sm

FWHM = 2.355  # standard deviations

# Size, spacing, the blur's standard deviations, fibres, their radius of bending, and
# photons on a fibre.
TRIAL = {
    "thin, bright": ((256, 256), (1, 1), (0.8, 0.8), 10, 60, 200),
    "thin, dim": ((256, 256), (1, 1), (1.0, 1.0), 10, 60, 6),
    "wide, dim": ((384, 384), (1, 1), (3.0, 3.0), 8, 120, 4),
    "stack, bright": ((60, 80, 80), (3, 1, 1), (3.0, 1.0, 1.0), 10, 60, 200),
    "stack, dim": ((60, 80, 80), (3, 1, 1), (3.0, 1.0, 1.0), 10, 60, 10),
    "stack, z x 5": ((80, 80, 80), (5, 1, 1), (3.5, 1.0, 1.0), 10, 60, 50),
}


def fibres(size, count, bend, rng):
    """Return points half a pixel apart on wandering curves, and their tangents."""
    points, tangents, steps = [], [], 4 * max(size)
    for _ in range(count):
        turn = ndi.gaussian_filter1d(
            rng.normal(size=(steps, len(size))), 40, axis=0, mode="wrap"
        )
        turn *= 0.5 / bend / turn.std()
        course = [rng.normal(size=len(size))]
        for nudge in turn:
            course.append(course[-1] / np.linalg.norm(course[-1]) + nudge)
        course = np.array(course) / np.linalg.norm(course, axis=1, keepdims=True)
        path = np.cumsum(course, 0) / 2
        points.append(path - path[steps // 2] + rng.uniform(0, size))
        tangents.append(course)
    return np.concatenate(points), np.concatenate(tangents)


def imaged(points, tangents, size, spacing, blur):
    """Return the light of curves, and their inner pixels with the tangents there."""
    pad = 12
    edges = [np.arange(-pad - 0.25, n + pad, 0.5) for n in size]
    fine = np.histogramdd(points, edges)[0].astype("f4")
    kept = tuple(slice(2 * pad, -2 * pad, 2 * h) for h in spacing)
    light = ndi.gaussian_filter(fine, 2 * np.array(blur))[kept]
    inside = ((points > 10) & (points < size - 10)).all(1)
    at = points[inside] / spacing
    light /= np.median(ndi.map_coordinates(light, at.T, order=1))
    return light, np.rint(at).astype(int), tangents[inside]


def scene(size, spacing, blur, count, bend, photons, seed):
    """Return wandering fibres with photon noise, their pixels and their tangents."""
    rng, size = np.random.default_rng(seed), np.array(size)
    curves = fibres(size, count, bend, rng)
    light, at, tangents = imaged(*curves, size, spacing, blur)
    return rng.poisson(photons * (light + 0.2)).astype("f4"), at, tangents


def error(directions, tangents):
    """The median, since no single direction is right where fibres cross."""
    directions = np.nan_to_num(directions)  # No direction counts as 90° off.
    return np.median(
        np.degrees(np.arccos(np.clip(abs((directions * tangents).sum(-1)), 0, 1)))
    )


def least_change(slopes, window, at):
    """The eigenvector of the structure tensor's least eigenvalue, at those pixels."""
    index, n = tuple(at.T), len(slopes)
    tensor = np.empty((len(at), n, n))
    for i, j in itertools.combinations_with_replacement(range(n), 2):
        tensor[:, i, j] = tensor[:, j, i] = ndi.gaussian_filter(
            slopes[i] * slopes[j], window
        )[index]
    return np.linalg.eigh(tensor)[1][..., 0]


def peer(image, spacing, at, tangents):
    """Return the peer's error at the usual widths of 1 and 3, and at the best."""
    shape = (np.array(image.shape) - 1) * spacing + 1
    square = ndi.affine_transform(
        image, 1 / np.array(spacing), output_shape=tuple(shape), mode="reflect"
    )
    errors = {}
    for sigma in (1, 1.5, 2, 3, 4.5):
        slopes = [
            ndi.gaussian_filter(square, sigma, order)
            for order in np.eye(image.ndim, dtype=int)
        ]
        for window in (1, 2, 3, 4.5, 7):
            errors[sigma, window] = error(
                least_change(slopes, window, at * spacing), tangents
            )
    return errors[1, 3], min(errors.values())


def rings(size, spacing, blur, count, radii, noise, seed):
    """Like `scene`, but dark circles under uneven light, with Gaussian noise."""
    rng, size = np.random.default_rng(seed), np.array(size)
    points, tangents = [], []
    for radius in rng.uniform(*radii, count):
        plane = np.linalg.qr(rng.normal(size=(len(size), 2)))[0].T
        turn = np.arange(0, 2 * np.pi, 0.25 / radius)
        unit = np.c_[np.cos(turn), np.sin(turn)]
        points.append(rng.uniform(0, size) + radius * unit @ plane)
        tangents.append(unit @ [[0, 1], [-1, 0]] @ plane)
    points, tangents = np.concatenate(points), np.concatenate(tangents)
    light, at, tangents = imaged(points, tangents, size, spacing, blur)
    shading = np.linspace(3, 5, light.shape[-1])
    return (
        (shading - light + rng.normal(0, noise, light.shape)).astype("f4"),
        at,
        tangents,
    )


def network(spacing, blur, seed, size=(120, 120, 120), count=1500):
    """Return a stack of rods that prefer no direction."""
    rng = np.random.default_rng(seed)
    triples = np.linalg.qr(rng.normal(size=(count // 3, 3, 3)))[0].reshape(-1, 1, 3)
    along = np.arange(-20, 20, 0.5)[:, None] * triples
    points = (rng.uniform(-30, np.add(size, 30), triples.shape) + along).reshape(-1, 3)
    light = imaged(points, points, np.array(size), spacing, blur)[0]
    return rng.poisson(100 * (light + 0.2)).astype("f4")


# No constant of the library was set on these, nor on any image of their kind.
RINGS = {
    "thin rings": ((300, 300), (1, 1), (0.9, 0.9), 10, (15, 80), 0.1),
    "faint rings": ((300, 300), (1, 1), (1.5, 1.5), 5, (40, 120), 0.7),
    "crowded rings": ((300, 300), (1, 1), (1.0, 1.0), 40, (15, 80), 0.05),
    "wide rings": ((500, 500), (1, 1), (5.0, 5.0), 4, (80, 200), 0.5),
    "rings, z x 2": ((80, 96, 96), (2, 1, 1), (2.5, 1.2, 1.2), 14, (15, 40), 0.3),
    "rings, z x 4": ((80, 96, 96), (4, 1, 1), (3.0, 1.0, 1.0), 14, (15, 40), 0.1),
}


def accuracy():
    for make, cases in ((scene, TRIAL), (rings, RINGS)):
        errors = []
        for case in cases.values():
            (image, at, tangents), spacing = make(*case, 0), case[1]
            found = sm.local_orientation(image, spacing=spacing).direction[:, *at.T].T
            errors.append((error(found, tangents), *peer(image, spacing, at, tangents)))
        errors.append(np.exp(np.log(errors).mean(0)))
        names = [*cases, "geometric mean"]
        print_table(
            ["Median error", "ours, untuned", "peer at 1 and 3", "peer, tuned"],
            [
                (n, *(f"{e:.2f}°" for e in row))
                for n, row in zip(names, errors, strict=True)
            ],
        )


def bias():
    """Compare three gradients at equal widths, where their differences show."""

    def directions(image, spacing, sigma, at):
        options = {"sigma": sigma, "spacing": spacing}
        ours = sm.local_orientation(image, window=3, threshold=0, **options)
        shape = tuple((np.array(image.shape) - 1) * spacing + 1)
        square = ndi.affine_transform(
            image, 1 / np.array(spacing), output_shape=shape, mode="reflect"
        )
        orders = np.eye(image.ndim, dtype=int)
        gaussian = [ndi.gaussian_filter(square, sigma, order) for order in orders]
        return (
            ours.direction[:, *at.T].T,
            least_change(sm.gradient(image, **options), 3 / np.array(spacing), at),
            least_change(gaussian, 3, at * spacing),
        )

    def worst_on_lines(spacing, blur, sigma):
        errors, at = [], np.array([[32, 32]])
        y, x = (np.mgrid[-32:33, -32:33].T * spacing).T
        for angle in np.radians(np.arange(1, 90, 2)):
            sin, cos = np.sin(angle), np.cos(angle)
            width = np.hypot(blur[0] * cos, blur[1] * sin)
            line = np.exp(-0.5 * ((y * cos - x * sin) / width) ** 2)
            found = directions(line, spacing, sigma, at)
            errors.append([error(d, [sin, cos]) for d in found])
        return np.max(errors, 0)

    image, at, tangents = scene(*TRIAL["stack, z x 5"], 0)
    rows = {
        "line of width 0.7, sigma 1, worst": worst_on_lines((1, 1), (0.7, 0.7), 1),
        "line at z x 5, sigma 2, worst": worst_on_lines((5, 1), (3.5, 1), 2),
        "stack at z x 5, sigma 2, median": [
            error(d, tangents) for d in directions(image, (5, 1, 1), 2, at)
        ],
    }
    print_table(
        ["Error", "local_orientation", "tensor of `gradient`", "peer"],
        [(name, *(f"{e:.3f}°" for e in row)) for name, row in rows.items()],
    )


def order():
    def along_z(image, **options):
        result = sm.local_orientation(image, **options)
        squares = np.nan_to_num(result.direction[0]) ** 2
        weights = result.energy * (result.coherence > 0)
        return f"{1.5 * np.average(squares, weights=weights) - 0.5:.2f}"

    rows = []
    for step, depth in ((1, 2.0), (2, 2.5), (3, 3.0), (5, 3.5)):
        spacing, blur = (step, 1, 1), np.array([depth, 1, 1])
        measure = partial(along_z, network(spacing, blur, step), spacing=spacing)
        rows.append(
            (f"z x {step}, blur x {depth}", measure(), measure(resolution=FWHM * blur))
        )
    print_table(["Order along z of random rods", "plain", "with resolution"], rows)

    rows = []
    for shape in ((100, 256, 256), (100, 48, 64, 64)):
        noise = np.random.default_rng(0).standard_normal(shape, "f4")
        measure = partial(sm.local_orientation, noise, axes=range(1, len(shape)))
        result = measure(threshold=0)
        # The frames are independent, so their scatter is what sampling explains.
        bins = result.histogram(12).energy.reshape(len(noise), -1)
        bins /= bins.mean()
        ripple, expected = bins.mean(0).std(), np.sqrt(bins.var(0).mean() / len(noise))
        rows.append(
            (
                shape[1:],
                f"{result.table['order'].mean():.3f}",
                f"{result.table['noise_order'].mean():.3f}",
                result.table["above_noise"].sum(),
                f"{ripple:.2%}",
                f"{expected:.2%}",
                f"{measure().table['oriented_fraction'].mean():.1%}",
            )
        )
    header = ["100 frames of noise", "order", "noise_order", "above_noise", "ripple"]
    print_table([*header, "ripple by sampling", "over the threshold"], rows)


def turned(path):
    image = tifffile.imread(path).astype("f4")
    y, x = (np.indices(image.shape).T - (np.array(image.shape) - 1) / 2).T
    disc = np.hypot(y, x) < 0.45 * min(image.shape)
    before, after = (
        sm.local_orientation(picture, labels=disc).table["angle_degrees"][0]
        for picture in (image, ndi.rotate(image, -30, reshape=False, mode="reflect"))
    )
    print(
        f"Turned by 30°, the mean direction turns by {(after - before) % 180:.2f}°.\n"
    )


def speed():
    import diplib as dip
    import numba
    import orientationpy
    import structure_tensor

    dip.SetNumberOfThreads(1)
    numba.set_num_threads(1)
    image = scene((64, 200, 200), (1, 1, 1), (2, 1, 1), 30, 60, 30, 0)[0]
    ours = partial(sm.local_orientation, image, workers=1)
    wanted = ["phi3", "theta3", "cylindrical", "energy"]
    calls = {
        "local_orientation": partial(ours, sigma=1, window=3),
        "local_orientation, choosing its widths": ours,
        "DIPlib": lambda: dip.StructureTensorAnalysis(
            dip.StructureTensor(image, gradientSigmas=[1], tensorSigmas=[3]), wanted
        ),
        "structure-tensor": lambda: structure_tensor.eig_special_3d(
            structure_tensor.structure_tensor_3d(image, 1, 3)
        ),
        "orientationpy": lambda: orientationpy.computeOrientation(
            orientationpy.computeGradientStructureTensor(image, 3), nProcesses=1
        ),
    }
    print_table(
        ["64 × 200 × 200, widths 1 and 3", "processor time, one thread"],
        [(n, f"{min(cpu_time(f) for _ in range(3)):.2f} s") for n, f in calls.items()],
    )
    for workers in (1, 2):
        peak = peak_memory(partial(ours, workers=workers)) / image.nbytes
        print(f"Peak memory, {workers} thread(s): {peak:.2f} images; the result is 5.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, bias, order, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--image")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.image:
        turned(arguments.image)
    for name in arguments.parts:
        parts[name]()
