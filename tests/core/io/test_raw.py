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


@given(st.data(), st.integers(1, 200))
def test_steps_and_single_planes_are_numpy_s(tmp_path_factory, data, span):
    expected = np.arange(120, dtype="u2").reshape(4, 5, 6)
    path = tmp_path_factory.mktemp("raw") / "a"
    path.write_bytes(b"odd" + expected.tobytes())
    index = tuple(
        data.draw(st.slices(n) | st.integers(-n, n - 1)) for n in expected.shape
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(raw, "MAPPED_BYTES", span)
        found = raw.RawArray(path, 3, expected.shape, expected.dtype)[index]
    np.testing.assert_array_equal(found, expected[index], strict=True)


def test_a_full_disk_is_refused_before_any_file(tmp_path):
    with pytest.raises(OSError, match="disk space"):
        raw.scratch_array(tmp_path, (2**30, 2**30), np.dtype("f4"))
    assert not list(tmp_path.iterdir())
