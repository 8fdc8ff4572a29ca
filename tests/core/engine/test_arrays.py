"""The array adapter, against NumPy's own indexing."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import basic_indices

from spheremeans_core._engine.arrays import LazyArray

VALUES = np.arange(4 * 5 * 6).reshape(4, 5, 6)


def strict_read(slices):
    for part, length in zip(slices, VALUES.shape, strict=True):
        assert 0 <= part.start < part.stop <= length
        assert (part.step or 1) > 0
    return VALUES[slices]


ARRAY = LazyArray(VALUES.shape, ">i4", (1, 5, 3), strict_read)


@given(basic_indices(VALUES.shape))
def test_indexing_is_numpys(index):
    expected = np.asarray(VALUES[index], np.int32)
    np.testing.assert_array_equal(ARRAY[index], expected, strict=True)


@pytest.mark.parametrize("index", [[3, 1, 1], np.s_[1, :, [-1, 2]], np.s_[:, []]])
def test_a_list_selects_along_its_axis(index):
    np.testing.assert_array_equal(ARRAY[index], VALUES[index])


@pytest.mark.parametrize("index", [4, -5, (0, 0, 0, 0), [9]])
def test_an_index_beyond_the_array_is_refused(index):
    with pytest.raises(IndexError):
        ARRAY[index]


def test_a_view_with_fixed_axes_survives_pickling():
    view = pickle.loads(pickle.dumps(ARRAY.fixed({1: -2})))
    assert (view.shape, view.chunks, view.ndim) == ((4, 6), (1, 3), 2)
    np.testing.assert_array_equal(view[::-2, 1:], VALUES[::-2, -2, 1:])
