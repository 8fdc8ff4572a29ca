import csv

import numpy as np
import pandas as pd
import pytest

from spheremeans_core.io.tables import write_table_parts


def test_numbers_keep_every_digit(tmp_path):
    table = {
        "label": np.array([1, 2**64 - 1], np.uint64),
        "area_µm": np.array([-1 / 3, np.nan]),
        "single": np.array([0.1, np.inf], np.float32),
        "cut": np.array([True, False]),
    }
    write_table_parts(tmp_path / "t.csv", [table])
    found = pd.read_csv(tmp_path / "t.csv", float_precision="round_trip")
    assert list(found) == list(table)
    for name, column in table.items():
        np.testing.assert_array_equal(found[name], column)


def test_formulas_stay_text(tmp_path):
    names = ["=1+1", " @SUM(A1)", "-a", "+b", 'é, "x"\ny', -3]
    write_table_parts(tmp_path / "t.csv", [{"=name": names}])
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        cells = [cell for (cell,) in csv.reader(file)]
    assert cells == ["'=name", "'=1+1", "' @SUM(A1)", "'-a", "'+b", names[4], "-3"]


def test_an_empty_table_keeps_its_header(tmp_path):
    write_table_parts(tmp_path / "t.csv", [{"a": [], "b": []}])
    assert (tmp_path / "t.csv").read_text() == "a,b\n"


def test_uneven_columns_write_nothing(tmp_path):
    with pytest.raises(ValueError, match="one length"):
        write_table_parts(tmp_path / "t.csv", [{"a": [1], "b": [1, 2]}])
    assert not list(tmp_path.iterdir())
