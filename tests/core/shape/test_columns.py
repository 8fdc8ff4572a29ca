"""The declaration of the columns, against the tables and the manual."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import shapes

from spheremeans_core import label_curvature, outline_curvature
from spheremeans_core.shape.columns import (
    CURVATURE,
    KEYS,
    MEASURES,
    TABLES,
    statistics_of,
)
from spheremeans_core.shape.surfaces.labelled_meshes import (
    measure_objects,
    tabulate_objects,
)

MANUAL = Path(__file__).parents[3] / "docs" / "curvature.md"


def markdown(columns):
    lines = ["| Name | Heading | Unit | Formula | Meaning |", "|---|---|---|---|---|"]
    for c in columns:
        cells = (f"`{c.name}`", c.heading, c.unit("µm"), c.formula, c.help)
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n\n"


def lists_of_the_manual():
    """Only the statistics of H are spelled out, and 2D lists what 3D does not have."""
    alike = [c for m in list(MEASURES.values())[1:] for c in statistics_of(m)]
    return {
        "measures": MEASURES.values(),
        "surfaces": [c for c in TABLES[3].values() if c not in alike],
        "keys": [c for c in KEYS.values() if c.name not in TABLES[3]],
        "outlines": [c for c in TABLES[2].values() if c not in TABLES[3].values()],
    }


@pytest.mark.parametrize("name", lists_of_the_manual())
def test_the_manual_lists_the_columns_as_declared(name):
    text = markdown(lists_of_the_manual()[name])
    assert text in MANUAL.read_text("utf-8"), f"Put this in {MANUAL.name}:\n{text}"


@pytest.mark.parametrize("ndim", [2, 3])
def test_values_scale_as_their_units_say(ndim):
    shape = shapes.grooved(20, 5, 3) if ndim == 2 else shapes.bumpy(10, 2, 12)
    mask, _ = shapes.mask_of(shape, (1,) * ndim, 0)
    measure = outline_curvature if ndim == 2 else label_curvature
    small, large = measure(mask), measure(mask, spacing=4)
    assert list(small.table) == list(TABLES[ndim])
    for name, column in TABLES[ndim].items():
        assert_allclose(large.table[name], small.table[name] * 4.0**column.power)
    if ndim == 3:
        small, large = small.curvature, large.curvature
    for column in [CURVATURE] if ndim == 2 else MEASURES.values():
        expected = getattr(small, column.name) * 4.0**column.power
        assert_allclose(getattr(large, column.name), expected)


def test_a_labelled_mesh_with_a_cavity_an_open_object_and_an_unused_vertex():
    ball, faces = shapes.mesh_of(shapes.ellipsoid(10, 10, 10), 3)
    n, cap = len(ball), faces[ball[faces][:, :, 0].min(axis=1) > 0]
    points = np.vstack([ball, ball / 2, ball + 50])
    triangles = np.vstack([faces, faces[:, ::-1] + n, cap + 2 * n])
    labels = np.repeat([7, 7, 3], n)
    everywhere = np.ones(3 * n, bool)
    found = measure_objects(
        points, triangles, labels, everywhere, None, orientation="winding"
    )
    table = tabulate_objects(points, triangles, {"label": labels}, *found)
    assert table["label"].tolist() == [3, 7] and table["pieces"].tolist() == [1, 1]
    assert table["touches_border"].tolist() == [True, False]
    assert_allclose(table["euler_number"], [np.nan, 2])
    assert_allclose(table["volume"], [np.nan, 4 / 3 * np.pi * 875], rtol=0.02)
    assert_allclose(table["concave_fraction"], [0, 1 / 5], atol=1e-6)
    assert_allclose(table["bending_energy"][1], 8 * np.pi, rtol=0.02)
