import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spheremeans_core.workflow.axes import (
    guess_letters,
    letters_from_labels,
    space_axes,
    with_space,
)

MEASURES = {"um": "length", "s": "time"}


@pytest.mark.parametrize(
    ("labels", "units", "shape", "expected"),
    [
        ("-2 -1", None, (50, 60), (0, 1)),
        ("-2 -1", None, (3, 4), (0, 1)),
        ("-3 -2 -1", None, (20, 50, 60), (0, 1, 2)),
        ("-3 -2 -1", None, (3, 50, 60), (1, 2)),
        ("-3 -2 -1", None, (1, 50, 60), (1, 2)),
        ("-3 -2 -1", None, (50, 60, 2), (0, 1)),
        ("-3 -2 -1", "s um um", (20, 50, 60), (1, 2)),
        ("-3 -2 -1", "pixel um um", (20, 50, 60), (1, 2)),
        ("-3 -2 -1", "um um um", (3, 50, 60), (0, 1, 2)),
        ("T Y X", None, (20, 50, 60), (1, 2)),
        ("Time(s) y x", "um um um", (20, 50, 60), (1, 2)),
        ("z y x", None, (3, 50, 60), (0, 1, 2)),
        ("position y x", None, (20, 50, 60), (1, 2)),
        ("t z c y x", None, (9, 20, 6, 50, 60), (1, 3, 4)),
        ("t c z y x", None, (9, 2, 1, 50, 60), (3, 4)),
        ("-4 -3 -2 -1", None, (9, 20, 50, 60), (1, 2, 3)),
        ("-4 -3 -2 -1", None, (9, 2, 50, 60), (0, 2, 3)),
        ("-4 -3 -2 -1", None, (3, 2, 50, 60), (2, 3)),
    ],
)
def test_guess(labels, units, shape, expected):
    units = units.split() if units else ["pixel"] * len(shape)
    letters = letters_from_labels(labels.split(), [*map(MEASURES.get, units)], shape)
    assert space_axes(letters, shape) == expected


def test_a_user_s_choice_of_space_renames_the_other_axes():
    assert with_space("ZYX", (1, 2), (20, 50, 60)) == "TYX"
    assert with_space("CYX", (0, 1, 2), (3, 50, 60)) == "ZYX"
    assert with_space("TZCYX", (3, 4), (9, 20, 2, 50, 60)) == "TQCYX"


# The leading axes of an unnamed array: as an image, as labels in the command, and as a
# Labels layer. Programs rely on these guesses, so a row never changes.
GUESSES = {
    (): ("", "", ""),
    (20,): ("Z", "Z", "Z"),
    (3,): ("C", "T", "T"),
    (9, 20): ("TZ", "TZ", "TZ"),
    (2, 20): ("CZ", "TZ", "TZ"),
    (6, 4): ("ZC", "ZC", "TZ"),
    (3, 2): ("TC", "CT", "CT"),
    (10, 3, 4): ("TZC", "TZC", "TZC"),
    (10, 20, 2): ("TZC", "TZC", "TZC"),
    (10, 2, 20): ("TCZ", "TCZ", "TCZ"),
    (2, 3, 20): ("TCZ", "CTZ", "CTZ"),
    (3, 20, 2): ("TZC", "TZC", "TZC"),
    (1, 20): ("CZ", "CZ", "CZ"),
}


@pytest.mark.parametrize("leading", GUESSES)
def test_guesses_are_pinned(leading):
    shape, count = (*leading, 50, 60), len(leading) + 2
    as_image = guess_letters("?" * count, shape)
    as_labels = guess_letters("?" * count, shape, short_as="T")
    as_layer = letters_from_labels([""] * count, [None] * count, shape, short_as="T")
    assert (as_image, as_labels, as_layer) == tuple(f"{g}YX" for g in GUESSES[leading])
    assert letters_from_labels([""] * count, [None] * count, shape) == as_image


@given(st.lists(st.integers(2, 7), max_size=4), st.sampled_from("CT"))
def test_depth_is_never_guessed_before_time(leading, short_as):
    letters = guess_letters(
        "?" * (len(leading) + 2), (*leading, 50, 60), "XYZ", short_as
    )
    assert not re.search("Z.*T", letters)
