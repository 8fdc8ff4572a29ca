"""Time diffusion and the filters beside their peers, on float32 and all cores."""

import math

import cv2
import diplib
import numpy as np
import SimpleITK as sitk
from medpy.filter.smoothing import anisotropic_diffusion
from scipy import ndimage
from skimage.filters import scharr
from timing import best_time, peak_memory, print_table

import spheremeans_core as sm

NOISE, KAPPA = 0.1, 0.1
TURNS = 6


def scene(shape):
    """Return smooth-edged blobs, and the same with noise."""
    waves = sum(np.sin(x / (9 + k)) for k, x in enumerate(np.ogrid[*map(slice, shape)]))
    clean = (0.5 + 0.3 * np.tanh(4 * waves)).astype(np.float32)
    noise = np.random.default_rng(0).standard_normal(shape, np.float32)
    return clean, clean + NOISE * noise


def diffusion(shape, steps):
    """Return the image, our call, the peers' calls, and a check of a result."""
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
        peers["OpenCV ximgproc (8-bit, 3 channels)"] = lambda: (
            cv2.ximgproc.anisotropicDiffusion(colour, step / 2, 0.4, steps)
        )

    def check(result):
        result = np.asarray(result)
        result = result[..., 0] / 255 if result.dtype == np.uint8 else result
        assert np.std(result - clean) < 0.7 * NOISE

    return image, lambda: sm.perona_malik(image, KAPPA, num_iter=steps), peers, check


def laplacian(shape):
    image = scene(shape)[1]
    impulse = np.pad(np.ones((1,) * len(shape), np.float32), 1)
    stencil = sm.laplace(impulse, mode="constant")
    expected = ndimage.correlate(image, stencil)
    axes_alone = sm.laplace(image, w=np.inf)
    peers = {
        "scipy.ndimage.correlate": lambda: ndimage.correlate(image, stencil),
        "scipy.ndimage.laplace (7 points)": lambda: ndimage.laplace(image),
    }
    if len(shape) == 2:
        peers = {
            "OpenCV filter2D": lambda: cv2.filter2D(
                image, -1, stencil, borderType=cv2.BORDER_REFLECT
            )
        }

    np.testing.assert_allclose(sm.laplace(image), expected, atol=1e-5)

    def check(result):
        assert min(np.abs(result - e).max() for e in (expected, axes_alone)) < 1e-5

    return image, lambda: sm.laplace(image), peers, check


def magnitude(shape):
    image = scene(shape)[1]
    expected = scharr(image)

    def check(result):
        # Scharr's stencil is w = 10/3, so the two are alike but not equal.
        assert np.corrcoef(result[::4].ravel(), expected[::4].ravel())[0, 1] > 0.99

    peers = {"scikit-image Scharr": lambda: scharr(image)}
    return image, lambda: sm.gradient_magnitude(image), peers, check


WORK = {
    "diffusion, 2048², 20 steps": lambda: diffusion((2048, 2048), 20),
    "diffusion, 64×256×256, 10 steps": lambda: diffusion((64, 256, 256), 10),
    "Laplacian, 4096²": lambda: laplacian((4096, 4096)),
    "Laplacian, 256³": lambda: laplacian((256, 256, 256)),
    "gradient magnitude, 256³": lambda: magnitude((256, 256, 256)),
}


def best_times(calls):
    """Time the calls in turns, so that a busy spell of the machine hits them alike."""
    best = {name: best_time(call, 1) for name, call in calls.items()}
    for _ in range(TURNS):
        for name, call in calls.items():
            if best[name] < 2:  # The slowest peers would take minutes.
                repeats = min(math.ceil(0.3 / best[name]), 20)
                best[name] = min(best[name], best_time(call, repeats))
    return best


def main():
    own_rows, peer_rows = [], []
    for work, prepare in WORK.items():
        image, ours, peers, check = prepare()
        for call in (ours, *peers.values()):
            check(call())
        times = best_times({"ours": ours, "copy": image.copy, **peers})
        seconds = times["ours"]
        own_rows.append(
            (
                work,
                f"{seconds * 1e3:.1f} ms",
                f"{seconds / image.size * 1e9:.2f} ns",
                f"{seconds / times['copy']:.1f}",
                f"{peak_memory(ours) / image.nbytes:.2f}",
            )
        )
        peer_rows += [
            (work, name, f"{times[name] * 1e3:.0f} ms", f"{times[name] / seconds:.1f}×")
            for name in peers
        ]
    print_table(
        ("Work", "Time", "Per voxel", "In array copies", "Peak memory, in arrays"),
        own_rows,
    )
    print_table(("Work", "Peer", "Its time", "We are faster by"), peer_rows)


if __name__ == "__main__":
    main()
