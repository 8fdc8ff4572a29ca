"""`perona_malik` with no parameters on real and on correlated noise.

    python benchmarks/denoising_real.py FOLDER

FOLDER holds pairs of grey images, NAME_raw.* and NAME_truth.*, of one integer type.
Without it, only the generated kinds of noise are measured.
"""

import io
import sys
from functools import partial
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from denoising import psnr, stack, tuned, unit_range
from PIL import Image
from scipy import ndimage, signal
from skimage import data, img_as_float
from skimage.restoration import denoise_tv_chambolle
from timing import best_time, print_table

import spheremeans_core as sm

SEEN = ("cell", "camera", "coins", "immunohistochemistry")
UNSEEN = ("moon", "retina", "coffee", "chelsea", "rocket")
LEVEL = 0.08
COUNTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)


def tuned_diffusion(clean, noisy, spacing=None):
    """Return the best PSNR over a ladder of kappas and numbers of steps."""
    best, noise = psnr(noisy, clean), np.std(noisy - clean)
    for kappa in 2 ** np.arange(5, -4.1, -0.5):
        image, scores = noisy.astype(np.float32), [-np.inf]
        for steps in np.diff(COUNTS, prepend=0):
            image = sm.perona_malik(
                image, kappa * noise, num_iter=int(steps), spacing=spacing
            )
            scores.append(psnr(image, clean))
            if scores[-1] < scores[-2]:
                break
        best = max(best, *scores)
        if kappa < 1 and max(scores) < best - 0.2:
            break
    return best


def real_pairs(folder):
    rows = []
    for path in sorted(Path(folder).glob("*_raw.*")):
        raw = iio.imread(path)
        truth = path.with_name(path.name.replace("_raw.", "_truth."))
        noisy, clean = img_as_float(raw), img_as_float(iio.imread(truth))
        noise = np.std(noisy - clean)
        ours = best_time(partial(sm.perona_malik, raw, workers=1))
        scores = (
            psnr(noisy, clean),
            psnr(sm.perona_malik(noisy), clean),
            tuned_diffusion(clean, noisy),
            tuned(partial(ndimage.gaussian_filter, noisy), clean, 1),
            tuned(partial(denoise_tv_chambolle, noisy), clean, noise),
            ours / best_time(partial(denoise_tv_chambolle, raw)),
        )
        rows.append((path.stem.removesuffix("_raw"), scores))
    if not rows:
        sys.exit(f"There is no NAME_raw.* in {folder}.")
    rows.append(("mean", np.mean([scores for _, scores in rows], axis=0)))
    tunings = ("diffusion", "Gaussian", "total variation")
    print_table(
        ("Image", "Raw", "Default", *(f"Tuned {t}" for t in tunings), "Time"),
        [(name, *(f"{score:.2f}" for score in scores)) for name, scores in rows],
    )


def resampled(function):
    return lambda clean, white: (function(clean), function(clean + LEVEL * white))


def enlarged(image, factor, order):
    part = image[..., : 512 // factor, : 512 // factor]
    return ndimage.zoom(part, [1] * (image.ndim - 2) + [factor] * 2, order=order)


def scan_lines(clean, white):
    noise = signal.lfilter([1], [1, -0.7], white)
    return clean, clean + LEVEL * noise / noise.std()


def jpeg(clean, white, quality):
    clean = 0.2 + 0.6 * clean
    stored = np.clip(np.round(255 * (clean + 0.06 * white)), 0, 255).astype(np.uint8)
    file = io.BytesIO()
    lines = Image.fromarray(stored.reshape(-1, stored.shape[-1]))
    lines.save(file, "jpeg", quality=quality)
    return clean, np.reshape(Image.open(file), clean.shape) / 255


def photons(clean, white, mean):
    gain = mean / clean.mean()
    return clean, np.random.default_rng(0).poisson(gain * clean) / gain


KINDS = {
    "shifted by half a pixel": resampled(
        partial(ndimage.shift, shift=0.5, order=1, mode="reflect")
    ),
    "rotated by 10°": resampled(
        partial(
            ndimage.rotate,
            angle=10,
            axes=(-1, -2),
            order=1,
            reshape=False,
            mode="reflect",
        )
    ),
    "enlarged 2×, linear": resampled(partial(enlarged, factor=2, order=1)),
    "enlarged 3×, cubic": resampled(partial(enlarged, factor=3, order=3)),
    "doubled pixels": resampled(partial(enlarged, factor=2, order=0)),
    "scan lines": scan_lines,
    "JPEG, quality 50": partial(jpeg, quality=50),
    "JPEG, quality 85": partial(jpeg, quality=85),
    "0.04 photons a pixel": partial(photons, mean=0.04),
    "0.25 photons a pixel": partial(photons, mean=0.25),
}


def behind(kind, image, spacing=None):
    clean, noisy = kind(image, np.random.default_rng(0).normal(size=image.shape))
    ours = psnr(sm.perona_malik(noisy, spacing=spacing), clean)
    return tuned_diffusion(clean, noisy, spacing) - ours


def middle(image):
    starts = [max(length - 512, 0) // 2 for length in image.shape]
    return image[starts[0] :, starts[1] :][:512, :512]


def generated():
    groups = [
        [middle(unit_range(getattr(data, name)())) for name in names]
        for names in (SEEN, UNSEEN)
    ]
    volume, rows = stack()[:24, :64, :64], []
    for name, kind in KINDS.items():
        losses = [[behind(kind, image) for image in images] for images in groups]
        cells = [f"{np.mean(loss):.2f} ({np.max(loss):.2f})" for loss in losses]
        rows.append((name, *cells, f"{behind(kind, volume, (4, 1, 1)):.2f}"))
    print("dB behind tuned diffusion: mean (worst)\n")
    print_table(("Noise", "Seen images", "Unseen images", "Generated stack"), rows)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        real_pairs(sys.argv[1])
    generated()
