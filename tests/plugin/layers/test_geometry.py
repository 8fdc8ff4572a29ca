import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from napari.layers import Image
from support.widgets import to_world

from napari_spheremeans._layers.geometry import Geometry


def placed_at_random(seed):
    rng = np.random.default_rng(seed)
    affine = np.eye(4)
    affine[:3] += rng.uniform(-0.25, 0.25, (3, 4))
    layer = Image(
        np.zeros((2, 2, 2)),
        scale=rng.uniform(0.1, 3, 3) * rng.choice([-1, 1], 3),
        translate=rng.normal(size=3),
        rotate=rng.uniform(0, 360, 3),
        shear=rng.normal(size=3),
        affine=affine,
        visible=False,
    )
    return layer, rng.normal(size=(2, 3))


@given(st.integers(0, 2**32))
def test_steps_and_rotation_are_napari_s_whole_transform(seed):
    layer, points = placed_at_random(seed)
    space = Geometry.of(layer).space((0, 1, 2))
    true = np.diff(to_world(layer, points), axis=0)
    own = np.diff(points, axis=0) @ space.basis.T
    np.testing.assert_allclose(own @ space.rotation.T, true, atol=1e-9)
    np.testing.assert_allclose(np.linalg.norm(own), np.linalg.norm(true))


@given(st.integers(0, 2**32))
def test_a_window_lies_over_the_pixels_that_it_shows(seed):
    layer, (origin, point) = placed_at_random(seed)
    window = Geometry.of(layer).window(origin, (1, 2, 4))
    part = Image(layer.data, visible=False, **window.keywords)
    expected = layer.data_to_world(origin + point * (1, 2, 4))
    np.testing.assert_allclose(part.data_to_world(point), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("keywords", "spacing", "unit"),
    [
        ({}, (1, 1), "px"),
        ({"scale": (2, -3)}, (2, 3), "a.u."),
        ({"scale": (2, 300), "units": ("um", "nm")}, (2000, 300), "nm"),
        ({"affine": [[0, 2, 0], [3, 0, 0], [0, 0, 1]], "units": "mm"}, (3, 2), "mm"),
    ],
)
def test_spacing_and_unit(keywords, spacing, unit):
    space = Geometry.of(Image(np.zeros((2, 2)), **keywords)).space((0, 1))
    assert (space.spacing, space.unit) == (pytest.approx(spacing), unit)
