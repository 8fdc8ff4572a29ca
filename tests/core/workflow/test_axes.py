import pytest

from spheremeans_core.workflow.axes import letters_from_labels, space_axes, with_space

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
