"""PSNR of `perona_malik` with no parameters, beside tuned total variation and MedPy."""

from functools import partial

import numpy as np
from medpy.filter.smoothing import anisotropic_diffusion
from scipy import ndimage
from scipy.optimize import minimize_scalar
from skimage import color, data
from skimage.restoration import denoise_tv_chambolle
from timing import print_table

import spheremeans_core as sm

PHOTONS = 30  # in the brightest pixel


def unit_range(image):
    image = color.rgb2gray(image) if image.ndim == 3 else image.astype(float)
    return ((image - image.min()) / np.ptp(image)).astype(np.float32)


def stack():
    """Return generated, softly edged blobs, sampled four times coarser along z."""
    field = np.random.default_rng(0).normal(size=(128, 128, 128))
    blobs = ndimage.gaussian_filter(field, 5) > 0.01
    return ndimage.gaussian_filter(blobs.astype(np.float32), 1)[::4]


def psnr(image, clean):
    return -10 * np.log10(np.mean((image - clean) ** 2))


def tuned(denoise, clean, start):
    """Return the best PSNR of `denoise(strength)`, for strengths around `start`."""

    def loss(logarithm):
        return -psnr(denoise(start * np.exp(logarithm)), clean)

    return -minimize_scalar(loss, bounds=(-2.5, 2), options={"xatol": 0.05}).fun


def compare(clean, noisy, spacing):
    noisy = noisy.astype(np.float32)
    peer = tuned(partial(denoise_tv_chambolle, noisy), clean, np.std(noisy - clean))
    ours = psnr(sm.perona_malik(noisy, spacing=spacing), clean)
    # MedPy's default depends on the scale of intensities; it gets the better of two.
    medpy = max(
        psnr(anisotropic_diffusion(top * noisy, voxelspacing=spacing) / top, clean)
        for top in (1, 255)
    )
    return f"{ours:.1f} ({ours - peer:+.1f}, {ours - medpy:+.1f})"


def main():
    names = (
        "cell",
        "immunohistochemistry",
        "microaneurysms",
        "camera",
        "coins",
        "grass",
    )
    images = {name: (unit_range(getattr(data, name)()), None) for name in names}
    images["generated stack, spacing (4, 1, 1)"] = stack(), (4, 1, 1)
    levels, rows = (0.04, 0.08, 0.15), []
    for name, (clean, spacing) in images.items():
        random = np.random.default_rng(0)
        noisy = [clean + random.normal(0, level, clean.shape) for level in levels]
        noisy.append(random.poisson(PHOTONS * clean) / PHOTONS)
        rows.append((name, *(compare(clean, image, spacing) for image in noisy)))
    print("PSNR in dB (gain over tuned total variation, gain over MedPy's default)\n")
    noises = [f"Gaussian {level:.0%}" for level in levels]
    print_table(("Image", *noises, f"Poisson, peak {PHOTONS}"), rows)


if __name__ == "__main__":
    main()
