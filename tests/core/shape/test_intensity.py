"""Intensity along normals, and its correlation with curvature."""

import warnings

import dask.array as da
import numpy as np
import pytest
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from support import relations, shapes

from spheremeans_core import label_curvature, mesh_curvature, outline_curvature
from spheremeans_core.shape import sampling
from spheremeans_core.shape.intensity import sample_intensity
from spheremeans_core.workflow.columns import describe

MEASURE = {2: outline_curvature, 3: label_curvature}


def ball(spacing, radius=12):
    distance = np.linalg.norm(relations.grid(np.abs(spacing), 24), axis=-1)
    return distance < radius, distance


@pytest.mark.parametrize("spacing", [(1, 0.5), (-1, 1), (2, 1, 1), (2, -1, 1)])
@pytest.mark.parametrize(("band", "middle"), [("auto", 0), (0, 0), ((-5, -1), -3)])
def test_a_radial_ramp_gives_the_middle_of_the_band(spacing, band, middle):
    mask, distance = ball(spacing)
    measure = MEASURE[mask.ndim]
    found = measure(mask, spacing=spacing, intensity_image=distance, band=band)
    points = found.vertices * np.sign(spacing)
    radii = np.linalg.norm(
        points + relations.grid(np.abs(spacing), 24)[(0,) * mask.ndim], axis=1
    )
    assert_allclose(found.intensity, radii + middle, atol=0.1)
    assert_allclose(found.table["intensity_mean"], 12 + middle, atol=0.1)


@pytest.mark.parametrize("spacing", [(1, 1), (2, 1, 1)])
@pytest.mark.parametrize(("band", "value"), [("inside", 1), ("outside", 0)])
def test_a_one_sided_band_keeps_to_its_side(spacing, band, value):
    mask, _ = ball(spacing)
    found = MEASURE[mask.ndim](mask, spacing=spacing, intensity_image=mask, band=band)
    assert_allclose(found.table["intensity_mean"], value, atol=0.02)


def test_a_mesh_is_in_the_indices_of_the_image():
    _, distance = ball((2, 1, 1))
    vertices, faces = shapes.mesh_of(shapes.ellipsoid(12, 12, 12), 2)
    indices = vertices / (2, 1, 1) + np.array([12, 24, 24]) - 0.23
    options = {"spacing": (-2, 1, 1), "intensity_image": distance, "band": (1, 3)}
    assert_allclose(mesh_curvature(indices, faces, **options).intensity, 14, atol=0.1)
    assert mesh_curvature(indices, faces).intensity is None


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_columns_are_weighted_statistics_of_each_channel(ndim):
    mask, _ = shapes.mask_of(shapes.ellipsoid(*(20, 10, 14)[:ndim]), (1,) * ndim)
    image = np.random.default_rng(0).normal(size=(*mask.shape, 2))
    image[..., 1] = 7
    found = MEASURE[ndim](mask, intensity_image=image)
    curvature = found.curvature if ndim == 2 else found.curvature.mean
    weight = found.length if ndim == 2 else found.curvature.area
    values, table = found.intensity[:, 0], found.table
    (aa, ab), (_, bb) = np.cov(values, curvature, aweights=weight, ddof=0)
    assert_allclose(table["intensity_mean_0"], np.average(values, weights=weight))
    assert_allclose(table["intensity_std_0"], aa**0.5)
    assert_allclose(table["intensity_correlation_0"], ab / (aa * bb) ** 0.5)
    tilt = np.zeros(len(weight)) if ndim == 2 else found.curvature.normals[:, 0]
    design = (tilt[:, None] ** [0, 1, 2, 4]) * weight[:, None] ** 0.5
    both = np.column_stack([values, curvature]) * weight[:, None] ** 0.5
    a, b = (both - design @ np.linalg.lstsq(design, both, rcond=None)[0]).T
    partial = a @ b / (a @ a * (b @ b)) ** 0.5
    assert_allclose(table["intensity_partial_correlation_0"], partial)
    assert np.isnan(table["intensity_correlation_1"])  # A constant has none.
    assert all(describe(name, ndim).heading != name for name in table)


def relate(body, spacing, blur, **stain):
    mask, image = relations.stained(body, spacing, blur, **stain)
    image = image + np.random.default_rng(0).normal(0, 0.02, image.shape)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = MEASURE[mask.ndim](mask, spacing=spacing, intensity_image=image).table
    messages = " ".join(str(warning.message) for warning in caught)
    return table["intensity_correlation"][0], messages


@pytest.mark.parametrize(
    ("body", "spacing"),
    [(shapes.lobed(20, 5, 0.2), (1, 1)), (shapes.bumpy(20, 3, 22), (3, 1, 1))],
)
def test_only_a_membrane_that_follows_curvature_is_correlated(body, spacing):
    def density(points):
        return 1 + 4 * shapes.true_curvatures(body, points).mean(axis=0)

    false, messages = relate(body, spacing, spacing)
    assert abs(false) < 0.3 and not messages
    true, messages = relate(body, spacing, spacing, density=density)
    assert true > 0.85 and not messages


def test_correlations_that_blur_makes_are_flagged():
    def lying_flat(points):
        return 13 * (np.linalg.norm(points / (13, 25, 25), axis=-1) - 1)

    r, messages = relate(lying_flat, (1, 1, 1), (3, 1, 1))
    assert r > 0.5 and "tilt towards z" in messages
    r, messages = relate(shapes.grooved(22, 5, 4), (1, 1, 1), (3, 1, 1), filled=True)
    assert r < -0.5 and "blur alone" in messages


def test_nan_marks_what_cannot_be_sampled():
    image = np.ones((20, 20))
    image[12, 10], image[12, 15] = np.nan, np.inf
    points = [[5, 5], [1, 5], [10, 10], [10, 15], [5, 5], [5, 5], [np.nan, 5]]
    normals = [[1, 0]] * 4 + [[np.nan, 0], [0, 0], [1, 0]]
    assert_array_equal(sample_intensity(image, points, normals), [1] + [np.nan] * 6)
    mask, distance = ball((1, 1))
    with pytest.warns(UserWarning, match="Over half of the intensity is missing"):
        table = outline_curvature(mask, intensity_image=distance, band=(0, 40)).table
    assert np.isnan(table["intensity_mean"])


@pytest.mark.parametrize(
    "convert",
    [
        lambda image: da.from_array(image, 5),
        lambda image: zarr.array(image, chunks=(3, 9, 9)),
        lambda image: image.astype(np.float16),
        lambda image: image.astype(">u2"),
        np.asfortranarray,
    ],
)
def test_every_kind_of_array_gives_the_same(convert, monkeypatch):
    rng = np.random.default_rng(0)
    image = rng.integers(0, 200, (30, 12, 12), np.uint8)
    points, normals = rng.uniform(0, (30, 12, 12), (500, 3)), rng.normal(size=(500, 3))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    expected = sample_intensity(image, points, normals)
    monkeypatch.setattr(sampling, "_VALUES_PER_SLAB", 1)
    assert_allclose(sample_intensity(convert(image), points, normals), expected)


@pytest.mark.parametrize("ndim", [2, 3])
def test_no_labels_give_empty_results(ndim):
    labels = np.zeros((5,) * ndim, int)
    found = MEASURE[ndim](labels, intensity_image=labels[..., None])
    assert found.intensity.shape == (0, 1) and not len(found.table["intensity_mean_0"])
    assert MEASURE[ndim](labels).intensity is None


@pytest.mark.parametrize(
    ("shape", "band", "message"),
    [
        ((9, 8), "auto", "`intensity_image` has shape"),
        ((2, 8, 8), "auto", "last axis"),
        ((8, 8), "across", "`band` cannot be"),
        ((8, 8), (1, 2, 3), "`band` cannot be"),
        ((8, 8), -1, "ends before it starts"),
        ((8, 8), np.nan, "`band` holds"),
        ((8, 8), 1e9, "longer than the whole image"),
        (None, 2, "no image to sample"),
    ],
)
def test_bad_arguments_are_named(shape, band, message):
    image = shape and np.ones(shape)
    with pytest.raises(ValueError, match=message):
        outline_curvature(np.ones((8, 8), int), intensity_image=image, band=band)
