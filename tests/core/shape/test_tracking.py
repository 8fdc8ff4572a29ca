"""Tracking, on movies whose true identities are drawn."""

import dask.array as da
import numpy as np
import pytest
import zarr

from spheremeans_core import track_labels
from spheremeans_core.shape.tracking import LabelTracker

pytestmark = pytest.mark.filterwarnings("ignore:Not every object")


def draw(*frames, ndim=2):
    """Each frame is {label: (place along the last axis, radius)}."""
    *across, x = np.ogrid[(slice(-15, 16),) * (ndim - 1) + (slice(120),)]
    movie = np.zeros((len(frames), *[31] * (ndim - 1), 120), np.uint8)
    for image, balls in zip(movie, frames, strict=True):
        for label, (place, radius) in balls.items():
            image[sum(a**2 for a in across) + (x - place) ** 2 < radius**2] = label
    return movie


def shuffled(movie):
    rng = np.random.default_rng(0)
    later = [np.append(0, 1 + rng.permutation(255))[frame] for frame in movie[1:]]
    return np.array([movie[0], *later])


def events_of(truth, **options):
    """Check that the true numbers are found again, and return the events."""
    tracked, events = track_labels(shuffled(truth), return_events=True, **options)
    np.testing.assert_array_equal(tracked, truth)
    assert list(events) == ["frame", "label", "event", "parent"]
    return sorted(zip(*(column.tolist() for column in events.values()), strict=True))


@pytest.mark.filterwarnings("error:Not every object")
@pytest.mark.parametrize("ndim", [2, 3])
def test_objects_that_swap_size_keep_their_numbers(ndim):
    frames = [{7: (20 + 2 * t, 12 - t), 3: (70 - t, 5 + t)} for t in range(8)]
    assert events_of(draw(*frames, ndim=ndim)) == []


def test_packed_cells_that_drift_keep_their_numbers():
    y, x = np.indices((60, 60))
    cells = [1 + (y + 2 * t) % 60 // 15 * 4 + (x + 4 * t) % 60 // 15 for t in range(9)]
    assert events_of(np.array(cells)) == []


@pytest.mark.parametrize("ndim", [2, 3])
def test_daughters_get_new_numbers(ndim):
    pair = {2: (42, 8), 3: (59, 8)}
    movie = draw({1: (50, 12)}, pair, pair, ndim=ndim)
    with pytest.warns(UserWarning, match=r"\(divides: 1\).*frame 1") as caught:
        tracked, events = track_labels(movie > 0, return_events=True)
    assert len(caught) == 1 and caught[0].filename == __file__
    np.testing.assert_array_equal(tracked, movie)
    assert events["label"].tolist() == [2, 3] and events["parent"].tolist() == [1, 1]


def test_a_merged_object_gets_a_new_number():
    movie = draw({1: (42, 8), 2: (59, 8)}, {3: (50, 12)})
    assert events_of(movie) == [(1, 3, "merges", 1), (1, 3, "merges", 2)]


def test_an_object_outlives_a_crumb():
    movie = draw({1: (50, 14)}, {1: (47, 11), 2: (61, 2)}, {1: (50, 14)})
    assert events_of(movie) == [(1, 2, "divides", 1), (2, 1, "merges", 2)]


def test_an_object_may_miss_one_frame_but_not_two():
    movie = draw({1: (20, 8)}, {}, {1: (24, 8)}, {}, {}, {2: (24, 8)})
    expected = [(1, 1, "lost"), (2, 1, "returns"), (3, 1, "lost"), (5, 2, "appears")]
    assert events_of(movie) == [(*event, 0) for event in expected]


def test_a_jump_must_be_short_and_keep_the_size():
    assert events_of(draw({1: (20, 6)}, {1: (40, 6)})) == [(1, 1, "jumps", 0)]
    replaced = [(1, 1, "lost", 0), (1, 2, "appears", 0)]
    assert events_of(draw({1: (20, 6)}, {2: (50, 6)})) == replaced
    assert events_of(draw({1: (20, 6)}, {2: (36, 4)})) == replaced
    assert events_of(draw({1: (20, 6)}, {2: (40, 6)}), spacing=(1, 4)) == replaced


def test_new_numbers_outgrow_the_type_and_skip_the_background():
    assert track_labels(draw({255: (20, 6)}, {1: (20, 6), 2: (90, 6)})).max() == 256
    movie = np.array([[[1, 2, 2, 2]], [[5, 2, 2, 0]]])
    assert track_labels(movie, background=2)[1, 0].tolist() == [1, 2, 2, 3]
    assert track_labels(draw({}, {9: (20, 6)})).max() == 1
    assert track_labels(np.full((2, 1, 1), 2**40, np.uint64)).min() == 2**40


@pytest.mark.parametrize("wrap", [da.from_array, zarr.array, np.float32])
def test_other_arrays(wrap):
    truth = draw({1: (20, 8), 2: (60, 5)}, {1: (22, 5), 2: (60, 8)})
    np.testing.assert_array_equal(track_labels(wrap(shuffled(truth))), truth)


def test_the_tracker_does_not_depend_on_what_it_returned():
    tracker, (first, second) = LabelTracker(), draw({4: (20, 8)}, {1: (22, 8)})
    tracker.link(first)[:] = 0
    assert tracker.link(second).max() == 4 and not tracker.summary()
    with pytest.raises(ValueError, match="frames of one shape"):
        tracker.link(second[1:])


def test_bad_input():
    with pytest.raises(ValueError, match="time first"):
        track_labels(np.ones((4, 4), int))
    with pytest.raises(TypeError, match="not whole numbers"):
        track_labels(np.full((2, 4, 4), np.nan))
    with pytest.raises(ValueError, match="`spacing`"):
        track_labels(np.ones((2, 4, 4), int), spacing=(1, 1, 1))
