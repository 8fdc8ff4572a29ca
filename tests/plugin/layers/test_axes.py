import pint
import pytest

from napari_spheremeans._layers.axes import guess_space_axes

Unit = pint.get_application_registry().Unit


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
        ("-4 -3 -2 -1", None, (9, 2, 50, 60), (2, 3)),
    ],
)
def test_guess(labels, units, shape, expected):
    units = units.split() if units else ["pixel"] * len(shape)
    assert guess_space_axes(labels.split(), [*map(Unit, units)], shape, 2) == expected
