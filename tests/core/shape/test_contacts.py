"""The label across each vertex, and the size and curvature of contacts."""

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage.segmentation import find_boundaries, watershed
from support import relations

from spheremeans_core import label_curvature, outline_curvature
from spheremeans_core.shape import sampling
from spheremeans_core.workflow.columns import describe

pytestmark = pytest.mark.filterwarnings("ignore:Too small or thin")


def measure(labels, **options):
    function = outline_curvature if labels.ndim == 2 else label_curvature
    return function(labels, contacts=True, **options)


@pytest.mark.parametrize(
    ("spacing", "direction", "radius"),
    [
        ((1, 1), (1, 2), 25),
        ((1, -0.5), (1, 0), 40),
        ((1, 1, 1), (2, 1, 3), 45),
        ((-3, 1, 1), (0, 1, 1), 35),
        ((3, 1, 1), (1, 0, 0), 24),
    ],
)
def test_the_sides_of_a_doublet(spacing, direction, radius):
    labels, size = relations.doublet(np.abs(spacing), direction, radius)
    found = measure(labels, spacing=spacing)
    label, neighbor, extent, curvature, limit = found.contacts.values()
    assert label.tolist() == [1, 2] and neighbor.tolist() == [2, 1]
    assert_allclose(curvature, [1 / radius, -1 / radius], rtol=0.25)
    assert_allclose(extent, size, rtol=0.2)
    assert (limit < 1 / radius).all()
    weight = found.length if labels.ndim == 2 else found.curvature.area
    assert_allclose(np.bincount(found.neighbors, weight)[:0:-1], extent)
    for name in found.contacts:
        assert describe(name, labels.ndim, contacts=True).heading != name


def test_packed_cells_with_a_coarse_z():
    labels, truth = relations.foam((2, 1, 1), 12, 40, seed=3)
    label, neighbor, _, curvature, limit = measure(
        labels, spacing=(2, 1, 1)
    ).contacts.values()
    expected = truth(label, neighbor)
    is_clear = abs(expected) > 2 * limit
    assert is_clear.sum() >= 10
    assert_allclose(curvature[is_clear], expected[is_clear], rtol=0.25)


@pytest.mark.parametrize("ndim", [2, 3])
def test_a_flat_contact_is_flat_and_a_narrow_one_is_nan(ndim):
    labels = np.zeros((24,) * ndim, np.uint8)
    labels[2:10, 2:16], labels[10:20, 2:16], labels[8:20, 16:22] = 1, 2, 3
    label, neighbor, _, curvature, _ = measure(labels).contacts.values()
    assert_allclose(curvature[label + neighbor == 3], [0, 0], atol=1e-6)
    assert_array_equal(curvature[label + neighbor == 4], [np.nan, np.nan])


def test_an_enclosed_object_has_its_own_mean_curvature():
    y, x = np.moveaxis(relations.grid((1, 1), 60), -1, 0)
    inner = np.hypot(y, x) < 30 * (1 + 0.3 * np.cos(5 * np.arctan2(y, x)))
    contacts = measure(inner + (np.hypot(y, x) < 55) * 1).contacts
    turns = contacts["curvature_mean"] * contacts["length"] / (2 * np.pi)
    assert_allclose(turns, [-1, 1], rtol=0.01)


def test_a_long_wavy_contact_is_no_conic():
    y, x = np.moveaxis(relations.grid((1, 1), 120), -1, 0)
    inner = np.hypot(y, x) < 80 + 5 * np.cos(12 * np.arctan2(y, x))
    labels = np.where(inner, 1, 2) * (np.hypot(y, x) < 110) * (x > -75)
    found = measure(labels)
    label, _, _, curvature, _ = found.contacts.values()
    assert label.tolist() == [1, 2] and curvature[0] > 0 > curvature[1]
    assert_allclose(curvature[0], -curvature[1], rtol=0.25)


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("line", ["watershed", "erased"])
def test_labels_touch_across_a_thin_line(ndim, line):
    labels, size = relations.doublet((1,) * ndim, (1, 2, 1)[:ndim], 25)
    if line == "watershed":
        cores = labels * ~find_boundaries(labels)
        labels = watershed(0 * labels, cores, mask=labels > 0, watershed_line=True)
    else:
        labels[
            ndimage.binary_dilation(labels == 1) & ndimage.binary_dilation(labels == 2)
        ] = 0
    _, _, extent, curvature, _ = measure(labels).contacts.values()
    assert_allclose(extent, [size, size], rtol=0.2)
    assert_allclose(curvature, [1 / 25, -1 / 25], rtol=0.25)


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize(("gap", "rows"), [(2, 2), (3, 0)])
def test_a_wider_gap_is_no_contact(ndim, gap, rows):
    labels = np.full((24,) * ndim, -1)
    labels[2:10, 2:20], labels[10 + gap : 22, 2:20] = 0, 2**40
    found = measure(labels, background=-1)
    assert len(found.contacts["label"]) == rows
    assert set(found.neighbors) == ({-1, 0, 2**40} if rows else {-1})


def test_a_speck_has_neighbors_and_a_cut_has_none():
    labels = np.zeros((12, 12, 12), int)
    labels[:10, 2:10, 2:10], labels[4:6, 5:7, 5:7] = 1, 2
    found = measure(labels)
    assert (found.neighbors[found.labels == 2] == 1).all()
    assert not found.neighbors[found.vertices[:, 0] < 0].any()
    assert_array_equal(found.contacts["mean_curvature_mean"], [np.nan, np.nan])


def test_slabs_of_a_lazy_image_give_the_same(monkeypatch):
    labels, _ = relations.foam((2, 1, 1), 5, 20)
    expected = measure(labels)
    monkeypatch.setattr(sampling, "_VALUES_PER_SLAB", 1)
    found = measure(da.from_array(labels.astype(">f4"), 4))
    assert_array_equal(found.neighbors, expected.neighbors)
    np.testing.assert_equal(found.contacts, expected.contacts)


@pytest.mark.filterwarnings("ignore:Label")
@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_every_side_of_noise_has_its_other_side(ndim, count):
    labels = np.random.default_rng(0).integers(0, count, (9,) * ndim)
    contacts = measure(labels > 0 if count == 2 else labels).contacts
    pairs = {*zip(contacts["label"], contacts["neighbor"], strict=True)}
    assert pairs == {(b, a) for a, b in pairs if a != b}
    assert len(pairs) == (count - 1) * (count - 2)


def test_contacts_are_found_only_when_asked_for():
    found = outline_curvature(np.eye(5, dtype=int))
    assert found.neighbors is None and found.contacts is None
    with pytest.raises(TypeError, match="`contacts` cannot be 'no'"):
        outline_curvature(np.eye(5, dtype=int), contacts="no")
