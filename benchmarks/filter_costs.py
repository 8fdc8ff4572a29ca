"""How the cost of the image functions depends on dtype, content and size."""

from functools import partial

import numpy as np
from filter_speed import scene
from timing import best_time, peak_memory, print_table

import spheremeans_core as sm

FUNCTIONS = {
    "Laplacian": sm.laplace,
    "gradient magnitude": sm.gradient_magnitude,
    "diffusion, 10 steps": partial(sm.perona_malik, kappa=25, num_iter=10),
}


def main():
    image = 255 * scene((64, 256, 256))[1].clip(0, 1)
    spots = np.zeros_like(image)
    spots[::16, ::16, ::16] = 1e-30  # It fades to denormal values within a few steps.
    variants = {
        "uint8": image.astype(np.uint8),
        "uint16": image.astype(np.uint16),
        "flat": np.full_like(image, 7),
        "dark": spots,
        "denormal": image * np.float32(1e-42),
        "10× the voxels": np.tile(image, (5, 2, 1)),
    }
    rows = []
    for name, function in FUNCTIONS.items():
        np.testing.assert_array_equal(
            function(variants["uint8"]), function(np.floor(image))
        )
        seconds = best_time(partial(function, image), 15)
        times = [
            best_time(partial(function, v), 9) / seconds for v in variants.values()
        ]
        memory = peak_memory(partial(function, variants["10× the voxels"]))
        memory /= peak_memory(partial(function, image))
        rows.append((name, *(f"{ratio:.2f}" for ratio in (*times, memory))))
    print_table(("Time, relative to noisy float32", *variants, "its memory"), rows)


if __name__ == "__main__":
    main()
