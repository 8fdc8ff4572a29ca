"""Today's quality of automatic denoising, as close bounds.

Each is about 0.03 dB below the measured PSNR. Raise it when the method improves.
"""

from functools import partial

import pytest
from support.scenes import cells, fibres, gaussian, poisson, psnr, spots, texture, waves

from spheremeans_core import perona_malik

sharp_cells = partial(cells, blur=0.1)
soft_cells = partial(cells, blur=3)
large_field = partial(cells, (600, 600), (0.4, 0.4))  # Only crops of it are looked at.
stack = partial(cells, (40, 56, 56), (1, 1, 1))
coarse_stack = partial(cells, (14, 64, 64), (3, 1, 1))
COARSE_Z, FRAMES = {"spacing": (3, 1, 1)}, {"axes": (1, 2)}


def movie():
    return texture()[None].repeat(4, axis=0)


# fmt: off
CASES = {
    #                       scene, noise, options                        PSNR in dB
    # A known weakness: a third of the noise is found. Tuned values reach 41.8.
    "cells, faint noise":   (cells, gaussian(0.02), {},                  34.31),
    "cells":                (cells, gaussian(0.1), {},                   31.09),
    "cells, strong noise":  (cells, gaussian(0.4), {},                   23.41),
    "cells, photons":       (cells, poisson(30), {},                     30.59),
    "cells, few photons":   (cells, poisson(1), {},                      20.95),
    "cells, camera":        (cells, poisson(30, 3), {},                  28.74),
    "cells, correlated":    (cells, gaussian(0.1, 0.8), {},              27.16),
    "cells, blotchy":       (cells, gaussian(0.1, 1.3), {},              24.99),
    "cells, scan lines":    (cells, gaussian(0.1, (0, 1.5)), {},         28.39),
    "sharp cells":          (sharp_cells, gaussian(0.1), {},             34.01),
    "soft cells":           (soft_cells, gaussian(0.1), {},              32.87),
    "large field":          (large_field, poisson(30), {},               37.57),
    "fibres":               (fibres, gaussian(0.1), {},                  25.35),
    # A known weakness, with a warning: the fibres pass for noise. The input has 20.
    "fibres, correlated":   (fibres, gaussian(0.1, 0.8), {},             12.72),
    "spots, photons":       (spots, poisson(20), {},                     34.66),
    "waves":                (waves, gaussian(0.1), {},                   26.91),
    "texture":              (texture, gaussian(0.04), {},                34.93),
    "texture, correlated":  (texture, gaussian(0.06, 0.7), {},           28.88),
    "movie, correlated":    (movie, gaussian(0.06, (0, 1, 1)), FRAMES,   27.86),
    "stack":                (stack, gaussian(0.15), {},                  28.52),
    "stack, correlated":    (stack, gaussian(0.1, 0.8), {},              25.57),
    "coarse z, photons":    (coarse_stack, poisson(20), COARSE_Z,        27.29),
}
# fmt: on


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", CASES)
def test_automatic_denoising(name):
    scene, add_noise, options, least = CASES[name]
    clean = scene()
    assert psnr(perona_malik(add_noise(clean), **options), clean) > least
