import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes

from spheremeans_core.io import raw


@given(array_shapes(max_dims=4, max_side=6), st.integers(1, 200), st.data())
def test_any_box_is_written_and_read_in_pieces(tmp_path_factory, shape, span, data):
    ends = [
        data.draw(st.lists(st.integers(0, n), min_size=2, max_size=2)) for n in shape
    ]
    box = tuple(slice(*sorted(pair)) for pair in ends)
    expected = np.zeros(shape, ">u2")
    expected[box].flat = np.arange(expected[box].size) + 1
    array = raw.scratch_array(tmp_path_factory.mktemp("raw"), shape, expected.dtype)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(raw, "MAPPED_BYTES", span)
        array[box] = expected[box]
        np.testing.assert_array_equal(array[box], expected[box])
    assert array.path.read_bytes() == expected.tobytes()


def test_a_full_disk_is_refused_before_any_file(tmp_path):
    with pytest.raises(OSError, match="disk space"):
        raw.scratch_array(tmp_path, (2**30, 2**30), np.dtype("f4"))
    assert not list(tmp_path.iterdir())
