"""Today's errors on outlines, in percent of the truth's RMS, as close bounds.

Each bound is about 7 % above the measured error. Lower it when the method improves.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import shapes
from support.shapes import ellipsoid, grooved, lobed, percent_error

from spheremeans_core import outline_curvature

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SQUARE, OBLONG = (1, 1), (2, 1)
OVAL, FLOWER = ellipsoid(25, 50), lobed(45, 6, 0.08)

# fmt: off
OUTLINES = {
    #                      shape, spacing, raggedness               curvature
    "small disc":          (ellipsoid(6, 6), SQUARE, 0,             0.38),
    "disc":                (ellipsoid(40, 40), SQUARE, 0,           0.92),
    "small oval":          (ellipsoid(7, 12), SQUARE, 0,            13.1),
    "oval":                (OVAL, SQUARE, 0,                        5.97),
    "oval, oblong pixels": (OVAL, OBLONG, 0,                        12.6),
    "oval, ragged":        (OVAL, SQUARE, 0.5,                      15.7),
    "needle":              (ellipsoid(8, 40), SQUARE, 0,            45.3),
    "lobes":               (FLOWER, SQUARE, 0,                      9.33),
    "lobes, oblong":       (FLOWER, OBLONG, 0,                      13.5),
    "lobes, ragged":       (FLOWER, SQUARE, 0.5,                    20),
    "deep lobes":          (lobed(25, 5, 0.25), SQUARE, 0,          31.6),
    "fine lobes":          (lobed(40, 18, 0.03), SQUARE, 0,         17.7),
    "notches":             (grooved(40, 5, 4), SQUARE, 0,           27.9),
    "sharp box":           (ellipsoid(25, 40, power=12), SQUARE, 0, 30),
}
# fmt: on


@pytest.mark.parametrize("name", OUTLINES)
def test_outlines(name):
    shape, spacing, ragged, bound = OUTLINES[name]
    mask, origin = shapes.mask_of(shape, spacing, ragged)
    found = outline_curvature(mask, spacing=spacing)
    (true,) = shapes.true_curvatures(shape, found.vertices + origin)
    assert percent_error(found.curvature, true) < bound


def test_the_truth_agrees_with_a_closed_form():
    tip = np.array([[0, 50.5]]) @ shapes.POSES[2].T
    assert_allclose(shapes.true_curvatures(OVAL, tip), 50 / 25**2, rtol=1e-5)
