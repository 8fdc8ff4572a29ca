"""Time diffusion and the filters beside their peers: float32, one thread, CPU time."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import cv2
import diplib
import numpy as np
import SimpleITK as sitk
import skimage.filters
from medpy.filter.smoothing import anisotropic_diffusion
from scipy import ndimage
from timing import best_time, cpu_time, peak_memory, print_table

import spheremeans_core as sm

NOISE, KAPPA = 0.1, 0.1
TURNS, PATIENCE = 15, 5  # A call is repeated until it has taken so many seconds.
STACK, PLANE = (250, 260, 270), (3000, 3100)


class Work(NamedTuple):
    image: np.ndarray
    ours: Callable  # takes `workers`
    peers: dict[str, Callable]
    check: Callable


def on_one_thread(function, *arguments, **options):
    return partial(function, *arguments, **options, workers=1)


def scene(shape):
    """Return smooth-edged blobs, and the same with noise."""
    waves = sum(np.sin(x / (9 + k)) for k, x in enumerate(np.ogrid[*map(slice, shape)]))
    clean = (0.5 + 0.3 * np.tanh(4 * waves)).astype(np.float32)
    noise = np.random.default_rng(0).standard_normal(shape, np.float32)
    return clean, clean + NOISE * noise


def resembles(expected, least=0.99):
    """Return a check for peers whose stencils are alike, but not equal."""

    def check(result):
        inner = (..., slice(9, -9, 3), slice(9, -9, 3))
        pair = np.asarray(result)[inner].ravel(), expected[inner].ravel()
        assert np.corrcoef(*pair)[0, 1] > least

    return check


def diffusion(shape, steps, sigma=0):
    clean, image = scene(shape)
    step = 2.0 ** -(len(shape) + 1)  # the largest that every peer accepts

    def simple_itk():
        result = sitk.GradientAnisotropicDiffusion(
            sitk.GetImageFromArray(image), step, 3.0, 1, steps
        )
        return sitk.GetArrayFromImage(result)

    peers = {
        "MedPy": lambda: anisotropic_diffusion(image, steps, 3 * KAPPA, step, option=1),
        "DIPlib": lambda: diplib.PeronaMalikDiffusion(image, steps, 3 * KAPPA, step),
        "SimpleITK": simple_itk,
    }
    if len(shape) == 2:
        colour = np.dstack([np.clip(255 * image, 0, 255).astype(np.uint8)] * 3)
        peers["OpenCV (8-bit, 3 channels)"] = lambda: cv2.ximgproc.anisotropicDiffusion(
            colour, step / 2, 0.4, steps
        )

    def check(result):
        result = np.asarray(result)
        result = result[..., 0] / 255 if result.dtype == np.uint8 else result
        assert np.std(result - clean) < 0.7 * NOISE

    ours = on_one_thread(sm.perona_malik, image, KAPPA, num_iter=steps, sigma=sigma)
    return Work(image, ours, {} if sigma else peers, check)


def laplacian(shape, sigma=0):
    image = scene(shape)[1]
    impulse = np.pad(np.ones((1,) * len(shape), np.float32), 1)
    stencil = sm.laplace(impulse, mode="constant")
    expected = ndimage.correlate(ndimage.gaussian_filter(image, sigma), stencil)
    if sigma:
        peers = {
            "OpenCV": lambda: cv2.Laplacian(cv2.GaussianBlur(image, (0, 0), sigma), -1)
        }
    elif len(shape) == 2:
        peers = {"OpenCV": lambda: cv2.filter2D(image, -1, stencil)}
    else:
        peers = {"SciPy": lambda: ndimage.correlate(image, stencil)}
    ours = on_one_thread(sm.laplace, image, sigma=sigma)
    np.testing.assert_allclose(ours(), expected, atol=1e-5)
    return Work(image, ours, peers, resembles(expected))


def magnitude(sigma):
    image = scene(STACK)[1]
    if sigma:
        peers = {
            "DIPlib": lambda: diplib.GradientMagnitude(image, [sigma]),
            "SciPy": lambda: ndimage.gaussian_gradient_magnitude(image, sigma),
        }
    else:
        peers = {"scikit-image Scharr": lambda: skimage.filters.scharr(image)}
    ours = on_one_thread(sm.gradient_magnitude, image, sigma=sigma)
    return Work(image, ours, peers, resembles(ours()))


def gradient(sigma):
    image = scene(STACK)[1]
    ours = on_one_thread(sm.gradient, image, sigma=sigma)
    slopes = np.gradient(ndimage.gaussian_filter(image, sigma))
    return Work(image, ours, {}, resembles(np.array(slopes)))


def ridges():
    image, sigmas = scene((64, 150, 170))[1], [1, 2, 3]

    gamma = 0.06  # DIPlib needs one. The others find about this, in their time.

    def dip():
        scales = [
            diplib.FrangiVesselness(image, [s], [0.5, 0.5, gamma]) for s in sigmas
        ]
        return np.maximum.reduce([np.asarray(scale) for scale in scales])

    options = {"sigmas": sigmas, "black_ridges": False}
    peers = {
        "DIPlib": dip,
        "scikit-image": lambda: skimage.filters.frangi(image, **options),
    }
    ours = on_one_thread(sm.frangi, image, **options)
    return Work(image, ours, peers, resembles(ours(), 0.9))


WORK = {
    "diffusion, 60×250×270, 10 steps": lambda: diffusion((60, 250, 270), 10),
    "the same with `sigma=1`": lambda: diffusion((60, 250, 270), 10, 1),
    "diffusion, 1900×2100, 20 steps": lambda: diffusion((1900, 2100), 20),
    "`laplace`, 250×260×270": lambda: laplacian(STACK),
    "`laplace`, 3000×3100": lambda: laplacian(PLANE),
    "`laplace(sigma=2)`, 3000×3100": lambda: laplacian(PLANE, 2),
    "`gradient_magnitude`, 250×260×270": lambda: magnitude(0),
    "`gradient_magnitude(sigma=2)`, 250×260×270": lambda: magnitude(2),
    "`gradient(sigma=2)`, 250×260×270": lambda: gradient(2),
    "`gradient(sigma=10)`, 250×260×270": lambda: gradient(10),
    "`frangi`, 64×150×170, three scales": ridges,
}


def best_times(timers):
    """Run the timers in turns, so that a busy spell of the machine hits them alike."""
    times = {name: [] for name in timers}
    for _ in range(TURNS):
        for name, timer in timers.items():
            if len(times[name]) < 2 or sum(times[name][1:]) < PATIENCE:
                times[name].append(timer())
    return {name: min(taken) for name, taken in times.items()}


def main(only=""):
    cv2.setNumThreads(1)
    diplib.SetNumberOfThreads(1)
    sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(1)
    rows = []
    for name in filter(lambda name: only in name, WORK):
        image, ours, peers, check = WORK[name]()
        for call in (ours, *peers.values()):
            check(call())
        calls = {"ours": ours, "copy": image.copy, **peers}
        timers = {key: partial(cpu_time, call) for key, call in calls.items()}
        timers["threads"] = partial(best_time, partial(ours, workers=None), 1)
        times = best_times(timers)
        ratio = {key: f"{time / times['ours']:.1f}×" for key, time in times.items()}
        rows.append(
            (
                name,
                f"{times['ours'] * 1e3:.0f} ms",
                f"{times['ours'] / times['copy']:.1f}",
                f"{peak_memory(ours) / image.nbytes:.2f}",
                ", ".join(f"{peer} {ratio[peer]}" for peer in peers),
                f"{times['ours'] / times['threads']:.1f}×",
            )
        )
    header = ("Work", "CPU time", "In copies", "Peak memory, in arrays")
    print_table((*header, "Faster than", "Gain from threads"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="part of the name of the work")
    main(**vars(parser.parse_args()))
